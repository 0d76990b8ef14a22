"""What the capacity methods share."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock
from optmesh.base.errors import NotApplicableError, RejectedPlanError, numerical_range_error
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.routing import route
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.verdict import TOLERANCE


def common_channel(data: CapacityData, gateways: Bools) -> Assignment:
    """Every router on one channel, as far as its hardware allows."""
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[:, data.allowed.sum(axis=0).argmax()] = True
    return Assignment(within_limits(data, tuned), gateways)


def within_limits(data: CapacityData, tuned: Bools) -> Bools:
    """The channels, mended where they break a router's allowed or fixed ones."""
    if not data.restricted:
        return tuned
    tuned = tuned & data.allowed | data.fixed
    liked = data.sum_at_routers(tuned[data.mesh.ends].sum(axis=1))
    for router in np.flatnonzero(~tuned.any(axis=1)):
        tuned[router, np.where(data.allowed[router], liked[router], -1).argmax()] = True
    while True:
        counts = tuned.sum(axis=1)
        over = counts > data.radios
        if not over.any() and counts.sum() > (data.total_radios or np.inf):
            over = counts > data.least_radios
        if not over.any():
            return tuned
        tuned.flat[np.where(tuned & ~data.fixed & over[:, None], liked, np.inf).argmin()] = False


def offer_routed(
    data: CapacityData,
    assignment: Assignment,
    run: Run,
    usable: Bools | None = None,
    clock: Clock | None = None,
) -> bool:
    """Route an assignment and offer the plan. False if it cannot meet the lower demands."""
    plan = route(data, assignment, clock or run.finishing_clock(), usable)
    if plan is None:
        return False
    try:
        run.offer(plan)
    except RejectedPlanError as error:
        if data.spread > 1 / TOLERANCE:  # The small amounts are lost in the large ones' rounding.
            raise numerical_range_error() from error
        raise
    return True


def finish(
    data: CapacityData, assignment: Assignment, run: Run, usable: Bools | None = None
) -> None:
    """Offer the one assignment that a method has made, or end without a plan."""
    run.stage = "routing"
    if not offer_routed(data, assignment, run, usable):
        raise NoPlanError("the channels that this method chose cannot carry the lower demands")


def require_free_channels(data: CapacityData, method: str) -> None:
    if data.restricted:
        cause = "it cannot honour allowed_channels and fixed_channels; use auto or exact"
        raise NotApplicableError(f"{method} does not apply: {cause}", ("network", "nodes"))


def require_plain(data: CapacityData, method: str) -> None:
    """Any channel on any router, and gateways that are given."""
    require_free_channels(data, method)
    if data.place_gateways:
        cause = f"{method} does not apply: it cannot place gateways; use auto, exact or ga"
        raise NotApplicableError(cause, ("problem", "place_gateways"))


def require_radios_per_router(data: CapacityData, method: str) -> None:
    require_plain(data, method)
    if data.total_radios:
        cause = f"{method} does not apply: it works with radios per router, not with a total"
        raise NotApplicableError(cause, ("problem", "total_radios"))
