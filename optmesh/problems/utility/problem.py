"""The utility problem as an instance file states it."""

from typing import Annotated, Literal

from pydantic import Field

from optmesh.base.errors import error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, Name, Rate, Record
from optmesh.network.model import Network, max_items, router_references


class UplinkFlow(Record):
    """Traffic from a router to any gateways."""

    source: Name


class UtilityProblem(Record):
    """Which fair rates, schedule and powers? The default is that of Aghashahi and others."""

    kind: Literal["utility"] = "utility"
    flows: Annotated[
        tuple[UplinkFlow, ...], Field(min_length=1), FAIL_FAST, max_items(MAX_FLOWS, "flows")
    ]
    max_source_mbps: Rate = 188.16  # 10 packets of 1,470 bytes in 625 microseconds.

    def _check_against(self, network: Network) -> None:
        with error_context(None, "network"):
            network.reject_hardware_keys(self.kind)
            network.require_radio(self.kind)
            network.require_gateway()
        network.require_routers(router_references(self.flows, ("problem", "flows"), "source"))
