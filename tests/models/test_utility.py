"""``evaluate`` and ``solve_model`` on utility instances, against the full listing of link sets."""

import math
import random

import pyomo.environ as pyo
import pytest

import optmesh
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing
from optmesh.solving.utility import methods
from tests import listing
from tests.support import CASES, assert_proves
from tests.utility import cases

# Routers a and b are 100 m from the gateway on either side, and reach it at 54 Mb/s in turn.
STAR = optmesh.Instance(**cases.line({"a": -100, "g": 0, "b": 100}, "ab"))


def transmission(source, target, rate_mbps=54, **more):
    return {"source": source, "target": target, "rate_mbps": rate_mbps, **more}


def model_or_none(document):
    """Return an instance's model, or None if no flow of it needs the air."""
    try:
        return optmesh.build_model(optmesh.Instance(**document))
    except optmesh.InputError as error:
        if "there is no model" not in str(error):
            raise
        return None


def optimum_over(document, link_sets, monkeypatch):
    """Return the reference optimum if only some of the feasible link sets may be used."""
    monkeypatch.setattr(listing, "link_sets", lambda _: link_sets)
    return cases.optimum(document)


def test_forbidding_a_link_leaves_the_other_arcs_to_choose_from():
    model = optmesh.build_model("utility-random-10")
    assert len(model.arcs) == 90
    model.forbid = pyo.Constraint(expr=model.flow["n1", "n3"] + model.flow["n3", "n1"] == 0)
    result = optmesh.solve_model(model)
    assert (result.objective, result.conditional_bound) == pytest.approx((6.75, 6.75), rel=1e-6)
    assert (result.status, result.bound) == ("feasible", None)
    used = {frozenset(ends) for ends in result.schedule[["source", "target"]].to_numpy()}
    assert {"n1", "n3"} not in used


@pytest.mark.parametrize("seed", range(10))
def test_generation_under_forbidden_arcs_equals_a_full_listing(seed, monkeypatch):
    if seed % 2:  # Then the exact search has to find every link set.
        monkeypatch.setattr(Pricing, Pricing.random_walks.__name__, lambda *_: [])
    document = cases.random_instance(seed, 5 + seed % 2)
    model = model_or_none(document)
    if model is None:
        return
    unchanged = optmesh.solve_model(model)
    assert_proves(unchanged, cases.optimum(document))

    busiest = max(model.arcs, key=lambda arc: model.flow[arc].value)
    forbidden = {busiest, random.Random(seed).choice(list(model.arcs))}
    model.forbid = pyo.Constraint(list(forbidden), rule=lambda m, *arc: m.flow[arc] == 0)
    result = optmesh.solve_model(model)
    allowed = [
        members
        for members in listing.link_sets(document["network"])
        if not forbidden & {member[:2] for member in members}
    ]
    optimum = optimum_over(document, allowed, monkeypatch)
    assert result.bound is None
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.conditional_bound >= optimum * (1 - 1e-6)
    if optimum > 0:
        assert result.conditional_gap < 1e-5

    # The link sets and tangents that were generated do not count as changes.
    model.forbid.deactivate()
    assert_proves(optmesh.solve_model(model), unchanged.objective)


def highest_rate_of(model, router):
    """Return the most that a router can send, by a model whose objective is that rate."""
    model = model.clone()
    model.objective.deactivate()
    model.own_rate = pyo.Objective(expr=model.sent[router], sense=pyo.maximize)
    result = optmesh.solve_model(model)
    assert result.metrics["model_bound"] == pytest.approx(result.metrics["model_objective"])
    return result.metrics["model_objective"]


def only_single_links(signals, link_sets):
    return LinkSetPool(signals, [members for members in link_sets if len(members) == 1])


