"""The reconfiguration problem as an instance file states it."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, NUMERIC, FrozenMapping, Mbps, Name, Record
from optmesh.network.fields import Channel, max_items
from optmesh.network.interference import Interference
from optmesh.network.model import Network, require_channel_labels, router_references

# The four terms of the objective. Every array that has an entry per term keeps this order.
Term = Literal["max_utilization", "contention", "channel_switching", "rerouting"]
TERMS: tuple[Term, ...] = get_args(Term)

# The position of each term in such an array.
MAX_UTILIZATION = 0
CONTENTION = 1
CHANNEL_SWITCHING = 2
REROUTING = 3

NonNegativeFloat = Annotated[float, Field(ge=0, le=10**9), NUMERIC]


class DownlinkFlow(Record):
    """Traffic that travels from any one gateway to a router."""

    target: Name = Field(description="The id of the router that receives the traffic.")
    mbps: Mbps = Field(description="The rate of the traffic, in Mb/s.")


class Weights(Record):
    """The weight of each term in the objective. Neither the terms nor the weights have a unit."""

    max_utilization: NonNegativeFloat = Field(
        default=1.0, description="The weight of the highest utilisation of any loaded link."
    )
    contention: NonNegativeFloat = Field(
        default=1.0,
        description="The weight of the mean utilisation, in which each link counts by its load.",
    )
    channel_switching: NonNegativeFloat = Field(
        default=0.1,
        description="The weight of the share of the load on links that need a radio to be retuned.",
    )
    rerouting: NonNegativeFloat = Field(
        default=1.0,
        description="The weight of the share of the previous relays that the new routes leave out.",
    )


class Limits(Record):
    """Upper limits on the terms of the objective. A term that is left out has no limit."""

    max_utilization: NonNegativeFloat | None = Field(
        default=None,
        description="The highest utilisation that a loaded link may have; 1 is all of the airtime.",
    )
    contention: NonNegativeFloat | None = Field(
        default=None,
        description="The highest mean utilisation that is allowed; 1 is all of the airtime.",
    )
    channel_switching: NonNegativeFloat | None = Field(
        default=None,
        description="The largest share of the load, from 0 to 1, that may be on links that need "
        "a radio to be retuned.",
    )
    rerouting: NonNegativeFloat | None = Field(
        default=None,
        description="The largest share of the previous relays, from 0 to 1, that the new routes "
        "may leave out.",
    )


class Previous(Record):
    """The state of the network before the change. It may name routers and links that are gone."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] | None = Field(
        default=None,
        description="For each router, the channels to which its radios are tuned. If this is left "
        "out, no choice of channel counts as a switch.",
    )
    routes: FrozenMapping[Name, tuple[Name, ...]] | None = Field(
        default=None,
        description="For each target, the routers on its route, from a gateway to the target. If "
        "this is left out, no choice of route counts as re-routing.",
    )

    def model_post_init(self, _: Any) -> None:
        """Refuse a route that does not end at its target or that has a loop."""
        if self.routes is None:
            return
        for target, route in self.routes.items():
            ends_at_target = len(route) > 0 and route[-1] == target
            has_loop = len(set(route)) < len(route)
            if has_loop or not ends_at_target:
                cause = f"must run from a gateway to {target!r} without passing a router twice"
                raise InputError(cause, ("routes", target))


