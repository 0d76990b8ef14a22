"""The way from a Pyomo model to a solver, and back.

``solve`` has the functions that methods call. It turns a model into a ``Program`` of scaled arrays
(``matrix``), and hands that to HiGHS in this process (``highs``), to HiGHS in a child process
(``subprocess_solver``), or to another solver (``external_solver``). Column generation uses
``incremental_lp`` instead, which keeps one linear program in HiGHS and extends it.
"""
