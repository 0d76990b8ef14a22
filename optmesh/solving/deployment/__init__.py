"""The methods ``auto`` and ``exact`` of the deployment problem, and the scoring of users' plans.

``optimizer`` splits a network into islands and shares out the time and the cores. Each ``island``
has a search and a ``prover``, which solves its MILP. ``prices`` bounds the islands that are too
large for that.
"""
