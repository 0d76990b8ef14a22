"""The search behind the methods ``auto`` and ``exact`` of the topology problem.

It looks for good channel assignments, and column generation finds the routes and the schedule of
each one. On all but small networks, the slot search also improves the three together. Bounds of
rising cost say how good the best plan is: a count of radio time, two relaxations with pooled
channels, and the MILP. ``docs/topology-methods.md`` describes the steps.
"""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np

from optmesh.base.arrays import Bools, Bools2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.channel_order import chosen_channels, set_channel_start
from optmesh.formulations.linksets.enumeration import enumerate_link_sets
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, Route
from optmesh.formulations.topology.joint import joint_model, leading_routers
from optmesh.heuristics.topology import fitc
from optmesh.heuristics.topology.channel_repair import complete_assignment
from optmesh.heuristics.topology.channels import random_common_assignment
from optmesh.heuristics.topology.plans import plan_from_master, plan_from_shares
from optmesh.heuristics.topology.rip_up_and_reroute import rip_up_and_reroute
from optmesh.heuristics.topology.slot_search import search_slots
from optmesh.heuristics.topology.slot_solution import SlotSolution
from optmesh.problems.topology.data import SAME_RELAYS, TopologyData
from optmesh.solving.strategy import Strategy
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.diving import dive, unfix_channels
from optmesh.solving.topology.iteration import (
    do_nothing,
    iterate_to_optimum,
    iterate_until_stalled,
)
from optmesh.solving.topology.route_pricing import NoRouteError

# The listing of link sets gives up when it has found more feasible ones than this.
MAX_FEASIBLE_LINK_SETS = 150_000
# The MILP is not built if it has more pairs of a link set and a channel than this.
_MAX_SHARE_VARIABLES = 40_000
# Only a network with at most this many routers, or links, is likely to have few enough link sets.
_MAX_ROUTERS_TO_LIST = 16
_MAX_LINKS_TO_LIST = 32
# Above this many routers, FITC and each attempt at other channels take seconds.
_LARGE_NETWORK_ROUTERS = 150
# Up to this many routers, column generation needs no help with plans or bounds.
_SMALL_NETWORK_ROUTERS = 30
# Above this many routers, an LP over the link sets of the slot search takes too long.
_MAX_ROUTERS_FOR_SLOT_LP = 400
# With more arcs at the demands' ends than this, the exact search cannot even price those.
_MAX_ENDPOINT_ARCS = 1_000

# The values from here to the tolerances were tuned.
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

# The share of the remaining time that each step may take.
_TOTAL_SHARE = 0.98
_FIRST_ROUTING_SHARE = 0.25
_FIRST_SCHEDULE_SHARE = 0.7
_LARGE_FIRST_SCHEDULE_SHARE = 0.1
_FITC_SHARE = 0.2
_RELAXATION_SHARE = 0.25
_LARGE_RELAXATION_SHARE = 0.1
_ENDPOINT_SHARE = 0.7
_SEARCH_BETWEEN_SLOTS_SHARE = 0.1
_SLOTS_BEFORE_LP_SHARE = 0.8
_SLOTS_BEFORE_PLAN_SHARE = 0.65
_SEARCH_BEFORE_MILP_SHARE = 0.3
_SEARCH_BEFORE_SCHEDULE_SHARE = 0.8
_ROUTING_SHARE = 0.3
_LISTING_SHARE = 0.3
_MILP_SHARE = 0.9

# Throughputs within this relative tolerance are equal but for rounding.
_ROUNDING_TOLERANCE = 1e-9
# An attempt counts as a success if it raises the throughput by more than this fraction.
_MIN_PROGRESS = 1e-6


def radio_time_bound(data: TopologyData) -> float:
    """Return the bound on the throughput, in Mb/s, that follows from counting radio time.

    A router must send or receive all demands that start or end at it. It is no faster than with
    all its radios at the rate of its best link, which gives a lower limit on the frame time.
    """
    senders, _ = data.signals.arcs.T
    best_rates = np.zeros(data.router_count)
    np.maximum.at(best_rates, senders, data.signals.top_rate)
    min_frame_seconds = (data.endpoint_megabits / (data.radios * best_rates)).max()
    return float(data.megabits.sum() / min_frame_seconds)


def endpoint_arcs(data: TopologyData) -> Bools:
    """Return for each arc whether it leaves a demand's source or enters a demand's target."""
    senders, receivers = data.signals.arcs.T
    return np.isin(senders, data.sources) | np.isin(receivers, data.targets)