class ReconfigurationProblem(Record):
    """The problem of choosing new routes and channels after the traffic has changed.

    A plan gives each flow one route from a gateway, and each loaded link one channel. It minimises
    a weighted sum of four terms. ``max_utilization`` and ``contention`` measure congestion, and
    ``channel_switching`` and ``rerouting`` measure how much the change disturbs the network. The
    problem is that of Zakaria and others (2017).

    Parameters
    ----------
    kind : str, default "reconfiguration"
        The name of this kind of problem. It has no other value.
    flows : sequence of dict
        The traffic. Each flow has a ``target``, which is the id of a router, and a rate ``mbps``
        in Mb/s. A router is the target of at most one flow.
    interference : dict, optional
        How near two links must be to conflict: either ``{"hops": h}``, or ``{"range_m": r}`` in
        metres. The default is twice the network's ``range_m``, or two hops if the network lists
        its links.
    max_stretch : float, default 1
        A route may have at most this many times the hops from its target to the nearest gateway.
    weights : dict, optional
        The weights of ``max_utilization``, ``contention``, ``channel_switching`` and
        ``rerouting``. Their defaults are 1, 1, 0.1 and 1.
    limits : dict, optional
        Upper limits on any of the four terms, by name.
    order : sequence of str, optional
        Terms to minimise one after the other, in place of the weighted sum. Each term breaks the
        ties of those before it.
    previous : dict, optional
        The state before the change: ``radios`` has the channels of each router, and ``routes``
        has the route to each target. Without it, ``channel_switching`` and ``rerouting`` are 0.

    Raises
    ------
    InputError
        If a value is not valid, if two flows have the same target, or if ``order`` repeats a term.

    Examples
    --------
    >>> import optmesh
    >>> problem = optmesh.ReconfigurationProblem(
    ...     flows=[{"target": "n3", "mbps": 0.5}, {"target": "n9", "mbps": 1.0}],
    ...     limits={"rerouting": 0.25},
    ... )
    >>> problem.weights.channel_switching
    0.1
    >>> instance = optmesh.load("reconfiguration-grid-3x3").replace(problem=problem)
    >>> sorted(optmesh.solve(instance, "sa-jrca").plan.routes)
    ['n3', 'n9']
    """

    kind: Literal["reconfiguration"] = Field(
        default="reconfiguration", description="The name of this kind of problem."
    )
    flows: Annotated[tuple[DownlinkFlow, ...], FAIL_FAST, max_items(MAX_FLOWS, "flows")] = Field(
        description="The traffic from the gateways, as at most one flow for each target."
    )
    interference: Interference | None = Field(
        default=None,
        description="How near two links must be to conflict. The default is twice the network's "
        "range_m, or two hops if the network lists its links.",
    )
    max_stretch: Annotated[float, Field(ge=1, le=10**9), NUMERIC] = Field(
        default=1.0,
        description="A route may have at most this many times the hops from its target to the "
        "nearest gateway.",
    )
    weights: Weights = Field(
        default=Weights(), description="The weight of each of the four terms in the objective."
    )
    limits: Limits | None = Field(
        default=None, description="Upper limits that every plan must meet, on any of the terms."
    )
    order: Annotated[tuple[Term, ...], Field(min_length=1)] | None = Field(
        default=None,
        description="Terms to minimise one after the other, in place of the weighted sum. Each "
        "term breaks the ties of those before it.",
    )
    previous: Previous | None = Field(
        default=None,
        description="The channels and routes before the change. Without them, the terms "
        "channel_switching and rerouting are 0.",
    )

    def model_post_init(self, _: Any) -> None:
        """Refuse two flows to one target, and an order that repeats a term."""
        flow_to: dict[str, int] = {}
        for index, flow in enumerate(self.flows):
            if flow.target in flow_to:
                cause = (
                    f"router {flow.target!r} is already the target of "
                    f"flows[{flow_to[flow.target]}]; merge the two flows into one"
                )
                raise InputError(cause, ("flows", index, "target"))
            flow_to[flow.target] = index
        if self.order and len(set(self.order)) < len(self.order):
            raise InputError("names a term twice", ("order",))

    def _check_against(self, network: Network) -> None:
        """Raise an InputError if the network lacks something that this problem needs."""
        with error_context(None, "network"):
            require_channel_labels(network, self.kind)
            network.require_no_hardware(self.kind)
            network.require_rates()
            network.require_gateway()
            if effective_interference(self, network).range_m is not None:
                network.require_positions("for problem.interference.range_m")
        network.require_routers(router_references(self.flows, ("problem", "flows"), "target"))


def effective_interference(problem: ReconfigurationProblem, network: Network) -> Interference:
    """Return the problem's rule of interference, or else the default for this network.

    By default, interference reaches twice as far as a link (section 3.2 of the paper). That is
    measured in metres if the links follow from a range, and in hops if they are listed.
    """
    if problem.interference is not None:
        return problem.interference
    if network.links is None and network.range_m:
        return Interference(range_m=2 * network.range_m)
    return Interference(hops=2)
