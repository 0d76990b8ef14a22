"""A topology plan, as a result file states it."""

from collections import defaultdict
from typing import Annotated

from pydantic import Field

from optmesh.base.limits import MAX_RELAYS
from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, NonNegativeInt, Number, Record
from optmesh.network.fields import Channel, max_items
from optmesh.network.model import Node
from optmesh.problems.schedules import ScheduleEntry, Transmission
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE
from optmesh.problems.traffic import ArcTraffic


class Period(Record):
    """A stretch of time on one channel, during which a set of links sends at once."""

    channel: Channel = Field(description="The channel on which the links send.")
    seconds: Number = Field(description="The length of the period, in seconds.")
    transmissions: Annotated[tuple[Transmission, ...], FAIL_FAST] = Field(
        description="The transmissions that take place at once during the period."
    )


class DemandTraffic(Record):
    """The part of one demand that crosses one link in one direction."""

    demand: NonNegativeInt = Field(
        description="The position of the demand in the problem's list, counted from 0."
    )
    source: Name = Field(description="The id of the router that sends on the link.")
    target: Name = Field(description="The id of the router that receives on the link.")
    megabytes: Number = Field(description="The volume that crosses the link, in megabytes.")


class TopologyPlan(Record):
    """A plan for the topology problem: channels, added relays, a schedule, traffic and paths."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] = Field(
        description="The channels of each router and relay, by its id."
    )
    relays: Annotated[tuple[Node, ...], FAIL_FAST, max_items(MAX_RELAYS, "relays")] = Field(
        default=(),
        description="The routers that the plan adds because the links are not K-connected.",
    )
    schedule: Annotated[tuple[Period, ...], FAIL_FAST] = Field(
        description="The periods of all channels. Those of one channel follow each other, and "
        "different channels run at the same time."
    )
    link_traffic: Annotated[tuple[DemandTraffic, ...], FAIL_FAST] = Field(
        description="The volume of each demand on each link that it uses."
    )
    paths: tuple[tuple[tuple[Name, ...], ...], ...] = Field(
        default=(),
        description="For each demand, K disjoint paths as lists of router ids. The first is the "
        "primary path and the others are backups. A plan may leave the paths out.",
    )


def schedule_entries(plan: TopologyPlan) -> list[ScheduleEntry]:
    """Return the schedule in the form that shared code takes, with lengths in seconds."""
    return [(period.channel, period.seconds, period.transmissions) for period in plan.schedule]


def arc_traffic_of(plan: TopologyPlan) -> list[ArcTraffic]:
    """Return the traffic in the form that shared code takes, with amounts in megabits."""
    return [
        ArcTraffic(
            number=entry.demand,
            source=entry.source,
            target=entry.target,
            amount=MEGABITS_PER_MEGABYTE * entry.megabytes,
        )
        for entry in plan.link_traffic
    ]


def frame_seconds(plan: TopologyPlan) -> float:
    """Return the length of the frame, which is the total time of the busiest channel."""
    seconds_by_channel: dict[int | str, float] = defaultdict(float)
    for period in plan.schedule:
        seconds_by_channel[period.channel] += period.seconds
    return max(seconds_by_channel.values(), default=0.0)
