"""Studies in real processes: saved, resumed, killed, and on a Dask cluster."""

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
from tests.support import COMMAND, ROOT, SAMPLES, chain, edited, posix_only, written

SWEEP = {
    "instances": [{"generate": {"layout": "random", "routers": [8, 12], "gateways": 1}}],
    "methods": ["auto", {"name": "ga", "options": {"population": [6, 10]}}, "hyacinth"],
    "draws": 2,
    "seeds": 3,
    "work_limit": 0.1,
}


def rows(table):
    return table.drop(columns="seconds")


def saved(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "runs").glob("*.json")}


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it did not happen")


@pytest.fixture(scope="module")
def whole():
    return optmesh.study(SWEEP)


def test_the_rows_are_those_of_single_runs(whole):
    assert len(whole) == 2 * 2 * 4 * 3
    row = whole.query("routers == 12 and draw == 1 and seed == 2 and label == 'ga population=10'")
    instance = optmesh.generate("random", routers=12, gateways=1, seed=1)
    alone = optmesh.solve(instance, "ga", seed=2, work_limit=0.1, population=10)
    assert (row["objective"].item(), row["options.population"].item()) == (alone.objective, 10)


@posix_only
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_study_that_is_killed_goes_on(whole, tmp_path, how):
    design, out = written(tmp_path / "sweep.json", SWEEP), tmp_path / "out"
    command = [*COMMAND, "study", design, "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as running:
        wait_until(lambda: len(saved(out)) >= 5)
        running.send_signal(signal.SIGSTOP)  # Or else a quick machine might finish first.
        try:
            with pytest.raises(optmesh.InputError, match="in use by another study"):
                optmesh.study(design, out)
        finally:
            running.send_signal(getattr(signal, how))
            running.send_signal(signal.SIGCONT)
        assert (running.wait(), how) in [(-9, "SIGKILL"), (130, "SIGINT")]
    before = saved(out)
    assert len(before) < len(whole)
    table = optmesh.study(design, out, jobs=2)
    pd.testing.assert_frame_equal(rows(table), rows(whole))
    assert before.items() < saved(out).items()
    assert len(pd.read_csv(out / "runs.csv")) == len(saved(out)) == len(whole)


@posix_only
def test_a_dask_cluster_that_loses_a_worker(whole, tmp_path):
    """The workers run in another folder, where the study's files are not."""
    dask, address_file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", address_file]
    local += ["--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([*dask, *arguments], cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", *local)
        workers = [start("worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)]
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"))
        address, out = json.loads(address_file.read_text())["address"], tmp_path / "elsewhere"
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(optmesh.study, SWEEP, out, scheduler=address)
            wait_until(lambda: len(saved(out)) >= 10 or running.done())
            workers[0].kill()
            pd.testing.assert_frame_equal(rows(running.result(timeout=200)), rows(whole))


def test_any_executor_will_do_and_a_broken_one_loses_nothing(whole, tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        first = optmesh.study(SWEEP | {"seeds": 1}, tmp_path, executor=pool)
        assert first["objective"].tolist() == whole.query("seed == 0")["objective"].tolist()
    table = optmesh.study(SWEEP, tmp_path, executor=pool)
    assert (table["status"] == "lost").tolist() == (table["seed"] > 0).tolist()
    assert len(saved(tmp_path)) == len(first)


def test_only_what_has_changed_is_run_anew(tmp_path):
    def fresh(instance_changes, **changes):
        written(tmp_path / "a.json", edited(chain(), instance_changes))
        design = {"instances": "a.json", "methods": ["hyacinth", "pso"]} | changes
        table = optmesh.study(written(tmp_path / "study.json", design), tmp_path / "out")
        return len(table) - table.attrs["reused"]

    assert fresh({}) == 2
    assert fresh({"name": "renamed"}) == 0
    assert fresh({}, methods=["hyacinth", {"name": "pso", "options": {"population": [20, 5]}}]) == 1
    assert fresh({"network.rate_mbps": 11}) == 2
    for path in (tmp_path / "out" / "runs").glob("*.json"):
        run = json.loads(path.read_bytes())
        assert optmesh.check(path).objective == run["outcome"]["objective"]
        assert (run["versions"]["optmesh"], run["seed"]) == (optmesh.__version__, 0)
        path.write_text(path.read_text()[:-20])
    assert fresh({}) == 2


def test_runs_that_go_wrong_are_rows(tmp_path):
    def moody(instance, mood="fine"):
        print("This must not get among the messages.")
        if mood == "dies":
            os._exit(3)
        time.sleep(1000 * (mood == "hangs"))
        radios = {"g": [36], "a": [36], "b": [] if mood == "cheats" else [36]}
        return {"radios": radios} if mood != "raises" else 1 / 0

    optmesh.register("capacity", "moody", moody)
    moods = {"mood": ["dies", "hangs", "raises", "cheats", "fine"]}
    design = {"instances": optmesh.Instance(**chain()), "timeout": 3}
    design["methods"] = [{"name": "moody", "options": moods}, "dim"]
    table = optmesh.study(design, tmp_path, jobs=2)
    statuses = ["error", "timeout", "error", "rejected", "feasible", "not_applicable"]
    assert table["status"].tolist() == statuses
    causes = ["with the status 3", "after 3 s", "ZeroDivisionError", "'b' has no channel"]
    assert all(cause in reason for cause, reason in zip(causes, table["reason"], strict=False))
    assert optmesh.summarize(table)["failures"].tolist() == [1, 1, 1, 1, 0, 0]
    design["methods"][0]["options"] = {"mood": ["raises", "fine"]}
    assert [optmesh.study(design, tmp_path, retry=r).attrs["reused"] for r in (False, True)] == [
        3,
        2,
    ]


def test_a_saved_folder_is_taken_up(cli):
    shutil.copytree(SAMPLES / "study-v1", "old")
    ran = cli("study", "old/study.yaml", "--out", "old")
    assert (ran.status, "4 of 4 runs are in old, 4 of them from before" in ran.out) == (0, True)
    made = {path.name for path in Path("old").iterdir()}
    assert made >= {"runs.csv", "summary.md", "summary.tex", "report.html", "gaps.pdf"}


@pytest.mark.parametrize("name", ["ga", "jgrp", "sa-jrca", "fitc"])
def test_a_papers_study(name, tmp_path):
    table = optmesh.study(name, tmp_path, quick=True)
    assert {*table["status"]} <= {"optimal", "feasible", "not_applicable", "no_solution"}
    assert table.query("method == @name")["objective"].notna().mean() > 0.9
    assert "no table" not in (tmp_path / "summary.md").read_text(encoding="utf-8")
