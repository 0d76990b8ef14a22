"""Taking needless changes and purchases out of a plan, without lowering its value."""

import math
from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.annealing import (
    SUM_ROUNDING,
    Annealer,
    average_weight,
    plain_goal,
)
from optmesh.heuristics.deployment.archive import empty_archive
from optmesh.heuristics.deployment.graph import choices_of, route_if_valid, setup_of
from optmesh.heuristics.deployment.groups import members_by_label
from optmesh.heuristics.deployment.islands import (
    ARCHIVE_SLOTS,
    is_large,
    islands_to_search,
)
from optmesh.heuristics.deployment.metropolis import SCORE, Goal
from optmesh.heuristics.deployment.purchases import spend_less
from optmesh.heuristics.deployment.traffic import highest_utilization
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.islands import interference_regions
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.setup import (
    Setup,
    changed_interfaces,
    count_changes,
    effort_of,
    link_channels,
)


class _Schedule(NamedTuple):
    """The settings of one annealing.

    Attributes
    ----------
    penalty
        The penalty per action, as a multiple of a router's average weight.
    first_temperature, last_temperature
        The temperatures, as multiples of that penalty.
    """

    penalty: float
    first_temperature: float
    last_temperature: float


# The value may fall below the target by this share, which covers the rounding of both evaluations.
_ROUNDING = 5e-8
_MAX_UTILIZATION = 1 + _ROUNDING / 10  # Up to this utilisation, shares count as feasible.
# A high penalty lets an annealing pass through setups that miss the target. The last annealing is
# cold enough to tell preferred channels from others. The values were tuned.
_ANNEALINGS = (
    _Schedule(penalty=1e-6, first_temperature=1.5, last_temperature=0.1),
    _Schedule(penalty=3e-2, first_temperature=1.5, last_temperature=0.1),
    _Schedule(penalty=3e-3, first_temperature=1.5, last_temperature=0.1),
    _Schedule(penalty=1e-6, first_temperature=1e-4, last_temperature=1e-6),
)
_MIN_STEPS = 200  # Of each annealing.
# Before them, the search for a lower cost gets at most this share of the time. They then get at
# most this work for each interface, link and router.
_SPENDING_SHARE = 0.7
_MAX_WORK_AFTER_SPENDING = 0.005
# The cheapest thing for sale weighs as much as so many actions, since the cost comes first.
_ACTIONS_PER_LEAST_PRICE = 5
# The work of testing one setup of a large island, for each of its routers, interfaces and links.
_TEST_WORK_PER_ITEM = 6e-8


def least_effort(
    data: DeploymentData, setup: Setup, target: float, clock: Clock, seed: int
) -> Setup:
    """Return a valid setup that reaches a value with as little effort as the search finds.

    Parameters
    ----------
    data, setup
        The network, and a valid setup whose value is at least the target.
    target
        The value to reach. The result may fall short of it by one part in 10⁷.
    clock, seed
        The deadline, and the seed of the random numbers. The search often ends much sooner.
    """
    if effort_of(data, setup).actions == 0 or clock.expired:
        return setup
    rng = np.random.default_rng(seed)
    islands = islands_to_search(data)
    result = deepcopy(setup)
    least_score = math.log(max(target, np.finfo(float).tiny)) - _ROUNDING
    # The only island has the target as its own, and so needs no evaluation here.
    is_one_small_island = len(islands) == 1 and not is_large(data)
    shares = np.ones(len(data.ids)) if is_one_small_island else outcome_of(data, setup).shares
    # The sum of weight times log(share) that the islands may still lose together.
    slack = float(data.weight @ np.log(shares) - data.weight.sum() * least_score)
    routers_left = len(data.ids)
    for part in islands:
        own = part.extract(result)
        portion = clock.portion(len(part.routers) / routers_left)
        routers_left -= len(part.routers)
        if effort_of(part.data, own).actions == 0 or portion.expired:
            continue
        spare_changes = plain_goal(data).max_changes - count_changes(data, result)
        goal = plain_goal(data)._replace(
            max_changes=spare_changes + count_changes(part.data, own),
            budget=effort_of(part.data, own).cost * (1 + SUM_ROUNDING),
            target=least_score,
        )
        weight = float(part.data.weight.sum())
        if is_large(part.data):
            needed = np.full(len(part.routers), target) if data.fair else shares[part.routers]
            own = _undo_what_shares_allow(part.data, own, needed, rng, portion)
        elif data.fair or is_one_small_island or weight == 0:
            own, _score = _anneal_effort(part.data, own, goal, rng, portion)
        else:
            score = float(part.data.weight @ np.log(shares[part.routers])) / weight
            goal = goal._replace(target=score - slack / weight)
            own, new_score = _anneal_effort(part.data, own, goal, rng, portion)
            slack -= weight * max(0.0, score - new_score)
        part.insert(own, result)
    return result


