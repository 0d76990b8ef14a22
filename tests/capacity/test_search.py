"""The traffic annealing tracks its cost correctly, and the fitness LP's plans have its value."""

import numpy as np
import pytest
from hypothesis import given, settings

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity import annealing_moves
from optmesh.heuristics.capacity.annealing import anneal_traffic
from optmesh.heuristics.capacity.annealing_state import (
    AIRTIME_PRICE,
    GATEWAY_PENALTY_WEIGHT,
    LINK_PRICE,
    RADIO_PRICE,
    THRESHOLD,
    THROUGHPUT_REWARD,
)
from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan_building import plan_from_inward_flows
from tests.capacity.random_cases import (
    NETWORK_TYPES,
    SEEDS,
    assert_within_radio_limits,
    random_case,
)


@settings(max_examples=150)
@given(SEEDS, NETWORK_TYPES)
def test_a_plan_from_the_fitness_lp_has_the_value_of_the_definition(seed, network_type):
    instance, assignment, value = random_case(seed, network_type)
    data = data_of(instance)
    fitness = Fitness(data, Clock())
    if value is not None:
        objective = fitness(assignment)
        share = objective if data.fair else 0.0
        plan = plan_from_inward_flows(data, assignment, fitness.flows(), fitness.airtime(), share)
        assert optmesh.check(instance, plan).objective == pytest.approx(value, rel=1e-6, abs=1e-7)


def cost_from_scratch(data, state):
    """Compute the annealing's cost from its flow alone, by the formula in annealing_state.py."""
    flow = state.flow
    gateways = state.gateways
    weights = state.weights

    def penalty(load):
        return ((load - weights[THRESHOLD]).clip(min=0) ** 2).sum()

    forward = state.airtime_per_mbps[:, :1]
    backward = state.airtime_per_mbps[:, 1:]
    airtime = np.abs(flow) * np.where(flow < 0, backward, forward)
    tuned = data.sum_at_routers(flow != 0) > 0
    extra_radios = (tuned.sum(axis=1) - 1).clip(min=0)
    return (
        penalty(data.sum_over_conflicts(airtime) * data.live_links(tuned))
        + GATEWAY_PENALTY_WEIGHT * penalty(state.router_mbps[gateways] / state.max_mbps[gateways])
        + weights[LINK_PRICE] * np.count_nonzero(flow)
        + weights[RADIO_PRICE] * extra_radios.sum()
        + weights[AIRTIME_PRICE] * airtime.sum()
        - weights[THROUGHPUT_REWARD] * state.router_mbps[~gateways].sum()
    )


def assert_flow_is_conserved(data, state, gateways):
    """Every router that can reach a gateway sends what it gets, or absorbs what it passes."""
    link_flow = state.flow.sum(axis=1)
    sources, targets = data.mesh.ends.T
    net_sent = np.bincount(sources, link_flow, data.router_count)
    net_sent = net_sent - np.bincount(targets, link_flow, data.router_count)
    expected = np.where(gateways, -state.router_mbps, state.router_mbps)
    connected = state.gateway_hops < data.router_count
    assert net_sent[connected] == pytest.approx(expected[connected], abs=1e-4)


@settings(max_examples=60)
@given(SEEDS, NETWORK_TYPES)
def test_the_annealing_tracks_its_cost_and_respects_flow_and_radio_limits(seed, network_type):
    instance, start, _ = random_case(seed, network_type, routers=9)
    data = data_of(instance)
    run_steps = annealing_moves.run_steps
    # The state holds only the change in cost. So its offset from the true cost must not change.
    offsets_before = []
    offsets_after = []

    def run_steps_and_check(state, *arguments):
        offsets_before.append(cost_from_scratch(data, state) - state.cost[0])
        run_steps(state, *arguments)
        offsets_after.append(cost_from_scratch(data, state) - state.cost[0])
        assert_flow_is_conserved(data, state, start.gateways)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealing_moves, "run_steps", run_steps_and_check)
        found = anneal_traffic(data, start.gateways, 4000, np.random.default_rng(seed), Clock())
    assert offsets_before == pytest.approx(offsets_after, rel=1e-6, abs=1e-6)
    assert_within_radio_limits(data, found.tuned)
