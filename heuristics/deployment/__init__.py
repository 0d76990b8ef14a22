"""The search and the baselines of the deployment problem.

``search`` is the entry to the search, and ``effort`` removes needless changes from its plans. Both
rest on a simulated annealing, which has a schedule (``annealing``), steps (``metropolis``) and
moves (``moves``). A step evaluates a setup by compiled copies of the problem's rules (``graph``,
``traffic`` and ``duals``), and keeps the best ones in an ``archive``. Each of the ``islands`` is
searched by itself, a large one in ``windows``, and ``knapsack`` divides the limits that they share.
``purchases`` is the search for an island whose budget cannot buy everything.

``baselines`` and ``groups`` use no kernel, so the baselines run without compiling anything.
"""
