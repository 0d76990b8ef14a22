"""The model of Zakaria and others as they state it, with its nonlinear contention."""

from typing import Any

import pyomo.environ as pyo

from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.channels import add_routes_and_channels
from optmesh.formulations.reconfiguration.objective import add_objective
from optmesh.formulations.reconfiguration.routes import link_rate
from optmesh.network.fields import Channel
from optmesh.problems.reconfiguration.data import ReconfigurationData


def nonlinear_model(data: ReconfigurationData) -> Model:
    """Build the paper's mixed-integer nonlinear program (MINLP), which HiGHS cannot solve."""
    build = ModelBuilder("reconfiguration_minlp")
    model = build.model
    add_routes_and_channels(build, data)

    model.max_utilization = pyo.Var(
        within=pyo.NonNegativeReals, doc="The highest utilisation of a loaded link (equation 1)."
    )
    weighted_utilization = sum(
        load * model.utilization[link_and_channel]
        for link_and_channel, load in model.traffic.items()
    )
    model.contention = pyo.Expression(
        expr=weighted_utilization / model.total_load,
        doc="The mean utilisation, in which each link counts by its load (equation 2).",
    )
    model.channel_switching = pyo.Expression(
        expr=model.switched_load / model.total_load,
        doc="The share of the load on links that need a switch (equation 3, normalised).",
    )

    # No channel carries more than this in the whole network, in Mb/s.
    max_channel_load = sum(load.ub for load in model.traffic.values()) / len(data.channels)

    @build.constraint(model.links, model.channels)
    def peak(m: Model, a: str, b: str, channel: Channel) -> Any:
        """The highest utilisation is at least that of each link on its channel (equation 16).

        max_utilization >= utilization[e, k] - big_m[e] * (1 - assigned[e, k])
        """
        big_m = max_channel_load / link_rate(data, (a, b))
        slack_if_unassigned = big_m * (1 - m.assigned[a, b, channel])
        return m.max_utilization >= m.utilization[a, b, channel] - slack_if_unassigned

    add_objective(build, data.goal)
    return model
