"""A topology plan as a result file states it."""

from typing import Annotated

from optmesh.limits import MAX_RELAYS
from optmesh.network.model import Channel, Node, at_most
from optmesh.problems.schedules import Transmission, Turn
from optmesh.problems.traffic import Hop
from optmesh.records import FAIL_FAST, Frozen, Name, Number, Record, Whole


class Period(Record):
    """A link set, and how long it sends on one channel."""

    channel: Channel
    seconds: Number
    transmissions: Annotated[tuple[Transmission, ...], FAIL_FAST]


class DemandTraffic(Record):
    """What `source` sends to `target` of the demand with this number, counted from 0."""

    demand: Whole
    source: Name
    target: Name
    megabytes: Number


class TopologyPlan(Record):
    """Channels, added relays, a schedule and traffic; and per demand, K disjoint paths."""

    radios: Frozen[Name, tuple[Channel, ...]]
    relays: Annotated[tuple[Node, ...], FAIL_FAST, at_most(MAX_RELAYS, "relays")] = ()
    schedule: Annotated[tuple[Period, ...], FAIL_FAST]
    link_traffic: Annotated[tuple[DemandTraffic, ...], FAIL_FAST]
    paths: tuple[tuple[tuple[Name, ...], ...], ...] = ()


def turns_of(plan: TopologyPlan) -> list[Turn]:
    """With lengths in seconds."""
    return [(turn.channel, turn.seconds, turn.transmissions) for turn in plan.schedule]


def hops_of(plan: TopologyPlan) -> list[Hop]:
    """With amounts in megabits."""
    return [Hop(h.demand, h.source, h.target, 8 * h.megabytes) for h in plan.link_traffic]
