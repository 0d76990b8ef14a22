"""Studies in real processes: they are saved, resumed, killed and sent to a Dask cluster."""

import contextlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.base.clock import pause_clocks
from tests.support import (
    COMMAND,
    ROOT,
    SAMPLES,
    chain_instance,
    posix_only,
    with_changes,
    write_document,
)

# The work limit makes this study repeatable, so every way of running it must give the same rows.
SWEEP = {
    "instances": [{"generate": {"layout": "random", "routers": [8, 12], "gateways": 1}}],
    "methods": ["auto", {"name": "ga", "options": {"population": [6, 10]}}, "hyacinth"],
    "draws": 2,
    "seeds": 3,
    "work_limit": 0.1,
}


def assert_same_rows(table, expected):
    """Compare two tables of runs, apart from their times."""
    pd.testing.assert_frame_equal(table.drop(columns="seconds"), expected.drop(columns="seconds"))


def saved_runs(folder):
    """Return the modification time of each run's file in a study's folder, by the file's name."""
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "runs").glob("*.json")}


def wait_until(condition):
    """Wait for a condition to become true, for about two minutes at most."""
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("the condition did not become true in time")


@pytest.fixture(scope="module")
def reference():
    """The table of SWEEP when it runs undisturbed, one run at a time."""
    return optmesh.study(SWEEP)


def test_the_rows_are_those_of_single_runs(reference):
    sizes, draws, method_variants, seeds = 2, 2, 4, 3
    assert len(reference) == sizes * draws * method_variants * seeds
    row = reference.query(
        "routers == 12 and draw == 1 and seed == 2 and label == 'ga population=10'"
    )
    instance = optmesh.generate("random", routers=12, gateways=1, seed=1)
    single_run = optmesh.solve(instance, "ga", seed=2, work_limit=0.1, population=10)
    assert row["objective"].item() == single_run.objective
    assert row["options.population"].item() == 10


