"""exact, auto, the two models and the fronts against independent optima."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.highs import Highs
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.solve import relaxation_bound, solve_model
from optmesh.formulations.reconfiguration.linear import in_channel_order, linear_model
from optmesh.formulations.reconfiguration.relaxation import relaxed_model
from optmesh.formulations.reconfiguration.routes import set_configuration
from optmesh.heuristics.reconfiguration.annealing import cool
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, configure
from optmesh.problems.reconfiguration.data import Goal, data_of
from optmesh.solving.reconfiguration.counting_bounds import least_terms
from tests.reconfiguration.brute_force import TERMS, all_terms, random_instance
from tests.support import CASES, assert_proves, edited, expected_optima


def drawn(seed):
    document = random_instance(seed)
    weights = np.array([document["problem"]["weights"][term] for term in TERMS])
    return document, np.array(sorted(set(all_terms(document)))), weights


def solved(document, method="exact", changes=None, **options):
    return optmesh.solve(optmesh.Instance(**edited(document, changes or {})), method, **options)


@pytest.mark.parametrize(("name", "optimum"), expected_optima("reconfiguration"))
def test_exact_proves_the_reference_optimum(name, optimum):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact"), optimum)


@pytest.mark.parametrize("seed", range(40))
def test_weighted_sums_equal_brute_force(seed):
    document, terms, weights = drawn(seed)
    optimum = (terms @ weights).min()
    assert_proves(solved(document), optimum)
    assert_proves(solved(document, warm_start=False), optimum)
    assert_proves(solved(document, "auto", time_limit=60), optimum)
    instance = optmesh.Instance(**document)
    if data_of(instance).targets:
        assert (least_terms(data_of(instance)) <= terms.min(axis=0) + 1e-12).all()
        plain = solve_model(optmesh.build_model(instance), Clock()).objective
        assert plain == pytest.approx(optimum, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", range(40, 64))
def test_limits_and_orders_equal_brute_force(seed):
    (document, terms, weights), rng = drawn(seed), random.Random(seed)
    limits = {
        at: rng.choice(terms[:, at]) * rng.choice([0.8, 1, 1]) for at in rng.sample(range(4), 2)
    }
    within = terms[(terms[:, list(limits)] <= np.array([*limits.values()]) + 1e-12).all(axis=1)]
    changes = {"problem.limits": {TERMS[at]: limit for at, limit in limits.items()}}
    optimum = (within @ weights).min() if len(within) else None
    assert_proves(solved(document, changes=changes, warm_start=seed % 2), optimum)

    order = rng.sample(range(4), 3)
    result = solved(
        document, changes={"problem.order": [TERMS[at] for at in order]}, warm_start=seed % 2
    )
    best = min(map(tuple, terms[:, order].round(9)))
    assert_proves(result, best[0])
    assert [result.metrics[TERMS[at]] for at in order] == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("seed", range(64, 80))
def test_the_front_equals_brute_force(seed):
    (document, terms, _), rng = drawn(seed), random.Random(seed)
    chosen = rng.sample(range(4), rng.choice([2, 3, 4]))
    points = np.unique(terms[:, chosen].round(9), axis=0)
    front = np.array([point for point in points if (points <= point).all(axis=1).sum() == 1])
    names, instance = [TERMS[at] for at in chosen], optmesh.Instance(**document)
    found = optmesh.pareto(instance, names)
    assert (found.attrs["complete"], found["proven"].all()) == (True, True)
    assert found[names].to_numpy() == pytest.approx(front, abs=1e-8)
    assert all(optmesh.check(result) for result in found["result"])
    swept = optmesh.pareto(instance, names, "sa-jrca")
    assert (swept.attrs["complete"], swept["proven"].any()) == (False, False)
    assert all((front <= point + 1e-8).all(axis=1).any() for point in swept[names].to_numpy())


def test_a_front_that_is_cut_short_does_not_claim_to_be_whole():
    assert not optmesh.pareto("reconfiguration-grid-7x7", time_limit=0.5).attrs["complete"]


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_both_models_give_the_checkers_value(seed):
    instance = optmesh.Instance(**random_instance(seed, routers=9, flows=5, channels=3))
    data, rng = data_of(instance), np.random.default_rng(seed)
    if not data.targets:
        return
    # Annealing towards a *bad* objective gives plans with detours and needless switches.
    chosen = configure(data, SaJrcaOptions(), rng, Clock())
    chosen = cool(
        data, Goal(rng.choice([-1.0, 1.0], 4) + 1e-3, data.goal.limits), chosen, 60, rng, Clock()
    )
    verdict = optmesh.check(instance, plan_of(data, chosen))
    value = pytest.approx(verdict.objective, rel=1e-6, abs=1e-7)

    stated = optmesh.build_model(instance, "nonlinear")
    set_configuration(stated, data, chosen)
    stated.max_utilization.set_value(verdict.metrics["max_utilization"])
    for (flow, router), place in stated.place.items():
        route = plan_of(data, chosen).routes[flow]
        place.set_value(route.index(router) if router in route else 0)
    assert min(row.slack() for row in stated.component_data_objects(pyo.Constraint)) > -1e-7
    assert min(row.slack() for row in stated.peak.values()) == pytest.approx(0, abs=1e-7)
    assert pyo.value(stated.objective) == value

    linear = linear_model(data, data.goal, least_terms(data), cutoff=verdict.objective)
    set_configuration(linear, data, in_channel_order(linear, data, data.goal, chosen))
    for variable in *linear.takes.values(), *linear.assigned.values():
        variable.bounds = variable.value, variable.value
    assert solve_model(linear, Clock()).objective == value


def test_the_nonlinear_model_is_exported_as_nl(cli):
    line = ["export", "reconfiguration-grid-3x3", "--form", "nonlinear", "--out"]
    assert (cli(*line, "model.nl").status, cli(*line, "model.lp").status) == (0, 2)
    assert optmesh.build_model(line[1], "nonlinear").objective.polynomial_degree() is None


@pytest.mark.parametrize("method", ["auto", "exact", "sa-jrca", "static", "channels-only"])
def test_a_huge_stretch_still_gives_a_plan(method):
    instance = optmesh.generate(kind="reconfiguration", flows=4, problem={"max_stretch": 1e9})
    assert optmesh.check(optmesh.solve(instance, method, time_limit=1))


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_the_relaxation_bounds_the_optimum_and_each_term(seed):
    document, terms, weights = drawn(seed)
    data = data_of(optmesh.Instance(**document))
    for aim in [weights, *np.eye(4)] if data.targets else []:
        model = relaxed_model(data, Goal(aim, np.full(4, np.inf)), least_terms(data), Clock())
        bounds = (
            relaxation_bound(model, Clock()),
            Highs().bound((m := ScaledModel(model, Clock())).program, Clock()),
        )
        assert max(bounds[0], m.unscaled(bounds[1])) <= (terms @ aim).min() + 1e-9
        assert bounds[0] >= aim @ least_terms(data) * (aim[1] == 0) - 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_weights_that_are_far_apart_give_no_false_bound(seed):
    document, terms, _ = drawn(seed)
    weights = random.Random(seed).choices([1e-9, 1, 1, 1e6, 1e9], k=4)
    changes = {"problem.weights": dict(zip(TERMS, weights, strict=True))}
    result, optimum = (
        solved(document, changes=changes, warm_start=seed % 2),
        (terms @ weights).min(),
    )
    assert result.bound <= optimum * (1 + 1e-6)
    assert result.objective == pytest.approx(optimum, rel=2e-3, abs=1e-12)


def by_hand(rates, gateways, problem):
    routers = sorted({router for pair in rates for router in pair})
    nodes = [{"id": router, "radios": 2, "gateway": router in gateways} for router in routers]
    links = [{"source": a, "target": b, "rate_mbps": mbps} for (a, b), mbps in rates.items()]
    network = {"nodes": nodes, "links": links, "channels": [1, 2, 3]}
    return {"network": network, "problem": {"kind": "reconfiguration", **problem}}


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_huge_weight_is_as_good_as_a_limit_of_0(method):
    radios = {"a": [1, 2], "b": [1, 2], "c": [2, 3], "d": [2, 3], "e": [1, 3]}
    problem = {"flows": [{"target": target, "mbps": 0.1} for target in "bd"], "max_stretch": 2}
    problem |= {"interference": {"hops": 1}, "previous": {"radios": radios}}
    document = by_hand({"ab": 6, "ac": 300, "bc": 300, "cd": 300, "ce": 54, "de": 6}, "a", problem)
    limited = solved(document, changes={"problem.limits": {"channel_switching": 0}})
    heavy = solved(document, method, {"problem.weights": {"channel_switching": 1e9}})
    assert_proves(heavy, limited.objective)


def test_a_limit_that_a_gateways_own_flow_breaks():
    problem = {"flows": [{"target": "b", "mbps": 1}], "limits": {"rerouting": 0.5}}
    document = by_hand({"ab": 6}, "ab", problem | {"previous": {"routes": {"b": ["a", "z", "b"]}}})
    assert_proves(solved(document), None)


def test_a_model_that_no_solver_can_hold_costs_no_plan():
    flows = [{"target": "c", "mbps": 866}, {"target": "d", "mbps": 0.002}]
    problem = {"flows": flows, "max_stretch": 4, "interference": {"hops": 0}}
    document = by_hand({"ab": 866, "ac": 866, "ad": 1, "bd": 0.001}, "ab", problem)
    assert solved(document, "auto", time_limit=2).metrics["max_utilization"] == pytest.approx(1)
