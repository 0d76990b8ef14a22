"""The Pyomo models of the capacity problem."""
