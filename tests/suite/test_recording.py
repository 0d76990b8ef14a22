"""Regenerating the records. The example in the manual does so in real child processes."""

import runpy
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import optmesh
from optmesh.experiments.batches.dispatch import run_in_this_process
from optmesh.experiments.batches.jobs import report_failure
from optmesh.experiments.suite import provenance, recording
from optmesh.experiments.suite.store import BUNDLED_RECORDS, find_record
from tests.suite.support import NAME, OPTIMUM, write_weak_record
from tests.support import ROOT

QUICK = "topology-tiny-random5-k2"


class Workers:
    """Runs the jobs in this process, notes them, and can press Ctrl-C twice after some of them."""

    def __init__(self):
        self.runs = []
        self.interrupt_after = None

    def __call__(self, jobs, processes, stopped):
        for job, report in run_in_this_process(jobs, stopped):
            self.runs.append(job.method.name)
            yield job, report
            if len(self.runs) == self.interrupt_after:
                raise KeyboardInterrupt


@pytest.fixture
def workers(monkeypatch):
    stand_in = Workers()
    monkeypatch.setattr(recording, "run_in_child_processes", stand_in)
    return stand_in


def read(name):
    return find_record(Path("records"), optmesh.load(name))


def test_a_stopped_recording_resumes_and_repeats_nothing(cli, workers):
    workers.interrupt_after = 2
    cli("suite", "record", QUICK, "--out", "records")
    assert [run.method for run in read(QUICK).runs] == ["auto", "fitc"]
    Path("records/.optmesh-left-by-a-kill").mkdir()

    for added in "1 run", "0 runs":
        output = cli("suite", "record", QUICK, "--out", "records")
        assert output.status == 0
        assert f"Added {added} " in output.out
    assert workers.runs == ["auto", "fitc", "single-channel"]  # A proven instance needs no exact.
    assert list(Path("records").glob(".optmesh-*")) == []

    record = read(QUICK)
    assert record.objective == pytest.approx(optmesh.best_known(QUICK).objective, rel=1e-4)
    assert record.plan_run.versions["optmesh"] == optmesh.__version__
    cli(*shlex.split(record.plan_run.command)[1:], "--out", "again.json")
    assert optmesh.load_result("again.json").objective == pytest.approx(record.objective)


def test_another_seed_more_time_or_other_code_makes_a_new_run(cli, workers, monkeypatch):
    def count_runs_after(*flags):
        cli("suite", "record", QUICK, "--out", "records", "--methods", "fitc", *flags)
        return len(workers.runs)

    assert count_runs_after("--time-limit", 6) == 1
    assert count_runs_after("--time-limit", 5) == 1
    assert count_runs_after() == 2
    assert count_runs_after("--seed", 1) == 3
    monkeypatch.setattr(recording, "read_code_state", lambda: provenance.CodeState("other", None))
    assert count_runs_after() == 4


def test_the_rounds_put_the_quick_runs_first():
    names = ["topology-paper-random20-k2", "topology-tenfold-random1000-k2"]
    planned = recording._plan_rounds(names, time_limit=None)
    assert [(names.index(run.name), run.method, run.time_limit) for run in planned] == [
        (0, "auto", 5),
        (1, "auto", 5),
        (0, "fitc", 10),
        (0, "single-channel", 10),
        (1, "fitc", 10),
        (1, "single-channel", 10),
        (0, "auto", 60),
        (1, "auto", 120),
        (0, "exact", 60),
    ]


def test_only_improve_takes_in_the_bundled_records(cli, workers):
    command = ["suite", "record", NAME, "--out", "records", "--methods", "single-channel"]
    cli(*command)
    assert (read(NAME).plan_run.method, read(NAME).bound) == ("single-channel", None)
    cli(*command, "--improve")
    bundled = find_record(BUNDLED_RECORDS, optmesh.load(NAME))
    assert (read(NAME).plan_run, read(NAME).bound_run) == (bundled.plan_run, bundled.bound_run)


