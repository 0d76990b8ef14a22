"""``exact`` and ``auto`` against the reference optima and brute force, stopped runs included."""

import json
import math
from functools import cache
from pathlib import Path

import pytest

import optmesh
from optmesh.core.result import beats_bound
from tests.deployment import brute_force
from tests.deployment.random_cases import SEEDS, random_instance
from tests.support import CASES, NETWORKS, assert_proves, needs_networks

EXPECTED = json.loads((CASES / "deployment" / "expected.json").read_text())


@cache
def case(seed):
    """Return a random instance with its optimum.

    On odd seeds the metrics have no common unit, so the model cannot settle their ties by itself.
    """
    document = random_instance(seed)
    if seed % 2:
        for link in document["network"]["links"]:
            link["metric"] = link.get("metric", 1) * math.pi
    return optmesh.Instance(**document), brute_force.optimum(document)


def assert_is_the_preferred_optimum(result, best):
    assert_proves(result, best and best.value)
    if best is not None:
        metrics = result.metrics
        effort = (metrics["cost"], metrics["changes"] + metrics["purchases"])
        assert effort == (best.cost, best.changes_and_purchases)
        assert not any(beats_bound("max", best.value, b) for b in result.history["bound"].dropna())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_cases(name):
    path = CASES / "deployment" / f"{name}.json"
    assert optmesh.solve(path, "current").objective == pytest.approx(EXPECTED[name]["today"], 1e-5)
    assert_proves(optmesh.solve(path, "exact", time_limit=1e6), EXPECTED[name]["optimum"])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_milp_alone_agrees_with_brute_force(seed):
    instance, best = case(seed)
    result = optmesh.solve(instance, "exact", warm_start=False, work_limit=1e6)
    assert_is_the_preferred_optimum(result, best)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_auto_agrees_with_brute_force(seed):
    instance, best = case(seed)
    assert_is_the_preferred_optimum(optmesh.solve(instance, time_limit=1e6, cores=2), best)


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_the_bound_of_a_stopped_run_holds(seed):
    instance, best = case(seed)
    for work_limit in 1e-3, 0.02, 0.06:
        result = optmesh.solve(instance, work_limit=work_limit)
        if best is None:
            assert result.plan is None
        else:
            assert result.status != "infeasible"
            assert result.bound >= best.value * (1 - 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_current_agrees_with_brute_force(seed):
    document = random_instance(seed)
    result = optmesh.solve(optmesh.Instance(**document), "current")
    if result.plan is not None:
        assert result.objective == pytest.approx(brute_force.today(document), rel=1e-6)
    elif result.status == "no_solution" and "current value is 0" in result.reason:
        assert brute_force.today(document) == 0
    elif result.status == "no_solution":
        assert "is not allowed" in result.reason
    else:
        assert brute_force.optimum(document) is None


@needs_networks
@pytest.mark.parametrize(
    ("name", "best_known", "known_bound"),
    [("bremen-27-3", 0.20678, 0.20688), ("leipzig-68-3", 0.02662, 0.02664)],
)
def test_a_real_island_is_proven(name, best_known, known_bound):
    result = optmesh.solve(NETWORKS / "deployment" / f"{name}.json", time_limit=1e6)
    assert result.status == "optimal"
    assert best_known <= result.objective <= known_bound


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize(
    ("name", "optimum", "is_provable"),
    [("wide-metrics", 0.2296, True), ("tiny-shares", 1e-7, False), ("wide-rates", 8.955e-6, False)],
)
def test_no_claim_rests_on_numbers_within_the_solvers_tolerances(
    name, optimum, is_provable, warm_start
):
    """HiGHS gives a wrong bound on a plain model of each case. The optima are by brute force."""
    path = Path(__file__).parent / "extremes" / f"{name}.json"
    result = optmesh.solve(path, "exact", warm_start=warm_start, work_limit=0.5 + 10 * is_provable)
    assert result.bound >= optimum * (1 - 1e-3)
    if is_provable:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-3))
    else:
        assert any("orders of magnitude" in note for note in result.notes)
