"""What solve and compare promise, whatever the method does."""

import signal

import pandas as pd
import pytest

import optmesh
from optmesh.base.records import Record
from optmesh.solving import registry
from optmesh.solving.method import Method
from tests.support import CASES, chain, edited

CHAIN = optmesh.Instance(**chain())


@pytest.fixture(scope="module")
def plans():
    """Plans of CHAIN that are worth 11.6 and 22."""
    return [optmesh.solve(CHAIN, method).plan for method in ("single-channel", "exact")]


@pytest.fixture
def register():
    def add(name, act):
        def method(instance, options: Record, run):
            act(run)

        registry.add_user_method(Method("capacity", name, method, "for a test"))

    return add


def test_a_plan_that_fails_the_checker_is_never_returned(register, plans):
    register("cheat", lambda run: run.offer(plans[1].replace(radios=plans[0].radios)))
    with pytest.raises(optmesh.RejectedPlanError, match="lacks a radio"):
        optmesh.solve(CHAIN, "cheat")


def test_the_objective_is_the_checkers_and_the_best_plan_stays(register, plans):
    register("boast", lambda run: [run.offer(plans[1]), run.offer(plans[0]), run.record(99)])
    result = optmesh.solve(CHAIN, "boast")
    assert (result.objective, result.plan, result.status) == (22, plans[1], "feasible")


@pytest.mark.parametrize(
    ("bound", "status", "gap"),
    [
        (44, "feasible", 0.5),
        (22.003, "feasible", 0.003 / 22.003),
        (22.002, "optimal", 0.002 / 22.002),
    ],
)
def test_optimal_means_a_gap_of_at_most_1e_4(register, plans, bound, status, gap):
    register("bounded", lambda run: [run.prove(bound), run.prove(99), run.offer(plans[1])])
    result = optmesh.solve(CHAIN, "bounded")
    assert (result.status, result.bound, result.gap) == (status, bound, pytest.approx(gap))


def test_a_bound_that_a_plan_beats_is_withdrawn(register, plans):
    register("wrong", lambda run: [run.prove(20), run.offer(plans[1]), run.prove(22)])
    result = optmesh.solve(CHAIN, "wrong")
    assert (result.status, result.bound) == ("feasible", None)
    assert "cannot be trusted" in result.notes[0]
    assert result.history["bound"].isna().all()


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_keeps_the_plan_and_restores_the_handler(register, plans, presses):
    def interrupted(run):
        run.offer(plans[0])
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        run.clock.check()
        run.offer(plans[1])

    register("slow", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = optmesh.solve(CHAIN, "slow")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.interrupted, result.objective) == (True, pytest.approx(11.6))


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_a_time_limit_keeps_plan_and_bound(method):
    result = optmesh.solve(CASES / "large" / "capacity-6x6-total.json", method, time_limit=2)
    assert (result.status, result.interrupted) == ("feasible", False)
    assert result.bound >= 128.4  # A plan of this value is known.
    history = result.history
    assert history["objective"].dropna().is_monotonic_increasing
    assert history["bound"].dropna().is_monotonic_decreasing
    assert history["bound"].iloc[-1] == result.bound


def test_a_run_without_time_says_so():
    result = optmesh.solve("capacity-grid-4x4", "ga", time_limit=1e-9)
    assert (result.status, "time limit" in result.reason) == ("no_solution", True)
    assert (len(result.nodes), len(result.links), len(result.history)) == (0, 0, 0)


def test_a_result_is_immutable():
    result = optmesh.solve(CHAIN)
    with pytest.raises(ValueError, match="frozen"):
        result.objective = 1
    for mapping in result.plan.radios, result.metrics, result.options:
        with pytest.raises(TypeError, match="read-only"):
            mapping["g"] = 1


def test_the_tables_of_a_plan_worked_by_hand():
    document = edited(chain(channels=1), {"problem.uplink_mbps": [1, 1]})
    result = optmesh.solve(optmesh.Instance(**document))
    # b's 1 up and 0.2 down cross both links, which leaves a 1 up and 8.6 down.
    nodes, links = result.nodes, result.links
    assert nodes["gateway"].tolist() == [True, False, False]
    assert nodes["channels"].tolist() == [(36,)] * 3
    assert nodes["downlink_mbps"].tolist() == pytest.approx([8.8, 8.6, 0.2])
    assert nodes["share"].tolist()[1:] == pytest.approx([0.86, 0.02])
    assert links["forward_mbps"].tolist() == pytest.approx([8.8, 0.2])
    assert links["reverse_mbps"].tolist() == pytest.approx([2, 1])
    assert links["airtime"].tolist() == pytest.approx([0.9, 0.1])
    assert links["contention"].tolist() == pytest.approx([1, 1])


class TestCompare:
    def test_measures_every_run_against_the_best_bound(self):
        table = optmesh.compare([CHAIN], methods=["single-channel", "exact"], seeds=2)
        assert table[["method", "seed"]].to_numpy().tolist() == [
            [method, seed] for method in ("single-channel", "exact") for seed in (0, 1)
        ]
        assert table["gap"].tolist() == pytest.approx([1 - 11.6 / 22] * 2 + [0, 0], abs=1e-6)
        assert table["bound"].tolist() == pytest.approx([22] * 4)
        assert table["proven"].all()

    def test_an_open_gap_is_not_called_proven(self, register, plans):
        register("loose", lambda run: [run.offer(plans[0]), run.prove(23.2)])
        (row,) = optmesh.compare(CHAIN, "loose").to_dict("records")
        assert (row["gap"], row["proven"]) == (pytest.approx(0.5), False)

    def test_a_bound_that_another_methods_plan_beats_is_dropped(self, register, plans):
        register("wrong", lambda run: [run.offer(plans[0]), run.prove(11.6)])
        register("good", lambda run: run.offer(plans[1]))
        table = optmesh.compare(CHAIN, ["wrong", "good"])
        assert table["status"].tolist() == ["feasible"] * 2
        assert (table["bound"].isna().all(), table["proven"].any()) == (True, False)

    def test_a_method_that_does_not_apply_is_a_row_only_if_named(self):
        options = {"ga": {"generations": 1}}
        assert "dim" not in set(optmesh.compare(CHAIN, options=options)["method"])
        (row,) = optmesh.compare(CHAIN, "dim").to_dict("records")
        assert (row["status"], "total_radios" in row["reason"]) == ("not_applicable", True)

    def test_instances_of_one_name_keep_their_own_bounds(self):
        table = optmesh.compare([CHAIN, optmesh.Instance(**chain(channels=1))], "exact")
        assert table["instance"].tolist() == ["chain", "chain (2)"]
        assert table["bound"].tolist() == pytest.approx([22, 11.6])

    def test_two_jobs_give_the_rows_of_one(self):
        arguments = {"seeds": [4, 9], "options": {"ga": {"generations": 5}}}
        one, two = (
            optmesh.compare("capacity-grid-3x3", ["ga", "pso"], jobs=jobs, **arguments)
            for jobs in (1, 2)
        )
        pd.testing.assert_frame_equal(one.drop(columns="seconds"), two.drop(columns="seconds"))
