"""The path that auto and exact share: first plans, the relaxation, dives, and the MILP."""

import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import Run
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.channel_order import chosen_channels, set_channel_start
from optmesh.formulations.linksets.listing import enumerate_link_sets
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.topology.joint import joint_model, leading_routers
from optmesh.heuristics.topology import fitc
from optmesh.heuristics.topology.channels import random_common
from optmesh.heuristics.topology.plans import plan_from
from optmesh.heuristics.topology.rip_up_and_reroute import rip_up_and_reroute
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.topology.column_generation import (
    ColumnGeneration,
    NoRouteError,
    pooled,
    settled,
)
from optmesh.solving.topology.diving import completed, dive, reopened, roughly
from optmesh.solving.topology.scheduling import optimize

MOST_FEASIBLE_SETS = 150_000
_MOST_COLUMNS = 40_000
_LISTED_ROUTERS = 16  # Above this, only a very sparse network has few enough link sets.
_FITC_ROUTERS = 150  # Above this, FITC and each try at other channels take seconds.
_FIRST_PASSES = 3
_PATIENCE = 8  # Fruitless tries before the MILP takes over.


class Optimizer:
    """The run holds the best plan and bound at every moment."""

    def __init__(self, data: TopologyData, run: Run, solver: str = HIGHS) -> None:
        self._data, self._run, self._solver = data, run, solver
        self._best: ColumnGeneration | None = None
        self._relaxed: ColumnGeneration | None = None
        self._bound_rng, self._lock, self._tries = run.rng.spawn(1)[0], threading.Lock(), 0

    def optimize(self, search: bool = True, exact: bool = False) -> None:
        data, run = self._data, self._run
        run.prove(most_throughput(data))
        clock = run.clock.portion(0.98).until(lambda: run.solved)
        self._start(clock, search)
        with suppress(OutOfTimeError):
            if not search:
                self._solve_milp(clock)
            elif run.cores > 1 and not exact:
                run.run_in_parallel(self._improve, self._bound, clock)
            else:
                self._relax(clock.portion(0.25))
                self._search(clock.portion(0.3), _PATIENCE)
                self._solve_milp(clock)
        if run.cores == 1 or exact:
            self._improve(clock)

    def _start(self, clock: Clock, search: bool) -> None:
        data, run = self._data, self._run
        run.stage = "first plans"
        woven = rip_up_and_reroute(data, _FIRST_PASSES * search, run.rng, clock.portion(0.25))
        tuned = completed(data, woven.tuned, woven.seconds, run.rng) if woven.routes else None
        lanes = settled(data, random_common(data, run.rng) if tuned is None else tuned)
        first = ColumnGeneration(data, lanes, run.rng, run.finishing_clock(), woven.routes)
        self._keep(first)
        if search:
            self._schedule(first, clock.portion(0.7), lambda: run.record(first.master.throughput))
        if search and data.shape[0] <= _FITC_ROUTERS and not clock.expired:
            self._after_fitc(clock.portion(0.2))

    def _bound(self, clock: Clock) -> None:
        self._relax(clock.portion(0.25 if self._may_list() else 1.0))
        self._solve_milp(clock)

    def _improve(self, clock: Clock) -> None:
        """Where one try takes a good part of the time, a better schedule gains more."""
        run = self._run
        if self._data.shape[0] <= _FITC_ROUTERS or run.clock.progress < 0.1:
            self._search(clock.portion(0.8), np.inf)
        if (best := self._best) and not clock.expired:
            run.stage = "scheduling"
            optimize(best, clock, lambda: run.record(best.master.throughput))
            self._keep(best)
            self._search(clock, np.inf)

    def _relax(self, clock: Clock) -> None:
        run = self._run
        with suppress(OutOfTimeError):
            clock.check()
            relaxed = ColumnGeneration(self._data, pooled(self._data), self._bound_rng, clock)
            relaxed.bound = run.bound or np.inf
            optimize(relaxed, clock, lambda: run.prove(relaxed.bound))
            run.prove(relaxed.bound)
            self._relaxed = relaxed

    def _after_fitc(self, clock: Clock) -> None:
        """FITC's plan, and then better routes and schedules on its channels."""
        data, run, options = self._data, self._run, fitc.FitcOptions()
        run.stage = "FITC's channels"
        with suppress(OutOfTimeError):
            backbone, tuned = fitc.form(data, options, run.rng, clock)
            run.offer(fitc.schedule(data, backbone, tuned, options, run.rng, clock))
            self._schedule(ColumnGeneration(data, settled(data, tuned), run.rng, clock), clock)

    def _search(self, clock: Clock, patience: float) -> None:
        data, run, fruitless = self._data, self._run, 0
        if data.radios.min() == data.shape[1]:
            return  # Every router has every channel.
        while fruitless < patience and not clock.expired:
            run.stage, before = "searching channels", run.objective or 0.0
            with suppress(OutOfTimeError, NoRouteError):
                self._try(clock)
            fruitless = 0 if (run.objective or 0.0) > before * (1 + 1e-6) else fruitless + 1

    def _try(self, clock: Clock) -> None:
        """Weave anew; or dive, from the relaxation or the best plan with some channels pooled."""
        data, rng, self._tries = self._data, self._run.rng, self._tries + 1
        assert self._best
        best, enough = self._best.master, self._run.bound or np.inf
        if self._tries % 2:
            woven = rip_up_and_reroute(data, int(rng.integers(2, 12)), rng, clock.portion(0.3))
            if (tuned := completed(data, woven.tuned, woven.seconds, rng)) is not None:
                self._schedule(
                    ColumnGeneration(data, settled(data, tuned), rng, clock, woven.routes), clock
                )
            return
        if not (start := self._relaxed) or self._tries % 16 != 2:
            start = reopened(
                data, best, int(rng.integers(1, min(data.shape[1], 4) + 1)), rng, clock
            )
            roughly(start, enough, clock)
        if found := dive(data, start.master, enough, 0.995 * best.throughput, rng, clock):
            self._keep(found)

    def _schedule(
        self, generation: ColumnGeneration, clock: Clock, report: Callable[[], None] = lambda: None
    ) -> None:
        """First on the routes that it has, which is quick. If that is promising, on any."""
        for reroute in False, True:
            roughly(generation, self._run.bound or np.inf, clock, reroute, report)
            self._keep(generation)
            if self._data.shape[0] > _FITC_ROUTERS and generation is not self._best:
                return

    def _may_list(self) -> bool:
        data = self._data
        return data.shape[0] <= _LISTED_ROUTERS or len(data.signals.links) <= 2 * _LISTED_ROUTERS

    def _solve_milp(self, clock: Clock) -> None:
        data, run = self._data, self._run
        if not self._may_list() or clock.expired:
            return
        run.stage = "listing link sets"
        sets = enumerate_link_sets(
            LinkSetPool(data.signals), MOST_FEASIBLE_SETS, clock.portion(0.3)
        )
        if not sets or len(sets) * data.shape[1] > _MOST_COLUMNS:
            return
        run.stage, clock = "MILP", clock.portion(0.9)
        model = joint_model(data, sets, clock)
        assert self._best
        set_channel_start(model, self._best.master.lanes.tuned, leading_routers(data))
        outcome = solve_model(model, clock, self._solver, lambda news: run.prove(news.bound))
        if (outcome.objective or 0.0) > (run.objective or 0.0) * (1 + 1e-9):
            shares = model.share.items()
            used = [(data.channels.index(c), sets[at]) for (at, c), v in shares if v.value]
            lanes, closing = settled(data, chosen_channels(model)), run.finishing_clock()
            generation = ColumnGeneration(data, lanes, self._bound_rng, closing, (), used)
            optimize(generation, closing)
            self._keep(generation)

    def _keep(self, generation: ColumnGeneration) -> None:
        """One as good as the best takes its place, so that the search moves on."""
        master, run = generation.master, self._run
        with self._lock:
            if not self._best or master.throughput >= self._best.master.throughput * (1 - 1e-9):
                self._best = generation
        if master.throughput > (run.objective or 0.0) * (1 + 1e-9):
            run.offer(plan_from(self._data, master.lanes.tuned, master.shares(), master.routed()))


def most_throughput(data: TopologyData) -> float:
    """A router's own traffic fits into its radios, each at its best link's rate."""
    own = np.bincount([*data.sources, *data.targets], np.tile(data.megabits, 2), data.shape[0])
    fastest = np.zeros(data.shape[0])
    np.maximum.at(fastest, data.signals.arcs[:, 0], data.signals.top_rate)
    return float(data.megabits.sum() / (own / (data.radios * fastest)).max())
