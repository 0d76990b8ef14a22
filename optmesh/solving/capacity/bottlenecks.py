"""The links that limit a capacity plan, found from the duals of its routing LP."""

from contextlib import suppress

import numpy as np
import pandas as pd

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.result import Result
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.tables import is_saturated
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.tables import SATURATED

# The time limit of the LP, in seconds.
_LP_SECONDS = 20.0
# A link is limiting if its airtime costs more than this share of the largest cost. The value is a
# rule of thumb.
_MIN_SHARE_OF_LARGEST_COST = 0.05
# The largest cost is taken to be at least this, so that rounding noise marks no link.
_NEGLIGIBLE_COST = 1e-9


def limiting_links(result: Result) -> "pd.Series[bool]":
    """Say for each row of ``result.links`` whether that link limits the objective.

    Saturation alone says little, because a plan uses all the airtime that it can, also where more
    would not raise the objective. So this solves the routing LP on the plan's channels and
    gateways. The dual of a contention constraint is what more airtime there would be worth. A
    link's airtime appears in the constraints of all links that conflict with it, so its cost is::

        airtime[e, k] * sum(dual[f, k] for f in conflict with e)

    The links with the largest costs are the limiting ones. A cable is limiting if it is saturated.
    The same simple rule serves for all links if the LP is not solved in time.
    """
    plan = result.plan
    assert isinstance(plan, CapacityPlan)
    links = result.links
    is_limiting = is_saturated(links)

    data = data_of(result.instance)
    usage = Usage(data, plan)
    assignment = Assignment(tuned=usage.tuned, gateways=usage.gateways)
    routing_lp = Fitness(data, Clock(_LP_SECONDS))
    with suppress(OutOfTimeError):
        if routing_lp(assignment) != INFEASIBLE:
            # A plan with a routing of its own may leave room where the LP has none.
            duals = np.where(usage.contention > SATURATED, routing_lp.contention_duals(), 0.0)
            cost = data.sum_over_conflicts(duals) * usage.airtime  # Shape: (links, channels).
            threshold = _MIN_SHARE_OF_LARGEST_COST * cost.max(initial=_NEGLIGIBLE_COST)
            # The wireless rows of result.links are the true entries of usage.live, in order.
            is_limiting[~links["wired"]] = cost[usage.live] > threshold
    return is_limiting
