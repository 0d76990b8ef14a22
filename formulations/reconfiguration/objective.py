"""The objective and the limits, which all reconfiguration models share."""

import math
from typing import Any

import pyomo.environ as pyo

from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.problems.reconfiguration.goal import Goal
from optmesh.problems.reconfiguration.problem import TERMS, Term


def add_objective(build: ModelBuilder, goal: Goal) -> None:
    """Minimise the weighted sum of the four terms, within their limits.

    The model must already have a variable or an expression under the name of each term.
    """
    model = build.model
    weights = dict(zip(TERMS, goal.weights.tolist(), strict=True))
    limits = dict(zip(TERMS, goal.limits.tolist(), strict=True))
    weighted_sum = sum(weights[term] * model.component(term) for term in TERMS)
    model.objective = pyo.Objective(expr=weighted_sum, sense=pyo.minimize)

    @build.constraint(TERMS)
    def term_limit(m: Model, term: Term) -> Any:
        """A term that has a limit stays within it.

        term <= limit[term]
        """
        if math.isinf(limits[term]):
            return SKIP
        return m.component(term) <= limits[term]
