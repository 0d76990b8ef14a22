"""The model of Zakaria and others as they state it, with its nonlinear contention."""

import math
from typing import Any

import pyomo.environ as pyo

from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.reconfiguration.routes import add_routes
from optmesh.problems.reconfiguration.data import Goal, ReconfigurationData
from optmesh.problems.reconfiguration.problem import TERMS


def nonlinear_model(data: ReconfigurationData) -> Model:
    build = ModelBuilder("reconfiguration_minlp")
    add_routes(build, data)
    model = build.model
    model.max_utilization = pyo.Var(within=pyo.NonNegativeReals, doc="(1)")
    felt = sum(load * model.utilization[key] for key, load in model.traffic.items())
    model.contention = pyo.Expression(expr=felt / model.total_load, doc="(2)")
    model.channel_switching = pyo.Expression(expr=model.switched_load / model.total_load, doc="(3)")
    most = sum(load.ub for load in model.traffic.values()) / len(data.channels)

    @build.constraint(model.links, model.channels)
    def peak(m: Model, a: str, b: str, channel: Any) -> Any:
        """(16) The maximum is over the links that have the channel."""
        big = most / float(data.rates[data.mesh.arcs[a, b][0]])
        return m.max_utilization >= m.utilization[a, b, channel] - big * (
            1 - m.assigned[a, b, channel]
        )

    add_goal(build, data.goal)
    return model


def add_goal(build: ModelBuilder, goal: Goal) -> None:
    """The weighted sum of the model's four terms, and the limits on them."""
    terms = [getattr(build.model, term) for term in TERMS]
    total = sum(weight * term for weight, term in zip(goal.weights.tolist(), terms, strict=True))
    build.model.objective = pyo.Objective(expr=total, sense=pyo.minimize)

    @build.constraint(TERMS)
    def term_limit(m: Model, term: Any) -> Any:
        """A term stays within its limit."""
        limit = float(goal.limits[TERMS.index(term)])
        return SKIP if math.isinf(limit) else getattr(m, term) <= limit
