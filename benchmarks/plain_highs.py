"""HiGHS alone on an instance's exact model, on one core, without our warm start or bounds."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import SolveOutcome, solve_model


def plain_highs(instances: list[optmesh.Instance], seconds: float) -> list[SolveOutcome | None]:
    """Solve each instance for so many seconds, not counting the time to build its model.

    The outcome is None for an instance whose model exceeds optmesh's limits on size.
    """
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_solve, instances, repeat(seconds)))


def _solve(instance: optmesh.Instance, seconds: float) -> SolveOutcome | None:
    if instance.problem.kind == "utility":  # It has no single model, so HiGHS does the pricing.
        result = optmesh.solve(instance, "exact", pricing="milp", time_limit=seconds, cores=1)
        return SolveOutcome(objective=result.objective, bound=result.bound)
    try:
        model = optmesh.build_model(instance)
    except optmesh.InputError:
        return None
    model.channel_order.activate()
    return solve_model(model, Clock(seconds))
