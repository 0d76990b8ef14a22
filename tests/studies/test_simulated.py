"""Studies that simulate their runs, and what they do where they cannot."""

import importlib.metadata
import json
import math
import threading
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.base.clock import never
from optmesh.experiments.batches import jobs
from optmesh.experiments.batches.jobs import JobReport, Outcome, run_job
from optmesh.experiments.studies.store import open_store
from optmesh.simulation import running
from optmesh.simulation.measures import PACKET_MEASURES, summarize_packets
from optmesh.workflows.study import plan_study

PLAIN_DESIGN = {
    "instances": {"file": "reconfiguration-grid-3x3", "traffic": {"intervals": 3}},
    "methods": "static",
}
SIMULATED_DESIGN = PLAIN_DESIGN | {
    "simulate": {"seconds": 0.2, "reroute_queued": True},
    "tables": [{"values": ["contention", "delivery_ratio"]}, {"values": "delay_ms"}],
}


def only_run(design, quick=False):
    _, (run,) = plan_study(design, quick=quick, progress=False)
    return run


@pytest.fixture
def _without_ns3(monkeypatch):
    def not_installed(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(running, "distribution", not_installed)


def test_the_packet_measures_of_a_table_worked_out_on_paper():
    # Flow a gets 150 of its 400 packets through, and b all of its 100. Flow c sends none.
    columns = ["target", "packets", "delivery_ratio", "delivered_mbps", "delay_ms"]
    rows = [
        ("a", 100, 0.0, 0.0, math.nan),
        ("b", 100, 1.0, 1.0, 2.0),
        ("a", 300, 0.5, 1.5, 12.0),
        ("c", 0, math.nan, 0.0, math.nan),
    ]
    flows = pd.DataFrame(rows, columns=columns).assign(
        source="g", lost_at_change=[0, 0, 7, 0], dropped_by_rerouting=[3, 0, 0, 0]
    )
    flows.attrs["summary"] = [{}, {}]
    assert summarize_packets(flows) == pytest.approx(
        {
            "delivered_mbps": 2.5 / 2,
            "delivery_ratio": 250 / 500,
            "delivery_jain_index": (0.375 + 1) ** 2 / (2 * (0.375**2 + 1)),
            "delay_ms": (100 * 2 + 150 * 12) / 250,
            "lost_at_change": 7,
            "dropped_by_rerouting": 3,
        }
    )


def test_the_settings_of_the_simulation_identify_a_run():
    designs = [PLAIN_DESIGN, SIMULATED_DESIGN, PLAIN_DESIGN | {"simulate": {}}]
    plain, simulated, with_defaults = map(only_run, designs)
    assert len({plain.key, simulated.key, with_defaults.key}) == 3
    assert simulated.without_simulation() == plain
    assert simulated.job.effective_timeout > plain.job.effective_timeout


def test_a_quick_study_may_have_fewer_intervals():
    assert len(only_run(PLAIN_DESIGN, quick=True).job.traffic) == 3
    design = PLAIN_DESIGN | {"quick": {"intervals": 2}}
    assert len(only_run(design, quick=True).job.traffic) == 2
    assert len(only_run(design).job.traffic) == 3


def test_a_kind_without_a_packet_model_is_refused_before_any_run():
    design = {"instances": "utility-random-10", "methods": "tdma", "simulate": {}}
    with pytest.raises(optmesh.InputError, match="simulate: a utility plan is a schedule"):
        optmesh.study(design)


@pytest.mark.usefixtures("_without_ns3")
def test_without_ns3_a_study_makes_its_plans_and_says_what_it_left_out(cli):
    design = {"experiments": [SIMULATED_DESIGN | {"name": "packets"}]}
    Path("design.json").write_text(json.dumps(design))
    ran = cli("study", "design.json", "--out", "out")
    assert ran.status == 0
    assert "1 experiment (packets) ran without simulation" in ran.out
    assert 'pip install "optmesh[ns3]"' in ran.out
    summary = Path("out/summary.md").read_text(encoding="utf-8")
    assert "mean contention" in summary
    assert "no table" not in summary
    # The saved run is not the simulated one, which is therefore made once ns-3 is installed.
    assert [path.stem for path in Path("out/runs").glob("*.json")] == [only_run(PLAIN_DESIGN).key]


@pytest.mark.usefixtures("_without_ns3")
def test_a_worker_without_ns3_loses_the_run_so_that_it_is_made_again():
    report = run_job(only_run(SIMULATED_DESIGN).job, never)
    assert (report.outcome.status, report.final) == ("lost", False)


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_simulation_that_ends_early_is_an_error_unless_it_was_stopped(monkeypatch, is_stopped):
    stop = threading.Event()

    def end_early(*arguments, stopped):
        if is_stopped:
            stop.set()
        raise optmesh.SimulationError("ns-3 ended")

    monkeypatch.setattr(jobs, "is_ns3_installed", lambda: True)
    monkeypatch.setattr(jobs, "simulate_with", end_early)
    report = run_job(only_run(SIMULATED_DESIGN).job, stop.is_set)
    expected_reason = "interrupted" if is_stopped else "the simulation failed: ns-3 ended"
    assert (report.outcome.reason, report.final) == (expected_reason, not is_stopped)


@pytest.mark.usefixtures("_without_ns3")
def test_saved_simulations_are_read_without_ns3(tmp_path):
    metrics = dict.fromkeys(["contention", *PACKET_MEASURES], 0.5)
    outcome = Outcome(status="feasible", objective=1, seconds=1, metrics=metrics)
    run = only_run(SIMULATED_DESIGN)
    with open_store(tmp_path) as store:
        store.save(run, JobReport(outcome=outcome, results=(), versions={}, final=True))
    saved = json.loads((tmp_path / "runs" / f"{run.key}.json").read_text())
    assert saved["simulate"]["seconds"] == 0.2

    table = optmesh.study(SIMULATED_DESIGN, tmp_path)
    assert (table.attrs["reused"], table.attrs["notes"]) == (1, [])
    assert table["delivery_ratio"].tolist() == [0.5]
