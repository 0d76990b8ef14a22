"""A utility plan as a result file states it."""

from typing import Annotated

from optmesh.base.records import FAIL_FAST, Name, NonNegativeInt, Number, Record
from optmesh.network.model import Channel
from optmesh.problems.schedules import ScheduleEntry, Transmission


class TimeShare(Record):
    """A link set, and its share of one channel's time."""

    channel: Channel
    share: Number
    transmissions: Annotated[tuple[Transmission, ...], FAIL_FAST]


class FlowTraffic(Record):
    """What `source` sends to `target` of the flow with this number, counted from 0."""

    flow: NonNegativeInt
    source: Name
    target: Name
    mbps: Number


class UtilityPlan(Record):
    """A rate per flow, a schedule, and the traffic on the links."""

    rates: Annotated[tuple[Number, ...], FAIL_FAST]
    schedule: Annotated[tuple[TimeShare, ...], FAIL_FAST]
    link_traffic: Annotated[tuple[FlowTraffic, ...], FAIL_FAST]


def schedule_entries(plan: UtilityPlan) -> list[ScheduleEntry]:
    return [(turn.channel, turn.share, turn.transmissions) for turn in plan.schedule]
