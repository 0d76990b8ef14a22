"""The way from a Pyomo model to a solver, and back.

``solve`` has the functions that methods call. It turns a model into a ``Program`` of scaled arrays
(``matrix``, with ``validation``, ``scaling`` and ``nonlinear_terms``). It hands that to HiGHS in
this process (``highs``), to HiGHS in a child process (``subprocess_solver``), or to another solver
in a child process (``external_solver``, with ``known_solvers`` and ``pyomo_solver``). Column
generation uses ``incremental_lp`` instead, which keeps one linear program in HiGHS and extends it.
"""
