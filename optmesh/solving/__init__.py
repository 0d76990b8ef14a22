"""Solving an instance: ``solve``, ``build_model`` and the registry of methods.

Each kind has a folder that lists its methods and holds its ``exact`` and ``auto``. To add a method,
start with the class ``Method`` in ``method.py``.
"""

from optmesh.formulations.backend.pyomo_import import import_pyomo_quickly

import_pyomo_quickly()
