"""The heuristics of the capacity problem.

- ``ga`` and ``encodings``: the genetic algorithm of Lin, Hsieh and Huang.
- ``dim``, ``pso`` and ``hyacinth``: the baselines of the same paper.
- ``current``: the channels that a network already runs.
- ``search``: the search of ``auto`` and ``exact``. It alternates between ``annealing``, which moves
  traffic and channels without an LP, and ``local_search``, which solves an LP at every step.
- ``starts`` and ``common``: first guesses, and steps that several methods share.
"""
