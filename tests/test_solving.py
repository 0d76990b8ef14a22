"""What ``solve`` and ``compare`` promise, whatever the method does.

Most tests use CHAIN: the gateway g and the routers a and b in a line, with links of 12 Mb/s. Each
router needs at least 0.2 Mb/s and can use at most 10 Mb/s, in each direction. The traffic of b
crosses both links, so the best plans serve a first.

- On one channel, the two links share 12 Mb/s. The 0.4 Mb/s of b take 0.8 of that, which leaves 11.2
  for a. The throughput is 11.6 Mb/s.
- On two channels, they share 24 Mb/s. Then a gets all of its 20 Mb/s, and the other 4 carry 2 Mb/s
  for b. The throughput is 22 Mb/s, which is the optimum.
"""

import signal

import pandas as pd
import pytest

import optmesh
from optmesh.base.records import Record
from optmesh.formulations.builder import ModelBuilder
from optmesh.solving import registry
from optmesh.solving.method import Method
from tests.support import CASES, chain_instance, with_changes

CHAIN = optmesh.Instance(**chain_instance())


@pytest.fixture(scope="module")
def poor_plan():
    """The plan of CHAIN on one channel, with 11.6 Mb/s."""
    return optmesh.solve(CHAIN, "single-channel").plan


@pytest.fixture(scope="module")
def best_plan():
    """An optimal plan of CHAIN, with 22 Mb/s."""
    return optmesh.solve(CHAIN, "exact").plan


def register_method(name, script):
    """Register a capacity method that calls ``script(run)``."""

    def method(instance, options: Record, run):
        script(run)

    registry.add_user_method(Method(kind="capacity", name=name, target=method, summary=""))


def solve_with_script(script):
    register_method("scripted", script)
    return optmesh.solve(CHAIN, "scripted")


def test_a_plan_that_fails_the_checker_is_never_returned(poor_plan, best_plan):
    too_few_radios = best_plan.replace(radios=poor_plan.radios)
    with pytest.raises(optmesh.RejectedPlanError, match="lacks a radio"):
        solve_with_script(lambda run: run.offer(too_few_radios))


def test_the_objective_is_the_checkers_and_the_best_plan_stays(poor_plan, best_plan):
    def overstate_the_objective(run):
        run.offer(best_plan)
        run.offer(poor_plan)
        run.record(99)

    result = solve_with_script(overstate_the_objective)
    assert result.objective == 22
    assert result.plan == best_plan
    assert result.status == "feasible"


@pytest.mark.parametrize(
    ("bound", "status", "gap"),
    [
        (44, "feasible", 0.5),
        (22.003, "feasible", 0.003 / 22.003),
        (22.002, "optimal", 0.002 / 22.002),
    ],
)
def test_optimal_means_a_gap_of_at_most_1e_4(best_plan, bound, status, gap):
    def prove_a_tight_and_a_loose_bound(run):
        run.prove(bound)
        run.prove(99)
        run.offer(best_plan)

    result = solve_with_script(prove_a_tight_and_a_loose_bound)
    assert result.status == status
    assert result.bound == bound
    assert result.gap == pytest.approx(gap)


def test_a_bound_that_a_plan_beats_is_withdrawn(best_plan):
    def prove_a_wrong_and_a_right_bound(run):
        run.prove(20)
        run.offer(best_plan)
        run.prove(22)

    result = solve_with_script(prove_a_wrong_and_a_right_bound)
    assert result.status == "feasible"
    assert result.bound is None
    assert "cannot be trusted" in result.notes[0]
    assert result.history["bound"].isna().all()


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_keeps_the_plan_and_restores_the_handler(poor_plan, best_plan, presses):
    def press_ctrl_c_between_two_plans(run):
        run.offer(poor_plan)
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        run.clock.check()
        run.offer(best_plan)

    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve_with_script(press_ctrl_c_between_two_plans)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    assert result.interrupted
    assert result.objective == pytest.approx(11.6)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_a_time_limit_keeps_plan_and_bound(method):
    result = optmesh.solve(CASES / "large" / "capacity-6x6-total.json", method, time_limit=2)
    assert result.status == "feasible"
    assert not result.interrupted
    assert result.bound >= 128.4  # A plan of this value is known (see docs/auto.md).
    history = result.history
    assert history["objective"].dropna().is_monotonic_increasing
    assert history["bound"].dropna().is_monotonic_decreasing
    assert history["bound"].iloc[-1] == result.bound


