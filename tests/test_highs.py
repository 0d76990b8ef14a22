"""A test for each habit that formulations/highs.py lists, and for the child process."""

import math
import subprocess
import sys
import threading

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.highs import Highs, release_threads
from optmesh.formulations.backend.program import Program, dual_bound
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.backend.subprocess_solver import solve_in_subprocess


def program(cost, rows, row_lower, row_upper, upper=10.0, maximize=True, integer=False):
    rows, size = np.array(rows, dtype=float), len(cost)
    return Program(
        maximize,
        *(np.array(part, dtype=float) for part in (cost, [0] * size, [upper] * size)),
        *(np.array(part, dtype=float) for part in (row_lower, row_upper)),
        np.arange(len(rows) + 1, dtype=np.int32) * size,
        np.tile(np.arange(size, dtype=np.int32), len(rows)),
        rows.ravel(),
        np.full(size, integer, dtype=np.int32),
    )


def small():
    """max x + 2y with x + y <= 4: the optimum is 8."""
    return program([1, 2], [[1, 1]], [-math.inf], [4])


def hard():
    """A knapsack with many rows. Plans come at once, and the proof takes hours."""
    weights = np.random.default_rng(0).integers(1, 1000, (30, 250))
    cost = weights.mean(axis=0) + 500 * np.random.default_rng(1).random(250)
    return program(cost, weights, [-math.inf] * 30, weights.sum(axis=1) / 4, 1, integer=True)


class Fixed:
    """A clock that always has this much left."""

    def __init__(self, remaining):
        self.remaining, self.expired, self.stopped, self.meter = remaining, False, bool, None
        self.spend = bool


@pytest.mark.parametrize("coefficient", [1e-10, 1e16])
def test_1_a_coefficient_that_highs_would_lose_is_refused(coefficient):
    with pytest.raises(optmesh.InputError, match="orders of magnitude"):
        Highs().optimize(program([1, 1], [[coefficient, 1]], [-math.inf], [1]), Clock())


@pytest.mark.parametrize("size", [1e-12, 1e16])
def test_1_a_model_is_scaled_so_that_no_row_is_lost(size):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.row = pyo.Constraint(expr=size * model.x <= 3 * size)
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    outcome = solve_model(model, Clock())
    assert (outcome.objective, outcome.bound) == pytest.approx((3, 3))


def test_2_a_time_limit_keeps_the_best_solution_and_bound():
    knapsack = hard()
    solution = Highs().solve(knapsack, Clock(2), start=np.zeros(250))
    assert solution.termination == "stopped"
    assert 0 <= knapsack.cost @ solution.values < solution.bound


def test_2_a_solve_without_time_claims_nothing():
    highs = Highs()
    highs.solve(small(), Clock())
    for late in small(), hard():
        solution = highs.solve(late, Clock(0))
        assert (solution.termination, solution.values, solution.bound) == ("stopped", None, None)


def test_3_the_limit_does_not_count_earlier_solves():
    highs = Highs(presolve="off")
    highs.solve(hard(), Clock(1.5))
    relaxed = hard()._replace(integer=np.zeros(250, dtype=np.int32))
    assert highs.optimize(relaxed, Fixed(1.0)) == "optimal"
    assert highs.solve(small()._replace(integer=np.ones(2, np.int32)), Fixed(1.0)).bound == 8


@pytest.mark.parametrize("solve", [Highs().solve, solve_in_subprocess], ids=["here", "in a child"])
def test_4_a_stop_keeps_what_was_found(solve):
    knapsack, news = hard(), []

    def has_both():
        return any(n.values is not None for n in news) and any(n.bound for n in news)

    assert solve(knapsack, Clock(math.inf, has_both), None, news.append).termination == "stopped"
    best = max(knapsack.cost @ n.values for n in news if n.values is not None)
    assert best < min(n.bound for n in news if n.bound)


def test_5_another_thread_count_in_the_process_does_no_harm():
    def theirs():
        other = highspy.Highs()
        other.silent()
        other.setOptionValue("threads", 2)
        other.addVar(0, 1)
        return other.run()

    release_threads()
    assert theirs() == highspy.HighsStatus.kOk
    assert optmesh.solve("capacity-grid-2x2").status == "optimal"
    assert theirs() == highspy.HighsStatus.kOk


def test_6_output_is_neither_added_nor_swallowed(capfd):
    Highs().solve(hard(), Clock(0.3), report=lambda _: print("mine", end="", flush=True))
    Highs().solve(small(), Clock())
    out, err = capfd.readouterr()
    assert (set(out.split("mine")), "mine" in out, err) == ({""}, True, "")


def test_6_solving_in_threads_works():
    found = []
    threads = [
        threading.Thread(target=lambda: found.append(optmesh.solve("capacity-grid-3x3", "exact")))
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [result.objective for result in found] == pytest.approx([24] * 3)


@pytest.mark.parametrize(("maximize", "cost", "dual"), [(True, [1, 2], 2), (False, [-1, -2], -2)])
def test_7_a_dual_is_the_gain_per_unit_of_the_bound(maximize, cost, dual):
    highs, linear = Highs(), small()._replace(maximize=maximize, cost=np.array(cost, dtype=float))
    highs.optimize(linear, Clock())
    assert highs.duals().tolist() == [dual]
    assert dual_bound(linear, highs.duals()) == 4 * dual


@pytest.mark.parametrize("dual", [-3, 0, 1, 1.9, 2.1, 50])
def test_7_any_duals_give_a_valid_bound(dual):
    assert dual_bound(small(), np.array([dual], dtype=float)) >= 8


def test_7_the_gap_is_closed_further_than_by_default():
    weights = np.random.default_rng(3).integers(10**5, 10**6, 14)
    sums = np.array([0])
    for weight in weights:
        sums = np.concatenate([sums, sums + weight])
    room = weights.sum() // 2
    knapsack = program([*weights], [weights], [-math.inf], [room], 1, integer=True)
    assert Highs().solve(knapsack, Clock()).bound == pytest.approx(sums[sums <= room].max(), 1e-6)


def test_7_a_misspelt_option_is_an_error():
    with pytest.raises(ValueError, match="no option 'time_limt'"):
        Highs(time_limt=1.0)


def test_8_a_nonlinear_model_is_refused():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    model.goal = pyo.Objective(expr=model.x**2)
    with pytest.raises(optmesh.InputError, match="the objective is not linear"):
        solve_model(model, Clock())


def test_a_child_gives_the_same_answer_and_the_same_errors():
    whole = small()._replace(integer=np.ones(2, np.int32))
    solution = solve_in_subprocess(whole, Clock(), None, lambda _: None)
    assert (solution.termination, solution.values.tolist(), solution.bound) == (
        "optimal",
        [0, 4],
        8,
    )
    with pytest.raises(optmesh.InputError, match="orders of magnitude"):
        solve_in_subprocess(
            whole._replace(values=np.array([1e16, 1])), Clock(), None, lambda _: None
        )


def test_a_child_ignores_the_modules_in_the_users_folder(tmp_path):
    (tmp_path / "heuristics.py").write_text("raise SystemExit(3)")
    (tmp_path / "formulations.py").write_text("raise SystemExit(3)")
    (tmp_path / "plan.py").write_text(
        "import optmesh\n"
        "from optmesh.formulations.backend import solve as solvers\n"
        "solvers._ISOLATED_TERMS = 0\n"
        "print(optmesh.solve('capacity-grid-3x3-total', 'exact', warm_start=False).status)\n"
    )
    ran = subprocess.run([sys.executable, "plan.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("optimal\n", "")
