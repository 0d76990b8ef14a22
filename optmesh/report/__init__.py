"""Presenting results and tables: summaries for a terminal, HTML pages, plots and exports.

This package only presents. It never imports ``optmesh.solving``, a formulation or a heuristic.
Whatever needs a solver is passed in as the records of ``optmesh.core.analysis``.

What differs between the kinds of problem is declared in ``kinds/``; see ``declaration.py``.
"""
