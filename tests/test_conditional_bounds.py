"""Bounds that hold only under a condition, and never count as the instance's."""

import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.solving.method import Method
from optmesh.solving.solve import RunSettings, solve_with

CONDITION = "on one channel"


@pytest.fixture(scope="module")
def baseline():
    return optmesh.solve("capacity-grid-2x2", "single-channel")


def solve_with_bounds(baseline, *factors):
    """Prove conditional bounds that are multiples of the baseline's value, then offer its plan."""

    def target(instance, options: Record, run):
        for factor in factors:
            run.prove_conditional(factor * baseline.objective, CONDITION)
        run.offer(baseline.plan)

    method = Method(kind="capacity", name="restricted", target=target, summary="")
    return solve_with(baseline.instance, method, {}, RunSettings())


def test_a_plan_that_meets_a_conditional_bound_is_not_optimal(baseline, tmp_path):
    result = solve_with_bounds(baseline, 2, 1, 3)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert (result.conditional_bound, result.condition) == (baseline.objective, CONDITION)
    assert result.conditional_gap == 0
    assert result.history["bound"].isna().all()
    assert (result.history["conditional_bound"] / baseline.objective).tolist() == [2, 1, 1]
    result.save(tmp_path / "result.json")
    assert optmesh.load_result(tmp_path / "result.json") == result


def test_a_beaten_conditional_bound_is_withdrawn(baseline):
    result = solve_with_bounds(baseline, 0.9)
    assert (result.conditional_bound, result.condition) == (None, None)
    assert "conditional_bound" not in result.history
    assert f"no bound is given for plans {CONDITION}" in result.notes[-1]


def test_a_conditional_bound_that_is_beaten_by_rounding_moves_to_the_plan(baseline):
    assert solve_with_bounds(baseline, 1 - 1e-7).conditional_bound == baseline.objective


def test_the_check_fails_if_the_plan_beats_the_conditional_bound(baseline):
    result = baseline.replace(conditional_bound=baseline.objective / 2, condition=CONDITION)
    (violation,) = optmesh.check(result).violations
    assert violation.startswith("the conditional bound")


@pytest.mark.parametrize("half", [{"conditional_bound": 99.0}, {"condition": CONDITION}])
def test_a_conditional_bound_and_its_condition_come_together(baseline, half):
    with pytest.raises(optmesh.InputError, match="is needed, because"):
        baseline.replace(**half)


def test_a_run_has_only_one_condition(baseline):
    run = Run(baseline.instance, 0, Clock())
    run.prove_conditional(99, CONDITION)
    with pytest.raises(ValueError, match=CONDITION):
        run.prove_conditional(50, "on two channels")
