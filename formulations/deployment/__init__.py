"""The MILP of the deployment problem. docs/deployment-model.md states it, with the same names.

``reduction`` first works out what all valid plans have in common, and ``next_hops`` which next hops
remain possible. ``joint`` then puts the model together from ``channels``, ``routes``, ``backups``,
``traffic``, ``contention`` and ``objective``. ``symmetry`` orders interchangeable channels, and
``route_cuts`` repairs the model where it cannot tell two routing metrics apart.
``purchase_relaxation`` is a smaller MILP that bounds a network in which much is for sale.
"""
