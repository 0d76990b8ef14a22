"""Steps that several methods of the capacity problem share."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock
from optmesh.base.errors import NotApplicableError, RejectedPlanError, numerical_range_error
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.routing import route
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.verdict import TOLERANCE

# An airtime below this is a solver's rounding noise, so the link or radio counts as idle.
IDLE_AIRTIME = 1e-9
# An objective counts as better only if it is higher by more than this share.
_SMALLEST_GAIN = 1e-9


def improves_on(value: float, best: float) -> bool:
    """Tell whether an objective is above the best so far by more than rounding noise."""
    return value > best * (1 + _SMALLEST_GAIN)


def common_channel_assignment(data: CapacityData, gateways: Bools) -> Assignment:
    """Put every router on the most widely allowed channel, as far as its hardware permits."""
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[:, data.allowed_channels.sum(axis=0).argmax()] = True
    return Assignment(tuned=repair_channels(data, tuned), gateways=gateways)


def repair_channels(data: CapacityData, tuned: Bools) -> Bools:
    """Return a mask of routers by channels, changed to respect allowed and fixed channels.

    Forbidden channels are removed and fixed ones added. A router that is left with none gets the
    allowed channel that is most used around it. Then the least used channels are dropped until
    the limits on radios hold. If the instance restricts no channel, nothing is changed.
    """
    if not data.restricted:
        return tuned
    tuned = (tuned & data.allowed_channels) | data.fixed_channels
    # Routers by channels: how many ends of the router's links have the channel.
    use_nearby = data.sum_at_routers(tuned[data.mesh.ends].sum(axis=1))
    for router in np.flatnonzero(~tuned.any(axis=1)):
        channel = np.where(data.allowed_channels[router], use_nearby[router], -1).argmax()
        tuned[router, channel] = True
    while True:
        radios = tuned.sum(axis=1)
        may_lose_radio = radios > data.max_radios
        if not may_lose_radio.any() and data.total_radios and radios.sum() > data.total_radios:
            may_lose_radio = radios > data.min_radios
        if not may_lose_radio.any():
            return tuned
        removable = tuned & ~data.fixed_channels & may_lose_radio[:, None]
        tuned.flat[np.where(removable, use_nearby, np.inf).argmin()] = False


def route_and_offer(
    data: CapacityData,
    assignment: Assignment,
    run: Run,
    usable: Bools | None = None,
    clock: Clock | None = None,
) -> CapacityPlan | None:
    """Route an assignment, offer the plan to the run, and return it.

    Returns None if the assignment cannot meet the lower demands. ``usable`` restricts the traffic
    to a mask of links by channels. The default clock is the run's finishing clock.
    """
    plan = route(data, assignment, clock or run.finishing_clock(), usable)
    if plan is None:
        return None
    with rounding_blamed_on_range(data):
        run.offer(plan)
    return plan


@contextmanager
def rounding_blamed_on_range(data: CapacityData) -> Iterator[None]:
    """Report a rejected plan as bad input, if the instance's numbers are too far apart."""
    try:
        yield
    except RejectedPlanError as error:
        # If the amounts are this far apart, the small ones are lost in the rounding of the large.
        if data.magnitude_ratio > 1 / TOLERANCE:
            raise numerical_range_error() from error
        raise


def finish_with(
    data: CapacityData, assignment: Assignment, run: Run, usable: Bools | None = None
) -> None:
    """Route and offer a method's only assignment, or raise NoPlanError if it is infeasible."""
    run.stage = "routing"
    if route_and_offer(data, assignment, run, usable) is None:
        raise NoPlanError("the channels that this method chose cannot carry the lower demands")


def require_unrestricted_channels(data: CapacityData, method: str) -> None:
    """Refuse an instance in which a router has allowed or fixed channels."""
    if data.restricted:
        cause = "it cannot honour allowed_channels and fixed_channels; use auto or exact"
        raise NotApplicableError(f"{method} does not apply: {cause}", ("network", "nodes"))


def require_given_gateways(data: CapacityData, method: str) -> None:
    """Refuse an instance in which the gateways are to be placed."""
    if data.place_gateways:
        cause = f"{method} does not apply: it cannot place gateways; use auto, exact or ga"
        raise NotApplicableError(cause, ("problem", "place_gateways"))


def require_type_1(data: CapacityData, method: str) -> None:
    """Refuse an instance unless it has radios per router, given gateways and free channels."""
    require_unrestricted_channels(data, method)
    require_given_gateways(data, method)
    if data.total_radios:
        cause = f"{method} does not apply: it works with radios per router, not with a total"
        raise NotApplicableError(cause, ("problem", "total_radios"))
