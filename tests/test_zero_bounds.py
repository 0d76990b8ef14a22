"""Rounding errors around an objective of 0, and real differences on instances of tiny scale."""

import json

import pandas as pd
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.experiments.batches.jobs import Outcome
from optmesh.experiments.batches.run_table import RunEntry, build_run_table
from optmesh.problems.kinds import kind_of
from tests.support import CASES

ZERO_COST = CASES / "wrong-claims" / "zero-cost.json"


def with_problem(instance, **changes):
    return instance.replace(problem=instance.problem.replace(**changes))


def only_rerouting(weight):
    """Return the case with a weight on rerouting alone. Its optimum is 0."""
    weights = {"max_utilization": 0, "contention": 0, "channel_switching": 0, "rerouting": weight}
    return with_problem(optmesh.load(ZERO_COST), order=None, weights=weights)


def run_with(instance, plan, bound):
    run = Run(instance, 0, Clock())
    run.prove(bound)
    run.offer(plan)
    return run


@pytest.fixture(scope="module")
def free_result():
    return optmesh.solve(ZERO_COST, "exact")


@pytest.mark.parametrize("options", [{}, {"warm_start": False}])
def test_a_cost_of_zero_is_optimal(options):
    result = optmesh.solve(ZERO_COST, "exact", **options)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 0, 0, 0)
    assert not any("trusted" in note for note in result.notes)
    assert set(result.history["bound"].dropna()) == {0}


@pytest.mark.parametrize("weight", [1e-18, 1, 1e6])
@pytest.mark.parametrize("noise", [2e-15, -2e-15])
def test_noise_on_either_side_of_zero_follows_the_weights(free_result, weight, noise):
    run = run_with(only_rerouting(weight), free_result.plan, bound=weight * noise)
    assert (run.bound, run.gap, run.notes) == (0, 0, [])


@pytest.mark.parametrize("weight", [1e-18, 1, 1e6])
def test_a_wrong_bound_is_withdrawn_at_every_scale(free_result, weight):
    run = run_with(only_rerouting(weight), free_result.plan, bound=weight * 1e-6)
    assert run.bound is None
    assert "cannot be trusted" in run.notes[0]


@pytest.mark.parametrize("rerouting", [0, 1e6])
def test_a_tiny_real_cost_leaves_the_gap_open(free_result, rerouting):
    instance = only_rerouting(rerouting)
    weights = instance.problem.weights.replace(max_utilization=1e-19)
    run = run_with(with_problem(instance, weights=weights), free_result.plan, bound=0)
    assert 0 < run.objective < 1e-15
    assert run.gap == 1


def test_the_check_tells_noise_from_a_wrong_bound(free_result):
    assert optmesh.check(free_result.replace(bound=2e-15)).ok
    assert optmesh.check(free_result.replace(bound=-2e-15, gap=1.0, status="feasible")).ok
    assert not optmesh.check(free_result.replace(bound=1e-6)).ok
    assert not optmesh.check(free_result.replace(bound=-1e-6)).ok


@pytest.mark.parametrize("objective", ["throughput", "fair"])
@pytest.mark.parametrize(("value", "bound"), [(1e-16, 0), (0, 1e-16), (0, -1e-16)])
def test_a_comparison_ignores_noise_in_a_plan_and_in_a_bound(objective, value, bound):
    instance = with_problem(optmesh.load("capacity-grid-2x2"), objective=objective)
    columns = {"instance": "grid", "kind": "capacity", "method": "any", "seed": 0}
    outcomes = [
        Outcome(status="feasible", objective=value),
        Outcome(status="feasible", objective=0, bound=bound),
    ]
    table = build_run_table([RunEntry(instance, "grid", columns, one) for one in outcomes])
    assert table["status"].tolist() == ["optimal", "optimal"]
    assert table["gap"].tolist() == [0, 0]


def test_a_tiny_share_of_huge_demands_is_not_noise():
    grid = optmesh.load("capacity-grid-2x2")
    instance = with_problem(grid, objective="fair", uplink_mbps=(0, 1e6), downlink_mbps=(0, 1e6))
    # Three routers share a gateway of 0.001 Mb/s, the smallest that an instance may state.
    assert not kind_of(instance).is_noise(instance, 0.001 / 6e6)


def test_replanning_at_no_cost_is_optimal():
    flows = json.loads(ZERO_COST.read_bytes())["problem"]["flows"]
    traffic = pd.DataFrame(flows).rename(columns={"target": "router"}).assign(interval=1)
    table = optmesh.replan(ZERO_COST, traffic, methods=["exact"])
    assert table[["status", "bound", "gap"]].to_numpy().tolist() == [["optimal", 0, 0]]
