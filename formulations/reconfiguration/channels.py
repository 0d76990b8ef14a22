"""The channels and loads of the links: equations 5 to 11, 14 and 15 of the paper.

Together with the routes, these form the part that the nonlinear and the linear model share.
"""

from functools import lru_cache
from typing import Any

import pyomo.environ as pyo

from optmesh.base.errors import NotApplicableError
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.routes import (
    Link,
    add_routes,
    forbid_loops,
    link_rate,
    modelled_conflicts,
    possible_arcs,
)
from optmesh.network.fields import Channel
from optmesh.problems.reconfiguration.data import ReconfigurationData

# Rough counts of the linear model's coefficients, for each channel.
_COEFFICIENTS_PER_STEP = 10
_COEFFICIENTS_PER_CONFLICT = 2


@lru_cache(maxsize=4)
def estimate_model_size(data: ReconfigurationData) -> int:
    """Estimate how many nonzero coefficients the linear model has, without building it."""
    steps = sum(len(possible_arcs(data, target)) for target in data.targets)
    conflicts = int(data.conflicts.nnz)
    per_channel = _COEFFICIENTS_PER_STEP * steps + _COEFFICIENTS_PER_CONFLICT * conflicts
    return per_channel * len(data.channels)


def add_routes_and_channels(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Add the variables and constraints that describe a plan, and the loads that follow from it.

    Raises
    ------
    NotApplicableError
        If the model would be too large.
    """
    size = estimate_model_size(data)
    if size > MAX_MODEL_TERMS:
        raise NotApplicableError(
            f"the exact model would have about {size:,} terms, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; use the method auto, or a lower max_stretch"
        )
    flows_on = add_routes(build, data, pyo.Binary)
    _add_variables(build.model, data, flows_on)
    _add_channel_assignment(build, data)
    _add_link_loads(build, data, flows_on)
    _add_utilization(build, data)
    forbid_loops(build, data)
    _add_load_totals(build.model, data)


def _add_variables(
    model: Model, data: ReconfigurationData, flows_on: dict[Link, list[str]]
) -> None:
    link_ends = [router for link in model.links for router in link]
    max_load = {link: sum(data.demand[flow] for flow in flows) for link, flows in flows_on.items()}

    model.channels = pyo.Set(initialize=data.channels, doc="The labels of the channels.")
    model.routers = pyo.Set(
        initialize=list(dict.fromkeys(link_ends)), doc="The routers that some flow may pass."
    )
    # This needs no binary domain: it is 0 or 1 as soon as `takes` and `assigned` are.
    model.carries = pyo.Var(
        model.crossings,
        model.channels,
        bounds=(0, 1),
        doc="Whether the flow crosses the link on the channel (the paper's X).",
    )
    model.assigned = pyo.Var(
        model.links,
        model.channels,
        within=pyo.Binary,
        doc="Whether the link uses the channel (the paper's x).",
    )
    model.tuned = pyo.Var(
        model.routers,
        model.channels,
        within=pyo.Binary,
        doc="Whether the router has a radio on the channel (the paper's y).",
    )
    model.traffic = pyo.Var(
        model.links,
        model.channels,
        bounds=lambda _, a, b, channel: (0, max_load[a, b]),
        doc="The load of the link on the channel, in Mb/s (the paper's l).",
    )


def _add_channel_assignment(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Add the constraints that tie the channels of the links to the radios of the routers."""
    model = build.model

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router uses at most as many channels as it has radios (equation 5).

        sum(tuned[v, k] for k) <= radios[v]
        """
        radios = int(data.radios[data.mesh.router_number[router]])
        return sum(m.tuned[router, channel] for channel in m.channels) <= radios

    @build.constraint(model.links, model.channels, (0, 1))
    def both_tuned(m: Model, a: str, b: str, channel: Channel, end: int) -> Any:
        """Both ends of a link have a radio on its channel (equations 6 and 7).

        assigned[e, k] <= tuned[v, k]  for each end v of e
        """
        router = a if end == 0 else b
        return m.assigned[a, b, channel] <= m.tuned[router, channel]

    @build.constraint(model.links)
    def one_channel(m: Model, a: str, b: str) -> Any:
        """A link has at most one channel, the same in both directions (equations 8 and 9).

        sum(assigned[e, k] for k) <= 1
        """
        return sum(m.assigned[a, b, channel] for channel in m.channels) <= 1


def _add_link_loads(
    build: ModelBuilder, data: ReconfigurationData, flows_on: dict[Link, list[str]]
) -> None:
    """Add the constraints that put each flow on the channels of the links that it crosses."""
    model = build.model

    @build.constraint(model.crossings, model.channels)
    def on_its_channel(m: Model, flow: str, a: str, b: str, channel: Channel) -> Any:
        """A flow crosses a link only on the link's channel (equation 10).

        carries[f, e, k] <= assigned[e, k]
        """
        return m.carries[flow, a, b, channel] <= m.assigned[a, b, channel]

    @build.constraint(model.crossings)
    def on_some_channel(m: Model, flow: str, a: str, b: str) -> Any:
        """A flow uses a channel on exactly the links of its route.

        sum(carries[f, e, k] for k) == crosses[f, e]

        The paper needs no such constraint, since it writes the routes directly in ``carries``.
        """
        return (
            sum(m.carries[flow, a, b, channel] for channel in m.channels) == m.crosses[flow, a, b]
        )

    @build.constraint(model.links, model.channels)
    def only_if_loaded(m: Model, a: str, b: str, channel: Channel) -> Any:
        """A link without traffic has no channel (equation 11).

        assigned[e, k] <= sum(carries[f, e, k] for f)
        """
        flows_carried = sum(m.carries[flow, a, b, channel] for flow in flows_on[a, b])
        return m.assigned[a, b, channel] <= flows_carried

    @build.constraint(model.links, model.channels)
    def link_load(m: Model, a: str, b: str, channel: Channel) -> Any:
        """The load of a link is the sum of the rates of its flows (equation 14).

        traffic[e, k] == sum(mbps[f] * carries[f, e, k] for f)
        """
        mbps = sum(data.demand[flow] * m.carries[flow, a, b, channel] for flow in flows_on[a, b])
        return m.traffic[a, b, channel] == mbps


def _add_utilization(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Add the utilisation that each link would have on each channel (equation 15).

    utilization[e, k] = sum(traffic[c, k] for c in conflict with e) / rate[e]
    """
    model = build.model
    # This is a loop and not a Pyomo rule, since Pyomo would log the exception of a time limit that
    # passes inside one of its rules as an error.
    utilization = {}
    for link in model.links:
        conflicts = modelled_conflicts(model, data, link)
        for channel in model.channels:
            build.clock.check()
            conflicting_load = sum(model.traffic[a, b, channel] for a, b in conflicts)
            utilization[*link, channel] = conflicting_load / link_rate(data, link)
    model.utilization = pyo.Expression(
        model.links,
        model.channels,
        initialize=utilization,
        doc="The utilisation that the link has if it uses the channel (the paper's u).",
    )


def _add_load_totals(model: Model, data: ReconfigurationData) -> None:
    """Add the denominator and the numerator of the channel switching."""
    model.total_load = pyo.Expression(
        expr=sum(model.traffic.values()), doc="The sum of the loads of all links, in Mb/s."
    )
    switched_loads = [
        load
        for (a, b, channel), load in model.traffic.items()
        if data.needs_switch[data.link_between(a, b), data.channels.index(channel)]
    ]
    model.switched_load = pyo.Expression(
        expr=sum(switched_loads),
        doc="The load on links for which a radio has to be retuned, in Mb/s (equation 3).",
    )
