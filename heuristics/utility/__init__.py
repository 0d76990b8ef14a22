"""Methods for the utility problem."""
