"""Heuristics for the topology problem.

``fitc`` puts together the steps of Maleki and Mirjalily's heuristic, which are in ``relays``,
``formation``, ``paths``, ``channels`` and ``tmkc``. The methods ``auto`` and ``exact`` get channel
assignments from ``rip_up_and_reroute`` and ``channel_repair``, and whole solutions from
``slot_search``, which builds on ``slots``, ``path_flows`` and ``slot_solution``. All methods use
``plans`` to turn their arrays into a plan.
"""
