"""The links that limit a capacity plan, from the duals of its routing LP."""

from contextlib import suppress

import pandas as pd

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.compilation import compile_pending
from optmesh.core.result import Result
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage

_FULL = 0.999
_DUAL_SECONDS = 20.0


def limiting_links(result: Result) -> "pd.Series[bool]":
    """A plan fills all the air that it can use, so the LP's duals say which of it matters."""
    plan, links = result.plan, result.links
    assert isinstance(plan, CapacityPlan)
    compile_pending()
    data = data_of(result.instance)
    usage, fitness = Usage(data, plan), Fitness(data, Clock(_DUAL_SECONDS))
    full = (links["contention"] > _FULL) & (links["airtime"] > 0)
    with suppress(OutOfTimeError):
        if fitness(Assignment(usage.tuned, usage.gateways)) != INFEASIBLE:
            felt = data.sum_around_links(fitness.pressure()) * usage.airtime
            full[~links["wired"]] = felt[usage.live] > 0.05 * felt.max(initial=1e-9)
    return full
