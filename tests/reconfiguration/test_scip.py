"""The paper's MINLP on SCIP, against the linear model on HiGHS and against brute force."""

import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.reconfiguration.values import read_configuration
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.problems.reconfiguration.data import data_of
from tests.reconfiguration.brute_force import TERMS, all_terms, random_instance
from tests.support import CASES, expected_optima


def assert_both_forms_prove(instance, optimum):
    """Assert that both models have this optimum, and that the checker agrees with SCIP's plan."""
    linear = solve_model(optmesh.build_model(instance, "linear"), Clock())
    model = optmesh.build_model(instance, "nonlinear")
    nonlinear = solve_model(model, Clock(), "scip")
    if optimum is None:
        assert linear.termination == nonlinear.termination == "infeasible"
        return
    assert linear.termination == nonlinear.termination == "optimal"
    assert linear.objective == pytest.approx(optimum, rel=1e-5)
    assert nonlinear.objective == pytest.approx(optimum, rel=1e-5)
    assert optimum * (1 - 1e-4) <= nonlinear.bound <= optimum * (1 + 1e-6)

    data = data_of(instance)
    verdict = optmesh.check(instance, plan_of(data, read_configuration(model, data)))
    assert verdict
    assert verdict.objective == pytest.approx(optimum, rel=1e-5)


def cost(document, terms):
    weights = document["problem"]["weights"]
    return sum(weights[name] * term for name, term in zip(TERMS, terms, strict=True))


def test_the_minlp_has_the_reference_optimum():
    name = "reconfiguration-2x3"  # The larger cases take SCIP too long for a test.
    optimum = dict(expected_optima("reconfiguration"))[name]
    assert_both_forms_prove(optmesh.load(CASES / f"{name}.json"), optimum)


@pytest.mark.parametrize("has_previous", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_minlp_equals_brute_force(seed, has_previous):
    documents = (random_instance(1000 * seed + attempt) for attempt in range(1000))
    document = next(
        document
        for document in documents
        if bool(document["problem"].get("previous")) == has_previous
        and data_of(optmesh.Instance(**document)).targets
    )
    # Tiny and huge rates make terms that are near the solver's absolute tolerances, or far above.
    for flow in document["problem"]["flows"]:
        flow["mbps"] *= [1, 0.02, 100][seed % 3]
    optimum = min(cost(document, terms) for terms in all_terms(document))
    assert_both_forms_prove(optmesh.Instance(**document), optimum)
