"""Methods for the capacity problem."""
