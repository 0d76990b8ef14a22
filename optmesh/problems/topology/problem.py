"""The topology problem as an instance file states it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, NUMERIC, Name, PositiveInt, Record
from optmesh.network.model import Network, max_items, router_references


class Transfer(Record):
    """A volume to bring from one router to another."""

    source: Name
    target: Name
    megabytes: Annotated[float, Field(ge=0.001, le=1_000_000), NUMERIC]

    def model_post_init(self, _: Any) -> None:
        if self.source == self.target:
            raise InputError(f"goes from router {self.source!r} to itself")


class TopologyProblem(Record):
    """How to survive K - 1 failures and stay fast? The default is that of Maleki and Mirjalily."""

    kind: Literal["topology"] = "topology"
    connectivity: PositiveInt = 2
    demands: Annotated[
        tuple[Transfer, ...], Field(min_length=1), FAIL_FAST, max_items(MAX_FLOWS, "demands")
    ]

    def _check_against(self, network: Network) -> None:
        with error_context(None, "network"):
            network.reject_hardware_keys(self.kind)
            network.require_radio(self.kind)
        network.require_routers(
            router_references(self.demands, ("problem", "demands"), "source", "target")
        )
        if self.connectivity >= (routers := len(network.nodes)):
            cause = f"must be below the {routers} routers, each of which needs that many neighbours"
            raise InputError(f"{cause}, not {self.connectivity}", ("problem", "connectivity"))
