"""The topology problem: a mesh that survives router failures and delivers its traffic quickly.

This package holds the problem, its plan, the checker and the tables. ``docs/topology.md`` states
the problem in full.
"""
