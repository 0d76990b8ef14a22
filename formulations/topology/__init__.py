"""The Pyomo models of the topology problem.

``joint`` is the exact MILP. ``master`` is the LP of column generation, and ``columns`` defines its
routes, link sets and channel groups.
"""
