"""A mixed-integer linear program (MILP) that has the same optimum as the paper's nonlinear model.

The contention is sum(load[e] * utilisation[e]) / total load. Its numerator is a sum of products of
a binary (a flow crosses a link) and a bounded variable (the link's utilisation). The quotient
becomes such a sum too, because the total load depends only on the hop counts of the routes. Each
product is then linearised exactly. docs/reconfiguration.md has the proof.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import Model, ModelBuilder, mark_built_in
from optmesh.formulations.reconfiguration.channels import add_routes_and_channels
from optmesh.formulations.reconfiguration.group_cuts import add_group_cuts
from optmesh.formulations.reconfiguration.objective import add_objective
from optmesh.formulations.reconfiguration.routes import (
    Link,
    hop_counts,
    link_rate,
    max_total_load,
    modelled_conflicts,
)
from optmesh.formulations.reconfiguration.symmetry import add_channel_order
from optmesh.network.cliques import Cliques
from optmesh.network.fields import Channel
from optmesh.problems.reconfiguration.data import ReconfigurationData
from optmesh.problems.reconfiguration.goal import Goal
from optmesh.problems.reconfiguration.problem import (
    CHANNEL_SWITCHING,
    CONTENTION,
    MAX_UTILIZATION,
    Term,
)

# The cutoff is raised by this share, so that rounding cannot exclude the plan that it came from.
_CUTOFF_MARGIN = 1e-6


def linear_model(
    data: ReconfigurationData,
    goal: Goal,
    lower_bounds: Floats,
    cutoff: float = math.inf,
    clock: Clock | None = None,
) -> Model:
    """Build the MILP.

    Parameters
    ----------
    data, goal
        The instance, and the weights and limits to build the model for.
    lower_bounds
        A lower bound on each of the four terms.
    cutoff
        The cost of a known plan. The model may exclude plans that cost more. Like the lower
        bounds, this serves only to tighten the variables' bounds and the big-M constants.
    clock
        Building stops with an ``OutOfTimeError`` when this clock expires.
    """
    build = ModelBuilder("reconfiguration", clock)
    model = build.model
    add_routes_and_channels(build, data)
    cliques = Cliques(data.mesh.links_at, data.conflicts, build.clock)

    upper_bounds = _term_upper_bounds(model, data, goal, lower_bounds, cutoff)
    bounds = list(zip(lower_bounds, upper_bounds, strict=True))
    utilization_cap = upper_bounds[MAX_UTILIZATION]
    model.max_utilization = pyo.Var(
        bounds=bounds[MAX_UTILIZATION], doc="The highest utilisation of a loaded link (equation 1)."
    )
    _add_weighted_utilization(build, data, cliques, utilization_cap)
    _add_route_lengths(build, data)
    _add_ratio(model, data, "contention", model.felt_load, bounds[CONTENTION])
    _add_ratio(model, data, "channel_switching", model.switched_load, bounds[CHANNEL_SWITCHING])
    add_group_cuts(build, data, cliques, utilization_cap)
    add_channel_order(build, data, goal)
    add_objective(build, goal)
    return model


def _term_upper_bounds(
    model: Model, data: ReconfigurationData, goal: Goal, lower_bounds: Floats, cutoff: float
) -> list[float]:
    """Return an upper bound on each term, for the plans within the limits and the cutoff."""
    # At worst, all load in the network conflicts with the slowest link. The last two terms are
    # shares.
    worst_utilization = max_total_load(data) / min(link_rate(data, link) for link in model.links)
    worst_switching = 1.0 if data.needs_switch.any() else 0.0
    upper = np.minimum([worst_utilization, worst_utilization, worst_switching, 1.0], goal.limits)

    # A term can take up only what is left of the cutoff when all terms are at their lower bounds.
    spare_cost = cutoff * (1 + _CUTOFF_MARGIN) - goal.cost(lower_bounds)
    for term in np.flatnonzero(goal.weights > 0):
        upper[term] = min(upper[term], lower_bounds[term] + spare_cost / goal.weights[term])

    # A mean is at most the maximum.
    upper[CONTENTION] = min(upper[MAX_UTILIZATION], upper[CONTENTION])
    return [float(bound) for bound in np.maximum(upper, lower_bounds)]


def _add_weighted_utilization(
    build: ModelBuilder, data: ReconfigurationData, cliques: Cliques, utilization_cap: float
) -> None:
    """Add the highest utilisation's constraints, and ``felt_load``: the contention's numerator.

    ``utilization_cap`` is an upper bound on the utilisation of any loaded link.
    """
    model = build.model
    model.own_utilization = pyo.Var(
        model.links, bounds=(0, utilization_cap), doc="The link's utilisation on its own channel."
    )
    model.felt = pyo.Var(
        model.crossings,
        bounds=(0, utilization_cap),
        doc="The link's utilisation if the flow crosses it, and otherwise 0.",
    )
    model.felt_load = pyo.Expression(
        expr=sum(data.demand[flow] * felt for (flow, _, _), felt in model.felt.items()),
        doc="The sum over the links of load times utilisation, in Mb/s.",
    )
    big_m = {
        link: _utilization_big_m(model, data, cliques, link, utilization_cap)
        for link in model.links
    }

    @build.constraint(model.links, model.channels)
    def own_channel(m: Model, a: str, b: str, channel: Channel) -> Any:
        """A link has at least the utilisation on the channel that it uses.

        own_utilization[e] >= utilization[e, k] - big_m[e] * (1 - assigned[e, k])
        """
        slack_if_unassigned = big_m[a, b] * (1 - m.assigned[a, b, channel])
        return m.own_utilization[a, b] >= m.utilization[a, b, channel] - slack_if_unassigned

    @build.constraint(model.links)
    def peak_of_links(m: Model, a: str, b: str) -> Any:
        """The highest utilisation is at least each link's. With own_channel, this is equation 16.

        max_utilization >= own_utilization[e]
        """
        return m.max_utilization >= m.own_utilization[a, b]

    @build.constraint(model.crossings)
    def feeling(m: Model, flow: str, a: str, b: str) -> Any:
        """This linearises the product felt[f, e] = crosses[f, e] * own_utilization[e].

        felt[f, e] >= own_utilization[e] - utilization_cap * (1 - crosses[f, e])
        """
        slack_if_not_crossed = utilization_cap * (1 - m.crosses[flow, a, b])
        return m.felt[flow, a, b] >= m.own_utilization[a, b] - slack_if_not_crossed


def _utilization_big_m(
    model: Model, data: ReconfigurationData, cliques: Cliques, link: Link, utilization_cap: float
) -> float:
    """Return an upper bound on ``utilization[link, k]``, also for a channel that the link lacks.

    Two bounds on the conflicting load are known, and the smaller is used. One is the load of all
    flows that could cross the conflicting links. For the other, these links are covered by cliques.
    On one channel, no clique carries more than ``utilization_cap`` times its best rate.
    """
    conflicts = modelled_conflicts(model, data, link)
    any_channel = data.channels[0]
    bound_from_flows = sum(model.traffic[a, b, any_channel].ub for a, b in conflicts)

    # The links at one end form a clique of their own, and `cover` counts the cliques for the rest.
    number = data.link_between(*link)
    clique_count = cliques.cover_size(number, data.mesh.ends[number, 0]) + 1
    best_rate = max(link_rate(data, other) for other in conflicts)
    bound_from_cliques = clique_count * utilization_cap * best_rate

    return float(min(bound_from_cliques, bound_from_flows) / link_rate(data, link))


def _add_route_lengths(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Add a binary for each flow and each number of hops that its route may have."""
    model = build.model
    allowed_hops = {flow: hop_counts(data, flow) for flow in model.flows}
    model.lengths = pyo.Set(
        initialize=[(flow, hops) for flow in model.flows for hops in allowed_hops[flow]],
        dimen=2,
        doc="Each flow with each number of hops that its route may have.",
    )
    model.length = pyo.Var(
        model.lengths, within=pyo.Binary, doc="Whether the flow's route has this many hops."
    )

    @build.constraint(model.flows)
    def one_length(m: Model, flow: str) -> Any:
        """A route has exactly one length.

        sum(length[f, h] for h) == 1
        """
        return sum(m.length[flow, hops] for hops in allowed_hops[flow]) == 1

    @build.constraint(model.flows)
    def its_length(m: Model, flow: str) -> Any:
        """The length of a route is the number of its hops.

        sum(h * length[f, h] for h) == hops[f]
        """
        return sum(hops * m.length[flow, hops] for hops in allowed_hops[flow]) == m.hops[flow]


