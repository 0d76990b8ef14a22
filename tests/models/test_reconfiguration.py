"""``evaluate`` and ``solve_model`` on reconfiguration instances, against brute force."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import optmesh
from tests.reconfiguration.brute_force import TERMS, all_terms, random_instance
from tests.support import assert_proves, chain_instance, with_changes

# In the line g–a–b, a flow of 3 Mb/s goes to b. Its two links have 12 Mb/s and conflict. So both
# utilisation terms are 0.5 on one channel, and 0.25 on two.
CHAIN = with_changes(
    chain_instance(channels=3),
    {"problem": {"kind": "reconfiguration", "flows": [{"target": "b", "mbps": 3}]}},
)
ROUTES = {"b": ["g", "a", "b"]}
PREVIOUS = {"radios": {"g": [36, 44], "a": [36, 40], "b": [40, 44]}, "routes": ROUTES}


def chain(**problem):
    return optmesh.Instance(**{**CHAIN, "problem": CHAIN["problem"] | problem})


def link(source, target, channel):
    return {"source": source, "target": target, "channel": channel}


@pytest.mark.parametrize("seed", range(8))
def test_the_unchanged_model_proves_the_optimum_and_evaluate_repeats_it(seed):
    document = random_instance(seed)
    weights = [document["problem"]["weights"][term] for term in TERMS]
    optimum = min(np.dot(weights, terms) for terms in all_terms(document))
    instance = optmesh.Instance(**document)
    plan = optmesh.solve(instance, "exact").plan
    if plan.links:  # Otherwise no flow crosses a link, and there is no model.
        assert_proves(optmesh.solve_model(optmesh.build_model(instance)), optimum)
    for channels in {"radios"}, {"links"}, {"radios", "links"}:
        decisions = {key: getattr(plan, key) for key in channels}
        result = optmesh.evaluate(instance, routes=plan.routes, **decisions)
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-9)
        assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(6))
def test_links_get_the_best_of_the_channels_that_their_ends_share(seed):
    document = random_instance(seed, channels=2)
    for node in document["network"]["nodes"]:
        node["radios"] = 2
    instance = optmesh.Instance(**document)
    plan = optmesh.solve(instance, "sa-jrca").plan
    channels = instance.network.channels
    rng = random.Random(seed)
    radios = {router: channels[: rng.choice([1, 2, 2])] for router in plan.radios}
    verdicts = []
    for choice in itertools.product(channels, repeat=len(plan.links)):
        links = [each.replace(channel=own) for each, own in zip(plan.links, choice, strict=True)]
        verdicts.append(optmesh.check(instance, plan.replace(radios=radios, links=links)))
    result = optmesh.evaluate(instance, routes=plan.routes, radios=radios)
    assert result.objective == pytest.approx(min(each.objective for each in verdicts if each.ok))
    assert result.plan.radios == radios


def test_a_limit_that_the_decisions_exceed_gives_no_plan():
    instance = chain(limits={"max_utilization": 0.3})
    result = optmesh.evaluate(instance, routes=ROUTES, radios=dict.fromkeys("gab", (36,)))
    assert result.status == "no_solution"
    assert "max_utilization is 0.5, above its limit" in result.reason
    result = optmesh.evaluate(instance, routes=ROUTES, radios=dict.fromkeys("gab", (36, 40)))
    assert result.objective == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        ({}, "the routes need channels"),
        ({"links": [link("g", "a", 36)]}, "'a'–'b' has traffic but no channel in links"),
        ({"links": [link("g", "b", 36)]}, "'g'–'b' does not exist"),
        ({"radios": {"g": [36], "a": [36], "b": [40]}}, "no channel that both ends have"),
        ({"radios": {}, "routes": {"b": ["a", "b"]}}, "does not start at a gateway"),
    ],
)
def test_evaluate_refuses_routes_and_channels_that_do_not_fit(decisions, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.evaluate(chain(), **{"routes": ROUTES, **decisions})


def test_spare_radios_keep_their_channels_unless_a_constraint_says_otherwise():
    model = optmesh.build_model(chain(previous=PREVIOUS))
    assert optmesh.solve_model(model).plan.to_dict()["radios"] == PREVIOUS["radios"]

    model.radar = pyo.Constraint(expr=1e-7 * model.tuned["g", 44] <= 0)
    model.listen = pyo.Constraint(expr=model.tuned["b", 36] == 1)
    result = optmesh.solve_model(model)
    assert result.plan.radios == {"g": (36,), "a": (36, 40), "b": (36, 40)}
    assert (result.objective, result.conditional_bound) == pytest.approx((0.5, 0.5))


def test_a_clone_without_a_previous_state_is_still_exact():
    assert_proves(optmesh.solve_model(optmesh.build_model(chain()).clone()), 0.5)


def test_evaluate_takes_the_tables_of_a_result():
    result = optmesh.solve(chain(), "exact")
    radios = result.nodes.set_index("router")["channels"]
    again = optmesh.evaluate(chain(), routes=ROUTES, radios=radios, links=result.links)
    assert again.plan == result.plan


def test_one_channel_for_both_links_doubles_the_cost():
    model = optmesh.build_model(chain())
    model.one_radio = pyo.Constraint(expr=sum(model.tuned["a", :]) <= 1)
    result = optmesh.solve_model(model)
    assert (result.objective, result.conditional_bound) == pytest.approx((1, 1))
    assert (result.status, result.bound) == ("feasible", None)


def test_the_papers_nonlinear_model_gives_a_checked_result_with_scip():
    model = optmesh.build_model(chain(previous=PREVIOUS), "nonlinear")
    result = optmesh.solve_model(model, solver="scip")
    assert_proves(result, 0.5)
    assert result.plan.to_dict()["radios"] == PREVIOUS["radios"]
    with pytest.raises(optmesh.InputError, match="scip"):
        optmesh.solve_model(model)


def test_weights_that_are_too_far_apart_give_no_bound():
    instance = chain(previous=PREVIOUS, weights={"channel_switching": 1e6})
    result = optmesh.solve_model(optmesh.build_model(instance))
    assert (result.status, result.bound) == ("feasible", None)
    assert "the weights are too far apart" in result.notes[-1]
