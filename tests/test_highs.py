"""Solving with HiGHS, in this process and in a child process.

The number in a test's name is that of a pitfall which ``formulations/backend/highs.py`` lists.
"""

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
from optmesh.formulations.backend.highs import Highs, ignore_report, release_threads
from optmesh.formulations.backend.program import Program, dual_bound
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.backend.subprocess_solver import solve_in_subprocess

KNAPSACK_ITEMS = 250


def dense_program(cost, matrix, row_upper, upper=10.0, integer=False):
    """Return the program that maximises cost @ x with matrix @ x <= row_upper, 0 <= x <= upper."""
    matrix = np.array(matrix, dtype=float)
    row_count, column_count = matrix.shape
    return Program(
        maximize=True,
        cost=np.array(cost, dtype=float),
        lower=np.zeros(column_count),
        upper=np.full(column_count, upper, dtype=float),
        row_lower=np.full(row_count, -math.inf),
        row_upper=np.array(row_upper, dtype=float),
        starts=np.arange(row_count + 1, dtype=np.int32) * column_count,
        columns=np.tile(np.arange(column_count, dtype=np.int32), row_count),
        values=matrix.ravel(),
        integer=np.full(column_count, integer, dtype=np.int32),
    )


def small_program(integer=False):
    """Maximise x + 2y with x + y <= 4. The optimum is 8, at x = 0 and y = 4."""
    return dense_program(cost=[1, 2], matrix=[[1, 1]], row_upper=[4], integer=integer)


def hard_knapsack(integer=True):
    """Return a knapsack problem with 30 rows. Solutions come at once, but the proof takes hours."""
    weights = np.random.default_rng(0).integers(1, 1000, (30, KNAPSACK_ITEMS))
    profits = weights.mean(axis=0) + 500 * np.random.default_rng(1).random(KNAPSACK_ITEMS)
    capacities = weights.sum(axis=1) / 4
    return dense_program(profits, weights, capacities, upper=1, integer=integer)


class FrozenClock(Clock):
    """A clock on which no time passes, so that the load on the machine cannot use it up."""

    def _now(self):
        return 0.0


@pytest.mark.parametrize("coefficient", [1e-10, 1e16])
def test_1_a_coefficient_that_highs_would_lose_is_refused(coefficient):
    program = dense_program(cost=[1, 1], matrix=[[coefficient, 1]], row_upper=[1])
    with pytest.raises(optmesh.InputError, match="orders of magnitude"):
        Highs().optimize(program, Clock())


@pytest.mark.parametrize("size", [1e-12, 1e16])
def test_1_a_model_is_scaled_so_that_no_row_is_lost(size):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.row = pyo.Constraint(expr=size * model.x <= 3 * size)
    model.objective = pyo.Objective(expr=model.x, sense=pyo.maximize)
    outcome = solve_model(model, Clock())
    assert outcome.objective == pytest.approx(3)
    assert outcome.bound == pytest.approx(3)


def test_2_a_time_limit_keeps_the_best_solution_and_bound():
    knapsack = hard_knapsack()
    solution = Highs().solve(knapsack, Clock(2), start=np.zeros(KNAPSACK_ITEMS))
    assert solution.termination == "stopped"
    assert 0 <= knapsack.cost @ solution.values < solution.bound


def test_2_a_solve_without_time_reports_nothing_of_an_earlier_solve():
    highs = Highs()
    highs.solve(small_program(), Clock())
    for program in small_program(), hard_knapsack():
        solution = highs.solve(program, Clock(0))
        assert solution.termination == "stopped"
        assert solution.values is None
        assert solution.bound is None


def test_3_the_limit_does_not_count_earlier_solves():
    highs = Highs(presolve="off")
    highs.solve(hard_knapsack(), Clock(1.5))
    assert highs.optimize(hard_knapsack(integer=False), FrozenClock(1.0)) == "optimal"
    assert highs.solve(small_program(integer=True), FrozenClock(1.0)).bound == 8


@pytest.mark.parametrize(
    "solve", [Highs().solve, solve_in_subprocess], ids=["in this process", "in a child"]
)
def test_4_a_stop_keeps_what_was_found(solve):
    knapsack = hard_knapsack()
    objectives = []
    bounds = []

    def collect(solution):
        if solution.values is not None:
            objectives.append(knapsack.cost @ solution.values)
        if solution.bound is not None:
            bounds.append(solution.bound)

    def has_solution_and_bound():
        return len(objectives) > 0 and len(bounds) > 0

    clock = Clock(stopped=has_solution_and_bound)
    assert solve(knapsack, clock, start=None, report=collect).termination == "stopped"
    assert max(objectives) < min(bounds)


