"""Methods for the topology problem."""
