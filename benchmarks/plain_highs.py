"""HiGHS alone on an instance's exact model, on one core, without our warm start or bounds."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import optmesh
from optmesh.base.clock import Clock
from optmesh.core.result import relative_gap
from optmesh.core.run import Run
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.linksets.milp_search import price_by_milp
from optmesh.problems.utility.data import data_of
from optmesh.solving.utility.column_generation import ColumnGeneration


def plain_highs(instances: list[optmesh.Instance], seconds: float) -> list[SolveOutcome | None]:
    """Solve each instance for the same number of seconds. See ``plain_highs_runs``."""
    return plain_highs_runs(instances, [seconds] * len(instances))


def plain_highs_runs(
    instances: list[optmesh.Instance], seconds: list[float]
) -> list[SolveOutcome | None]:
    """Solve each instance for its number of seconds, not counting the time to build its model.

    The outcome is None for an instance whose model exceeds optmesh's limits on size.
    """
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_solve, instances, seconds))


def describe_outcome(outcome: SolveOutcome | None) -> str:
    """Return the value and the gap that plain HiGHS reached."""
    if outcome is None:
        return "no model"
    if outcome.objective is None:
        return "no plan"
    gap = relative_gap(outcome.objective, outcome.bound)
    if gap is None:
        return f"{outcome.objective:.5g}, no bound"
    return f"{outcome.objective:.5g}, {gap:.1%}"


def _solve(instance: optmesh.Instance, seconds: float) -> SolveOutcome | None:
    if instance.problem.kind == "utility":  # It has no single model, so HiGHS does the pricing.
        run = Run(instance, seed=0, clock=Clock(seconds))
        ColumnGeneration(data_of(instance), run, run.rng, price_by_milp).optimize(run.clock)
        return SolveOutcome(objective=run.objective, bound=run.bound)
    try:
        model = optmesh.build_model(instance)
    except optmesh.InputError:
        return None
    model.channel_order.activate()
    return solve_model(model, Clock(seconds))
