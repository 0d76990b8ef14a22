"""Experiments, which run many methods on many instances and measure them against each other.

``compare.py`` holds the public function ``compare``. The folder ``batches`` runs a list of jobs and
turns their outcomes into a table. The folder ``studies`` reads a study file, expands it into jobs
and saves the finished runs. The public function ``study`` is in ``optmesh/workflows/study.py``,
because it also writes reports. The folder ``suite`` keeps the benchmark suite's records.
"""
