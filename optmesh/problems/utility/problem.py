"""The utility problem as an instance file states it."""

from typing import Annotated, Literal

from pydantic import Field

from optmesh.base.errors import error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, Name, Rate, Record
from optmesh.network.fields import max_items
from optmesh.network.model import Network, require_channel_labels, router_references

# The paper's R_max: 10 packets of 1,470 bytes in each slot of 625 microseconds.
_PAPER_MAX_SOURCE_MBPS = 188.16


class UplinkFlow(Record):
    """A flow of traffic that starts at a router and may end at any gateways."""

    source: Name = Field(description="The flow starts at the router with this id.")


class UtilityProblem(Record):
    """The problem of choosing fair rates for flows, with a schedule and powers that carry them.

    Each flow sends from its router to any gateways. Links may transmit at the same time if every
    receiver has the signal-to-interference-plus-noise ratio (SINR) that its rate needs. The
    objective is the geometric mean of the flows' rates, in Mb/s, which is maximised. The network
    needs a ``radio``, a position for every router, and at least one gateway.

    Parameters
    ----------
    kind : {"utility"}, default "utility"
        The kind of problem.
    flows : sequence of dict
        The flows, each as ``{"source": router_id}``. There must be at least one, and a router may
        have several.
    max_source_mbps : float, default 188.16
        The most that the flows of one router may send together, in Mb/s. The default is the value
        in the paper by Aghashahi, Mirjalily and Tadaion.

    Raises
    ------
    InputError
        If a value is missing or invalid, or if a key is unknown.

    Examples
    --------
    Give a bundled network two new flows, and limit each of their routers to 5 Mb/s.

    >>> import optmesh
    >>> instance = optmesh.load("utility-random-10")
    >>> sources = [node.id for node in instance.network.nodes if not node.gateway][:2]
    >>> problem = optmesh.UtilityProblem(
    ...     flows=[{"source": source} for source in sources], max_source_mbps=5
    ... )
    >>> optmesh.solve(instance.replace(problem=problem), "tdma").plan.rates
    (5.0, 5.0)
    """

    kind: Literal["utility"] = Field(
        default="utility", description="This names the kind of problem."
    )
    flows: Annotated[
        tuple[UplinkFlow, ...], Field(min_length=1), FAIL_FAST, max_items(MAX_FLOWS, "flows")
    ] = Field(description="These flows share the network. A router may have several.")
    max_source_mbps: Rate = Field(
        default=_PAPER_MAX_SOURCE_MBPS,
        description="The flows of one router may together send at most this rate, in Mb/s.",
    )

    def _check_against(self, network: Network) -> None:
        """Raise an InputError if the network lacks something that this problem needs."""
        with error_context(None, "network"):
            require_channel_labels(network, self.kind)
            network.require_no_hardware(self.kind)
            network.require_radio(self.kind)
            network.require_gateway()
        network.require_routers(router_references(self.flows, ("problem", "flows"), "source"))
