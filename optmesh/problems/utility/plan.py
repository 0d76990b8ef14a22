"""A utility plan as a result file states it."""

from typing import Annotated

from pydantic import Field

from optmesh.base.records import FAIL_FAST, Name, NonNegativeInt, Number, Record
from optmesh.network.fields import Channel
from optmesh.problems.schedules import ScheduleEntry, Transmission


class TimeShare(Record):
    """A link set, and the share of one channel's time during which it transmits."""

    channel: Channel = Field(description="The link set transmits on this channel.")
    share: Number = Field(
        description="The link set has this share of the channel's time, from 0 to 1."
    )
    transmissions: Annotated[tuple[Transmission, ...], FAIL_FAST] = Field(
        description="These transmissions take place at the same time."
    )


class FlowTraffic(Record):
    """The traffic of one flow on one link, in one direction."""

    flow: NonNegativeInt = Field(
        description="The traffic belongs to the flow at this position in the problem's flows, "
        "counted from 0."
    )
    source: Name = Field(description="The router with this id sends the traffic.")
    target: Name = Field(description="The router with this id receives the traffic.")
    mbps: Number = Field(description="The traffic has this mean rate, in Mb/s.")


class UtilityPlan(Record):
    """A solution of the utility problem: the flows' rates, a schedule, and the links' traffic."""

    rates: Annotated[tuple[Number, ...], FAIL_FAST] = Field(
        description="These are the rates of the flows in Mb/s, in the order of the problem's flows."
    )
    schedule: Annotated[tuple[TimeShare, ...], FAIL_FAST] = Field(
        description="These link sets share the time of the channels."
    )
    link_traffic: Annotated[tuple[FlowTraffic, ...], FAIL_FAST] = Field(
        description="These entries give the routing, as the traffic of each flow on each link."
    )


def schedule_entries(plan: UtilityPlan) -> list[ScheduleEntry]:
    """Return the schedule in the form that the utility and topology problems share."""
    return [(entry.channel, entry.share, entry.transmissions) for entry in plan.schedule]
