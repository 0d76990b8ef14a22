"""The compiled loop of the annealing, which proposes moves and accepts or rejects them."""

import math
from typing import NamedTuple

from optmesh.base.arrays import Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper, random_uniform
from optmesh.heuristics.reconfiguration.channel_moves import retune_link, swap_channels
from optmesh.heuristics.reconfiguration.link_state import (
    SWITCHED_LOAD,
    TOTAL_LOAD,
    WEIGHTED_UTILIZATION,
    LinkState,
    find_busiest_link,
    keep_changes,
    undo_changes,
)
from optmesh.heuristics.reconfiguration.route_moves import commit_detour, try_detour
from optmesh.heuristics.reconfiguration.route_state import (
    AFFECTED_COUNT,
    FLOW_COUNT,
    STAMP,
    Detour,
    RouteState,
)
from optmesh.problems.reconfiguration.goal import LIMIT_SLACK

# The constants in this block were tuned.
# One uniform draw chooses the move: 50% are detours, 40% retune a link and 10% swap two channels.
_DETOUR_THRESHOLD = 0.5
_RETUNE_THRESHOLD = 0.9
# A channel move aims at the highest utilisation with this probability. It then draws this many
# links among those that conflict with the busiest link, to find one on the same channel.
_AIM_AT_BUSIEST_PROBABILITY = 0.4
_DRAWS_NEAR_BUSIEST = 4
# The weight of the excess over the limits. The largest weight of a term is 1.
_EXCESS_PENALTY = 10.0

# A smaller gain over the best cost is only the rounding error of the running sums.
_MIN_IMPROVEMENT = 1e-10

# The entries of Incumbent.scores.
COST = 0
EXCESS = 1


class Incumbent(NamedTuple):
    """The best configuration that the annealing has seen.

    That is the cheapest one within the limits or, until there is one, the one nearest to them.

    Attributes
    ----------
    routers
        Its routes, stored as in ``RouteState.routers``.
    channels
        Its channel for each link.
    scores
        Its weighted ``COST``, and its ``EXCESS`` over the limits.
    """

    routers: Ints2
    channels: Ints
    scores: Floats


@kernel
def run_steps(
    state: LinkState,
    routes: RouteState,
    detour: Detour,
    best: Incumbent,
    weights: Floats,
    limits: Floats,
    rerouting: float,
    temperature: float,
    steps: int,
    rng_state: Longs,
) -> float:
    """Take steps of the Metropolis algorithm at one temperature.

    A step applies a random move to ``state``, and computes the increase of the cost plus a penalty
    on the excess over the limits. A move without an increase is kept. Any other is kept with the
    probability exp(-increase / temperature), and is undone otherwise. Moves never break the rules
    on routes and radios, so only the limits need a penalty.

    ``state`` and ``routes`` hold the current configuration, and ``best`` the best one. All three
    are updated in place, and ``detour`` is working space. ``weights`` and ``limits`` have an entry
    for each term. ``rerouting`` is the current value of that term, which no array holds, and its
    value after the last step is returned.
    """
    has_one_channel = state.links_on_channel.shape[1] == 1
    cost, excess, busiest_link = _evaluate(state, weights, limits, rerouting)
    for _ in range(steps):
        # Start with an empty detour and without marks.
        detour.counters[FLOW_COUNT] = 0
        detour.counters[AFFECTED_COUNT] = 0
        detour.counters[STAMP] += 1

        new_rerouting = rerouting
        move_draw = random_uniform(rng_state)
        if move_draw < _DETOUR_THRESHOLD or has_one_channel:
            new_rerouting += try_detour(state, routes, detour, rng_state)
            if math.isnan(new_rerouting):
                undo_changes(state)
                continue
        else:
            link = _draw_loaded_link(state, routes, busiest_link, rng_state)
            if move_draw < _RETUNE_THRESHOLD:
                retune_link(state, link, rng_state)
            else:
                swap_channels(state, link, detour.link_marks, detour.counters[STAMP], rng_state)

        new_cost, new_excess, new_busiest_link = _evaluate(state, weights, limits, new_rerouting)
        increase = new_cost - cost + _EXCESS_PENALTY * (new_excess - excess)
        tolerated_increase = -temperature * math.log(1 - random_uniform(rng_state))
        if increase > tolerated_increase:
            undo_changes(state)
            continue

        keep_changes(state)
        commit_detour(routes, detour)
        cost = new_cost
        excess = new_excess
        busiest_link = new_busiest_link
        rerouting = new_rerouting

        is_nearer_to_limits = excess < best.scores[EXCESS]
        is_cheaper = excess == 0 and cost < best.scores[COST] - _MIN_IMPROVEMENT
        if is_nearer_to_limits or is_cheaper:
            best.scores[COST] = cost
            best.scores[EXCESS] = excess
            for link in range(len(best.channels)):
                best.channels[link] = state.channel[link]
            for flow in range(len(best.routers)):
                for position in range(routes.hops[flow] + 1):
                    best.routers[flow, position] = routes.routers[flow, position]
    return rerouting


@kernel_helper
def _evaluate(
    state: LinkState, weights: Floats, limits: Floats, rerouting: float
) -> tuple[float, float, int]:
    """Return the weighted cost, the total excess over the limits, and the busiest link."""
    busiest_link, max_utilization = find_busiest_link(state)
    contention = state.sums[WEIGHTED_UTILIZATION] / state.sums[TOTAL_LOAD]
    channel_switching = state.sums[SWITCHED_LOAD] / state.sums[TOTAL_LOAD]
    terms = (max_utilization, contention, channel_switching, rerouting)
    cost = 0.0
    excess = 0.0
    for index in range(len(terms)):
        cost += weights[index] * terms[index]
        excess += max(0.0, terms[index] - limits[index] - LIMIT_SLACK)
    return cost, excess, busiest_link


@kernel_helper
def _draw_loaded_link(
    state: LinkState, routes: RouteState, busiest_link: int, rng_state: Longs
) -> int:
    """Draw the link for a channel move.

    It is a random link of a random flow. Sometimes it is replaced by a link that adds to the
    highest utilisation, which is one that conflicts with the busiest link and shares its channel.
    """
    flow = int(random_uniform(rng_state) * len(routes.hops))
    position = int(random_uniform(rng_state) * routes.hops[flow])
    link = as_int64(routes.links[flow, position])

    if random_uniform(rng_state) < _AIM_AT_BUSIEST_PROBABILITY:
        start = state.conflict_starts[busiest_link]
        conflict_count = state.conflict_starts[busiest_link + 1] - start
        for _ in range(_DRAWS_NEAR_BUSIEST):
            index = start + int(random_uniform(rng_state) * conflict_count)
            other = as_int64(state.conflicts[index])
            if state.channel[other] == state.channel[busiest_link]:
                link = other
    return link
