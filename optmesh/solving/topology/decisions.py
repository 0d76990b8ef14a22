"""A user's own channels and relays, for ``evaluate``."""

from typing import Annotated

from pydantic import Field

from optmesh.base.limits import MAX_RELAYS
from optmesh.base.records import FAIL_FAST, FrozenMapping, Name
from optmesh.core.run import NoPlanError, Run
from optmesh.network.fields import Channel, max_items
from optmesh.network.model import Node
from optmesh.problems.instance import Instance
from optmesh.problems.topology.checker import channel_violations, hardware_violations
from optmesh.problems.topology.data import data_of
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.solving.decisions import Decisions
from optmesh.solving.topology.scheduling import offer_best_schedule


class TopologyDecisions(Decisions):
    """The channels and relays of a topology plan. The best routes and schedule follow from them."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] = Field(
        description="The channels of each router and relay, by its id."
    )
    relays: Annotated[tuple[Node, ...], FAIL_FAST, max_items(MAX_RELAYS, "relays")] = Field(
        default=(), description="The routers to add, if the links are not K-connected."
    )

    def violations(self, instance: Instance) -> list[str]:
        """Say which of the checker's rules on relays and radios are broken."""
        return hardware_violations(instance, self._unscheduled_plan())

    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the best routes and schedule on these channels."""
        plan = self._unscheduled_plan()
        # The hardware is valid, so only the connectivity can be at fault.
        faults = channel_violations(instance, plan)
        if faults:
            raise NoPlanError(f"with these channels, {faults[0]}")
        data = data_of(instance, plan.relays)
        offer_best_schedule(data, data.assignment_of(plan), run)

    def _unscheduled_plan(self) -> TopologyPlan:
        return TopologyPlan(radios=self.radios, relays=self.relays, schedule=(), link_traffic=())
