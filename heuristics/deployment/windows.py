"""The search on an island that is too large to evaluate as a whole at each step.

It anneals one *window* after another, so the time of a step does not grow with the island. A window
is a small network of its own. Only its *core* may change. Around the core are the routers that it
can disturb, with their paths to the gateways, and the traffic of all other routers is added to the
demand of the router at which it enters. A window only approximates the island. So each result is
tested for validity on the whole island, and the island is evaluated after each sweep over it.

Unless a comment gives another reason, the constants were tuned.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Floats, Floats2, Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.annealing import SUM_ROUNDING, Annealer, average_weight
from optmesh.heuristics.deployment.archive import empty_archive, offer
from optmesh.heuristics.deployment.graph import choices_of, route_if_valid, setup_of
from optmesh.heuristics.deployment.islands import IslandSearch, ball_around
from optmesh.heuristics.deployment.metropolis import MERIT, Goal
from optmesh.problems.deployment.backups import immediate_dominators
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.islands import Part, restrict_to
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.setup import (
    Setup,
    changed_interfaces,
    count_changes,
    effort_of,
    gateways_of,
    live_links,
)

_CORE_ROUTERS = 40
_STEPS_PER_WINDOW = 6000
# The sweeps of a round, if neither the changes nor the cost are limited.
_SWEEPS = 4
# A start that is not valid is repaired in batches of steps, each around the routers still harmed.
_MAX_REPAIR_BATCHES = 500
_STEPS_PER_REPAIR_BATCH = 100
# The temperatures, and the least penalty per action, as multiples of a router's average weight.
_FIRST_TEMPERATURE = 0.6
_LAST_TEMPERATURE = 0.02
_ACTION_PENALTY = 0.002
# Under max_changes or a budget, there is a sweep for each of these penalties per change, in the
# same unit. So the largest gains come first, wherever they are.
_CHANGE_PENALTIES = (16.0, 8.0, 4.0, 2.0, 1.0, 0.4, 0.1, 0.0)
# The penalty for a typical purchase starts at this. After a sweep that has used up the budget it
# rises, so that the weakest purchases are sold, and after any other it falls.
_FIRST_PURCHASE_PENALTY = 24.0
_PENALTY_RISE = 1.4
_PENALTY_FALL = 0.55
# The last sweeps take these parts of it, and so spend the rest of the budget.
_LAST_PENALTY_PARTS = (0.5, 0.0)

# Estimates of the work, in the clock's units of about a second.
_LEAST_WINDOW_WORK = 0.01
_WORK_PER_WINDOW = 4e-3
_WORK_PER_WINDOW_AND_ITEM = 1e-7
_EVALUATION_WORK_PER_ROUTER = 5e-5


class _Penalties(NamedTuple):
    """What an action and a unit of cost take off the merit, in routers of average weight."""

    action: float
    cost: float


class WindowSearch(IslandSearch):
    """Sweeps of windows over a large island."""

    def __init__(self, data: DeploymentData, goal: Goal, rng: Generator) -> None:
        super().__init__(data, goal, rng)
        moves = self._annealer.state.moves
        self._typical_price = float(moves.price[moves.for_sale].sum()) / max(1, len(moves.for_sale))
        is_limited = self._limits_changes or self._typical_price > 0
        self._sweep_count = len(_CHANGE_PENALTIES) if is_limited else _SWEEPS
        self._purchase_penalty = _FIRST_PURCHASE_PENALTY
        self._shares = np.ones(len(data.ids))
        if self._annealer.is_valid:
            self._evaluate_and_offer(self._annealer.state.graph.choices)

    def adopt(self, setup: Setup) -> None:
        """Offer a valid setup to the archive."""
        self._annealer.visit(choices_of(self._data, setup), self._goal)
        self._evaluate_and_offer(self._annealer.state.graph.choices)

    def improve(self, clock: Clock) -> None:
        """Sweep over the island a few times, starting from the best setup."""
        annealer = self._annealer
        if annealer.planned_steps == 0:
            return
        best = self._best_within(self._goal)
        if best is not None:
            annealer.visit(best, self._goal)
        elif not self._repair(clock):
            return
        evaluation_work = _EVALUATION_WORK_PER_ROUTER * len(self._data.ids)
        for sweep in range(self._sweep_count):
            if self._has_sufficient_score() or clock.expired:
                return
            share = 1 / (self._sweep_count - sweep)
            reserve = min(evaluation_work / share, clock.remaining / 2)
            if self._sweep(self._adjust_penalties(sweep), clock.portion(share, reserve)):
                self._evaluate_and_offer(annealer.state.graph.choices)
                clock.spend(evaluation_work)

    def _adjust_penalties(self, sweep: int) -> _Penalties:
        """Adapt the penalty on purchases to what has been spent, and return those of a sweep."""
        action = _ACTION_PENALTY + (_CHANGE_PENALTIES[sweep] if self._limits_changes else 0.0)
        if self._typical_price == 0:
            return _Penalties(action, cost=0.0)
        part = 1.0
        first_closing_sweep = self._sweep_count - len(_LAST_PENALTY_PARTS)
        if sweep >= first_closing_sweep:
            part = _LAST_PENALTY_PARTS[sweep - first_closing_sweep]
        elif sweep > 0:
            is_used_up = self._spare_budget() < self._typical_price
            self._purchase_penalty *= _PENALTY_RISE if is_used_up else _PENALTY_FALL
        return _Penalties(action, cost=part * self._purchase_penalty / self._typical_price)

    def _spare_budget(self) -> float:
        state = self._annealer.state
        spent = np.nansum(state.moves.price[state.graph.choices != NONE])
        return float(max(0.0, self._data.problem.budget - spent))

    def _repair(self, clock: Clock) -> bool:
        """Make the start valid by moves around the harmed routers. Return whether that succeeds."""
        data, annealer = self._data, self._annealer
        for _attempt in range(_MAX_REPAIR_BATCHES):
            annealer.visit(self._start, self._goal)
            if annealer.is_valid:
                self._evaluate_and_offer(self._start)
                break
            if clock.expired:
                break
            is_harmed = annealer.state.backups.is_harmed
            neighbourhood = data.ends[is_harmed[data.ends].any(axis=1)].ravel()
            if is_harmed.any():
                annealer.focus(np.union1d(neighbourhood, np.flatnonzero(is_harmed)).tolist())
            steps = min(_STEPS_PER_REPAIR_BATCH, annealer.planned_steps)
            # The temperature of a setup that is not valid is fixed, so these have no effect.
            annealer.anneal(self._goal, self.archive, steps, (1.0, 1.0), clock)
            annealer.focus(None)
            self._start = annealer.state.graph.choices.copy()
        return annealer.is_valid

    def _evaluate_and_offer(self, choices: Ints) -> None:
        """Evaluate a valid setup exactly, and offer it to the archive."""
        data, goal = self._data, self._goal
        outcome = outcome_of(data, setup_of(data, choices))
        self._shares = outcome.shares
        changes = count_changes(data, outcome.setup) if goal.tracks_changes else 0
        cost = effort_of(data, outcome.setup).cost if goal.tracks_cost else 0.0
        offer(self.archive, choices, math.log(outcome.value), float(changes), cost)

    def _sweep(self, penalties: _Penalties, clock: Clock) -> bool:
        """Anneal windows until they have covered the island. Return whether anything changed."""
        graph = self._annealer.state.graph
        before = graph.choices.copy()
        cores = self._draw_cores()
        for number, core in enumerate(cores):
            if clock.expired:
                break
            # If the time is short, fewer windows are better than windows that are too hasty.
            work = max(clock.remaining / (len(cores) - number), _LEAST_WINDOW_WORK)
            self._anneal_window(core, penalties, clock.portion(at_most=work))
            clock.spend(_WORK_PER_WINDOW + _WORK_PER_WINDOW_AND_ITEM * len(before))
        return not np.array_equal(before, graph.choices)

    def _draw_cores(self) -> list[list[int]]:
        """Cover the routers by balls, in random order or, under ``fair``, the worst-off first."""
        data = self._data
        centres = self._rng.permutation(len(data.ids))
        if data.fair:
            centres = centres[np.argsort(self._shares[centres], kind="stable")]
        is_covered = np.zeros(len(data.ids), dtype=bool)
        cores = []
        for centre in centres.tolist():
            if not is_covered[centre]:
                cores.append(ball_around(data, centre, _CORE_ROUTERS))
                is_covered[cores[-1]] = True
        return cores

    def _anneal_window(self, core: list[int], penalties: _Penalties, clock: Clock) -> None:
        """Anneal one window, and keep the result if it is better there and valid on the island."""
        data, state = self._data, self._annealer.state
        graph = state.graph
        route_if_valid(graph, state.backups, state.forest)
        setup = setup_of(data, graph.choices)
        part = self._cut_out(core, setup)
        window, own = part.data, part.extract(setup)
        promised = np.full(len(window.ids), NONE, dtype=np.int32)
        if data.problem.keep_backup_paths:
            live = live_links(window, own)
            promised = immediate_dominators(window, live, gateways_of(window, own))
        annealer = Annealer(window, data.near[part.links][:, part.links], promised, self._rng)
        unit = average_weight(window)
        goal = self._window_goal(setup, part, unit, penalties)

        items = np.concatenate(
            [part.interfaces, graph.first_link + part.links, graph.first_uplink + part.routers]
        )
        before = graph.choices[items]
        annealer.visit(before, goal)
        merit = annealer.state.accepted[MERIT]
        steps = min(_STEPS_PER_WINDOW, annealer.planned_steps)
        temperatures = (_FIRST_TEMPERATURE * unit, _LAST_TEMPERATURE * unit)
        annealer.anneal(goal, empty_archive(1, len(items)), steps, temperatures, clock)
        if annealer.is_valid and annealer.state.accepted[MERIT] > merit:
            graph.choices[items] = annealer.state.graph.choices
            if not route_if_valid(graph, state.backups, state.forest):
                graph.choices[items] = before

    def _window_goal(self, setup: Setup, part: Part, unit: float, penalties: _Penalties) -> Goal:
        """Return the goal of a window, whose limits are what the rest of the island leaves."""
        data, goal = self._data, self._goal
        is_changed = changed_interfaces(data, setup)
        changes_elsewhere = is_changed.sum() - is_changed[part.interfaces].sum()
        own = choices_of(part.data, part.extract(setup))
        own_cost = np.nansum(part.data.item_prices[own != NONE])
        return goal._replace(
            max_changes=int(goal.max_changes - changes_elsewhere),
            budget=float(own_cost + self._spare_budget()) * (1 + SUM_ROUNDING),
            action_penalty=penalties.action * unit,
            cost_penalty=penalties.cost * unit,
        )

    def _cut_out(self, core: list[int], setup: Setup) -> Part:
        """Return the window around a core."""
        data, forest = self._data, self._annealer.state.forest
        in_core = np.zeros(len(data.ids), dtype=bool)
        in_core[core] = True
        core_links = np.flatnonzero(in_core[data.ends].any(axis=1))
        is_inside = in_core | np.isin(forest.next_link, data.near[core_links].indices)
        is_inside[data.ends[core_links]] = True
        _add_paths(is_inside, forest.next_router)
        # A gateway has no demand to which others could be added, so its neighbours are taken in.
        is_inner_gateway = is_inside & (forest.next_router == NONE)
        is_inside |= (forest.next_router != NONE) & is_inner_gateway[forest.next_router]
        part = restrict_to(data, np.flatnonzero(is_inside).astype(np.int32))
        demand = _demand_at_entries(data, is_inside, forest.next_router)[part.routers]
        window = replace(part.data, demand=demand)
        return replace(part, data=_freeze(window, part.extract(setup), ~in_core[part.routers]))


def _add_paths(is_inside: Bools, next_router: Ints) -> None:
    """Mark all routers on the paths of the marked ones."""
    routers = np.flatnonzero(is_inside)
    while len(routers) > 0:
        above = next_router[routers]
        routers = above[(above != NONE) & ~is_inside[above]]
        is_inside[routers] = True


def _demand_at_entries(data: DeploymentData, is_inside: Bools, next_router: Ints) -> Floats2:
    """Add the demand of each router outside to the first router inside on its path, if any."""
    entry = np.where(is_inside | (next_router == NONE), np.arange(len(is_inside)), next_router)
    while not np.array_equal(entry, entry[entry]):  # Each pass doubles the hops that are followed.
        entry = entry[entry]
    totals = [np.bincount(entry, weights=way, minlength=len(entry)) for way in data.demand.T]
    return np.column_stack(totals)


def _freeze(data: DeploymentData, setup: Setup, is_frozen: Bools) -> DeploymentData:
    """Return a network in which the marked routers have no choice but the given setup."""

    def frozen_price(price: Floats, frozen: Bools, exists: Bools) -> Floats:
        """Remove the price of a frozen thing that is bought, and make any other unaffordable."""
        return np.where(frozen & ~np.isnan(price), np.where(exists, np.nan, np.inf), price)

    radios = is_frozen[data.router_of]
    is_own_channel = setup.channels[:, None] == np.arange(len(data.channel_number))
    links = is_frozen[data.ends[:, 0]] & is_frozen[data.ends[:, 1]]
    return replace(
        data,
        allowed=np.where(radios[:, None], is_own_channel, data.allowed),
        gateway=data.gateway | (is_frozen & setup.bought_uplinks),
        interface_price=frozen_price(data.interface_price, radios, setup.channels != NONE),
        link_price=frozen_price(data.link_price, links, setup.bought_links),
        gateway_price=frozen_price(data.gateway_price, is_frozen, setup.bought_uplinks),
    )
