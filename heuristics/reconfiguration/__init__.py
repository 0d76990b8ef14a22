"""The heuristics of the reconfiguration problem.

"The paper" is that of Zakaria and others, which docs/reconfiguration.md cites.

====================  ==========================================================================
``sa_jrca``           the paper's heuristic, with ``candidates`` (paths) and ``assignment``
                      (channels)
``baselines``         the methods ``static`` and ``channels-only``
``annealing``         the search of ``auto`` and ``exact``; its compiled loop is in
                      ``metropolis``, and its moves in ``route_moves`` and ``channel_moves``
``link_state``        loads and channels with incrementally updated costs, which all of them use
``plans``             the way from a configuration to a plan
====================  ==========================================================================
"""
