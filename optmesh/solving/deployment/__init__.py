"""The methods ``auto`` and ``exact`` of the deployment problem, and the scoring of users' plans.

``optimizer`` splits a network into islands and shares out the time and the cores. Each ``island``
has a search and a ``prover``, which solves its MILP, mesh by mesh at first (``meshes``).
``lagrangian`` bounds what is too large for that. ``effort`` then removes needless changes.

Further solves explain a plan, each starting from a known one (``continuation``). ``backup_cost``
finds what the backup paths cost, ``shopping`` what each purchase is worth, and ``tradeoffs`` what
lower limits would gain. The last two share their plans and bounds in a ``plan_pool``.
"""
