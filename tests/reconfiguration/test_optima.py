"""The methods exact and auto, the models and the Pareto fronts, against independent optima.

The optima come from ``brute_force.py``, which lists every plan of a small random instance, and from
``tests/cases/expected.json``, whose origin ``tests/cases/README.md`` explains.
"""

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
from optmesh.formulations.reconfiguration.linear import linear_model
from optmesh.formulations.reconfiguration.relaxation import relaxed_model
from optmesh.formulations.reconfiguration.symmetry import relabel_to_channel_order
from optmesh.formulations.reconfiguration.values import write_configuration
from optmesh.heuristics.reconfiguration.annealing import anneal
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, sa_jrca_configuration
from optmesh.problems.reconfiguration.data import data_of
from optmesh.problems.reconfiguration.goal import Goal
from optmesh.problems.reconfiguration.problem import CONTENTION
from optmesh.solving.reconfiguration.counting_bounds import term_lower_bounds
from tests.reconfiguration.brute_force import TERMS, all_terms, random_instance
from tests.support import CASES, assert_proves, expected_optima, with_changes

seeds = st.integers(0, 10**6)


def terms_of_all_plans(document):
    """Return an array with a column per term, and a row per distinct outcome of a plan."""
    return np.array(sorted(set(all_terms(document))))


def weights_of(document):
    return np.array([document["problem"]["weights"][term] for term in TERMS])


def solve_document(document, method="exact", changes=None, **options):
    """Solve an instance that is given as a dict, after some changes at dotted paths."""
    return optmesh.solve(
        optmesh.Instance(**with_changes(document, changes or {})), method, **options
    )


@pytest.mark.parametrize(("name", "optimum"), expected_optima("reconfiguration"))
def test_exact_proves_the_reference_optimum(name, optimum):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact"), optimum)


