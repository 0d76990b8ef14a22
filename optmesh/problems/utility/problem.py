"""The utility problem as an instance file states it."""

from typing import Annotated, Literal

from pydantic import Field

from optmesh.errors import located
from optmesh.limits import MAX_FLOWS
from optmesh.network.model import Network, at_most, mentions
from optmesh.records import FAIL_FAST, Name, Rate, Record


class UplinkFlow(Record):
    """Traffic from a router to any gateways."""

    source: Name


class UtilityProblem(Record):
    """Which fair rates, schedule and powers? The default is that of Aghashahi and others."""

    kind: Literal["utility"] = "utility"
    flows: Annotated[
        tuple[UplinkFlow, ...], Field(min_length=1), FAIL_FAST, at_most(MAX_FLOWS, "flows")
    ]
    max_source_mbps: Rate = 188.16  # 10 packets of 1,470 bytes in 625 microseconds.

    def _check_against(self, network: Network) -> None:
        with located(None, "network"):
            network.require_no_hardware(self.kind)
            network.require_radio(self.kind)
            network.require_gateway()
        network.require_routers(mentions(self.flows, ("problem", "flows"), "source"))
