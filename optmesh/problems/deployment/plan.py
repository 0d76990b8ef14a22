"""A deployment plan as a result file states it."""

from typing import Annotated, Any

from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, NonNegativeInt, Number, Record
from optmesh.network.fields import ChannelNumber

# The channel of each interface, by the ids of the router and of the interface.
InterfaceChannels = FrozenMapping[Name, FrozenMapping[Name, ChannelNumber]]


class NextHop(Record):
    """Where a router sends its traffic on the way to a gateway."""

    router: Name = Field(description="The id of the next router.")
    link: NonNegativeInt = Field(
        description="The link that leads there, as its index in network.links, counted from 0."
    )


class Purchase(Record):
    """One thing that a plan buys: a router's interface, a link, or an uplink for a router."""

    router: Name | None = Field(
        default=None, description="The id of the router whose interface is bought."
    )
    interface: Name | None = Field(default=None, description="The id of that interface.")
    link: NonNegativeInt | None = Field(
        default=None, description="The index in network.links of the link that is bought."
    )
    gateway: Name | None = Field(
        default=None, description="The id of the router that gets an uplink of its own."
    )

    def model_post_init(self, _: Any) -> None:
        given = {key for key, value in self if value is not None}
        if given not in ({"router", "interface"}, {"link"}, {"gateway"}):
            raise InputError("needs either router and interface, or link, or gateway")


Purchases = Annotated[tuple[Purchase, ...], FAIL_FAST]


class DeploymentPlan(Record):
    """The channels and purchases of a mesh, with the routes and shares that follow from them."""

    channels: InterfaceChannels = Field(
        description="The channel of each interface that exists, by the ids of its router and of "
        "the interface."
    )
    next_hops: FrozenMapping[Name, NextHop] = Field(
        description="The next hop of each router that is not a gateway, by its id."
    )
    shares: FrozenMapping[Name, Number] = Field(
        description="The share of its upper demand that each router gets, by its id. Routers "
        "without demand, and the gateways of the instance, are not listed."
    )
    purchases: Purchases = Field(
        default=(), description="The interfaces, links and uplinks that the plan buys."
    )
