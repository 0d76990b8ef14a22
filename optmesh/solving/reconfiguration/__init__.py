"""Solving the reconfiguration problem: ``auto``, ``exact``, Pareto fronts and runs over time."""
