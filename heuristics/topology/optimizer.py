"""The path that auto and exact share: first plans, the relaxation, dives, and the MILP."""

from contextlib import suppress

import numpy as np

from optmesh.arrays import Flags2
from optmesh.clock import Clock, OutOfTimeError
from optmesh.formulations.channel_order import chosen_channels, set_tuned
from optmesh.formulations.linksets.listing import useful_sets
from optmesh.formulations.linksets.pool import LinkSet, Pool
from optmesh.formulations.outside import HIGHS
from optmesh.formulations.solvers import solve_model
from optmesh.formulations.topology_joint import joint_model, leading_routers
from optmesh.formulations.topology_master import Use
from optmesh.heuristics.topology import fitc
from optmesh.heuristics.topology.channels import random_common
from optmesh.heuristics.topology.diving import dive, reopened, roughly
from optmesh.heuristics.topology.generation import Generation, NoRouteError, pooled, settled
from optmesh.heuristics.topology.plans import plan_from
from optmesh.heuristics.topology.scheduling import optimize
from optmesh.problems.topology.data import TopologyData
from optmesh.run import Run

MOST_FEASIBLE_SETS = 150_000
_MOST_COLUMNS = 40_000
_LISTED_ROUTERS = 16  # Above this, only a very sparse network has few enough link sets.
_PATIENCE = 8  # Fruitless dives before the MILP takes over.


class Optimizer:
    """The run holds the best plan and bound at every moment."""

    def __init__(self, data: TopologyData, run: Run, solver: str = HIGHS) -> None:
        self._data, self._run, self._solver = data, run, solver
        self._best: Generation | None = None
        self._relaxed: Generation | None = None

    def optimize(self, search: bool = True) -> None:
        data, run = self._data, self._run
        run.prove(most_throughput(data))
        self._keep(
            Generation(
                data, settled(data, random_common(data, run.rng)), run.rng, run.closing_clock()
            )
        )
        with suppress(OutOfTimeError):
            if search:
                self._relax(run.clock.portion(0.25))
                self._after_fitc(run.clock.portion(0.2))
                self._search(run.clock.portion(0.3), _PATIENCE)
            if not run.solved and (sets := self._listed()):
                self._solve_milp(sets)
            self._search(run.clock.portion(0.8), np.inf)
        if self._best and not run.solved:
            run.stage = "scheduling"
            optimize(self._best, run.clock.portion(0.95))
            self._keep(self._best)

    def _relax(self, clock: Clock) -> None:
        run = self._run
        run.stage = "bound from the relaxation"
        with suppress(OutOfTimeError):
            self._relaxed = relaxed = Generation(self._data, pooled(self._data), run.rng, clock)
            relaxed.bound = run.bound or np.inf
            optimize(relaxed, clock, lambda: run.prove(relaxed.bound))
            run.prove(relaxed.bound)

    def _after_fitc(self, clock: Clock) -> None:
        """FITC's plan, and then better routes and schedules on its channels."""
        data, run, options = self._data, self._run, fitc.FitcOptions()
        run.stage = "FITC's channels"
        with suppress(OutOfTimeError):
            backbone, tuned = fitc.form(data, options, run.rng, clock)
            run.offer(fitc.schedule(data, backbone, tuned, options, run.rng, clock))
            self._on(tuned, [], clock)

    def _search(self, clock: Clock, patience: float) -> None:
        """Dive from the relaxation, or from the best plan with a few channels pooled again."""
        data, run, fruitless, dives = self._data, self._run, 0, 0
        run.stage = "searching channels"
        while fruitless < patience and not run.solved and not clock.expired and self._best:
            if data.radios.min() == data.shape[1]:
                return  # Every router has every channel.
            best, enough, dives = self._best.master, run.bound or np.inf, dives + 1
            found = None
            with suppress(OutOfTimeError, NoRouteError):
                if self._relaxed and dives % 8 == 1:
                    start = self._relaxed
                else:
                    count = int(run.rng.integers(1, min(data.shape[1], 4) + 1))
                    start = reopened(data, best, count, run.rng, clock)
                    roughly(start, enough, clock)
                found = dive(data, start.master, enough, 0.995 * best.throughput, run.rng, clock)
            better = found and found.master.throughput > best.throughput * (1 + 1e-6)
            fruitless = 0 if better else fruitless + 1
            if found:
                self._keep(found)

    def _listed(self) -> list[LinkSet] | None:
        data = self._data
        if data.shape[0] > _LISTED_ROUTERS and len(data.signals.links) > 2 * _LISTED_ROUTERS:
            return None
        self._run.stage = "listing link sets"
        try:
            sets = useful_sets(Pool(data.signals), MOST_FEASIBLE_SETS, self._run.clock.portion(0.3))
        except OutOfTimeError:
            return None
        return sets if sets and len(sets) * data.shape[1] <= _MOST_COLUMNS else None

    def _solve_milp(self, sets: list[LinkSet]) -> None:
        data, run = self._data, self._run
        run.stage, clock = "MILP", run.clock.portion(0.9)
        model = joint_model(data, sets, clock)
        assert self._best
        set_tuned(model, self._best.master.lanes.tuned, leading_routers(data))
        outcome = solve_model(model, clock, self._solver, lambda news: run.prove(news.bound))
        if outcome.objective is not None:
            used = [
                (data.channels.index(c), sets[at]) for (at, c), v in model.share.items() if v.value
            ]
            self._on(chosen_channels(model), used, run.closing_clock(), outcome.objective)

    def _on(
        self, tuned: Flags2, uses: list[Use], clock: Clock, enough: float | None = None
    ) -> None:
        """Schedule on these channels: until the throughput is enough, or else roughly."""
        generation = Generation(
            self._data, settled(self._data, tuned), self._run.rng, clock, (), uses
        )
        if enough is None:
            roughly(generation, self._run.bound or np.inf, clock)
        else:
            optimize(generation, clock)
        self._keep(generation)

    def _keep(self, generation: Generation) -> None:
        """One as good as the best takes its place, so that the search moves on."""
        master, run = generation.master, self._run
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