def test_5_another_thread_count_in_the_process_does_no_harm():
    def run_other_code_with_two_threads():
        other = highspy.Highs()
        other.silent()
        other.setOptionValue("threads", 2)
        other.addVar(0, 1)
        return other.run()

    release_threads()
    assert run_other_code_with_two_threads() == highspy.HighsStatus.kOk
    assert optmesh.solve("capacity-grid-2x2").status == "optimal"
    assert run_other_code_with_two_threads() == highspy.HighsStatus.kOk


def test_6_output_is_neither_added_nor_swallowed(capfd):
    def print_marker(_solution):
        print("mine", end="", flush=True)

    Highs().solve(hard_knapsack(), Clock(0.3), report=print_marker)
    Highs().solve(small_program(), Clock())
    out, err = capfd.readouterr()
    assert "mine" in out
    assert out.replace("mine", "") == ""
    assert err == ""


def test_6_solving_in_threads_works():
    results = []

    def solve_grid():
        results.append(optmesh.solve("capacity-grid-3x3", "exact"))

    threads = [threading.Thread(target=solve_grid) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    # This is the optimum that exact proves for the instance when it runs alone.
    assert [result.objective for result in results] == pytest.approx([24, 24, 24])


@pytest.mark.parametrize(("maximize", "cost", "dual"), [(True, [1, 2], 2), (False, [-1, -2], -2)])
def test_7_a_dual_is_the_gain_per_unit_of_the_bound(maximize, cost, dual):
    program = small_program()._replace(maximize=maximize, cost=np.array(cost, dtype=float))
    highs = Highs()
    highs.optimize(program, Clock())
    assert highs.duals().tolist() == [dual]
    assert dual_bound(program, highs.duals()) == 4 * dual


@pytest.mark.parametrize("dual", [-3, 0, 1, 1.9, 2.1, 50])
def test_7_any_duals_give_a_valid_bound(dual):
    assert dual_bound(small_program(), np.array([dual], dtype=float)) >= 8


def test_7_the_gap_is_closed_further_than_by_default():
    # The problem is to fill half of the total weight. Its optimum comes from listing all subsets.
    weights = np.random.default_rng(3).integers(10**5, 10**6, 14)
    capacity = weights.sum() // 2
    subset_sums = np.array([0])
    for weight in weights:
        subset_sums = np.concatenate([subset_sums, subset_sums + weight])
    optimum = subset_sums[subset_sums <= capacity].max()
    knapsack = dense_program(weights, [weights], [capacity], upper=1, integer=True)
    assert Highs().solve(knapsack, Clock()).bound == pytest.approx(optimum, rel=1e-6)


def test_7_a_misspelt_option_is_an_error():
    with pytest.raises(ValueError, match="no option 'time_limt'"):
        Highs(time_limt=1.0)


def test_8_a_nonlinear_model_is_refused():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    model.objective = pyo.Objective(expr=model.x**2)
    with pytest.raises(optmesh.InputError, match="the objective is not linear"):
        solve_model(model, Clock())


def test_a_child_gives_the_same_answer():
    program = small_program(integer=True)
    solution = solve_in_subprocess(program, Clock(), start=None, report=ignore_report)
    assert solution.termination == "optimal"
    assert solution.values.tolist() == [0, 4]
    assert solution.bound == 8


def test_a_child_gives_the_same_errors():
    program = small_program(integer=True)._replace(values=np.array([1e16, 1]))
    with pytest.raises(optmesh.InputError, match="orders of magnitude"):
        solve_in_subprocess(program, Clock(), start=None, report=ignore_report)


def test_a_child_ignores_the_modules_in_the_users_folder(tmp_path):
    (tmp_path / "heuristics.py").write_text("raise SystemExit(3)")
    (tmp_path / "formulations.py").write_text("raise SystemExit(3)")
    # The script sends even its small model to a child process.
    (tmp_path / "plan.py").write_text(
        "import optmesh\n"
        "from optmesh.formulations.backend import solve as solvers\n"
        "solvers._SUBPROCESS_TERMS = 0\n"
        "print(optmesh.solve('capacity-grid-3x3-total', 'exact', warm_start=False).status)\n"
    )
    script = subprocess.run(
        [sys.executable, "plan.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert script.stdout == "optimal\n"
    assert script.stderr == ""
