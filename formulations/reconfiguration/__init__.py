"""The Pyomo models of the reconfiguration problem."""
