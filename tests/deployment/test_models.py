"""A user's own decisions, methods and constraints for the deployment problem."""

import math

import highspy
import pyomo.environ as pyo
import pytest

import optmesh
from tests.deployment import brute_force
from tests.deployment.random_cases import SEEDS, random_instance, random_setups
from tests.deployment.test_islands import pairs
from tests.deployment.test_optima import case
from tests.support import assert_proves, write_document

THREE_PAIRS = pairs(3, 20)  # They hear each other, and each gets 0.425 on a channel of its own.
MOVED = {"g1": {"r": 6}, "v1": {"r": 6}}
VALUE_IF_MOVED = 0.425 / 4 ** (1 / 3)


def test_evaluate_keeps_the_channels_that_are_not_listed():
    result = optmesh.evaluate(THREE_PAIRS, channels=MOVED)
    assert (result.status, result.bound, result.metrics["changes"]) == ("feasible", None, 2)
    assert result.objective == pytest.approx(VALUE_IF_MOVED)
    assert optmesh.evaluate(THREE_PAIRS, channels=result.interfaces).plan == result.plan


def test_the_command_scores_a_file_a_table_and_a_result(cli, tmp_path):
    THREE_PAIRS.save("pairs.json")
    write_document("mine.json", {"channels": MOVED})
    (tmp_path / "mine.csv").write_text("router,interface,channel\ng1,r,6\nv1,r,6\n")
    for decisions, out in ("mine.json", "a.json"), ("mine.csv", "b.json"), ("a.json", "c.json"):
        assert cli("evaluate", "pairs.json", decisions, "--out", out).status == 0
        assert optmesh.load_result(out).objective == pytest.approx(VALUE_IF_MOVED)


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        ({"channels": {"g1": {"r": 3}}}, "has channel 3, which it is not allowed to use"),
        ({"channels": {"g1": {"q": 6}}}, "router 'g1' has no interface 'q'"),
        ({"channels": {}, "purchases": [{"link": 0}]}, "which the instance does not offer"),
        ({"radios": {"g1": [6]}}, "unknown key 'radios'"),
    ],
)
def test_evaluate_refuses_what_the_routers_cannot_do(decisions, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.evaluate(THREE_PAIRS, **decisions)


def test_channels_that_cut_a_router_off_give_no_plan():
    result = optmesh.evaluate(THREE_PAIRS, channels={"g1": {"r": 6}})
    assert (result.status, result.reason) == ("no_solution", "router 'v1' cannot reach a gateway")


def test_a_users_method_needs_to_give_only_channels():
    def two_tries(instance):
        yield {"channels": {"g1": {"r": 6}}}
        yield {"channels": MOVED}

    optmesh.register("deployment", "two-tries", two_tries)
    assert optmesh.solve(THREE_PAIRS, "two-tries").objective == pytest.approx(VALUE_IF_MOVED)


@pytest.mark.parametrize("seed", SEEDS[2::4])
def test_the_unchanged_model_is_exact(seed):
    instance, best = case(seed)
    try:
        model = optmesh.build_model(instance)
    except optmesh.InputError:
        assert best is None
    else:
        assert_proves(optmesh.solve_model(model.clone()), best and best.value)


@pytest.mark.parametrize("seed", [0, 2, 5, 7, 10, 12, 15, 17, 20, 22])
def test_the_model_has_every_valid_setup_at_its_value_and_no_other(seed):
    document = random_instance(seed)
    for channels, _purchases in random_setups(document, 3):
        value = brute_force.evaluate(document, channels)
        model = optmesh.build_model(optmesh.Instance(**document))
        for (router, interface, channel), tuned in model.tuned.items():
            tuned.fix(int(channels[router][interface] == channel))
        result = optmesh.solve_model(model)
        if value is None:
            assert result.status == "no_solution"
        else:
            assert result.objective == pytest.approx(value, rel=1e-5)
            assert result.conditional_bound == pytest.approx(value, rel=1e-4)


def test_a_constraint_on_a_share_is_kept_and_makes_the_bound_conditional():
    model = optmesh.build_model(pairs(2, 20, channels=(1,)))
    model.promise = pyo.Constraint(expr=model.share["v0"] >= 0.3)
    result = optmesh.solve_model(model)
    assert dict(result.plan.shares) == pytest.approx({"v0": 0.3, "v1": 0.125})
    assert result.bound is None
    assert result.conditional_bound == pytest.approx(math.sqrt(0.3 * 0.125), rel=1e-5)


def test_another_objective_gives_the_best_shares_that_it_allows():
    model = optmesh.build_model(THREE_PAIRS)
    model.good_enough = pyo.Constraint(expr=model.objective.expr >= math.log(0.25))
    model.objective.deactivate()
    model.fewest = pyo.Objective(expr=model.changes)
    result = optmesh.solve_model(model)
    assert (result.metrics["changes"], result.bound) == (2, None)
    assert result.objective == pytest.approx(VALUE_IF_MOVED, rel=1e-5)


def test_a_rule_that_is_taken_out_is_caught_by_the_checker():
    model = optmesh.build_model(pairs(3, 20, max_changes=2))
    model.change_limit.deactivate()
    with pytest.raises(optmesh.RejectedPlanError, match="above the limit of 2"):
        optmesh.solve_model(model)


def test_the_exported_model_has_the_optimum_within_its_tangents(cli):
    THREE_PAIRS.save("pairs.json")
    assert cli("export", "pairs.json", "--out", "model.lp").status == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("model.lp")
    highs.run()
    assert 0.425 * (1 - 1e-6) <= math.exp(highs.getObjectiveValue()) <= 0.425 * 1.005