def test_a_run_without_time_says_so():
    result = optmesh.solve("capacity-grid-4x4", "ga", time_limit=1e-9)
    assert result.status == "no_solution"
    assert "time limit" in result.reason
    for table in result.nodes, result.links, result.history:
        assert len(table) == 0


def test_a_result_is_immutable():
    result = optmesh.solve(CHAIN)
    with pytest.raises(ValueError, match="frozen"):
        result.objective = 1
    for mapping in result.plan.radios, result.metrics, result.options:
        with pytest.raises(TypeError, match="read-only"):
            mapping["g"] = 1


def test_the_tables_of_a_plan_that_can_be_worked_out():
    document = with_changes(chain_instance(channels=1), {"problem.uplink_mbps": [1, 1]})
    result = optmesh.solve(optmesh.Instance(**document))
    # Router b sends 1 Mb/s and receives 0.2 over both links, which takes 2.4 of the 12 Mb/s. That
    # leaves router a its 1 Mb/s up and 8.6 down.
    nodes = result.nodes
    assert nodes["gateway"].tolist() == [True, False, False]
    assert nodes["channels"].tolist() == [(36,), (36,), (36,)]
    assert nodes["downlink_mbps"].tolist() == pytest.approx([8.8, 8.6, 0.2])
    assert nodes["share"].tolist()[1:] == pytest.approx([0.86, 0.02])
    links = result.links
    assert links["forward_mbps"].tolist() == pytest.approx([8.8, 0.2])
    assert links["reverse_mbps"].tolist() == pytest.approx([2, 1])
    assert links["airtime"].tolist() == pytest.approx([0.9, 0.1])
    assert links["contention"].tolist() == pytest.approx([1, 1])


def test_a_constraint_has_the_docstring_of_its_rule_without_the_indentation():
    build = ModelBuilder("example")

    @build.constraint()
    def limit(model):
        """Zero is at most one.

        0 <= 1
        """
        return True

    assert build.model.limit.doc == "Zero is at most one.\n\n0 <= 1"


class TestCompare:
    def test_measures_every_run_against_the_best_bound(self):
        table = optmesh.compare([CHAIN], methods=["single-channel", "exact"], seeds=2)
        assert table["method"].tolist() == ["single-channel", "single-channel", "exact", "exact"]
        assert table["seed"].tolist() == [0, 1, 0, 1]
        poor_gap = 1 - 11.6 / 22
        assert table["gap"].tolist() == pytest.approx([poor_gap, poor_gap, 0, 0], abs=1e-6)
        assert table["bound"].tolist() == pytest.approx([22, 22, 22, 22])
        assert table["proven"].all()

    def test_an_open_gap_is_not_called_proven(self, poor_plan):
        def prove_twice_the_objective(run):
            run.offer(poor_plan)
            run.prove(23.2)

        register_method("loose", prove_twice_the_objective)
        (row,) = optmesh.compare(CHAIN, "loose").to_dict("records")
        assert row["gap"] == pytest.approx(0.5)
        assert row["proven"] is False

    def test_a_bound_that_another_methods_plan_beats_is_dropped(self, poor_plan, best_plan):
        def call_the_poor_plan_optimal(run):
            run.offer(poor_plan)
            run.prove(11.6)

        register_method("wrong", call_the_poor_plan_optimal)
        register_method("good", lambda run: run.offer(best_plan))
        table = optmesh.compare(CHAIN, ["wrong", "good"])
        assert table["status"].tolist() == ["feasible", "feasible"]
        assert table["bound"].isna().all()
        assert not table["proven"].any()

    def test_a_method_that_does_not_apply_is_a_row_only_if_named(self):
        all_methods = optmesh.compare(CHAIN, options={"ga": {"generations": 1}})
        assert "dim" not in set(all_methods["method"])
        (row,) = optmesh.compare(CHAIN, "dim").to_dict("records")
        assert row["status"] == "not_applicable"
        assert "total_radios" in row["reason"]

    def test_instances_of_one_name_keep_their_own_bounds(self):
        table = optmesh.compare([CHAIN, optmesh.Instance(**chain_instance(channels=1))], "exact")
        assert table["instance"].tolist() == ["chain", "chain (2)"]
        assert table["bound"].tolist() == pytest.approx([22, 11.6])

    def test_two_jobs_give_the_rows_of_one(self):
        def compare_without_times(jobs):
            table = optmesh.compare(
                "capacity-grid-3x3",
                ["ga", "pso"],
                seeds=[4, 9],
                jobs=jobs,
                options={"ga": {"generations": 5}},
            )
            return table.drop(columns="seconds")

        pd.testing.assert_frame_equal(compare_without_times(jobs=1), compare_without_times(jobs=2))
