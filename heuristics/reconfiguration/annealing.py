"""Simulated annealing of routes and channels, on the problem's own objective.

This module has the cooling schedule and watches the clock. The steps are in ``metropolis.py``.
"""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.clock import Clock
from optmesh.heuristics.reconfiguration.link_state import (
    WORK_PER_OPERATION,
    empty_link_state,
    reset_links,
)
from optmesh.heuristics.reconfiguration.metropolis import Incumbent, run_steps
from optmesh.heuristics.reconfiguration.plans import terms_of
from optmesh.heuristics.reconfiguration.route_state import empty_detour, read_routes, route_state_of
from optmesh.problems.reconfiguration.data import Configuration, ReconfigurationData
from optmesh.problems.reconfiguration.goal import LIMIT_SLACK, Goal
from optmesh.problems.reconfiguration.problem import MAX_UTILIZATION, REROUTING

# The first and the last temperature are these multiples of the cost of the start, divided by the
# square root of the number of flows. Both were tuned.
_START_TEMPERATURE = 0.04
_END_TEMPERATURE = 0.006
# A restart draws its first temperature, and the factor by which it lowers the weight of the highest
# utilisation, from these ranges. It then ends with a colder phase, which has a share of the steps.
_RESTART_TEMPERATURES = (0.025, 0.1)
_RESTART_PEAK_FACTORS = (0.3, 1.0)
_FINISH_TEMPERATURES = (0.012, 0.003)
_FINISH_SHARE = 0.3
# The cost of the start can be 0, for example if only re-routing counts. For the temperature, it is
# therefore taken to be at least this share of the highest utilisation.
_MIN_COST_PER_UTILIZATION = 0.1

# The steps run in batches. The clock is read and the temperature lowered only between batches.
_FIRST_BATCH_STEPS = 200
_MIN_BATCHES = 20  # So that even a short annealing passes through many temperatures.
_MAX_BATCH_OPERATIONS = 2e7  # This takes about a hundredth of a second.
_MAX_BATCH_SECONDS = 0.04  # After a batch that took longer, the next is half as large.


def restart(
    data: ReconfigurationData,
    goal: Goal,
    start: Configuration,
    steps: int,
    rng: Generator,
    clock: Clock,
) -> Configuration:
    """Anneal in a way that often ends far from the start, and may end worse.

    How the gateways' links share the flows and the channels is hard to change, because every step
    on the way raises the highest utilisation. So the first phase gives that term less weight.
    """
    weights = goal.weights.copy()
    weights[MAX_UTILIZATION] *= rng.uniform(*_RESTART_PEAK_FACTORS)
    softer_goal = Goal(weights=weights, limits=goal.limits)
    temperature = math.exp(rng.uniform(*np.log(_RESTART_TEMPERATURES)))
    finishing_steps = int(_FINISH_SHARE * steps)
    found = anneal(
        data,
        softer_goal,
        start,
        steps - finishing_steps,
        rng,
        clock.portion(1 - _FINISH_SHARE),
        (temperature, _END_TEMPERATURE),
        forget_start=True,
    )
    return anneal(data, goal, found, finishing_steps, rng, clock, _FINISH_TEMPERATURES)


def anneal(
    data: ReconfigurationData,
    goal: Goal,
    start: Configuration,
    steps: int,
    rng: Generator,
    clock: Clock,
    temperatures: tuple[float, float] = (_START_TEMPERATURE, _END_TEMPERATURE),
    forget_start: bool = False,
) -> Configuration:
    """Anneal once from a start, and return the best configuration that was seen.

    That is the cheapest one within the goal's limits or, if there was none, the one nearest to
    them. The temperature falls geometrically over ``steps`` steps. If the clock would expire before
    the last step, the temperature follows the clock instead, so that the annealing still ends cold.

    ``temperatures`` has the first and the last one, in the unit of ``_START_TEMPERATURE``. With
    ``forget_start``, any later configuration counts as better than the start.
    """
    state = empty_link_state(data)
    reset_links(state, start.channels, data.loads(start.routes))
    routes = route_state_of(data, start.routes)
    detour = empty_detour(data)
    rng_state = rng.integers(1, 2**63, size=1)

    # The largest weight becomes 1, which is what the penalty on the limits is measured against.
    weights = goal.weights
    if weights.max() != 0:
        weights = weights / weights.max()

    terms = terms_of(data, start)
    rerouting = terms[REROUTING]
    start_cost = weights @ terms
    start_excess = (terms - goal.limits - LIMIT_SLACK).clip(min=0).sum()
    best = Incumbent(
        routers=routes.routers.copy(),
        channels=start.channels.copy(),
        scores=np.array([math.inf if forget_start else start_cost, start_excess]),
    )

    typical_cost = max(start_cost, _MIN_COST_PER_UTILIZATION * terms[MAX_UTILIZATION])
    first, last = temperatures
    start_temperature = typical_cost / math.sqrt(len(data.targets)) * first
    step_operations = _operations_per_step(data)
    max_batch = max(1, min(steps // _MIN_BATCHES, int(_MAX_BATCH_OPERATIONS / step_operations)))
    batch = min(max_batch, _FIRST_BATCH_STEPS)

    clock = clock.portion()  # It has the same deadline, but its progress starts from 0.
    steps_done = 0
    while steps_done < steps and not clock.expired:
        progress = max(steps_done / steps, clock.progress)
        temperature = start_temperature * (last / first) ** progress
        batch_start = clock.elapsed
        clock.spend(WORK_PER_OPERATION * batch * step_operations)
        rerouting = run_steps(
            state,
            routes,
            detour,
            best,
            weights,
            goal.limits,
            rerouting,
            temperature,
            batch,
            rng_state,
        )
        steps_done += batch

        # Where many flows share long routes, a step takes far longer than its estimate.
        if clock.elapsed - batch_start > _MAX_BATCH_SECONDS:
            batch = max(1, batch // 2)
        else:
            batch = min(max_batch, 2 * batch)

    return Configuration(routes=read_routes(data, best.routers), channels=best.channels)


def _operations_per_step(data: ReconfigurationData) -> float:
    """Estimate how many elementary operations a step takes. The coefficients are rough."""
    mean_hops = data.gateway_hops[data.targets].mean()
    conflicts_per_link = data.conflicts.nnz / data.link_count

    overhead = 100
    finding_busiest_link = data.link_count
    updating_links = (3 + mean_hops) * conflicts_per_link
    scanning_other_flows = mean_hops * len(data.targets) / 4
    return float(overhead + finding_busiest_link + updating_links + scanning_other_flows)
