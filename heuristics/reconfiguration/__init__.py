"""Methods for the reconfiguration problem."""
