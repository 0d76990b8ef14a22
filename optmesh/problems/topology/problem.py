"""The topology problem as an instance file states it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from optmesh.errors import InputError, located
from optmesh.limits import MAX_FLOWS
from optmesh.network.model import Network, at_most, mentions
from optmesh.records import FAIL_FAST, NUMERIC, Count, Name, Record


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
    connectivity: Count = 2
    demands: Annotated[
        tuple[Transfer, ...], Field(min_length=1), FAIL_FAST, at_most(MAX_FLOWS, "demands")
    ]

    def _check_against(self, network: Network) -> None:
        with located(None, "network"):
            network.require_no_hardware(self.kind)
            network.require_radio(self.kind)
        network.require_routers(mentions(self.demands, ("problem", "demands"), "source", "target"))
        if self.connectivity >= (routers := len(network.nodes)):
            cause = f"must be below the {routers} routers, each of which needs that many neighbours"
            raise InputError(f"{cause}, not {self.connectivity}", ("problem", "connectivity"))