def test_a_refuted_bound_is_reported_and_withdrawn(cli, workers):
    write_weak_record(Path("records"), bound=20)
    output = cli("suite", "record", NAME, "--out", "records", "--methods", "auto")
    assert output.status == 1
    assert "beats the bound 20, which came from: optmesh solve" in output.err
    record = read(NAME)
    assert (record.bound, record.runs[0].bound) == (pytest.approx(OPTIMUM, rel=1e-4), None)


def test_a_lost_run_is_reported_and_not_saved(cli, monkeypatch):
    def lose_runs(jobs, processes, stopped):
        for key, _ in jobs:
            yield key, report_failure("lost", "its worker disappeared", final=False)

    monkeypatch.setattr(recording, "run_in_child_processes", lose_runs)
    output = cli("suite", "record", NAME, "--out", "records", "--methods", "auto")
    assert output.status == 1
    assert f"auto on {NAME}: lost: its worker disappeared" in output.err
    assert read(NAME) is None


def test_the_source_digest_follows_the_code_but_not_its_line_endings(tmp_path):
    def digest_of(source):
        (tmp_path / "method.py").write_bytes(source)
        return provenance._digest_sources([tmp_path])

    assert digest_of(b"x = 1\n") == digest_of(b"x = 1\r\n") != digest_of(b"x = 2\n")


def test_the_source_digest_follows_the_table_of_legal_channels(tmp_path):
    before = provenance._digest_sources([tmp_path])
    (tmp_path / "regulations.json").write_text("{}")
    assert provenance._digest_sources([tmp_path]) != before


def test_a_failed_run_is_repeated_and_shown_as_failed(cli, monkeypatch):
    def fail_runs(jobs, processes, stopped):
        for key, _ in jobs:
            yield key, report_failure("error", "it broke")

    monkeypatch.setattr(recording, "run_in_child_processes", fail_runs)
    for _ in range(2):
        assert cli("suite", "record", NAME, "--out", "records", "--methods", "dim").status == 1
    format_gap = runpy.run_path(str(ROOT / "docs" / "make_suite_pages.py"))["_format_gap"]
    assert format_gap("capacity", read(NAME).runs[0], read(NAME)) == "failed: error"


def test_a_bound_is_proven_again_on_request_or_by_other_code(cli, workers, monkeypatch):
    command = ["suite", "record", QUICK, "--out", "records"]
    cli(*command)
    cli(*command, "--methods", "auto")
    assert workers.runs.count("auto") == 2
    monkeypatch.setattr(recording, "read_code_state", lambda: provenance.CodeState("other", None))
    cli(*command)
    assert workers.runs.count("auto") == 3


def test_an_interrupted_run_is_kept_but_is_not_done(cli, monkeypatch):
    def interrupt_runs(jobs, processes, stopped):
        for key, report in run_in_this_process(jobs, stopped):
            yield key, replace(report, final=False)

    monkeypatch.setattr(recording, "run_in_child_processes", interrupt_runs)
    for _ in range(2):
        output = cli("suite", "record", QUICK, "--out", "records", "--methods", "auto")
        assert "Added 1 run" in output.out
    assert read(QUICK).plan_run.interrupted
    assert read(QUICK).bound is not None


def test_a_result_file_adds_its_plan_and_never_its_bound(cli):
    write_weak_record(Path("records"), bound=50)
    optmesh.best_known(NAME).save("theirs.json")
    optmesh.solve("capacity-grid-2x2", "single-channel").save("other.json")
    command = ["suite", "add", "--out", "records", "--source", "A paper", "theirs.json"]
    assert "other.json: is not a result of any instance" in cli(*command, "other.json").err
    assert "Added 1 run" in cli(*command).out
    assert "Added 0 runs" in cli(*command).out
    record = read(NAME)
    assert (record.objective, record.bound) == (pytest.approx(OPTIMUM), 50)
    assert (record.plan_run.source, record.plan_run.command) == ("A paper", None)
    assert optmesh.best_known(NAME, records="records").status == "feasible"
