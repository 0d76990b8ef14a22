"""The reconfiguration problem as an instance file states it."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, NUMERIC, FrozenMapping, Mbps, Name, Record
from optmesh.network.interference import Interference
from optmesh.network.model import Channel, Network, max_items, router_references

Term = Literal["max_utilization", "contention", "channel_switching", "rerouting"]
TERMS: tuple[Term, ...] = get_args(Term)

Amount = Annotated[float, Field(ge=0, le=10**9), NUMERIC]


class DownlinkFlow(Record):
    """Traffic from any one gateway to a router."""

    target: Name
    mbps: Mbps


class Weights(Record):
    max_utilization: Amount = 1.0
    contention: Amount = 1.0
    channel_switching: Amount = 0.1
    rerouting: Amount = 1.0


class Limits(Record):
    """No plan may have more of a term than this."""

    max_utilization: Amount | None = None
    contention: Amount | None = None
    channel_switching: Amount | None = None
    rerouting: Amount | None = None


class Previous(Record):
    """The state that the network is in. It may name routers and links that are gone."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] | None = None
    routes: FrozenMapping[Name, tuple[Name, ...]] | None = None

    def model_post_init(self, _: Any) -> None:
        for target, route in (self.routes or {}).items():
            if route[-1:] != (target,) or len(set(route)) < len(route):
                cause = f"must run from a gateway to {target!r}, through no router twice"
                raise InputError(cause, ("routes", target))


class ReconfigurationProblem(Record):
    """Traffic moved: what should change? The defaults are those of Zakaria and others."""

    kind: Literal["reconfiguration"] = "reconfiguration"
    flows: Annotated[tuple[DownlinkFlow, ...], FAIL_FAST, max_items(MAX_FLOWS, "flows")]
    interference: Interference | None = None
    max_stretch: Annotated[float, Field(ge=1, le=10**9), NUMERIC] = 1.0
    weights: Weights = Weights()
    limits: Limits | None = None
    order: Annotated[tuple[Term, ...], Field(min_length=1)] | None = None
    previous: Previous | None = None

    def model_post_init(self, _: Any) -> None:
        seen: dict[str, int] = {}
        for at, flow in enumerate(self.flows):
            if (first := seen.setdefault(flow.target, at)) != at:
                cause = f"router {flow.target!r} already has flows[{first}]; add the two up"
                raise InputError(cause, ("flows", at, "target"))
        if self.order and len(set(self.order)) < len(self.order):
            raise InputError("names a term twice", ("order",))

    def _check_against(self, network: Network) -> None:
        with error_context(None, "network"):
            network.reject_hardware_keys(self.kind)
            network.require_rates()
            network.require_gateway()
            if interference_in(self, network).range_m is not None:
                network.require_positions("for problem.interference.range_m")
        network.require_routers(router_references(self.flows, ("problem", "flows"), "target"))


def interference_in(problem: ReconfigurationProblem, network: Network) -> Interference:
    """By default it reaches twice as far as a link: in metres if that is known, or else in hops."""
    if problem.interference is not None:
        return problem.interference
    if network.links is None and network.range_m:
        return Interference(range_m=2 * network.range_m)
    return Interference(hops=2)