class Optimizer:
    """One run of ``auto`` or ``exact`` on a network whose links are K-connected.

    Every plan and bound goes to the run as soon as it is found, so the run can stop at any moment.
    If the network has added relays, the bounds hold only for those, so they are conditional.
    """

    def __init__(self, data: TopologyData, run: Run, strategy: Strategy) -> None:
        self._data = data
        self._run = run
        self._strategy = strategy
        self._is_small = data.router_count <= _SMALL_NETWORK_ROUTERS
        self._is_large = data.router_count > _LARGE_NETWORK_ROUTERS
        self._may_list_link_sets = (
            data.router_count <= _MAX_ROUTERS_TO_LIST
            or len(data.signals.links) <= _MAX_LINKS_TO_LIST
        )
        # The column generation on the best channels so far. Both threads may replace it.
        self._incumbent: ColumnGeneration | None = None
        self._incumbent_lock = threading.Lock()
        # The column generation with all channels pooled, once its work has ended.
        self._relaxation: ColumnGeneration | None = None
        # The bounds may be computed in a second thread, so they have random numbers of their own.
        self._bound_rng = run.rng.spawn(1)[0]
        self._attempts = 0

    def optimize(self) -> None:
        """Improve the run's plan and bound until they meet or the time is up."""
        run = self._run
        self._prove(radio_time_bound(self._data))
        clock = run.clock.portion(_TOTAL_SHARE).until(self._is_solved)
        self._find_first_plans(clock)

        in_parallel = run.cores > 1 and not self._strategy.exact
        with self._run.until_stopped():
            if not self._strategy.search:
                self._solve_milp(clock)
            elif in_parallel:
                run.run_in_parallel(self._improve_plan, self._improve_bound, clock)
            else:
                share = _LARGE_RELAXATION_SHARE if self._is_large else _RELAXATION_SHARE
                self._solve_relaxation(clock.portion(share))
                if self._is_small or self._may_list_link_sets:
                    self._search_channels(
                        clock.portion(_SEARCH_BEFORE_MILP_SHARE), max_failures=_FAILURES_BEFORE_MILP
                    )
                    self._solve_milp(clock)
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
        self._offer(first)
        if not self._strategy.search:
            return

        schedule_clock = clock.portion(_FIRST_SCHEDULE_SHARE)
        if self._is_large:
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
        best = self._current_incumbent()
        if not clock.expired:
            run.stage = "scheduling"
            iterate_to_optimum(best, clock, after_round=lambda: run.record(best.master.throughput))
            self._offer(best)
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
            tuned = self._current_incumbent().master.groups.tuned if keeps_channels else None
            found = search_slots(
                self._data, self._best_throughput(), self._run.rng, slot_clock, tuned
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
        data = self._data
        if data.router_count <= _MAX_ROUTERS_FOR_SLOT_LP:
            return _SLOTS_BEFORE_LP_SHARE * clock.remaining
        plan_seconds = _PLAN_SECONDS_PER_ROUTER_AND_CHANNEL * data.router_count * data.channel_count
        return max(_SLOTS_BEFORE_PLAN_SHARE * clock.remaining, clock.remaining - plan_seconds)

    def _offer_slots(self, found: SlotSolution, clock: Clock) -> None:
        """Offer the plan of a slot search, and let column generation go on from it."""
        data = self._data
        if self._beats_best_plan(found.throughput):
            self._run.offer(
                plan_from_shares(data, found.tuned, found.route_mbps, found.time_shares)
            )
        if data.router_count <= _MAX_ROUTERS_FOR_SLOT_LP:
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
            throughput_before = self._best_throughput()
            self._attempts += 1
            with suppress(OutOfTimeError, NoRouteError):
                if self._attempts % 2 == 1:
                    self._try_rip_up_and_reroute(clock)
                else:
                    self._try_dive(clock)
            if self._best_throughput() > throughput_before * (1 + _MIN_PROGRESS):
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
        best = self._current_incumbent().master
        bound = self._best_bound()
        # The very first dive is attempt 2, and it is one of those from the relaxation.
        start = self._relaxation if self._attempts % _RELAXATION_DIVE_PERIOD == 2 else None
        if start is None:
            most_channels = min(data.channel_count, _MAX_UNFIXED_CHANNELS)
            start = unfix_channels(data, best, int(rng.integers(1, most_channels + 1)), rng, clock)
            iterate_until_stalled(start, bound, clock)
        cutoff = _DIVE_CUTOFF * best.throughput
        found = dive(data, start.master, rng, clock, bound=bound, cutoff=cutoff)
        if found is not None:
            self._offer(found)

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
                generation, self._best_bound(), clock, reroute=reroute, after_round=after_round
            )
            self._offer(generation)
            if self._is_large and generation is not self._incumbent:
                return

    # Bounds

    def _improve_bound(self, clock: Clock) -> None:
        """Solve the relaxation and then the MILP. This is the task of the second thread."""
        share = _RELAXATION_SHARE if self._may_list_link_sets else 1.0
        self._solve_relaxation(clock.portion(share))
        self._solve_milp(clock)

    def _solve_relaxation(self, clock: Clock) -> None:
        """Run column generation with all channels pooled. Its bound holds for every plan.

        On all but small networks, the exact search can seldom price all arcs. So a weaker
        relaxation comes first, in which only the arcs at the demands' ends need capacity.
        """
        limited_arcs = endpoint_arcs(self._data)
        if not self._is_small and limited_arcs.sum() <= _MAX_ENDPOINT_ARCS:
            with self._run.until_stopped():
                self._iterate_pooled(clock.portion(_ENDPOINT_SHARE), limited_arcs)
        with self._run.until_stopped():
            self._relaxation = self._iterate_pooled(clock)

    def _iterate_pooled(self, clock: Clock, limited_arcs: Bools | None = None) -> ColumnGeneration:
        """Solve a relaxation with all channels pooled, and report its bounds on the way."""
        clock.check()
        groups = ChannelGroups.all_pooled(self._data)
        relaxation = ColumnGeneration(
            self._data, groups, self._bound_rng, clock, limited_arcs=limited_arcs
        )
        relaxation.bound = self._best_bound()
        iterate_to_optimum(relaxation, clock, after_round=lambda: self._prove(relaxation.bound))
        self._prove(relaxation.bound)
        return relaxation

    def _solve_milp(self, clock: Clock) -> None:
        """Solve the joint MILP from the best channels so far, if all link sets can be listed."""
        data = self._data
        run = self._run
        if not self._may_list_link_sets or clock.expired:
            return
        run.stage = "listing the link sets"
        link_sets = enumerate_link_sets(
            LinkSetPool(data.signals), MAX_FEASIBLE_LINK_SETS, clock.portion(_LISTING_SHARE)
        )
        if not link_sets or len(link_sets) * data.channel_count > _MAX_SHARE_VARIABLES:
            return

        run.stage = "solving the MILP"
        milp_clock = clock.portion(_MILP_SHARE)
        model = joint_model(data, link_sets, milp_clock)
        best_channels = self._current_incumbent().master.groups.tuned
        set_channel_start(model, best_channels, leading_routers(data))
        outcome = solve_model(
            model, milp_clock, self._strategy.solver, lambda progress: self._prove(progress.bound)
        )
        run.note_failure(outcome.failure)
        if outcome.objective is not None and self._beats_best_plan(outcome.objective):
            self._offer_milp_solution(model, link_sets)

    def _offer_milp_solution(self, model: Model, link_sets: Sequence[LinkSet]) -> None:
        """Offer the best plan on the MILP's channels, starting from the link sets that it uses."""
        used_link_sets = [
            GroupLinkSet(group=self._data.channels.index(channel), link_set=link_sets[number])
            for (number, channel), share in model.share.items()
            if share.value
        ]
        groups = ChannelGroups.all_fixed(chosen_channels(model))
        clock = self._run.finishing_clock()
        generation = ColumnGeneration(
            self._data, groups, self._bound_rng, clock, link_sets=used_link_sets
        )
        iterate_to_optimum(generation, clock)
        self._offer(generation)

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

    def _offer(self, generation: ColumnGeneration) -> None:
        """Keep a solution on fixed channels if it is the best, and give its plan to the run.

        A solution that only equals the incumbent replaces it too, so that later dives start from
        different channels.
        """
        master = generation.master
        with self._incumbent_lock:
            incumbent = self._incumbent
            best_throughput = -math.inf if incumbent is None else incumbent.master.throughput
            if master.throughput >= best_throughput * (1 - _ROUNDING_TOLERANCE):
                self._incumbent = generation
        if self._beats_best_plan(master.throughput):
            self._run.offer(plan_from_master(self._data, master))

    def _current_incumbent(self) -> ColumnGeneration:
        """Return the column generation on the best channels, which exists after the first plan."""
        assert self._incumbent is not None
        return self._incumbent

    def _beats_best_plan(self, throughput: float) -> bool:
        return throughput > self._best_throughput() * (1 + _ROUNDING_TOLERANCE)

    def _best_throughput(self) -> float:
        objective = self._run.objective
        return 0.0 if objective is None else objective

    def _prove(self, bound: float | None) -> None:
        if self._data.relays:
            self._run.prove_conditional(bound, SAME_RELAYS)
        else:
            self._run.prove(bound)

    def _best_bound(self) -> float:
        bound = self._run.conditional_bound if self._data.relays else self._run.bound
        return math.inf if bound is None else bound

    def _is_solved(self) -> bool:
        """Return whether the best plan has met the bound on this network."""
        gap = self._run.conditional_gap if self._data.relays else self._run.gap
        return gap is not None and gap <= CLOSED_GAP
