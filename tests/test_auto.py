"""What auto promises for every kind: its limits, repeatable runs, and plans beyond the papers'."""

import os
import subprocess
import threading

import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.core.result import beats_bound
from optmesh.core.run import Run
from optmesh.formulations.backend import solve as backend
from optmesh.problems.kinds import PROBLEMS
from tests.support import (
    CASES,
    COMMAND,
    NETWORKS,
    assert_proves,
    chain_instance,
    expected_optima,
    needs_networks,
)

# None of these is solved within the work that the tests allow.
UNSOLVED = {
    "capacity": optmesh.load("capacity-grid-5x5-place"),
    "utility": optmesh.generate(kind="utility", routers=45, gateways=4, flows=20),
    "reconfiguration": optmesh.load("reconfiguration-grid-7x7"),
    "topology": optmesh.generate(kind="topology", routers=60, channels=4, flows=25),
    "deployment": optmesh.generate(kind="deployment", routers=150),
}
PAPER_METHODS = {
    "capacity": "ga",
    "utility": "jgrp",
    "reconfiguration": "sa-jrca",
    "topology": "fitc",
    "deployment": "least-congested",  # This kind has no paper.
}


def without_times(result):
    steps = [{**step, "seconds": 0} for step in result.steps]
    return result.replace(seconds=0, steps=steps)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_work_limit_repeats_a_run_in_another_process(kind, tmp_path):
    UNSOLVED[kind].save(tmp_path / "open.json")
    command = [*COMMAND, "solve", "open.json", "--work-limit", "1", "--seed", "3", "--cores", "1"]
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    subprocess.run([*command, "--out", "r.json"], cwd=tmp_path, env=environment, check=True)
    result = optmesh.solve(UNSOLVED[kind], work_limit=1, seed=3)
    assert without_times(result) == without_times(optmesh.load_result(tmp_path / "r.json"))
    assert (result.status, result.time_limit, result.work_limit) == ("feasible", None, 1)
    history = result.history
    sign = 1 if result.sense == "max" else -1
    assert (sign * history["objective"].dropna()).is_monotonic_increasing
    assert (sign * history["bound"].dropna()).is_monotonic_decreasing
    assert history.iloc[-1][["objective", "bound"]].tolist() == pytest.approx(
        [result.objective, result.bound]
    )
    assert history["objective"].nunique() > 1
    paper = optmesh.solve(UNSOLVED[kind], PAPER_METHODS[kind], seed=3, work_limit=1)
    assert not beats_bound(result.sense, paper.objective, result.objective)


def test_a_work_limit_repeats_a_milp_in_a_child(monkeypatch):
    monkeypatch.setattr(backend, "_SUBPROCESS_TERMS", 0)
    case = CASES / "large" / "capacity-4x4-total.json"
    first, second = (optmesh.solve(case, "exact", work_limit=1, warm_start=False) for _ in range(2))
    assert (without_times(first), first.status) == (without_times(second), "feasible")


def test_a_time_limit_still_ends_a_run_that_has_a_work_limit():
    result = optmesh.solve(UNSOLVED["reconfiguration"], work_limit=1e9, time_limit=0.3)
    assert (result.status, result.interrupted) == ("feasible", False)


@pytest.mark.parametrize("limit", [1e-9, 0.01, 0.1])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_any_limit_gives_a_plan_and_a_bound_and_prints_nothing(kind, limit, capfd):
    instance = optmesh.load("capacity-village") if kind == "capacity" else UNSOLVED[kind]
    for key in "work_limit", "time_limit":
        result = optmesh.solve(instance, **{key: limit})
        assert (optmesh.check(result).ok, result.bound is None) == (True, False)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize(("name", "optimum"), expected_optima("")[1::4])
def test_it_stops_when_the_gap_closes(name, optimum, cores):
    result = optmesh.solve(CASES / f"{name}.json", time_limit=1e6, cores=cores)
    assert_proves(result, optimum)
    assert not any(
        beats_bound(result.sense, optimum, b) for b in result.history["bound"].dropna() if optimum
    )


@needs_networks
def test_a_region_proves_the_optimum_of_a_real_map():
    result = optmesh.solve(NETWORKS / "leipzig-capacity.json", work_limit=60)
    assert result.status == "optimal"
    assert result.objective >= 0.06331  # The best plan that was found independently of auto.


@pytest.mark.parametrize("failing", ["search", "bound"])
def test_a_fault_on_either_core_ends_the_other_and_is_raised(failing):
    started = threading.Event()

    def fail(clock):
        started.wait()
        raise ZeroDivisionError

    def work(clock):
        started.set()
        while True:
            clock.check()

    search, bound = (fail, work) if failing == "search" else (work, fail)
    run = Run(optmesh.Instance(**chain_instance()), seed=0, clock=Clock(), cores=2)
    with pytest.raises(ZeroDivisionError):
        run.run_in_parallel(search, bound, Clock())
