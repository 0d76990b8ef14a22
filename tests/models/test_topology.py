"""``evaluate`` and ``solve_model`` on topology instances, against brute force."""

import pyomo.environ as pyo
import pytest

import optmesh
from tests import listing
from tests.support import assert_proves
from tests.topology import brute_force
from tests.topology.cases import DISCONNECTED, instance_document

# Each pair of this triangle has a link of 54 Mb/s, and router a sends to b.
TRIANGLE = {"a": (0, 0), "b": (100, 0), "c": (50, 80)}


def triangle_model(demands=(("a", "b"),), **hardware):
    return optmesh.build_model(optmesh.Instance(**instance_document(TRIANGLE, demands, **hardware)))


@pytest.mark.parametrize("seed", range(8))
def test_the_model_and_evaluate_agree_with_brute_force(seed):
    document = brute_force.random_instance(seed, routers=4)
    optimum = brute_force.optimum(document)
    instance = optmesh.Instance(**document)
    if optimum is None:
        with pytest.raises(optmesh.InputError, match="there is no model"):
            optmesh.build_model(instance)
        return
    result = optmesh.solve_model(optmesh.build_model(instance))
    assert_proves(result, optimum)
    assert optmesh.evaluate(instance, radios=result.plan.radios).objective == pytest.approx(optimum)

    one_channel = dict.fromkeys(result.plan.radios, (1,))
    link_sets = listing.link_sets(document["network"])
    evaluated = optmesh.evaluate(instance, radios=one_channel)
    assert evaluated.bound is None
    assert evaluated.objective == pytest.approx(
        brute_force.best_throughput(document, link_sets, one_channel), rel=1e-5
    )


def test_a_forbidden_link_sends_the_traffic_round():
    model = triangle_model()
    model.forbid = pyo.Constraint(expr=model.flow["a", "a", "b"] == 0)
    result = optmesh.solve_model(model)
    assert (result.objective, result.conditional_bound) == pytest.approx((27, 27))
    assert result.bound is None
    assert {(hop.source, hop.target) for hop in result.plan.link_traffic} == {
        ("a", "c"),
        ("c", "b"),
    }


def test_a_constraint_on_the_link_sets_gives_no_bound():
    # Sending from a to b at 48 Mb/s would satisfy it, but the model has that arc only at 54 Mb/s.
    model = triangle_model()
    fast = [number for number in model.link_sets if ("a", "b", 54) in model.members[number].value]
    model.slow = pyo.Constraint(expr=sum(model.share[number, 0] for number in fast) == 0)
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(27)
    assert (result.bound, result.conditional_bound) == (None, None)
    assert "slow, which involves share" in result.notes[-1]


def test_a_radio_may_stay_off():
    model = triangle_model(radios=2, channels=2)
    assert_proves(optmesh.solve_model(model), 108)
    model.radar = pyo.Constraint(expr=model.tuned["a", 1] == 0)
    result = optmesh.solve_model(model)
    assert result.plan.radios["a"] == (0,)
    assert result.objective == pytest.approx(54)


def test_demands_of_one_source_and_a_loop_are_told_apart():
    # The three demands take 3/4 of the frame's 54 Mb/s of airtime, and the loop takes the rest.
    model = triangle_model(demands=[("a", "b"), ("a", "c"), ("a", "b")])
    model.loop = pyo.Constraint(expr=model.flow["a", "c", "a"] >= 6.75)
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(40.5)
    frame_seconds = 3 * 27 * 8 / 40.5
    returned = sum(hop.megabytes for hop in result.plan.link_traffic if hop.target == "a")
    assert 8 * returned / frame_seconds == pytest.approx(6.75)


def test_a_limit_on_the_throughput_leaves_the_channel_idle(tmp_path):
    model = triangle_model()
    model.slow = pyo.Constraint(expr=model.throughput <= 10)
    result = optmesh.solve_model(model)
    assert (result.objective, result.conditional_bound) == pytest.approx((10, 10))
    assert result.schedule["seconds"].sum() == pytest.approx(4)
    optmesh.write_report(result, tmp_path / "report.html")

    model.stop = pyo.Constraint(expr=model.throughput == 0)
    assert "delivers nothing" in optmesh.solve_model(model).reason


def test_traffic_without_a_schedule_is_rejected():
    model = triangle_model()
    model.capacity.deactivate()
    with pytest.raises(optmesh.RejectedPlanError, match="its schedule carries 0 Mb/s"):
        optmesh.solve_model(model)


def test_evaluate_takes_relays_and_says_when_the_channels_split_the_network():
    instance = optmesh.Instance(**DISCONNECTED)
    plan = optmesh.solve(instance, "single-channel").plan
    with_relays = optmesh.evaluate(instance, radios=plan.radios, relays=plan.relays)
    assert (with_relays.status, with_relays.plan.relays) == ("feasible", plan.relays)
    without = optmesh.evaluate(instance, radios={"a": [0], "b": [0], "c": [0]})
    assert without.status == "no_solution"
    assert "not 1-connected" in without.reason
