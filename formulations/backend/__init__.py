"""The way from a Pyomo model to a solver, and back."""
