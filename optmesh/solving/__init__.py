"""Solving an instance: ``solve``, ``build_model`` and the registry of methods.

Each kind has a folder that lists its methods and holds its ``exact`` and ``auto``. To add a method,
start with the class ``Method`` in ``method.py``.
"""
