"""The Pyomo models of the topology problem."""
