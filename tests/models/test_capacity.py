"""The fitness forms, ``evaluate`` and ``solve_model`` on capacity instances.

The reference is the LP of tests/capacity/brute_force.py, or a case that the comments work out.
"""

import itertools

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import optmesh
from optmesh.problems.capacity.data import data_of
from optmesh.solving.analysis import find_limiting_links
from optmesh.solving.capacity.model_solver import CapacityModelSolver
from tests.capacity import brute_force
from tests.capacity.random_cases import NETWORK_TYPES, SEEDS, channel_labels, random_case
from tests.support import assert_proves, chain_instance

FITNESS_FORMS = ("fitness", "fitness-per-router")
# In the line g–a–b, the links have 12 Mb/s and conflict. A router wants 0.2 to 10 Mb/s each way.
CHAIN = optmesh.Instance(**chain_instance())
ONE_CHANNEL = {"g": [36], "a": [36], "b": [36]}
BOTH_CHANNELS = {"g": [36, 40], "a": [36, 40], "b": [36, 40]}


def downlink_of(result, router):
    return result.nodes.set_index("router").loc[router, "downlink_mbps"]


def link_traffic(result, way, source, target, channel=None):
    """Return a plan's Mb/s in one way from one router to another, on one channel or on all."""
    return sum(
        getattr(hop, f"{way}_mbps")
        for hop in result.plan.link_traffic
        if (hop.source, hop.target) == (source, target) and channel in (None, hop.channel)
    )


def assert_has_the_models_traffic(result, model):
    for (way, source, target), flow in model.flow.items():
        mbps = link_traffic(result, way, source, target)
        assert mbps == pytest.approx(pyo.value(flow), abs=1e-5)
    for entry, way in itertools.product(result.plan.router_traffic, model.ways):
        in_model = model.served[way, entry.router].value + model.passed[way, entry.router].value
        assert getattr(entry, f"{way}_mbps") == pytest.approx(in_model, abs=1e-5)


@settings(max_examples=15)
@given(seed=SEEDS, network_type=NETWORK_TYPES)
def test_both_fitness_forms_and_evaluate_equal_the_reference_lp(seed, network_type):
    instance, assignment, value = random_case(seed, network_type, routers=6)
    data = data_of(instance)
    decisions = {
        "radios": channel_labels(data, assignment.tuned),
        "gateways": list(itertools.compress(data.mesh.ids, assignment.gateways)),
    }
    results = [optmesh.evaluate(instance, **decisions)]
    for form in FITNESS_FORMS:
        model = optmesh.build_model(instance, form, **decisions)
        results.append(optmesh.solve_model(model))
        if value is not None:
            assert results[-1].conditional_bound == pytest.approx(value, rel=1e-6, abs=1e-9)
            assert_has_the_models_traffic(results[-1], model)
    for result in results:
        assert result.bound is None
        if value is None:
            assert result.plan is None
        else:
            assert result.status == "feasible"
            assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-9)
            assert {key: list(own) for key, own in result.plan.radios.items()} == decisions[
                "radios"
            ]
            assert optmesh.check(result)


