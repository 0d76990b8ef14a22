"""Pyomo models, and the way from them to a solver."""
