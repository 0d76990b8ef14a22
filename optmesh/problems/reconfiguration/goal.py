"""What a reconfiguration method minimises, and the limits that it has to meet."""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.problems.reconfiguration.problem import TERMS, ReconfigurationProblem, Term
from optmesh.problems.verdict import TOLERANCE

# A term may exceed its limit by this much. The checker's tolerance is relative, so without this
# a rounding error would violate a limit of 0.
LIMIT_SLACK = 1e-11

# A solver's tolerances swallow a term whose weight is far below that of another. A model that
# has to prove a bound therefore gets weights that are at most this factor apart.
_MAX_WEIGHT_RATIO = 1000


class Goal(NamedTuple):
    """A weighted sum of the four terms to minimise, with an upper limit on each term.

    Attributes
    ----------
    weights
        The weight of each term, in the order of ``TERMS``.
    limits
        The limit of each term, including the checker's tolerance. It is infinite for no limit.
    """

    weights: Floats
    limits: Floats

    def cost(self, terms: Floats) -> float:
        """Return the weighted sum of these values of the four terms."""
        return float(self.weights @ terms)

    def within_limits(self, terms: Floats) -> Bools:
        """Return for each term whether its value meets its limit."""
        return terms <= self.limits + LIMIT_SLACK

    def excess(self, terms: Floats) -> float:
        """Return the total by which the terms exceed their limits. It is 0 for a feasible plan."""
        violated = ~self.within_limits(terms)
        return float((terms - self.limits)[violated].sum())

    def for_solver(self, terms: Floats) -> "Goal":
        """Return a goal whose weights are close enough together for a solver to bound it reliably.

        Each positive weight is tried as the smallest one to keep: smaller weights become 0, and
        weights that are too large are capped. The choice that keeps most of the cost of ``terms``,
        which are those of the best known plan, wins. No weight rises, so a lower bound for the
        returned goal is also a lower bound for this one.
        """
        choices = []
        for smallest in np.unique(self.weights[self.weights > 0]):
            capped = np.minimum(self.weights, _MAX_WEIGHT_RATIO * smallest)
            choices.append(np.where(self.weights < smallest, 0.0, capped))
        best = max(choices, key=lambda weights: weights @ terms, default=self.weights)
        return Goal(weights=best, limits=self.limits)


def single_term_weights(term: Term) -> Floats:
    """Return the weights that minimise one term alone."""
    weights = np.zeros(len(TERMS))
    weights[TERMS.index(term)] = 1.0
    return weights


def goal_of(problem: ReconfigurationProblem) -> Goal:
    """Return the goal that a problem states. Under an ``order``, that is the first term alone."""
    if problem.order:
        weights = single_term_weights(problem.order[0])
    else:
        weights = np.array([getattr(problem.weights, term) for term in TERMS])

    limits = np.full(len(TERMS), math.inf)
    if problem.limits is not None:
        for index, term in enumerate(TERMS):
            limit = getattr(problem.limits, term)
            if limit is not None:
                limits[index] = limit * (1 + TOLERANCE)
    return Goal(weights=weights, limits=limits)
