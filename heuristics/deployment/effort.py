"""Taking needless changes and purchases out of a plan, without lowering its value."""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.base.compilation import compile_pending
from optmesh.heuristics.deployment.annealing import Annealer, plain_goal
from optmesh.heuristics.deployment.archive import empty_archive
from optmesh.heuristics.deployment.graph import choices_of, route_if_valid, setup_of
from optmesh.heuristics.deployment.islands import (
    ARCHIVE_SLOTS,
    MAX_WHOLE_ROUTERS,
    islands_with_nearness,
)
from optmesh.heuristics.deployment.metropolis import SCORE, Goal
from optmesh.heuristics.deployment.traffic import highest_fill
from optmesh.network.interference import Conflicts
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.setup import (
    Setup,
    changed_interfaces,
    effort_of,
    link_channels,
)

# The value may fall below the target by this share, which covers the rounding of both valuations.
_ROUNDING = 5e-8
# What a step is worth in each annealing, as a multiple of a router's average weight in the score.
# A high price lets the annealing pass through setups that miss the target. The values were tuned.
_STEP_PRICES = (1e-6, 3e-2, 3e-3, 1e-6)
# The temperatures, as multiples of that price.
_FIRST_TEMPERATURE = 1.5
_LAST_TEMPERATURE = 0.1
# The cheapest thing for sale weighs as much as so many steps, since the cost comes first.
_STEPS_PER_LEAST_PRICE = 5
# The work of testing one setup of a large island, for each of its routers, interfaces and links.
_TEST_WORK_PER_ITEM = 3e-8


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
    if effort_of(data, setup).steps == 0 or clock.expired:
        return setup
    compile_pending()
    rng = np.random.default_rng(seed)
    islands = islands_with_nearness(data)
    result = Setup(*(array.copy() for array in setup))
    floor = math.log(target) - _ROUNDING if target > 0 else -1e300
    is_simple = len(islands) == 1 and len(data.ids) <= MAX_WHOLE_ROUTERS
    shares = np.ones(len(data.ids)) if is_simple else outcome_of(data, setup).shares
    # The sum of weight times log(share) that the islands may still lose together.
    slack = float(data.weight @ np.log(shares) - data.weight.sum() * floor)
    routers_left = len(data.ids)
    for part, near in islands:
        own = part.extract(result)
        portion = clock.portion(len(part.routers) / routers_left)
        routers_left -= len(part.routers)
        if effort_of(part.data, own).steps == 0 or portion.expired:
            continue
        spare_changes = plain_goal(data).max_changes - int(changed_interfaces(data, result).sum())
        goal = plain_goal(data)._replace(
            max_changes=spare_changes + int(changed_interfaces(part.data, own).sum()),
            budget=effort_of(part.data, own).cost * (1 + 1e-14),
            target=floor,
        )
        weight = float(part.data.weight.sum())
        if len(part.routers) > MAX_WHOLE_ROUTERS:
            needed = np.full(len(part.routers), target) if data.fair else shares[part.routers]
            own = _undo_what_shares_allow(part.data, near, own, needed, rng, portion)
        elif data.fair or is_simple or weight == 0:
            own, _score = _anneal_effort(part.data, near, own, goal, rng, portion)
        else:
            score = float(part.data.weight @ np.log(shares[part.routers])) / weight
            goal = goal._replace(target=score - slack / weight)
            own, new_score = _anneal_effort(part.data, near, own, goal, rng, portion)
            slack -= weight * max(0.0, score - new_score)
        part.insert(own, result)
    return result


def _anneal_effort(
    data: DeploymentData, near: Conflicts, setup: Setup, goal: Goal, rng: Generator, clock: Clock
) -> tuple[Setup, float]:
    """Anneal an island for the least effort that reaches the goal's target. Return its score too."""
    annealer = Annealer(data, near, BackupPromise(data).dominator, rng)
    best = choices_of(data, setup)
    archive = empty_archive(ARCHIVE_SLOTS, len(best))
    prices = annealer.state.moves.price
    least_price = prices[prices > 0].min(initial=math.inf)
    unit = 1 / max(1, int(data.counted.sum()))
    for number, relative_price in enumerate(_STEP_PRICES):
        price = relative_price * unit
        cost_price = float(_STEPS_PER_LEAST_PRICE * price / least_price)
        goal = goal._replace(step_price=price, cost_price=cost_price)
        annealer.visit(best, goal, archive)
        temperatures = (_FIRST_TEMPERATURE * price, _LAST_TEMPERATURE * price)
        portion = clock.portion(1 / (len(_STEP_PRICES) - number))
        annealer.anneal(goal, archive, annealer.planned_steps, temperatures, portion)
        slot = np.lexsort((archive.steps, archive.costs, -archive.scores))[0]
        if archive.scores[slot] > -np.inf:
            best = archive.choices[slot].copy()
    annealer.visit(best, goal)
    return setup_of(data, annealer.state.graph.choices), float(annealer.state.standing[SCORE])


def _undo_what_shares_allow(
    data: DeploymentData,
    near: Conflicts,
    setup: Setup,
    shares: Floats,
    rng: Generator,
    clock: Clock,
) -> Setup:
    """Undo those purchases and changes of a large island without which the shares still fit."""
    state = Annealer(data, near, BackupPromise(data).dominator, rng, valued=False).state
    graph = state.graph
    graph.choices[:] = choices_of(data, setup)
    state.traffic.shares[:] = np.maximum(shares, np.finfo(float).tiny)
    undone = np.full(len(graph.choices), NONE, dtype=np.int32)
    undone[: graph.first_link] = np.where(np.isnan(data.interface_price), data.current, NONE)
    for items in _things_to_undo(data, setup, state.moves.price, graph.choices):
        if clock.expired:
            break
        before = graph.choices[items]
        graph.choices[items] = undone[items]
        is_valid = route_if_valid(graph, state.backups, state.forest)
        if not is_valid or (
            highest_fill(graph, state.forest, state.capacities, state.traffic) > 1 + _ROUNDING / 10
        ):
            graph.choices[items] = before
        clock.spend(_TEST_WORK_PER_ITEM * len(graph.choices))
    return setup_of(data, graph.choices)


def _things_to_undo(data: DeploymentData, setup: Setup, price: Floats, choices: Ints) -> list[Ints]:
    """List the purchases, the connected groups of changed radios, and then those radios singly."""
    bought = np.flatnonzero(~np.isnan(price) & (choices != NONE))
    purchases = bought[np.argsort(-price[bought], kind="stable")]
    may_return = changed_interfaces(data, setup) & np.isnan(data.interface_price)
    may_return &= data.allowed[np.arange(len(may_return)), data.current]
    ends = data.link_interfaces[link_channels(data, setup) != NONE]
    labels = component_labels(ends[may_return[ends].all(axis=1)], len(may_return))
    radios = np.flatnonzero(may_return)
    groups: dict[int, list[int]] = {}
    for radio in radios.tolist():
        groups.setdefault(labels[radio], []).append(radio)
    lists = [
        *([item] for item in purchases.tolist()),
        *(group for group in groups.values() if len(group) > 1),
        *([radio] for radio in radios.tolist()),
    ]
    return [np.array(items, dtype=np.int32) for items in lists]
