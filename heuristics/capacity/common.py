"""What the capacity methods share."""

import numpy as np

from optmesh.arrays import Flags
from optmesh.clock import Clock
from optmesh.errors import NotApplicableError, RejectedPlanError, too_spread
from optmesh.formulations.capacity_routing import route
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.verdict import TOLERANCE
from optmesh.run import NoPlanError, Run


def common_channel(data: CapacityData, gateways: Flags) -> Assignment:
    """Every router on the first channel alone."""
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[:, 0] = True
    return Assignment(tuned, gateways)


def offer_routed(
    data: CapacityData,
    assignment: Assignment,
    run: Run,
    usable: Flags | None = None,
    clock: Clock | None = None,
) -> bool:
    """Route an assignment and offer the plan. False if it cannot meet the lower demands."""
    plan = route(data, assignment, clock or run.closing_clock(), usable)
    if plan is None:
        return False
    try:
        run.offer(plan)
    except RejectedPlanError as error:
        if data.spread > 1 / TOLERANCE:  # The small amounts are lost in the large ones' rounding.
            raise too_spread() from error
        raise
    return True


def finish(
    data: CapacityData, assignment: Assignment, run: Run, usable: Flags | None = None
) -> None:
    """Offer the one assignment that a method has made, or end without a plan."""
    run.stage = "routing"
    if not offer_routed(data, assignment, run, usable):
        raise NoPlanError("the channels that this method chose cannot carry the lower demands")


def require_fixed_gateways(data: CapacityData, method: str) -> None:
    if data.place_gateways:
        cause = f"{method} does not apply: it cannot place gateways; use auto, exact or ga"
        raise NotApplicableError(cause, ("problem", "place_gateways"))


def require_radios_per_router(data: CapacityData, method: str) -> None:
    require_fixed_gateways(data, method)
    if data.total_radios:
        cause = f"{method} does not apply: it works with radios per router, not with a total"
        raise NotApplicableError(cause, ("problem", "total_radios"))
