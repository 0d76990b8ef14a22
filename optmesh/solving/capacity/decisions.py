"""A user's own channels and gateways, for ``evaluate`` and for the fitness LP."""

import numpy as np
from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.records import FrozenMapping, Name
from optmesh.core.run import NoPlanError, Run
from optmesh.heuristics.capacity.common import route_and_offer
from optmesh.network.fields import Channel
from optmesh.problems.capacity.checker import assignment_violations
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of
from optmesh.problems.instance import Instance
from optmesh.solving.decisions import Decisions


class CapacityDecisions(Decisions):
    """The channels and gateways of a capacity plan. The best routing follows from them."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] = Field(
        description="The channels of each router, by its id."
    )
    gateways: tuple[Name, ...] = Field(
        default=(), description="The ids of the gateways. By default they are the instance's."
    )

    def violations(self, instance: Instance) -> list[str]:
        """Say which of the checker's rules on channels and gateways are broken."""
        data = data_of(instance)
        if data.place_gateways and not self.gateways:
            raise InputError("is required, because the instance places its gateways", ("gateways",))
        return assignment_violations(data, self.unrouted_plan(data))

    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the best routing on these channels."""
        data = data_of(instance)
        run.stage = "routing"
        if route_and_offer(data, self.assignment(data), run) is None:
            raise NoPlanError("these channels and gateways cannot carry the lower demands")

    def assignment(self, data: CapacityData) -> Assignment:
        """Return the decisions as arrays. They must be valid."""
        return assignment_of(data, self.unrouted_plan(data))

    def unrouted_plan(self, data: CapacityData) -> CapacityPlan:
        """Return the decisions as a plan without traffic."""
        given_gateways = [data.mesh.ids[router] for router in np.flatnonzero(data.fixed_gateways)]
        return CapacityPlan(
            radios=self.radios,
            gateways=self.gateways or tuple(given_gateways),
            router_traffic=(),
            link_traffic=(),
        )