def _anneal_effort(
    data: DeploymentData, setup: Setup, goal: Goal, rng: Generator, clock: Clock
) -> tuple[Setup, float]:
    """Anneal an island for the least effort that reaches the target. Return the score too."""
    if effort_of(data, setup).cost > 0:
        setup = spend_less(data, setup, goal, rng, clock.portion(_SPENDING_SHARE))
        clock = clock.portion(at_most=_MAX_WORK_AFTER_SPENDING * len(data.item_prices))
    annealer = Annealer(data, data.near, BackupPromise(data).dominator, rng)
    annealer.state.moves.domain[:] = interference_regions(data)
    steps = max(_MIN_STEPS, annealer.planned_steps) if annealer.planned_steps > 0 else 0
    best = choices_of(data, setup)
    archive = empty_archive(ARCHIVE_SLOTS, len(best))
    prices = annealer.state.moves.price
    least_price = prices[prices > 0].min(initial=math.inf)
    unit = average_weight(data)
    for number, schedule in enumerate(_ANNEALINGS):
        penalty = schedule.penalty * unit
        cost_penalty = float(_ACTIONS_PER_LEAST_PRICE * penalty / least_price)
        goal = goal._replace(action_penalty=penalty, cost_penalty=cost_penalty)
        annealer.visit(best, goal, archive)
        temperatures = (schedule.first_temperature * penalty, schedule.last_temperature * penalty)
        portion = clock.portion(1 / (len(_ANNEALINGS) - number))
        annealer.anneal(goal, archive, steps, temperatures, portion)
        # The highest score wins, then the lowest cost, and then the fewest actions.
        slot = np.lexsort((archive.actions, archive.costs, -archive.scores))[0]
        if archive.scores[slot] > -np.inf:
            best = archive.choices[slot].copy()
    annealer.visit(best, goal)
    return setup_of(data, annealer.state.graph.choices), float(annealer.state.accepted[SCORE])


def _undo_what_shares_allow(
    data: DeploymentData, setup: Setup, shares: Floats, rng: Generator, clock: Clock
) -> Setup:
    """Undo those purchases and changes of a large island without which the shares still fit."""
    promised = BackupPromise(data).dominator
    state = Annealer(data, data.near, promised, rng, computes_scores=False).state
    graph = state.graph
    graph.choices[:] = choices_of(data, setup)
    state.traffic.shares[:] = np.maximum(shares, np.finfo(float).tiny)
    for items, values in _propose_savings(data, state.moves.price, graph.choices):
        if clock.expired:
            break
        before = graph.choices[items]
        graph.choices[items] = values
        utilization = math.inf
        if route_if_valid(graph, state.backups, state.forest):
            utilization = highest_utilization(graph, state.forest, state.capacities, state.traffic)
        if utilization > _MAX_UTILIZATION:
            graph.choices[items] = before
        clock.spend(_TEST_WORK_PER_ITEM * len(graph.choices))
    return setup_of(data, graph.choices)


def _propose_savings(
    data: DeploymentData, price: Floats, choices: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """Propose items with new choices that take less effort than ``choices`` have at that moment.

    The dearest purchases come first, then exchanges of two channels in a domain, then connected
    groups of changed radios, and then single radios.
    """
    bought = np.flatnonzero(~np.isnan(price) & (choices != NONE)).astype(np.int32)
    for item in bought[np.argsort(-price[bought], kind="stable")]:
        yield np.array([item]), np.array([NONE], dtype=np.int32)

    channels = choices[: len(data.router_of)]
    has_current = (channels != NONE) & (data.current != NONE)
    for radios in members_by_label(interference_regions(data), channels != NONE):
        if not has_current[radios].any():
            continue
        usual = np.bincount(data.current[radios[has_current[radios]]]).argmax()
        for other in np.unique(channels[radios]):
            affected = radios[np.isin(channels[radios], (usual, other))]
            exchanged = np.where(channels[affected] == usual, other, usual).astype(np.int32)
            current = data.current[affected]
            saves = (exchanged == current).sum() > (channels[affected] == current).sum()
            if saves and data.allowed[affected, exchanged].all():
                yield affected, exchanged

    setup = setup_of(data, choices)
    may_return = changed_interfaces(data, setup)
    may_return &= data.allowed[np.arange(len(may_return)), data.current]
    ends = data.link_interfaces[link_channels(data, setup) != NONE]
    labels = component_labels(ends[may_return[ends].all(axis=1)], len(may_return))
    for radios in members_by_label(labels, may_return):
        if len(radios) > 1:
            yield radios, data.current[radios]
    for radio in np.flatnonzero(may_return):
        yield np.array([radio], dtype=np.int32), data.current[[radio]]
