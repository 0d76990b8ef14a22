"""The search behind the methods ``auto`` and ``exact`` of the topology problem.

It looks for good channel assignments, and column generation finds the routes and the schedule of
each one. On all but small networks, the slot search also improves the three together. The bounds
of ``bounds.py`` say how good the best plan is. ``docs/topology-methods.md`` describes the steps.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

from optmesh.base.arrays import Bools2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import Run
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, Route
from optmesh.heuristics.topology import fitc
from optmesh.heuristics.topology.channel_repair import complete_assignment
from optmesh.heuristics.topology.channels import random_common_assignment
from optmesh.heuristics.topology.plans import plan_from_shares
from optmesh.heuristics.topology.rip_up_and_reroute import rip_up_and_reroute
from optmesh.heuristics.topology.slot_search import search_slots
from optmesh.heuristics.topology.slot_solution import SlotSolution
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.strategy import Strategy
from optmesh.solving.topology.bounds import BoundSearch, radio_time_bound
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.diving import dive, unfix_channels
from optmesh.solving.topology.iteration import (
    do_nothing,
    iterate_to_optimum,
    iterate_until_stalled,
)
from optmesh.solving.topology.route_pricing import NoRouteError
from optmesh.solving.topology.search_state import SearchState

# Above this many routers, FITC and each attempt at other channels take seconds.
_LARGE_NETWORK_ROUTERS = 150
# Up to this many routers, column generation needs no help with plans or bounds.
_SMALL_NETWORK_ROUTERS = 30
# Above this many routers, an LP over the link sets of the slot search takes too long.
_MAX_ROUTERS_FOR_SLOT_LP = 400

# The values from here to the tolerance were tuned.
_FIRST_PASSES = 3  # The passes of rip-up and reroute for the first plan.
_MIN_PASSES = 2  # A later attempt draws its number of passes from this ...
_MAX_PASSES = 11  # ... up to this.
_MAX_UNFIXED_CHANNELS = 4  # A dive from the best plan pools 1 up to this many channels again.
_RELAXATION_DIVE_PERIOD = 16  # One attempt in this many dives from the relaxation.
_DIVE_CUTOFF = 0.995  # A dive is given up below this fraction of the best throughput.
_FAILURES_BEFORE_MILP = 8  # After this many attempts in a row without a gain, the MILP starts.
_FAILURES_BEFORE_SLOTS = 4  # After this many, the next slot search starts.
_FIRST_SLOT_SECONDS_PER_ARC = 1.5e-4  # This sets the length of the first slot search.
_SLOT_SECONDS_GROWTH = 6  # Each further one is this many times as long, ...
_LAST_SLOT_STRETCH = 4  # ... or takes all the time if that is at most this many times as long.
_PLAN_SECONDS_PER_ROUTER_AND_CHANNEL = 4e-4  # This is kept back to build and check its plan.
_MIN_PLAN_SECONDS_PER_ROUTER = 1.2e-3  # Even the plan of a very short search takes this.

# The share of the remaining time that each step may take.
_TOTAL_SHARE = 0.98
_FIRST_ROUTING_SHARE = 0.25
_FIRST_SCHEDULE_SHARE = 0.7
_LARGE_FIRST_SCHEDULE_SHARE = 0.1
_FITC_SHARE = 0.2
_RELAXATION_SHARE = 0.25
_LARGE_RELAXATION_SHARE = 0.1
_SEARCH_BETWEEN_SLOTS_SHARE = 0.1
_MIN_SLOTS_SHARE = 0.65
_MAX_SLOTS_SHARE = 0.8
_SEARCH_BEFORE_MILP_SHARE = 0.3
_SEARCH_BEFORE_SCHEDULE_SHARE = 0.8
_ROUTING_SHARE = 0.3

# An attempt counts as a success if it raises the throughput by more than this fraction.
_MIN_PROGRESS = 1e-6


class Optimizer:
    """One run of ``auto`` or ``exact`` on a network whose links are K-connected."""

    def __init__(self, data: TopologyData, run: Run, strategy: Strategy) -> None:
        self._data = data
        self._run = run
        self._strategy = strategy
        self._is_small = data.router_count <= _SMALL_NETWORK_ROUTERS
        self._is_large = data.router_count > _LARGE_NETWORK_ROUTERS
        self._state = SearchState(data, run)
        self._bounds = BoundSearch(data, run, strategy, self._state, is_small=self._is_small)
        self._attempts = 0

    def optimize(self) -> None:
        """Improve the run's plan and bound until they meet or the time is up."""
        run = self._run
        self._state.prove(radio_time_bound(self._data))
        clock = run.clock.portion(_TOTAL_SHARE).until(self._state.is_solved)
        self._find_first_plans(clock)

        in_parallel = run.cores > 1 and not self._strategy.exact
        with self._run.until_stopped():
            if not self._strategy.search:
                self._bounds.solve_milp(clock)
            elif in_parallel:
                run.run_in_parallel(self._improve_plan, self._bounds.improve, clock)
            else:
                share = _LARGE_RELAXATION_SHARE if self._is_large else _RELAXATION_SHARE
                self._bounds.solve_relaxation(clock.portion(share))
                if self._is_small or self._bounds.may_list_link_sets:
                    self._search_channels(
                        clock.portion(_SEARCH_BEFORE_MILP_SHARE), max_failures=_FAILURES_BEFORE_MILP
                    )
                    self._bounds.solve_milp(clock)
        if not in_parallel:
            self._improve_plan(clock)

    # First plans

    def _find_first_plans(self, clock: Clock) -> None:
        """Make a first plan from rip-up and reroute, and on a small network another from FITC.

        Without the search, or if rip-up and reroute fails, the first plan has one common channel.
        """
        data = self._data
        run = self._run
        run.stage = "finding first plans"
        passes = _FIRST_PASSES if self._strategy.search else 0
        routing = rip_up_and_reroute(data, passes, run.rng, clock.portion(_FIRST_ROUTING_SHARE))
        tuned = None
        if routing.routes:
            tuned = complete_assignment(data, routing.tuned, routing.busy_time, run.rng)
        if tuned is None:
            tuned = random_common_assignment(data, run.rng)
        # There must be a plan, so this LP may run past the time limit.
        first = self._column_generation_on(tuned, run.finishing_clock(), routing.routes)
        self._state.offer(first)
        if not self._strategy.search:
            return

        schedule_clock = clock.portion(_FIRST_SCHEDULE_SHARE)
        if self._is_large:
            if not self._has_time_for_lp(clock):
                return
            # The slot search gains far more, unless a few rounds reach the bound.
            schedule_clock = clock.portion(
                _LARGE_FIRST_SCHEDULE_SHARE, at_most=self._first_slot_seconds()
            )
        self._evaluate(
            first, schedule_clock, after_round=lambda: run.record(first.master.throughput)
        )
        if not self._is_large and not clock.expired:
            self._try_fitc(clock.portion(_FITC_SHARE))

    def _try_fitc(self, clock: Clock) -> None:
        """Offer FITC's plan, and then better routes and schedules on its channels."""
        data = self._data
        run = self._run
        options = fitc.FitcOptions()
        run.stage = "trying FITC's channels"
        with self._run.until_stopped():
            backbone, tuned = fitc.form_network(data, options, run.rng, clock)
            run.offer(fitc.schedule_demands(data, backbone, tuned, options, run.rng, clock))
            self._evaluate(self._column_generation_on(tuned, clock), clock)

    # Better plans

    def _improve_plan(self, clock: Clock) -> None:
        """Search for better channels, find the best schedule on the best ones, and search on."""
        run = self._run
        if self._strategy.search and not self._is_small:
            self._repeat_slot_search(clock)
        if not self._is_large:
            self._search_channels(clock.portion(_SEARCH_BEFORE_SCHEDULE_SHARE))
        best = self._state.current_incumbent()
        if self._has_time_for_lp(clock):
            run.stage = "scheduling"
            iterate_to_optimum(best, clock, after_round=lambda: run.record(best.master.throughput))
            self._state.offer(best)
            self._search_channels(clock)

    def _repeat_slot_search(self, clock: Clock) -> None:
        """Run ever longer slot searches, with a few quick attempts at other channels before each.

        A slot search has a plan only at its end. The short ones give good plans early, and the
        last one gets most of the time.

        The search pays no heed to K-connectivity until late, which fails if radios are scarce. It
        then keeps the best channels so far, as it does if each router has only one radio.
        """
        keeps_channels = self._data.radios.max() == 1
        seconds = self._first_slot_seconds()
        is_last = False
        while not is_last and not clock.expired:
            if not self._is_large:
                self._search_channels(
                    clock.portion(_SEARCH_BETWEEN_SLOTS_SHARE, at_most=seconds),
                    max_failures=_FAILURES_BEFORE_SLOTS,
                )
            available = self._seconds_for_slots(clock)
            is_last = available <= _LAST_SLOT_STRETCH * seconds
            slot_clock = clock.portion(at_most=available if is_last else seconds)
            if slot_clock.expired:
                return
            self._run.stage = "annealing time slots"
            tuned = self._state.current_incumbent().master.groups.tuned if keeps_channels else None
            found = search_slots(
                self._data, self._state.best_throughput(), self._run.rng, slot_clock, tuned
            )
            if found is None:
                keeps_channels = True
            else:
                self._offer_slots(found, clock if is_last else clock.portion(at_most=seconds))
            seconds *= _SLOT_SECONDS_GROWTH

    def _first_slot_seconds(self) -> float:
        return _FIRST_SLOT_SECONDS_PER_ARC * len(self._data.signals.arcs)

    def _seconds_for_slots(self, clock: Clock) -> float:
        """Return the time that a slot search can take, and still leave enough to use its result."""
        remaining = clock.remaining
        seconds = min(_MAX_SLOTS_SHARE * remaining, remaining - self._plan_seconds())
        # A short search has few slots, so its plan takes less time than the estimate.
        seconds = max(seconds, _MIN_SLOTS_SHARE * remaining)
        min_plan_seconds = _MIN_PLAN_SECONDS_PER_ROUTER * self._data.router_count
        return max(0.0, min(seconds, remaining - min_plan_seconds))

    def _plan_seconds(self) -> float:
        data = self._data
        return _PLAN_SECONDS_PER_ROUTER_AND_CHANNEL * data.router_count * data.channel_count

    def _has_time_for_lp(self, clock: Clock) -> bool:
        """Return whether to start an LP. On a large network, its plan must fit in as well."""
        if clock.expired:
            return False
        return not self._is_large or self._run.clock.remaining > self._plan_seconds()

    def _offer_slots(self, found: SlotSolution, clock: Clock) -> None:
        """Offer the plan of a slot search, and let column generation go on from it."""
        data = self._data
        if self._state.beats_best_plan(found.throughput):
            self._run.offer(
                plan_from_shares(data, found.tuned, found.route_mbps, found.time_shares)
            )
        if data.router_count <= _MAX_ROUTERS_FOR_SLOT_LP and self._has_time_for_lp(clock):
            with suppress(OutOfTimeError):
                generation = self._column_generation_on(
                    found.tuned, clock, found.route_mbps, found.time_shares
                )
                self._evaluate(generation, clock)

    def _search_channels(self, clock: Clock, max_failures: float = math.inf) -> None:
        """Try other channels until the time is up, or ``max_failures`` attempts in a row fail.

        The attempts alternate between rip-up and reroute, and a dive.
        """
        if not self._strategy.search:
            return
        if self._data.radios.min() == self._data.channel_count:
            return  # Every router has every channel, so there is nothing to choose.
        failures = 0
        while failures < max_failures and not clock.expired:
            self._run.stage = "searching for better channels"
            throughput_before = self._state.best_throughput()
            self._attempts += 1
            with suppress(OutOfTimeError, NoRouteError):
                if self._attempts % 2 == 1:
                    self._try_rip_up_and_reroute(clock)
                else:
                    self._try_dive(clock)
            if self._state.best_throughput() > throughput_before * (1 + _MIN_PROGRESS):
                failures = 0
            else:
                failures += 1

    def _try_rip_up_and_reroute(self, clock: Clock) -> None:
        """Evaluate the channels of a new run of rip-up and reroute."""
        rng = self._run.rng
        passes = int(rng.integers(_MIN_PASSES, _MAX_PASSES + 1))
        routing = rip_up_and_reroute(self._data, passes, rng, clock.portion(_ROUTING_SHARE))
        tuned = complete_assignment(self._data, routing.tuned, routing.busy_time, rng)
        if tuned is not None:
            self._evaluate(self._column_generation_on(tuned, clock, routing.routes), clock)

    def _try_dive(self, clock: Clock) -> None:
        """Dive from the best plan with a few channels pooled, or at times from the relaxation."""
        data = self._data
        rng = self._run.rng
        best = self._state.current_incumbent().master
        bound = self._state.best_bound()
        # The very first dive is attempt 2, and it is one of those from the relaxation.
        start = self._bounds.relaxation if self._attempts % _RELAXATION_DIVE_PERIOD == 2 else None
        if start is None:
            most_channels = min(data.channel_count, _MAX_UNFIXED_CHANNELS)
            start = unfix_channels(data, best, int(rng.integers(1, most_channels + 1)), rng, clock)
            iterate_until_stalled(start, bound, clock)
        cutoff = _DIVE_CUTOFF * best.throughput
        found = dive(data, start.master, rng, clock, bound=bound, cutoff=cutoff)
        if found is not None:
            self._state.offer(found)

    def _evaluate(
        self,
        generation: ColumnGeneration,
        clock: Clock,
        after_round: Callable[[], None] = do_nothing,
    ) -> None:
        """Find good routes and a good schedule on some channels, and offer the plan.

        The first stage keeps the routes that the LP has, which is quick. The second may add any
        route. On a large network, only the best channels so far get the second stage.
        """
        for reroute in (False, True):
            iterate_until_stalled(
                generation,
                self._state.best_bound(),
                clock,
                reroute=reroute,
                after_round=after_round,
            )
            self._state.offer(generation)
            if self._is_large and generation is not self._state.current_incumbent():
                return

    # Shared steps

    def _column_generation_on(
        self,
        tuned: Bools2,
        clock: Clock,
        routes: Iterable[Route] = (),
        link_sets: Iterable[GroupLinkSet] = (),
    ) -> ColumnGeneration:
        """Start column generation on a complete channel assignment."""
        groups = ChannelGroups.all_fixed(tuned)
        return ColumnGeneration(
            self._data, groups, self._run.rng, clock, routes=routes, link_sets=link_sets
        )
