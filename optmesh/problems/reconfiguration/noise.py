"""Telling a cost that is 0 but for rounding from a cost that is merely small."""

import math

import numpy as np

from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of
from optmesh.problems.reconfiguration.goal import goal_of
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem

# A solver's value of a term may be off by this much. For example, the models state the term
# ``rerouting`` as all relays minus those that are kept, and that difference rarely is exactly 0.
_TERM_ERROR = 1e-9


def is_noise(instance: Instance, cost: float) -> bool:
    """Return whether a cost is within the errors of the terms, and no plan has it unless it is 0.

    Both limits are in proportion to the weights, so tiny weights do not turn a cost into noise.
    """
    weights = goal_of(problem_of(instance, ReconfigurationProblem)).weights
    if abs(cost) > _TERM_ERROR * weights.sum():
        return False
    return abs(cost) < _least_positive_cost(data_of(instance)) / 2


def _least_positive_cost(data: ReconfigurationData) -> float:
    """Return a value that the cost of a plan reaches if it is above 0 at all.

    A term that is above 0 is at least the smallest flow divided by a link's rate, by the total load
    of the links, or by the traffic that was relayed before.
    """
    flows = [mbps for mbps in data.demand.values() if mbps > 0]
    if not flows:
        return math.inf
    most_load = sum(flows) * data.router_count
    largest_divisor = max(data.rates.max(initial=0), most_load, data.old_relayed_mbps)
    weights = data.goal.weights
    return float(np.min(weights[weights > 0], initial=math.inf) * min(flows) / largest_divisor)
