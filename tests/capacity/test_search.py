"""The traffic annealing keeps its books, and the quick LP's plans are worth what it says."""

import numpy as np
import pytest
from hypothesis import given, settings

import optmesh
from optmesh.base.clock import Clock
from optmesh.base.compilation import compile_pending
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity import traffic_moves
from optmesh.heuristics.capacity.traffic import COST
from optmesh.heuristics.capacity.traffic_search import cool_traffic
from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.routed import plan_from_inward
from tests.capacity.test_models import drawn, seeds, types


@settings(max_examples=150)
@given(seeds, types)
def test_a_plan_from_the_quick_lp_has_the_value_of_the_definition(seed, network_type):
    instance, assignment, value = drawn(seed, network_type)
    data = data_of(instance)
    fitness = Fitness(data, Clock())
    if value is not None:
        share = fitness(assignment) * data.fair
        plan = plan_from_inward(data, assignment, fitness.flows(), fitness.airtime(), share)
        assert optmesh.check(instance, plan).objective == pytest.approx(value, rel=1e-6, abs=1e-7)


def cost_anew(data, traffic):
    threshold, pair, radio, airtime, reward = traffic.figures[1:]
    flow, gateways = traffic.flow, traffic.gateways
    busy = np.abs(flow) * np.where(flow < 0, traffic.slowness[:, 1:], traffic.slowness[:, :1])
    tuned = data.sum_at_routers(flow != 0) > 0
    crowded = (data.sum_around_links(busy) * data.live_links(tuned) - threshold).clip(min=0)
    passed = (traffic.own[gateways] / traffic.most[gateways] - threshold).clip(min=0)
    prices = pair * (flow != 0).sum() + radio * (tuned.sum(axis=1) - 1).clip(min=0).sum()
    prices += airtime * busy.sum() - reward * traffic.own[~gateways].sum()
    return (crowded**2).sum() + 4 * (passed**2).sum() + prices


@settings(max_examples=60)
@given(seeds, types)
def test_the_annealing_keeps_its_cost_its_flow_and_the_radio_limits(seed, network_type):
    instance, start, _ = drawn(seed, network_type, routers=9)
    data, kernel, calls = data_of(instance), traffic_moves.anneal, []
    compile_pending()

    def watched(traffic, *rest):
        before = cost_anew(data, traffic) - traffic.figures[COST]
        kernel(traffic, *rest)
        calls.append((before, cost_anew(data, traffic) - traffic.figures[COST]))
        net, ends = traffic.flow.sum(axis=1), data.mesh.ends
        sent = np.bincount(ends[:, 0], net, 9) - np.bincount(ends[:, 1], net, 9)
        due = np.where(start.gateways, -1, 1) * traffic.own
        assert sent[traffic.distance < 9] == pytest.approx(due[traffic.distance < 9], abs=1e-4)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(traffic_moves, "anneal", watched)
        found = cool_traffic(data, start.gateways, 4000, np.random.default_rng(seed), Clock())
    assert [one for one, _ in calls] == pytest.approx([other for _, other in calls], 1e-6, 1e-6)
    radios = found.tuned.sum(axis=1)
    assert ((radios >= 1) & (radios <= data.radios)).all()
    assert radios.sum() <= (data.total_radios or 99)
