"""A topology plan as a result file states it."""

from typing import Annotated

from optmesh.base.limits import MAX_RELAYS
from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, NonNegativeInt, Number, Record
from optmesh.network.model import Channel, Node, max_items
from optmesh.problems.schedules import ScheduleEntry, Transmission
from optmesh.problems.traffic import ArcTraffic


class Period(Record):
    """A link set, and how long it sends on one channel."""

    channel: Channel
    seconds: Number
    transmissions: Annotated[tuple[Transmission, ...], FAIL_FAST]


class DemandTraffic(Record):
    """What `source` sends to `target` of the demand with this number, counted from 0."""

    demand: NonNegativeInt
    source: Name
    target: Name
    megabytes: Number


class TopologyPlan(Record):
    """Channels, added relays, a schedule and traffic; and per demand, K disjoint paths."""

    radios: FrozenMapping[Name, tuple[Channel, ...]]
    relays: Annotated[tuple[Node, ...], FAIL_FAST, max_items(MAX_RELAYS, "relays")] = ()
    schedule: Annotated[tuple[Period, ...], FAIL_FAST]
    link_traffic: Annotated[tuple[DemandTraffic, ...], FAIL_FAST]
    paths: tuple[tuple[tuple[Name, ...], ...], ...] = ()


def schedule_entries(plan: TopologyPlan) -> list[ScheduleEntry]:
    """With lengths in seconds."""
    return [(turn.channel, turn.seconds, turn.transmissions) for turn in plan.schedule]


def arc_traffic_of(plan: TopologyPlan) -> list[ArcTraffic]:
    """With amounts in megabits."""
    return [ArcTraffic(h.demand, h.source, h.target, 8 * h.megabytes) for h in plan.link_traffic]
