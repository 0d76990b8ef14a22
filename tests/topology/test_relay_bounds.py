"""A bound on a network with added relays is conditional, because other relays may beat it.

In the case ``relays.json``, two routers with two radios each are too far apart for a link. One
relay with two radios must receive and send all data, so it passes 54 Mb/s. Two relays side by side
pass twice that, which is the plan of ``relays-better-result.json``.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.experiments.studies.design import Pivot
from optmesh.report.comparison import gap_table
from optmesh.report.pivots import pivot_table
from optmesh.report.summary import format_result
from tests.support import CASES, SAMPLES, with_changes, write_document

RELAYS = CASES / "wrong-claims" / "relays.json"
BETTER = CASES / "wrong-claims" / "relays-better-result.json"
# A result, a study's folder and a table of runs from a release that called 54 Mb/s optimal.
SAVED = SAMPLES / "relay-bounds"
SAME_RELAYS = "with the same relays"
ONE_RELAY_MBPS = pytest.approx(54)


@pytest.fixture(scope="module")
def result():
    return optmesh.solve(RELAYS)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_is_conditional(result):
    assert (result.status, result.objective) == ("feasible", 54)
    assert (result.bound, result.gap) == (None, None)
    assert (result.conditional_bound, result.conditional_gap) == pytest.approx((54, 0), abs=1e-6)
    assert result.condition == SAME_RELAYS
    assert result.history["bound"].isna().all()
    assert result.history["conditional_bound"].iloc[-1] == ONE_RELAY_MBPS


def test_a_plan_that_other_relays_beat_is_not_optimal(result):
    assert optmesh.load_result(BETTER).objective == 108
    assert_is_conditional(result)


def test_the_summary_the_report_and_the_plot_name_the_condition(result):
    summary = format_result(result)
    assert f"none for all plans; 54 Mb/s, gap 0.00% for plans {SAME_RELAYS}" in summary
    optmesh.write_report(result, "plan.html")
    page = Path("plan.html").read_text(encoding="utf-8")
    assert f"is unknown. Among plans {SAME_RELAYS}, the gap is proven to be 0%." in page
    labels = [line.get_label() for line in optmesh.plot_history(result).lines]
    assert labels == ["best plan", f"bound for plans {SAME_RELAYS}"]


def test_the_check_refuses_a_bound_for_all_plans(result):
    claim = result.replace(status="optimal", bound=54.0, gap=0.0)
    assert "can hold only for plans with the same relays" in optmesh.check(claim).violations[0]
    claim.save("claim.json")
    with pytest.raises(optmesh.InputError, match="fails the check"):
        optmesh.load_result("claim.json")


def test_a_comparison_shares_the_bound_only_among_plans_with_the_same_relays():
    better = optmesh.load_result(BETTER).plan
    optmesh.register("topology", "two-relays", lambda instance: better)
    table = optmesh.compare(RELAYS, ["auto", "single-channel", "two-relays", "exact"])

    assert table["status"].tolist() == ["feasible", "feasible", "feasible", "infeasible"]
    assert table[["bound", "gap"]].isna().all(axis=None)
    assert table["conditional_gap"].round(6).fillna(-1).tolist() == [0, 0.5, -1, -1]
    assert table["conditional_proven"].tolist() == [True, True, False, False]
    assert not table["proven"].any()

    summary = optmesh.summarize(table)
    assert not summary[["true_gaps", "upper_limits"]].any(axis=None)
    assert summary["mean_conditional_gap"].round(6).fillna(-1).tolist() == [0, 0.5, -1, -1]
    assert summary["wins"].tolist() == [0, 0, 1, 0]

    text = gap_table(table)
    assert text.rows[2][4:6] == ["54*", "50.00%*"]
    assert SAME_RELAYS in text.notes[1]
    assert "optimum" not in " ".join(text.notes)


def test_a_pivot_marks_only_the_cells_that_rest_on_the_same_relays():
    in_range = with_changes(
        json.loads(RELAYS.read_bytes()), {"name": "in range", "network.nodes.1.x": 100}
    )
    table = optmesh.compare([RELAYS, optmesh.Instance(**in_range)], ["auto", "single-channel"])
    pivot = pivot_table(table, Pivot(rows="instance", columns="method"))
    assert pivot.rows[1:] == [["relays", "0.0%*", "50.0%*"], ["in range", "0.0%", "50.0%"]]
    assert SAME_RELAYS in pivot.notes[0]
    assert not pivot_table(table, Pivot(rows="instance", values="objective")).notes


def test_a_saved_claim_of_optimality_opens_as_a_conditional_bound():
    saved = json.loads((SAVED / "result.json").read_bytes())
    assert (saved["status"], saved["bound"]) == ("optimal", ONE_RELAY_MBPS)
    loaded = optmesh.load_result(SAVED / "result.json")
    assert_is_conditional(loaded)
    assert loaded.plan.to_dict() == saved["plan"]
    assert loaded.history["conditional_bound"].tolist() == [s["bound"] for s in saved["steps"]]


def test_a_saved_bound_without_a_plan_opens_as_a_conditional_bound():
    changes = {"status": "no_solution", "plan": None, "objective": None, "gap": None}
    saved = json.loads((SAVED / "result.json").read_bytes()) | changes
    loaded = optmesh.load_result(write_document("saved.json", saved))
    assert (loaded.status, loaded.bound) == ("no_solution", None)
    assert loaded.conditional_bound == ONE_RELAY_MBPS


def test_a_saved_study_is_resumed_with_conditional_gaps():
    shutil.copytree(SAVED, "old")
    table = optmesh.study("old/study.yaml", "old")
    assert table.attrs["reused"] == 3
    assert table["status"].tolist() == ["feasible", "infeasible", "feasible"]
    assert table["bound"].isna().all()
    assert table["conditional_bound"].fillna(-1).tolist() == pytest.approx([54, -1, 54])
    assert_is_conditional(optmesh.load_result(f"old/runs/{table['run'][0]}.json"))
    assert f"only among plans {SAME_RELAYS}" in Path("old/summary.md").read_text(encoding="utf-8")
    assert Path("old/gaps.pdf").exists()


def test_the_report_of_a_saved_table_does_not_speak_of_the_optimum():
    optmesh.write_report(SAVED / "table.csv", "table.html")
    page = Path("table.html").read_text(encoding="utf-8")
    assert f"hold only for plans {SAME_RELAYS}" in page
    assert "optimum" not in page


def test_an_earlier_releases_table_is_corrected_as_a_dataframe_too(tmp_path):
    table = pd.read_csv(SAMPLES / "relay-bounds" / "table.csv")
    assert table["proven"].any()
    summary = optmesh.summarize(table)
    assert summary["true_gaps"].sum() == 0 < summary["conditional_gaps"].sum()
    optmesh.write_report(table, tmp_path / "table.html")
    assert SAME_RELAYS in (tmp_path / "table.html").read_text(encoding="utf-8")
