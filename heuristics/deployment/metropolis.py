"""The steps of the annealing: make a move, evaluate the setup, and accept or undo the move.

The *score* of a setup is the logarithm of its value. The annealing maximises the *merit*, which is
the score less a penalty for the effort. While the setup is not valid, it minimises the number of
*faults* instead: the harmed routers and the changes above the limit. A valid setup stays valid.
"""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints
from optmesh.base.compilation import inline_helper, kernel, kernel_helper, random_uniform
from optmesh.heuristics.deployment.archive import Archive, copy_into, record
from optmesh.heuristics.deployment.duals import Duals, proportional_score
from optmesh.heuristics.deployment.graph import (
    EXISTS,
    Backups,
    Forest,
    Graph,
    count_harmed,
    update_links,
    update_routes,
)
from optmesh.heuristics.deployment.moves import (
    Moves,
    has_sold,
    is_changed,
    make_random_move,
    rejoin_harmed,
    restore_broken_link,
    restore_earlier,
    sell_earlier,
    sell_unused,
)
from optmesh.heuristics.deployment.traffic import (
    Capacities,
    Traffic,
    update_rows,
    update_utilization,
)
from optmesh.problems.deployment.data import NONE

# The slots of State.accepted. The search score is the score as the merit counts it: smoothed for
# the fair objective, and capped at the goal's target.
FAULTS = 0
SCORE = 1
SEARCH_SCORE = 2
MERIT = 3
ACCEPTED_SLOTS = 4

# The following values were tuned. This is the chance that a step makes one more move before the
# setup is evaluated.
_FURTHER_MOVE_CHANCE = 0.2
# A move is rejected if it is not repaired after this many attempts.
_MAX_REPAIRS = 12
# The fixed temperature, in faults, at which a setup that is not valid is annealed.
_FAULT_TEMPERATURE = 0.4
# The smallest share hides any gain at the other bottlenecks. So the search score of the fair
# objective also counts, with this weight, the p-norm of all utilisations with this exponent.
_SMOOTHING = 0.7
_NORM_EXPONENT = 8
# The channels' indices add this little to the actions, so that lower channels win among equals.
_ACTIONS_PER_CHANNEL_INDEX = 2.0**-16


class Goal(NamedTuple):
    """What an annealing looks for.

    Attributes
    ----------
    fair
        Whether the value is the smallest share.
    max_changes, budget
        The limits on a setup.
    action_penalty, cost_penalty
        What each *action*, which is a change or a purchase, and each unit of cost takes off the
        merit.
    target
        If this is finite, a higher score is worth nothing, and the archive takes only setups that
        reach it, with all their actions and their cost.
    tracks_changes, tracks_cost
        Otherwise, whether the archive tells setups apart by their changes, and by their cost.
    """

    fair: bool
    max_changes: int
    budget: float
    action_penalty: float
    cost_penalty: float
    target: float
    tracks_changes: bool
    tracks_cost: bool


class State(NamedTuple):
    """Everything that the annealing reads and changes. Each part's class documents it.

    Attributes
    ----------
    old_duals
        The dual prices of the rows before the move.
    accepted
        The figures of the setup that was last accepted, in the slots FAULTS to MERIT.
    """

    graph: Graph
    backups: Backups
    forest: Forest
    capacities: Capacities
    traffic: Traffic
    duals: Duals
    moves: Moves
    old_duals: Floats
    accepted: Floats


@kernel
def mark_forced_links(graph: Graph, backups: Backups, moves: Moves, links: Ints) -> None:
    """Mark those of the links without which a router is harmed, even if all others are live."""
    for item in range(graph.first_link, len(graph.choices)):
        if not math.isnan(moves.price[item]):
            graph.choices[item] = EXISTS
    for link in range(len(graph.link_channel)):
        graph.link_channel[link] = EXISTS
    for link in links:
        graph.link_channel[link] = NONE
        moves.is_forced[link] = count_harmed(graph, backups) > 0
        graph.link_channel[link] = EXISTS


@kernel
def run_steps(
    state: State, goal: Goal, archive: Archive, steps: int, temperature: float, cooling: float
) -> None:
    """Anneal from ``graph.choices``, multiplying the temperature by ``cooling`` at each step.

    The given setup is repaired and evaluated first, so a call with no steps does only that. If the
    state computes no scores, the annealing ends at the first valid setup.
    """
    graph, moves, accepted = state.graph, state.moves, state.accepted
    accepted[FAULTS] = np.inf
    for step in range(steps + 1):
        if step > 0:
            make_random_move(graph, moves)
            while random_uniform(moves.rng_state) < _FURTHER_MOVE_CHANCE:
                make_random_move(graph, moves)
        if step == 0 or _has_moved(graph, moves):
            if _is_accepted(state, goal, archive, temperature):
                copy_into(moves.old_choices, graph.choices)
                copy_into(moves.old_link_channel, graph.link_channel)
                copy_into(state.old_duals, state.duals.price)
            else:
                copy_into(graph.choices, moves.old_choices)
                copy_into(state.duals.price, state.old_duals)
        if accepted[FAULTS] == 0 and not _computes_scores(state):
            break
        temperature *= cooling


@inline_helper
def _computes_scores(state: State) -> bool:
    """Return whether setups get a score. If they are only made valid, the duals have no slots."""
    return len(state.duals.rows) > 0