def test_link_sets_are_generated_to_make_an_infeasible_model_feasible(monkeypatch):
    # The model starts with single links only, but the far router c needs hops that send at once.
    positions = {"g": 0, "a": 140, "b": 280, "d": 420, "e": 560, "c": 700}
    document = cases.line(positions, "ac")
    document["network"]["radio"]["interference_range_m"] = 150
    document["network"]["radio"]["rates"] = [{"rate_mbps": 54, "sinr_db": 19}]
    most = cases.optimum(
        {**document, "problem": {"flows": [{"source": "c"}], "max_source_mbps": 99}}
    )
    monkeypatch.setattr(methods, "LinkSetPool", only_single_links)
    model = optmesh.build_model(optmesh.Instance(**document))
    assert highest_rate_of(model, "c") == pytest.approx(most, rel=1e-5)

    generated = len(model.link_sets)
    for rate, status in (0.999 * most, "feasible"), (1.001 * most, "no_solution"):
        demanding = model.clone()
        demanding.promise = pyo.Constraint(expr=demanding.sent["c"] >= rate)
        result = optmesh.solve_model(demanding)
        assert result.status == status
        assert len(demanding.link_sets) > generated
    assert result.reason == "there are no plans that satisfy the model's constraints"


def test_a_rate_may_be_held_far_below_its_fair_value():
    model = optmesh.build_model(STAR)
    model.throttle = pyo.Constraint(expr=model.sent["a"] <= 0.01)
    result = optmesh.solve_model(model)
    assert result.plan.rates == pytest.approx((0.01, 53.99))
    assert result.conditional_bound == pytest.approx(math.sqrt(0.01 * 53.99), rel=1e-5)


def test_traffic_passes_a_full_gateway_on_its_way_to_the_next():
    # The hop from g to h takes as long as the hop from a to g: (2 * rate - 10) / 54 = 1.
    instance = optmesh.Instance(**cases.line({"a": 0, "g": 100, "h": 200}, "a", gateways="gh"))
    model = optmesh.build_model(instance)
    model.backhaul = pyo.Constraint(expr=model.passed["g"] <= 10)
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(32)
    traffic = {(hop.source, hop.target): hop.mbps for hop in result.plan.link_traffic}
    assert traffic == pytest.approx({("a", "g"): 32, ("g", "h"): 22})


def test_integer_variables_get_the_bound_of_the_relaxation():
    # Router a sends a multiple of 20 Mb/s, and b has the rest of the 54.
    model = optmesh.build_model(STAR)
    model.steps = pyo.Var(within=pyo.Integers, bounds=(0, 5))
    model.stepwise = pyo.Constraint(expr=model.sent["a"] == 20 * model.steps)
    result = optmesh.solve_model(model)
    assert result.plan.rates == pytest.approx((20, 34))
    assert result.conditional_bound == pytest.approx(27, rel=1e-5)
    assert "linear relaxation" in result.notes[-1]


def test_an_unbounded_objective_is_refused():
    model = optmesh.build_model(STAR)
    model.bonus = pyo.Var(within=pyo.NonNegativeReals)
    model.objective.set_value(model.objective.expr + model.bonus)
    with pytest.raises(optmesh.InputError, match="unbounded"):
        optmesh.solve_model(model)


def test_a_huge_penalty_does_not_hide_the_rest_of_the_objective():
    model = optmesh.build_model(STAR)
    model.shortfall = pyo.Var(bounds=(0, 100))
    model.promise = pyo.Constraint(expr=model.sent["a"] + model.shortfall >= 36)
    model.objective.set_value(model.objective.expr - 1e9 * model.shortfall)
    result = optmesh.solve_model(model)
    assert result.plan.rates == pytest.approx((36, 18))
    assert result.metrics["model_bound"] == pytest.approx(math.log(36 * 18))


def test_a_nonlinear_constraint_gives_a_plan_but_no_bound():
    model = optmesh.build_model(STAR)
    model.product = pyo.Constraint(expr=model.sent["a"] ** 2 <= 100)
    result = optmesh.solve_model(model, solver="scip")
    assert result.plan.rates == pytest.approx((10, 44), rel=1e-4)
    assert "product is not linear" in result.notes[-1]
    assert {hop.target for hop in result.plan.link_traffic} == {"g"}  # No traffic runs in a loop.


def test_ties_are_broken_when_the_users_objective_is_zero():
    instance = optmesh.Instance(**cases.random_instance(14, 5))
    as_objective = optmesh.build_model(instance)
    as_constraint = as_objective.clone()
    as_objective.objective.set_value(-as_objective.passed["r4"])
    as_constraint.unused = pyo.Constraint(expr=as_constraint.passed["r4"] == 0)
    expected = optmesh.solve_model(as_constraint).objective
    assert optmesh.solve_model(as_objective).objective == pytest.approx(expected) != 0


