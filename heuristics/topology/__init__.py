"""Heuristics for the topology problem.

``fitc`` puts together the steps of Maleki and Mirjalily's heuristic, which are in ``relays``,
``formation``, ``paths``, ``channels`` and ``tmkc``. The methods ``auto`` and ``exact`` get channel
assignments from ``rip_up_and_reroute`` and ``channel_repair``. All methods use ``plans`` to turn
their arrays into a plan.
"""