@inline_helper
def _has_moved(graph: Graph, moves: Moves) -> bool:
    """Return whether the move has changed any choice."""
    # Without a branch or an early exit, the compiler can compare many items at once.
    differences = 0
    for item in range(len(graph.choices)):
        differences += graph.choices[item] != moves.old_choices[item]
    return differences > 0


@kernel_helper
def _is_accepted(state: State, goal: Goal, archive: Archive, temperature: float) -> bool:
    """Repair and evaluate the setup. If it is accepted, store its figures in the state."""
    graph, moves, accepted = state.graph, state.moves, state.accepted
    forest, capacities, traffic = state.forest, state.capacities, state.traffic
    # The Metropolis rule accepts a loss of up to the temperature times an exponential variate. That
    # is drawn first, so that the evaluation can end as soon as the loss is known to be larger.
    variate = -math.log(1 - random_uniform(moves.rng_state))
    was_valid = accepted[FAULTS] == 0
    tolerated = 0.0 if was_valid else accepted[FAULTS] + _FAULT_TEMPERATURE * variate
    faults = _repair(graph, moves, state.backups, goal, tolerated)
    if faults > tolerated:
        return False
    if faults > 0 or not _computes_scores(state):
        accepted[FAULTS] = faults
        return True

    changes, actions, cost = _measure_effort(graph, moves)
    penalty = goal.action_penalty * actions + goal.cost_penalty * cost
    threshold = -np.inf  # The least search score at which the setup is accepted.
    if was_valid:
        threshold = accepted[MERIT] - temperature * variate + penalty
    if threshold > min(0.0, goal.target):  # No score is above 0, since no share is above 1.
        return False
    update_routes(graph, forest)
    score, search_score = accepted[SCORE], accepted[SEARCH_SCORE]
    if not was_valid or _traffic_has_moved(graph, moves, forest):
        update_rows(graph, forest, capacities, traffic)
        if goal.fair:
            score, search_score = _fair_scores(forest, capacities, traffic)
        else:
            score = search_score = proportional_score(
                forest, capacities, traffic, state.duals, threshold
            )
    if goal.target < np.inf:
        search_score = min(score, goal.target)
        if score >= goal.target:
            record(archive, graph.choices, goal.target, actions, cost)
    elif score > -np.inf:
        tracked_changes = float(changes) if goal.tracks_changes else 0.0
        tracked_cost = cost if goal.tracks_cost else 0.0
        record(archive, graph.choices, score, tracked_changes, tracked_cost)
    if search_score < threshold:
        return False
    accepted[FAULTS] = 0
    accepted[SCORE] = score
    accepted[SEARCH_SCORE] = search_score
    accepted[MERIT] = search_score - penalty
    copy_into(moves.old_next_link, forest.next_link)
    return True


@kernel_helper
def _repair(graph: Graph, moves: Moves, backups: Backups, goal: Goal, tolerated: float) -> float:
    """Extend the move until its faults are tolerated, and return them. Return inf if that fails."""
    for _attempt in range(_MAX_REPAIRS):
        update_links(graph)
        sell_unused(graph, moves)
        changes, _actions, cost = _measure_effort(graph, moves)
        excess = max(0, changes - goal.max_changes)
        if cost > goal.budget:
            is_extended = sell_earlier(graph, moves, cost - goal.budget)
        elif excess > tolerated:
            is_extended = restore_earlier(graph, moves)
        else:
            faults = excess + count_harmed(graph, backups)
            if faults <= tolerated:
                return float(faults)
            is_extended = has_sold(graph, moves) and rejoin_harmed(graph, moves, backups)
            is_extended = is_extended or restore_broken_link(graph, moves, backups)
        if not is_extended:
            break
    return np.inf


@kernel_helper
def _measure_effort(graph: Graph, moves: Moves) -> tuple[int, float, float]:
    """Return the changes, the actions (changes and purchases), and the cost."""
    changes = purchases = index_sum = 0
    cost = 0.0
    for radio in range(graph.first_link):
        if is_changed(graph, moves, radio):
            changes += 1
            index_sum += graph.choices[radio]
    for item in moves.for_sale:
        if graph.choices[item] != NONE:
            purchases += 1
            cost += moves.price[item]
            index_sum += graph.choices[item]
    return changes, changes + purchases + _ACTIONS_PER_CHANNEL_INDEX * index_sum, cost


@inline_helper
def _traffic_has_moved(graph: Graph, moves: Moves, forest: Forest) -> bool:
    """Return whether any router has another next link than before, or has it on another channel."""
    for router in range(len(forest.next_link)):
        link = forest.next_link[router]
        if link != moves.old_next_link[router]:
            return True
        if link != NONE and graph.link_channel[link] != moves.old_link_channel[link]:
            return True
    return False


@kernel_helper
def _fair_scores(forest: Forest, capacities: Capacities, traffic: Traffic) -> tuple[float, float]:
    """Return the fair objective's score and search score. ``traffic.shares`` must all be 1."""
    highest = max(1.0, update_utilization(forest, capacities, traffic))
    powers = 0.0
    for utilization in traffic.utilization:
        powers += (utilization / highest) ** _NORM_EXPONENT
    score = -math.log(highest)
    return score, score - _SMOOTHING * math.log(max(1.0, powers)) / _NORM_EXPONENT