def halve_the_time(model):
    model.half = pyo.Constraint(expr=sum(model.share.values()) <= 0.5)


def rewrite_the_time(model):
    model.time[0].set_value(model.time[0].body <= 0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [(halve_the_time, "half involves share"), (rewrite_the_time, "time[0] involves share")],
)
def test_constraints_on_the_link_sets_give_no_bound_and_say_why(change, cause):
    model = optmesh.build_model(STAR)
    change(model)
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(13.5)
    assert (result.bound, result.conditional_bound) == (None, None)
    assert "model_bound" not in result.metrics
    assert cause in result.notes[-1]

    model.greedy = pyo.Constraint(expr=model.sent["a"] >= 30)
    assert "proves nothing" in optmesh.solve_model(model).reason


@pytest.mark.parametrize("time_limit", [0.02, 0.2])
def test_a_stopped_generation_has_a_plan_and_a_valid_bound(time_limit):
    model = optmesh.build_model(CASES / "large" / "utility-15.json")
    result = optmesh.solve_model(model, time_limit=time_limit)
    assert optmesh.check(result)
    assert result.bound is None or result.bound >= 9.01143  # The optimum is 9.011432.


@pytest.mark.parametrize("seed", range(8))
def test_evaluate_finds_the_best_plan_over_given_link_sets(seed, monkeypatch):
    document = cases.random_instance(seed, 5)
    is_useful = set(listing.table_of(document["network"])) - {9}
    listed = [
        members
        for members in listing.link_sets(document["network"])
        if {rate for *_, rate in members} <= is_useful
    ]
    chosen = random.Random(seed).sample(listed, min(25, len(listed)))
    link_sets = [[transmission(*member) for member in members] for members in chosen]
    result = optmesh.evaluate(optmesh.Instance(**document), link_sets=link_sets)
    # The reference counts every transmission as fully used, so it needs the parts of each set too.
    parts = [members for members in listed if any(set(members) <= set(each) for each in chosen)]
    assert result.objective == pytest.approx(optimum_over(document, parts, monkeypatch), rel=1e-5)
    assert (result.status, result.bound) == ("feasible", None)


def test_evaluate_takes_link_sets_as_a_result_or_a_model_has_them():
    model = optmesh.build_model(STAR)
    result = optmesh.solve_model(model)
    members = [each.value for each in model.members.values()]
    for link_sets in result.schedule, result.plan.schedule, members:
        assert optmesh.evaluate(STAR, link_sets=link_sets).objective == pytest.approx(27)


def test_evaluate_says_when_a_source_is_left_without_a_path():
    for link_sets, rates in ([[transmission("a", "g")]], (54, 0)), ([], (0, 0)):
        result = optmesh.evaluate(STAR, link_sets=link_sets)
        assert result.plan.rates == pytest.approx(rates)
        assert "give some source no path" in result.notes[-1]


@pytest.mark.parametrize(
    ("link_set", "message"),
    [
        ([transmission("a", "g"), transmission("b", "g")], "router 'g' is in two transmissions"),
        ([transmission("a", "b")], "from 'a' to 'b' has no link"),
        ([transmission("a", "g", 11)], "the rate 11 Mb/s, which the radios lack"),
        ([transmission("a", "g", power_dbm=-80)], "but needs 24.56 dB"),
        ([transmission("a", "g", power_dbm=0), transmission("c", "b")], "only some transmissions"),
        ([transmission("a", "g"), transmission("b", "c")], "no powers let these transmissions"),
    ],
)
def test_evaluate_refuses_a_link_set_that_cannot_send(link_set, message):
    instance = optmesh.Instance(**cases.line({"a": -100, "g": 0, "b": 100, "c": 200}, "ab"))
    with pytest.raises(optmesh.InputError, match=rf"in link_sets\[1\], .*{message}"):
        optmesh.evaluate(instance, link_sets=[[transmission("a", "g")], link_set])
