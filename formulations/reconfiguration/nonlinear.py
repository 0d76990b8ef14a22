"""The model of Zakaria and others as they state it, with its nonlinear contention."""

from typing import Any

import pyomo.environ as pyo

from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.channels import add_routes_and_channels
from optmesh.formulations.reconfiguration.objective import add_objective
from optmesh.formulations.reconfiguration.routes import (
    Link,
    hop_counts,
    link_rate,
    max_total_load,
    modelled_conflicts,
)
from optmesh.network.fields import Channel
from optmesh.problems.reconfiguration.data import ReconfigurationData


def nonlinear_model(data: ReconfigurationData) -> Model:
    """Build the paper's mixed-integer nonlinear program (MINLP), which needs SCIP."""
    build = ModelBuilder("reconfiguration_minlp")
    model = build.model
    add_routes_and_channels(build, data)
    # The paper declares X binary. That is implied, but branching on X settles the products sooner.
    model.carries.domain = pyo.Binary
    _add_factors(build, data)

    model.max_utilization = pyo.Var(
        bounds=(0, max(utilization.ub for utilization in model.channel_utilization.values())),
        doc="The highest utilisation of a loaded link (equation 1).",
    )
    weighted_utilization = sum(
        load * model.channel_utilization[link_and_channel]
        for link_and_channel, load in model.traffic.items()
    )
    model.contention = pyo.Expression(
        expr=weighted_utilization / model.network_load,
        doc="The mean utilisation, in which each link counts by its load (equation 2).",
    )
    model.channel_switching = pyo.Expression(
        expr=model.switched_load / model.network_load,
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


def _add_factors(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Add a variable for each of the sums that the two ratios multiply or divide by.

    A global solver relaxes a product by the bounds of its factors. If it multiplied the sums out,
    it would have many more products, and a denominator whose bounds include zero.
    """
    model = build.model
    min_total_load = sum(data.demand[flow] * min(hop_counts(data, flow)) for flow in model.flows)
    model.network_load = pyo.Var(
        bounds=(min_total_load, max_total_load(data)),
        doc="The total load, in Mb/s. It is least if every route is a shortest one, and never 0.",
    )
    model.channel_utilization = pyo.Var(
        model.links,
        model.channels,
        bounds=lambda m, a, b, channel: (0, _max_utilization(m, data, (a, b), channel)),
        doc="The utilisation that the link has if it uses the channel, as a variable.",
    )

    @build.constraint()
    def network_load_sum(m: Model) -> Any:
        """The denominator of equation 2 is the sum of the loads of all links.

        network_load == sum(traffic[e, k] for e, k)
        """
        return m.network_load == m.total_load

    @build.constraint(model.links, model.channels)
    def channel_utilization_sum(m: Model, a: str, b: str, channel: Channel) -> Any:
        """A link's utilisation counts the loads of the links that conflict with it (equation 15).

        channel_utilization[e, k] == sum(traffic[c, k] for c in conflict with e) / rate[e]
        """
        return m.channel_utilization[a, b, channel] == m.utilization[a, b, channel]


def _max_utilization(
    model: Model, data: ReconfigurationData, link: Link, channel: Channel
) -> float:
    """Return a utilisation that no plan exceeds on a link and a channel."""
    conflicts = modelled_conflicts(model, data, link)
    conflicting_load = sum(model.traffic[a, b, channel].ub for a, b in conflicts)
    return float(min(conflicting_load, max_total_load(data)) / link_rate(data, link))
