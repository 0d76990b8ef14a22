"""Solvers other than HiGHS: their time limits, their licences, and the process that runs them.

Where a solver has to misbehave, a shell script of the test stands in for the program ``glpsol``.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import optmesh
from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.base.processes import IdlePool
from optmesh.formulations.backend import external_solver, known_solvers, subprocess_solver
from optmesh.formulations.backend import solve as backend
from optmesh.formulations.backend.external_solver import require_solver, solve_external
from optmesh.formulations.backend.incremental_lp import IncrementalLp
from optmesh.formulations.backend.pyomo_solver import Request, solve_request
from tests.support import CASES, assert_proves, expected_optima
from tests.test_highs import dense_program, hard_knapsack, small_program

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
SMALL_CASES = {
    "capacity": "capacity-3x3-total",
    "utility": "utility-6",
    "reconfiguration": "reconfiguration-2x3",
    "topology": "topology-6-k3",
}


def solve_here(solver, program, seconds):
    """Solve as the child process does, but in this one, where the test can watch the solver."""
    start = np.zeros(len(program.cost))
    return solve_request(Request(solver, program, None, start, deadline=time.time() + seconds))


def solve_in_child(solver, program, clock):
    return solve_external(program, clock, np.zeros(len(program.cost)), solver)


@pytest.fixture
def new_children(monkeypatch):
    """Let the test start its own child processes, which see its environment variables."""
    pool = IdlePool()
    monkeypatch.setattr(external_solver, "_IDLE_CHILDREN", pool)
    yield pool
    while child := pool.take():
        child.close()


@pytest.fixture
def gurobipy(monkeypatch, new_children):
    """Return gurobipy, set to the licence in its wheel, so that no licence server is asked."""
    module = pytest.importorskip("gurobipy")
    licences = list(Path(module.__file__).parent.rglob("gurobi.lic"))
    if not licences:
        pytest.skip("this gurobipy has no bundled licence")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licences[0]))
    try:
        module.Env().dispose()
    except module.GurobiError as error:
        pytest.skip(f"the licence that is bundled with gurobipy has expired: {error}")
    return module


@pytest.mark.parametrize("name", ["gurobi", "gurobi_persistent"])
def test_gurobi_is_told_the_time_limit_and_ends_by_it(gurobipy, monkeypatch, name):
    endings = []

    class WatchedModel(gurobipy.Model):
        def optimize(self, *arguments):
            assert 0 < self.Params.TimeLimit <= 1  # Without a limit, the solve would take hours.
            super().optimize(*arguments)
            endings.append(self.Status)

    monkeypatch.setattr(gurobipy, "Model", WatchedModel)
    monkeypatch.setattr(time, "time", lambda: 0.0)  # So the load on the machine uses up no time.
    monkeypatch.setattr(Clock, "_now", lambda _: 0.0)
    knapsack = hard_knapsack()
    solution = solve_here(name, knapsack, seconds=1)
    assert endings == [gurobipy.GRB.TIME_LIMIT]
    assert (solution.termination, solution.failure) == ("stopped", None)
    assert 0 <= knapsack.cost @ solution.values < solution.bound


@pytest.mark.usefixtures("gurobipy")
def test_gurobi_proves_an_optimum_and_prints_nothing(capfd):
    capfd.readouterr()
    case = CASES / "capacity-3x3-total.json"  # Its optimum in expected.json is 32.
    assert_proves(optmesh.solve(case, "exact", solver="gurobi", warm_start=False), 32)
    assert capfd.readouterr().out == ""


@pytest.mark.usefixtures("gurobipy")
def test_a_model_too_large_for_the_licence_is_a_clear_error():
    columns = np.ones(2001)  # The bundled licence covers 2,000 variables.
    program = dense_program(columns, [columns], [5.5], integer=True)
    with pytest.raises(optmesh.InputError, match=r"'gurobi' has no licence that.*too large"):
        solve_here("gurobi", program, seconds=60)


@pytest.mark.usefixtures("new_children")
def test_a_missing_licence_is_one_line_without_a_traceback(cli, monkeypatch, tmp_path):
    pytest.importorskip("gurobipy")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "missing.lic"))
    options = ["--set", "solver=gurobi", "--set", "warm_start=false"]
    ended = cli("solve", str(CASES / "capacity-3x3-total.json"), "--method", "exact", *options)
    assert ended.status == 2
    assert "the solver 'gurobi' has no licence that covers this model" in ended.err
    assert "Traceback" not in ended.err


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("cplex_direct", "timelimit"),
        ("xpress", "timelimit"),
        ("mosek", "dparam.optimizer_max_time"),
        ("baron", "MaxTime"),
    ],
)
def test_a_solver_to_which_pyomo_passes_no_limit_gets_its_own_option(monkeypatch, name, option):
    told = {}

    class RefusingSolver:
        def solve(self, model, options, **_):
            told.update(options)
            raise RuntimeError("the license has expired")

    monkeypatch.setattr(pyo, "SolverFactory", lambda _: RefusingSolver())
    with pytest.raises(optmesh.InputError, match=r"has no licence.*the license has expired"):
        solve_here(name, small_program(integer=True), seconds=1000)
    assert 500 < told[option] <= 1000


def test_scip_returns_its_solution_and_bound_at_the_time_limit():
    solve_in_child("scip", small_program(), Clock())  # The child is then ready.
    knapsack = hard_knapsack()
    solution = solve_in_child("scip", knapsack, Clock(3))
    assert (solution.termination, solution.failure) == ("stopped", None)
    assert 0 <= knapsack.cost @ solution.values < solution.bound


def test_one_child_serves_many_solves(monkeypatch):
    solve_in_child("scip", small_program(), Clock())
    monkeypatch.delattr(external_solver, "ChildProcess")
    assert solve_in_child("scip", small_program(), Clock()).values.tolist() == [0, 4]


@pytest.mark.parametrize("kind", ["capacity", "utility", "reconfiguration", "topology"])
def test_scip_serves_exact_for_every_kind(kind, monkeypatch):
    solvers = []

    def solve_and_record(program, clock, start, name, definitions):
        solvers.append(name)
        return solve_external(program, clock, start, name, definitions)

    monkeypatch.setattr(backend, "solve_external", solve_and_record)
    name = SMALL_CASES[kind]
    options = {} if kind == "utility" else {"warm_start": False}
    result = optmesh.solve(CASES / f"{name}.json", "exact", solver="scip", **options)
    assert_proves(result, dict(expected_optima(kind))[name])
    assert set(solvers) == {"scip"}


@pytest.fixture
def fake_program(tmp_path, monkeypatch, new_children):
    """Return a function that puts a shell script on the PATH, as the program of a solver."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def install(name, script):
        version = '[ "$1" = --version ] && echo "GLPSOL--GLPK LP/MIP Solver 5.0" && exit\n'
        (tmp_path / name).write_text(f"#!/bin/sh\n{version}{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


def test_without_pyscipopt_scip_is_the_program_or_else_an_error(monkeypatch):
    monkeypatch.setattr(known_solvers, "find_spec", lambda _: None)
    assert known_solvers.find_interface("scip")[0] == "scip"
    program = type(pyo.SolverFactory("scip"))
    monkeypatch.setattr(program, "available", lambda *_, **__: True)
    assert require_solver("scip") == "scip"
    monkeypatch.setattr(program, "available", lambda *_, **__: False)
    with pytest.raises(optmesh.InputError, match=r'pip install "optmesh\[scip\]"'):
        require_solver("scip")


def stubborn_script(id_file):
    """Return a script that ignores Ctrl-C, starts a program of its own, and writes down its id."""
    return f"trap '' INT\nsleep 300 &\necho $! > {id_file}.new\nmv {id_file}.new {id_file}\nwait"


def assert_ends(id_file):
    status = Path(f"/proc/{int(id_file.read_text())}/stat")
    patience = Clock(60)
    while not patience.expired:
        try:
            if status.read_text().split()[2] == "Z":
                return
        except OSError:
            return
        time.sleep(0.02)
    pytest.fail("the solver's program is still running")


@linux_only
@pytest.mark.parametrize("cause", ["deadline", "stop"])
def test_a_solver_that_does_not_stop_is_killed(fake_program, tmp_path, monkeypatch, cause):
    id_file = tmp_path / "id"
    fake_program("glpsol", stubborn_script(id_file))
    monkeypatch.setattr(external_solver, "_SECONDS_TO_KILL", 0.1)
    if cause == "stop":
        clock = Clock(stopped=id_file.exists)
    else:  # Time stands still until the solver runs, and then races.
        monkeypatch.setattr(Clock, "_now", lambda _: 1e4 * time.monotonic() * id_file.exists())
        clock = Clock(1000)
    solution = solve_in_child("glpk", small_program(integer=True), clock)
    monkeypatch.undo()
    assert (solution.termination, solution.values, solution.bound) == ("stopped", None, None)
    if cause == "stop":
        assert solution.failure is None
    else:
        assert "overran the time limit and was killed" in solution.failure
    assert_ends(id_file)


@linux_only
def test_a_solver_ends_when_optmesh_is_killed(fake_program, tmp_path):
    id_file = tmp_path / "id"
    fake_program("glpsol", stubborn_script(id_file))
    script = (
        "import optmesh\n"
        "from optmesh.base.clock import Clock\n"
        "from optmesh.formulations.backend.solve import solve_model\n"
        "solve_model(optmesh.build_model('capacity-grid-2x2'), Clock(), 'glpk')"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        while not id_file.exists() and parent.poll() is None:
            time.sleep(0.02)
        parent.send_signal(signal.SIGKILL)
    assert_ends(id_file)


def test_a_crash_of_highs_becomes_a_note(monkeypatch):
    class KilledChild(subprocess_solver.ChildProcess):
        def send(self, message):
            self._process.kill()

    monkeypatch.setattr(subprocess_solver, "ChildProcess", KilledChild)
    monkeypatch.setattr(backend, "_SUBPROCESS_TERMS", 0)
    result = optmesh.solve(CASES / "reconfiguration-2x3.json", "exact")
    assert result.status == "feasible"
    assert any(note.startswith("HiGHS crashed: its process") for note in result.notes)


def test_a_failed_linear_program_is_told_apart_from_the_deadline(monkeypatch):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.objective = pyo.Objective(expr=model.x)
    lp = IncrementalLp(model, Clock())
    with pytest.raises(OutOfTimeError) as raised:
        lp.solve(Clock(0))
    assert raised.type is OutOfTimeError
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: failed)
    with pytest.raises(SolverFailedError, match="HiGHS failed with the status 'Solve error'"):
        lp.solve(Clock())


def test_a_failed_linear_program_leaves_the_plan_so_far_and_a_note(monkeypatch):
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: failed)
    result = optmesh.solve("utility-random-15", "exact", cores=1)
    assert result.status == "feasible"
    assert "HiGHS failed with the status 'Solve error'" in result.notes[-1]