def _add_ratio(
    model: Model,
    data: ReconfigurationData,
    term: Term,
    numerator: Any,
    bounds: tuple[float, float],
) -> None:
    """Add a variable for a term that is ``numerator`` divided by the total load (equation 2 or 3).

    The total load is sum(mbps[f] * h * length[f, h]). So its product with the ratio is linear in
    the variables ``ratio_at[f, h] = ratio * length[f, h]``, which these constraints define::

        lower * length[f, h] <= ratio_at[f, h] <= upper * length[f, h]
        sum(ratio_at[f, h] for h) == ratio
        sum(mbps[f] * h * ratio_at[f, h] for f, h) >= numerator

    In the model, ``ratio`` has the term's name, ``ratio_at`` is ``<term>_at``, and the constraints
    are the list ``<term>_ratio``.
    """
    lower, upper = bounds
    ratio = pyo.Var(bounds=bounds, doc=f"The term {term}, which is a ratio to the total load.")
    ratio_at = pyo.Var(
        model.lengths,
        bounds=(0, upper),
        doc=f"The term {term} if the flow's route has this many hops, and otherwise 0.",
    )
    doc = f"{term} * total load >= its numerator, linearised."
    constraints = mark_built_in(pyo.ConstraintList(doc=doc))
    model.add_component(term, ratio)
    model.add_component(f"{term}_at", ratio_at)
    model.add_component(f"{term}_ratio", constraints)

    for flow, hops in model.lengths:
        constraints.add(ratio_at[flow, hops] <= upper * model.length[flow, hops])
        constraints.add(ratio_at[flow, hops] >= lower * model.length[flow, hops])
    for flow in model.flows:
        constraints.add(sum(ratio_at[flow, hops] for hops in hop_counts(data, flow)) == ratio)
    ratio_times_total_load = sum(
        data.demand[flow] * hops * ratio_at[flow, hops] for flow, hops in model.lengths
    )
    constraints.add(ratio_times_total_load >= numerator)