@pytest.mark.parametrize("seed", range(40))
def test_weighted_sums_equal_brute_force(seed):
    document = random_instance(seed)
    terms = terms_of_all_plans(document)
    optimum = (terms @ weights_of(document)).min()
    assert_proves(solve_document(document), optimum)
    assert_proves(solve_document(document, warm_start=False), optimum)
    assert_proves(solve_document(document, "auto", time_limit=60), optimum)

    instance = optmesh.Instance(**document)
    data = data_of(instance)
    if data.targets:  # Without an active flow, there are no counting bounds and no model.
        assert (term_lower_bounds(data) <= terms.min(axis=0) + 1e-12).all()
        model_optimum = solve_model(optmesh.build_model(instance), Clock()).objective
        assert model_optimum == pytest.approx(optimum, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", range(40, 64))
def test_limits_and_orders_equal_brute_force(seed):
    document = random_instance(seed)
    terms = terms_of_all_plans(document)
    rng = random.Random(seed)
    warm_start = seed % 2 == 1

    # Two terms get a limit, at the value of some plan or a little below it.
    limits = {}
    within_limits = terms
    for column in rng.sample(range(len(TERMS)), 2):
        limit = rng.choice(terms[:, column]) * rng.choice([0.8, 1, 1])
        limits[TERMS[column]] = limit
        within_limits = within_limits[within_limits[:, column] <= limit + 1e-12]
    optimum = (within_limits @ weights_of(document)).min() if len(within_limits) else None
    result = solve_document(document, changes={"problem.limits": limits}, warm_start=warm_start)
    assert_proves(result, optimum)

    # Under an order of three terms, the best plan is the lexicographically smallest.
    columns = rng.sample(range(len(TERMS)), 3)
    order = [TERMS[column] for column in columns]
    best = min(tuple(row) for row in terms[:, columns].round(9))
    result = solve_document(document, changes={"problem.order": order}, warm_start=warm_start)
    assert_proves(result, best[0])
    assert [result.metrics[term] for term in order] == pytest.approx(best, abs=1e-8)


def nondominated(points):
    """Return, sorted, the distinct points for which no other is as low in every column."""
    points = np.unique(points.round(9), axis=0)
    return np.array([point for point in points if (points <= point).all(axis=1).sum() == 1])


@pytest.mark.parametrize("seed", range(64, 80))
def test_the_front_equals_brute_force(seed):
    document = random_instance(seed)
    instance = optmesh.Instance(**document)
    rng = random.Random(seed)
    columns = rng.sample(range(len(TERMS)), rng.choice([2, 3, 4]))
    names = [TERMS[column] for column in columns]
    true_front = nondominated(terms_of_all_plans(document)[:, columns])

    exact = optmesh.pareto(instance, names)
    assert exact.attrs["complete"]
    assert exact["proven"].all()
    assert exact[names].to_numpy() == pytest.approx(true_front, abs=1e-8)
    assert all(optmesh.check(result) for result in exact["result"])

    # The heuristic claims nothing, and each of its points is on the true front or behind it.
    heuristic = optmesh.pareto(instance, names, "sa-jrca")
    assert not heuristic.attrs["complete"]
    assert not heuristic["proven"].any()
    for point in heuristic[names].to_numpy():
        assert (true_front <= point + 1e-8).all(axis=1).any()


def test_a_front_that_is_cut_short_does_not_claim_to_be_complete():
    assert not optmesh.pareto("reconfiguration-grid-7x7", time_limit=0.5).attrs["complete"]


def poor_configuration(data, rng):
    """Anneal under weights of random sign, which gives detours and needless switches."""
    start = sa_jrca_configuration(data, SaJrcaOptions(), rng, Clock())
    goal = Goal(weights=rng.choice([-1.0, 1.0], len(TERMS)) + 1e-3, limits=data.goal.limits)
    return anneal(data, goal, start, 60, rng, Clock())


@settings(max_examples=60)
@given(seeds)
def test_both_models_give_the_checkers_value(seed):
    instance = optmesh.Instance(**random_instance(seed, routers=9, flows=5, channels=3))
    data = data_of(instance)
    if not data.targets:
        return
    configuration = poor_configuration(data, np.random.default_rng(seed))
    plan = plan_of(data, configuration)
    verdict = optmesh.check(instance, plan)
    checkers_value = pytest.approx(verdict.objective, rel=1e-6, abs=1e-7)

    # The nonlinear model is evaluated at the plan. It must be feasible there, and the highest
    # utilisation must be as low as its constraints allow.
    nonlinear = optmesh.build_model(instance, "nonlinear")
    write_configuration(nonlinear, data, configuration)
    nonlinear.network_load.set_value(pyo.value(nonlinear.total_load), skip_validation=True)
    for index, utilization in nonlinear.channel_utilization.items():
        utilization.set_value(pyo.value(nonlinear.utilization[index]), skip_validation=True)
    nonlinear.max_utilization.set_value(verdict.metrics["max_utilization"])
    for (flow, router), place in nonlinear.place.items():
        route = plan.routes[flow]
        place.set_value(route.index(router) if router in route else 0)
    assert min(row.slack() for row in nonlinear.component_data_objects(pyo.Constraint)) > -1e-7
    for variable in nonlinear.component_data_objects(pyo.Var):
        assert variable.lb - 1e-9 <= variable.value <= (variable.ub or np.inf) + 1e-9
    assert min(row.slack() for row in nonlinear.peak.values()) == pytest.approx(0, abs=1e-7)
    assert pyo.value(nonlinear.objective) == checkers_value

    # The linear model is solved with its routes and channels fixed to those of the plan.
    linear = linear_model(data, data.goal, term_lower_bounds(data), cutoff=verdict.objective)
    relabelled = relabel_to_channel_order(linear, data, data.goal, configuration)
    write_configuration(linear, data, relabelled)
    for variable in [*linear.takes.values(), *linear.assigned.values()]:
        variable.bounds = (variable.value, variable.value)
    assert solve_model(linear, Clock()).objective == checkers_value


def test_the_nonlinear_model_is_exported_as_nl(cli):
    name = "reconfiguration-grid-3x3"
    assert cli("export", name, "--form", "nonlinear", "--out", "model.nl").status == 0
    assert cli("export", name, "--form", "nonlinear", "--out", "model.lp").status == 2
    assert optmesh.build_model(name, "nonlinear").objective.polynomial_degree() is None


@pytest.mark.parametrize("method", ["auto", "exact", "sa-jrca", "static", "channels-only"])
def test_a_huge_stretch_still_gives_a_plan(method):
    instance = optmesh.generate(kind="reconfiguration", flows=4, problem={"max_stretch": 1e9})
    assert optmesh.check(optmesh.solve(instance, method, time_limit=1))


@settings(max_examples=60)
@given(seeds)
def test_the_relaxation_bounds_the_optimum_and_each_term(seed):
    document = random_instance(seed)
    data = data_of(optmesh.Instance(**document))
    if not data.targets:
        return
    terms = terms_of_all_plans(document)
    lower_bounds = term_lower_bounds(data)
    no_limits = np.full(len(TERMS), np.inf)
    each_term_alone = list(np.eye(len(TERMS)))

    for weights in [weights_of(document), *each_term_alone]:
        model = relaxed_model(data, Goal(weights=weights, limits=no_limits), lower_bounds, Clock())
        bound = relaxation_bound(model, Clock())
        scaled = ScaledModel(model, Clock())
        bound_from_duals = scaled.unscaled(Highs().interior_point_bound(scaled.program, Clock()))

        optimum = (terms @ weights).min()
        assert bound <= optimum + 1e-9
        assert bound_from_duals <= optimum + 1e-9
        # The relaxation includes the counting bounds, except for that on the contention.
        counting_bound = weights @ lower_bounds if weights[CONTENTION] == 0 else 0.0
        assert bound >= counting_bound - 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_weights_that_are_far_apart_give_no_false_bound(seed):
    document = random_instance(seed)
    weights = random.Random(seed).choices([1e-9, 1, 1, 1e6, 1e9], k=len(TERMS))
    optimum = (terms_of_all_plans(document) @ weights).min()
    changes = {"problem.weights": dict(zip(TERMS, weights, strict=True))}
    result = solve_document(document, changes=changes, warm_start=seed % 2 == 1)
    assert result.bound <= optimum * (1 + 1e-6)
    assert result.objective == pytest.approx(optimum, rel=2e-3, abs=1e-12)


def small_document(rates, gateways, **problem):
    """Build an instance whose routers are letters. ``rates`` has the Mb/s of links such as "ab"."""
    routers = sorted({router for ends in rates for router in ends})
    nodes = [{"id": router, "radios": 2, "gateway": router in gateways} for router in routers]
    links = [{"source": a, "target": b, "rate_mbps": mbps} for (a, b), mbps in rates.items()]
    network = {"nodes": nodes, "links": links, "channels": [1, 2, 3]}
    return {"network": network, "problem": {"kind": "reconfiguration", **problem}}


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_huge_weight_is_as_good_as_a_limit_of_0(method):
    document = small_document(
        rates={"ab": 6, "ac": 300, "bc": 300, "cd": 300, "ce": 54, "de": 6},
        gateways=["a"],
        flows=[{"target": "b", "mbps": 0.1}, {"target": "d", "mbps": 0.1}],
        max_stretch=2,
        interference={"hops": 1},
        previous={"radios": {"a": [1, 2], "b": [1, 2], "c": [2, 3], "d": [2, 3], "e": [1, 3]}},
    )
    limited = solve_document(document, changes={"problem.limits": {"channel_switching": 0}})
    weighted = solve_document(document, method, {"problem.weights": {"channel_switching": 1e9}})
    assert_proves(weighted, limited.objective)


def test_a_flow_to_a_gateway_can_make_a_limit_infeasible():
    # The target b has become a gateway, so its flow has to leave out the previous relay z.
    document = small_document(
        rates={"ab": 6},
        gateways=["a", "b"],
        flows=[{"target": "b", "mbps": 1}],
        limits={"rerouting": 0.5},
        previous={"routes": {"b": ["a", "z", "b"]}},
    )
    assert_proves(solve_document(document), None)


def test_numbers_too_far_apart_for_the_solver_still_give_a_plan():
    document = small_document(
        rates={"ab": 866, "ac": 866, "ad": 1, "bd": 0.001},
        gateways=["a", "b"],
        flows=[{"target": "c", "mbps": 866}, {"target": "d", "mbps": 0.002}],
        max_stretch=4,
        interference={"hops": 0},
    )
    result = solve_document(document, "auto", time_limit=2)
    assert result.metrics["max_utilization"] == pytest.approx(1)  # The flow to c fills its link.
