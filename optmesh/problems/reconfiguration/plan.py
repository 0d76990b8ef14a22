"""A reconfiguration plan as a result file states it."""

from typing import Annotated

from pydantic import Field

from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, Record
from optmesh.network.fields import Channel


class LinkChannel(Record):
    """The channel of one link, which is the same in both directions."""

    source: Name = Field(description="The id of the router at one end of the link.")
    target: Name = Field(description="The id of the router at the other end of the link.")
    channel: Channel = Field(description="The link's channel. Both ends must have a radio on it.")


class ReconfigurationPlan(Record):
    """The channels of the routers, the routes of the flows and the channels of the loaded links."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] = Field(
        description="For each router, the channels to which its radios are tuned."
    )
    routes: FrozenMapping[Name, tuple[Name, ...]] = Field(
        description="For each flow's target, the routers on its route, from a gateway to the "
        "target."
    )
    links: Annotated[tuple[LinkChannel, ...], FAIL_FAST] = Field(
        description="The channel of each link that carries traffic."
    )
