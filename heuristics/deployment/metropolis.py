"""The steps of the annealing: make a move, value the setup, and accept or undo the move.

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
    drag_neighbour,
    has_sold,
    is_changed,
    make_random_move,
    rejoin_harmed,
    restore_earlier,
    sell_earlier,
    sell_unused,
)
from optmesh.heuristics.deployment.traffic import Capacities, Traffic, update_fill, update_rows
from optmesh.problems.deployment.data import NONE

# The slots of State.standing. The guide is the score, or for the fair objective a smoothed score.
FAULTS = 0
SCORE = 1
GUIDE = 2
MERIT = 3
STANDING_SLOTS = 4

# The chance that a step makes one more move before the setup is valued. The values were tuned.
_FURTHER_MOVE = 0.2
_MAX_REPAIRS = 12
_FAULT_TEMPERATURE = 0.4
# The smallest share hides any gain at the other bottlenecks. So the fair objective is guided, with
# this weight, by a norm of all fills with this exponent.
_SMOOTHING = 0.7
_NORM = 8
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
    """Everything that the annealing reads and changes. The parts describe themselves.

    Attributes
    ----------
    old_duals
        The dual prices of the rows before the move.
    standing
        How good the setup before the move is, in the slots FAULTS to MERIT.
    """

    graph: Graph
    backups: Backups
    forest: Forest
    capacities: Capacities
    traffic: Traffic
    duals: Duals
    moves: Moves
    old_duals: Floats
    standing: Floats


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

    The given setup is repaired and valued first, so a call with no steps just does that.
    If the state is not valued, the first valid setup ends it.
    """
    graph, moves, standing = state.graph, state.moves, state.standing
    standing[FAULTS] = np.inf
    for step in range(steps + 1):
        if step > 0:
            make_random_move(graph, moves)
            while random_uniform(moves.rng_state) < _FURTHER_MOVE:
                make_random_move(graph, moves)
        if step == 0 or _has_moved(graph, moves):
            if _is_accepted(state, goal, archive, temperature):
                copy_into(moves.old_choices, graph.choices)
                copy_into(moves.old_link_channel, graph.link_channel)
                copy_into(state.old_duals, state.duals.price)
            else:
                copy_into(graph.choices, moves.old_choices)
                copy_into(state.duals.price, state.old_duals)
        if standing[FAULTS] == 0 and not _is_valued(state):
            break
        temperature *= cooling


@inline_helper
def _is_valued(state: State) -> bool:
    """Return whether setups get a score. If they are only made valid, the duals have no slots."""
    return len(state.duals.rows) > 0


@inline_helper
def _has_moved(graph: Graph, moves: Moves) -> bool:
    differences = 0
    for item in range(len(graph.choices)):
        differences += graph.choices[item] != moves.old_choices[item]
    return differences > 0


@kernel_helper
def _is_accepted(state: State, goal: Goal, archive: Archive, temperature: float) -> bool:
    """Repair and value the setup, and decide on it. If it is accepted, update the standing."""
    graph, moves, standing = state.graph, state.moves, state.standing
    forest, capacities, traffic = state.forest, state.capacities, state.traffic
    # The loss that will be tolerated is drawn first, so that the valuation can end early.
    luck = -math.log(1 - random_uniform(moves.rng_state))
    was_valid = standing[FAULTS] == 0
    tolerated = 0.0 if was_valid else standing[FAULTS] + _FAULT_TEMPERATURE * luck
    faults = _repair(graph, moves, state.backups, goal, tolerated)
    if faults > tolerated:
        return False
    if faults > 0 or not _is_valued(state):
        standing[FAULTS] = faults
        return True

    changes, actions, cost = _effort(graph, moves)
    penalty = goal.action_penalty * actions + goal.cost_penalty * cost
    threshold = standing[MERIT] - temperature * luck + penalty if was_valid else -np.inf
    if threshold > min(0.0, goal.target):
        return False
    update_routes(graph, forest)
    score, guide = standing[SCORE], standing[GUIDE]
    if not was_valid or _traffic_has_moved(graph, moves, forest):
        update_rows(graph, forest, capacities, traffic)
        if goal.fair:
            score, guide = _fair_score_and_guide(forest, capacities, traffic)
        else:
            score = guide = proportional_score(forest, capacities, traffic, state.duals, threshold)
    if goal.target < np.inf:
        guide = min(score, goal.target)
        if score >= goal.target:
            record(archive, graph.choices, goal.target, actions, cost)
    elif score > -np.inf:
        tracked_changes = float(changes) if goal.tracks_changes else 0.0
        record(archive, graph.choices, score, tracked_changes, cost if goal.tracks_cost else 0.0)
    if guide < threshold:
        return False
    standing[FAULTS] = 0
    standing[SCORE] = score
    standing[GUIDE] = guide
    standing[MERIT] = guide - penalty
    copy_into(moves.old_next_link, forest.next_link)
    return True


@kernel_helper
def _repair(graph: Graph, moves: Moves, backups: Backups, goal: Goal, tolerated: float) -> float:
    """Extend the move until its faults are tolerated, and return them. Return inf if that fails."""
    for _attempt in range(_MAX_REPAIRS):
        update_links(graph)
        sell_unused(graph, moves)
        changes, _actions, cost = _effort(graph, moves)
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
            is_extended = is_extended or drag_neighbour(graph, moves, backups)
        if not is_extended:
            break
    return np.inf


@kernel_helper
def _effort(graph: Graph, moves: Moves) -> tuple[int, float, float]:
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
def _fair_score_and_guide(
    forest: Forest, capacities: Capacities, traffic: Traffic
) -> tuple[float, float]:
    """Value the routes by the smallest share. ``traffic.shares`` must all be 1."""
    highest = max(1.0, update_fill(forest, capacities, traffic))
    powers = 0.0
    for fill in traffic.fill:
        powers += (fill / highest) ** _NORM
    score = -math.log(highest)
    return score, score - _SMOOTHING * math.log(max(1.0, powers)) / _NORM
