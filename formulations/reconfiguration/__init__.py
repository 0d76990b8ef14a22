"""The Pyomo models of the reconfiguration problem, and the kernels of its branch and bound.

docs/reconfiguration.md states the models as mathematics, and proves that their bounds hold.
Equation numbers are those of Zakaria and others, whom that page cites. In the docstrings, ``f`` is
a flow, ``e`` a link, ``k`` a channel and ``v`` a router. In the models, a flow is indexed by the id
of its target, and a link by the ids of its two ends, ``a`` and ``b``.

There are three models:

- ``nonlinear.py`` has the paper's own model.
- ``linear.py`` has an equivalent MILP, with the cuts of ``group_cuts.py`` and the symmetry breaking
  of ``symmetry.py``.
- ``relaxation.py`` has an LP without channels, which gives a lower bound on large networks.

All three use ``routes.py`` and ``objective.py``, and the first two also use ``channels.py``.
``values.py`` writes a configuration into a model's variables, and reads one back.

The branch and bound of ``auto`` needs no solver. ``route_table.py`` lists the routes,
``subproblem.py`` describes a node, ``lagrangian.py`` bounds it at the prices that
``price_updates.py`` finds, and ``branching.py`` puts these steps together.
"""