@pytest.mark.parametrize("refined", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_unchanged_joint_model_proves_the_optimum(seed, refined, monkeypatch):
    if not refined:  # This is what happens if no time is left to refine the solution.
        monkeypatch.setattr(CapacityModelSolver, "refine", lambda *_: None)
    document = brute_force.random_instance(seed, 1 + seed % 4, routers=4, channels=2)
    model = optmesh.build_model(optmesh.Instance(**document))
    assert_proves(optmesh.solve_model(model), brute_force.optimum(document))


@pytest.mark.parametrize("seed", range(8))
def test_a_forbidden_channel_gives_the_optimum_of_the_instance_that_forbids_it(seed):
    document = brute_force.random_instance(seed, 1 + seed % 3, routers=4, channels=2)
    model = optmesh.build_model(optmesh.Instance(**document))
    forbidden, allowed = document["network"]["channels"]
    model.radar = pyo.ConstraintList()
    for node in document["network"]["nodes"][:2]:
        model.radar.add(model.tuned[node["id"], forbidden] == 0)
        node["allowed_channels"] = [allowed]
    result = optmesh.solve_model(model)
    optimum = brute_force.optimum(document)
    assert result.bound is None
    if optimum is None:
        assert result.plan is None
    else:
        assert (result.objective, result.conditional_bound) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize("form", ["joint", *FITNESS_FORMS])
def test_a_constraint_on_the_traffic_is_kept(form):
    # Each Mb/s of b takes the airtime of two of a. The two channels have 24 Mb/s of airtime, b
    # takes 2 * (3 + 0.2), and a gets the other 17.6.
    decisions = {} if form == "joint" else {"radios": BOTH_CHANNELS}
    model = optmesh.build_model(CHAIN, form, **decisions)
    model.school = pyo.Constraint(expr=model.served["downlink", "b"] >= 3)
    result = optmesh.solve_model(model)
    assert downlink_of(result, "b") == pytest.approx(3)
    assert result.objective == pytest.approx(20.8)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.conditional_bound == pytest.approx(20.8)
    assert "that satisfy the model's constraints" in result.condition


def test_a_plan_that_a_constraint_holds_back_has_no_bottleneck():
    model = optmesh.build_model(CHAIN)
    assert any(find_limiting_links(optmesh.solve_model(model)))
    model.cap = pyo.Constraint(expr=model.throughput <= 5)
    assert not any(find_limiting_links(optmesh.solve_model(model)))


def test_the_grid_keeps_a_minimum_for_its_far_corner():
    model = optmesh.build_model("capacity-grid-3x3")
    model.school = pyo.Constraint(expr=model.served["downlink", "n9"] >= 3)
    result = optmesh.solve_model(model)
    assert downlink_of(result, "n9") >= 3 - 1e-9
    assert_has_the_models_traffic(result, model)


def test_a_loop_stays_only_if_a_constraint_asks_for_it():
    instance = optmesh.Instance(**chain_instance(uplink_mbps=[1, 1], downlink_mbps=[0, 0]))
    model = optmesh.build_model(instance)
    assert link_traffic(optmesh.solve_model(model), "uplink", "a", "b") == 0
    model.detour = pyo.Constraint(expr=model.flow["uplink", "a", "b"] >= 0.5)
    result = optmesh.solve_model(model)
    assert link_traffic(result, "uplink", "a", "b") == pytest.approx(0.5)
    assert link_traffic(result, "uplink", "b", "a") == pytest.approx(1.5)


def test_the_form_for_each_router_keeps_each_way_on_its_own_channel():
    model = optmesh.build_model(CHAIN, "fitness-per-router", radios=BOTH_CHANNELS)
    model.apart = pyo.ConstraintList()
    model.apart.add(model.channel_flow["uplink", "a", "g", 36] == 0)
    model.apart.add(model.channel_flow["downlink", "g", "a", 40] == 0)
    result = optmesh.solve_model(model)
    assert link_traffic(result, "uplink", "a", "g", 36) == 0
    assert link_traffic(result, "downlink", "g", "a", 40) == 0
    assert link_traffic(result, "uplink", "a", "g", 40) == pytest.approx(10.2)


def test_the_fair_objective_spends_what_is_left_on_throughput():
    # The gateway limits the downlink to a tenth of the demand. The uplink has the rest of the
    # channel: 12 Mb/s of airtime, less 1 + 2 for the downlink and 2 for the uplink of b.
    document = chain_instance(objective="fair", gateway_mbps={"up": 100, "down": 2})
    model = optmesh.build_model(optmesh.Instance(**document), "fitness", radios=ONE_CHANNEL)
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(0.1)
    assert result.metrics["throughput_mbps"] == pytest.approx(2 + 1 + 7)


def test_channels_that_cannot_carry_the_demands_do_not_make_the_instance_infeasible():
    apart = {"g": [36], "a": [36], "b": [40]}
    results = [optmesh.evaluate(CHAIN, radios=apart)]
    for form in FITNESS_FORMS:
        results.append(optmesh.solve_model(optmesh.build_model(CHAIN, form, radios=apart)))
    assert [(result.status, result.plan) for result in results] == [("no_solution", None)] * 3
    assert "cannot carry the lower demands" in results[0].reason
    assert results[1].reason == "there are no plans with the same channels and gateways"


def test_the_form_for_each_router_is_refused_quickly_if_it_is_too_large():
    instance = optmesh.generate(routers=400)
    radios = {node.id: instance.network.channels[:1] for node in instance.network.nodes}
    with pytest.raises(optmesh.InputError, match="use the form fitness"):
        optmesh.build_model(instance, "fitness-per-router", radios=radios)
