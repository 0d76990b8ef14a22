"""The Pyomo models of the utility problem."""