@posix_only
@pytest.mark.parametrize(("signal_name", "exit_status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_study_that_is_killed_can_be_resumed(reference, tmp_path, signal_name, exit_status):
    design = write_document(tmp_path / "sweep.json", SWEEP)
    out = tmp_path / "out"
    command = [*COMMAND, "study", design, "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(saved_runs(out)) >= 5)
        # The process is paused, because a fast machine might otherwise finish the study first.
        process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(optmesh.InputError, match="in use by another study"):
                optmesh.study(design, out)
        finally:
            process.send_signal(getattr(signal, signal_name))
            process.send_signal(signal.SIGCONT)
        assert process.wait() == exit_status
    saved_before = saved_runs(out)
    assert len(saved_before) < len(reference)

    assert_same_rows(optmesh.study(design, out, jobs=2), reference)
    saved_after = saved_runs(out)
    assert saved_before.items() < saved_after.items()  # Files were added, and none was rewritten.
    assert len(saved_after) == len(reference)
    assert len(pd.read_csv(out / "runs.csv")) == len(reference)


@posix_only
def test_a_dask_cluster_that_loses_a_worker(reference, tmp_path):
    """The cluster runs in a folder of its own, so it cannot depend on the study's files."""
    scheduler_file = tmp_path / "scheduler.json"
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    out = tmp_path / "elsewhere"
    with contextlib.ExitStack() as cleanup:

        def start_dask(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local_only]
            command += ["--scheduler-file", scheduler_file]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
            return process

        start_dask("scheduler", "--port", "0")
        workers = [start_dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_until(lambda: scheduler_file.exists() and scheduler_file.read_text().endswith("}"))
        address = json.loads(scheduler_file.read_text())["address"]

        with ThreadPoolExecutor(1) as thread:
            future_table = thread.submit(optmesh.study, SWEEP, out, scheduler=address)
            wait_until(lambda: len(saved_runs(out)) >= 10 or future_table.done())
            workers[0].kill()
            assert_same_rows(future_table.result(timeout=200), reference)


def test_any_executor_works_and_a_broken_one_loses_no_saved_run(reference, tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        first_seed = optmesh.study(SWEEP | {"seeds": 1}, tmp_path, executor=pool)
    assert first_seed["objective"].tolist() == reference.query("seed == 0")["objective"].tolist()

    # The pool has been shut down, so the runs of the other seeds cannot reach a worker.
    table = optmesh.study(SWEEP, tmp_path, executor=pool)
    assert (table["status"] == "lost").tolist() == (table["seed"] > 0).tolist()
    assert len(saved_runs(tmp_path)) == len(first_seed)


def test_only_what_has_changed_is_run_again(tmp_path):
    def count_new_runs(instance_changes, **design_changes):
        write_document(tmp_path / "a.json", with_changes(chain_instance(), instance_changes))
        design = {"instances": "a.json", "methods": ["hyacinth", "pso"]} | design_changes
        table = optmesh.study(write_document(tmp_path / "study.json", design), tmp_path / "out")
        return len(table) - table.attrs["reused"]

    assert count_new_runs({}) == 2
    assert count_new_runs({"name": "renamed"}) == 0
    # A population of 20 is the default, so only the other one is new.
    two_populations = {"name": "pso", "options": {"population": [20, 5]}}
    assert count_new_runs({}, methods=["hyacinth", two_populations]) == 1
    assert count_new_runs({"network.rate_mbps": 11}) == 2

    run_files = list((tmp_path / "out" / "runs").glob("*.json"))
    for path in run_files:
        run = json.loads(path.read_bytes())
        assert optmesh.check(path).objective == run["outcome"]["objective"]
        assert run["versions"]["optmesh"] == optmesh.__version__
        assert run["seed"] == 0

    # A run whose file is damaged is made again.
    for path in run_files:
        path.write_text(path.read_text()[:-20])
    assert count_new_runs({}) == 2


def test_compiling_does_not_count_against_the_timeout():
    def slow_to_compile(instance):
        with pause_clocks():
            time.sleep(2.5)

    optmesh.register("capacity", "slow-to-compile", slow_to_compile)
    instance = optmesh.Instance(**chain_instance())
    design = {"instances": instance, "methods": ["slow-to-compile"], "timeout": 2}
    table = optmesh.study(design)
    assert table["status"].tolist() == ["no_solution"]
    assert table["seconds"][0] < 2


def test_runs_that_go_wrong_become_rows(tmp_path):
    def faulty(instance, fault="none"):
        print("This output must not get mixed up with the messages to the parent process.")
        if fault == "crash":
            os._exit(3)
        if fault == "hang":
            time.sleep(1000)
        if fault == "exception":
            raise ZeroDivisionError
        if fault == "invalid plan":
            return {"radios": {"g": [36], "a": [36], "b": []}}
        return {"radios": {"g": [36], "a": [36], "b": [36]}}

    def design_with(faults):
        return {
            "instances": optmesh.Instance(**chain_instance()),
            "methods": [{"name": "faulty", "options": {"fault": faults}}, "dim"],
            "timeout": 3,
        }

    optmesh.register("capacity", "faulty", faulty)
    design = design_with(["crash", "hang", "exception", "invalid plan", "none"])
    table = optmesh.study(design, tmp_path, jobs=2)
    statuses = ["error", "timeout", "error", "rejected", "feasible", "not_applicable"]
    assert table["status"].tolist() == statuses
    assert "with the status 3" in table["reason"][0]
    assert "after 3 s" in table["reason"][1]
    assert "ZeroDivisionError" in table["reason"][2]
    assert "'b' has no channel" in table["reason"][3]
    assert optmesh.summarize(table)["failures"].tolist() == [1, 1, 1, 1, 0, 0]

    # A failed run is reused like any other, unless the user asks to retry it.
    design = design_with(["exception", "none"])
    assert optmesh.study(design, tmp_path, retry=False).attrs["reused"] == 3
    assert optmesh.study(design, tmp_path, retry=True).attrs["reused"] == 2


def test_a_folder_in_format_version_1_can_be_resumed(cli):
    shutil.copytree(SAMPLES / "study-v1", "old")
    ran = cli("study", "old/study.yaml", "--out", "old")
    assert ran.status == 0
    assert "4 of 4 runs are saved in old, including 4 that had finished earlier" in ran.out
    files = {path.name for path in Path("old").iterdir()}
    assert files >= {"runs.csv", "summary.md", "summary.tex", "report.html", "gaps.pdf"}


@pytest.mark.parametrize("name", ["ga", "jgrp", "sa-jrca", "fitc"])
def test_the_quick_version_of_a_bundled_study(name, tmp_path):
    table = optmesh.study(name, tmp_path, quick=True)
    assert set(table["status"]) <= {"optimal", "feasible", "not_applicable", "no_solution"}
    # Each bundled study is named after its paper's method, which should nearly always find a plan.
    runs_of_method = table[table["method"] == name]
    assert runs_of_method["objective"].notna().mean() > 0.9
    # This text would take the place of a pivot table that names a column which does not exist.
    assert "no table" not in (tmp_path / "summary.md").read_text(encoding="utf-8")
