"""The HTML reports of results and of tables."""

import json
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.base.text import TextTable
from optmesh.report.page import Page
from tests.report.support import AWKWARD_NAMES, MATHEMATICS_NAME, ParsedPage, for_each_result_file
from tests.support import SAMPLES


@for_each_result_file
def test_a_report_has_every_part_and_needs_no_other_file(cli, path):
    assert cli("report", path, "--out", "page.html").status == 0
    page = ParsedPage("page.html")
    result = optmesh.load_result(path)

    addresses = [value for key, value in page.attributes if key.endswith(("href", "src"))]
    assert [address for address in addresses if not address.startswith("#")] == []
    if result.plan is None:
        assert f"No plan exists: {result.reason}" in page.text
        return
    # The operator's page states the gap in plain words.
    gap = "proven that no plan is" if "What was assumed" in page.texts and result.bound else "gap"
    parts = [gap, "Map", "Bottlenecks", "Channels to set", "If a router fails", "Convergence"]
    positions = [page.text.index(part) for part in parts]
    assert positions == sorted(positions)
    # The figures are the map, the convergence, and the schedule if there is one.
    min_figures = 3 if hasattr(result.plan, "schedule") else 2
    assert page.tags.count("svg") >= min_figures


@pytest.mark.parametrize(("command", "out"), [("report", "a.html"), ("export", "a.csv")])
def test_a_result_with_a_false_objective_is_refused(cli, command, out):
    document = json.loads((SAMPLES / "result-v1-capacity.json").read_bytes())
    document["objective"] = 999
    Path("forged.json").write_text(json.dumps(document))
    assert "fails the check" in cli(command, "forged.json", "--out", out).err


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("command", "chart_count", "text"),
    [
        ("compare capacity-grid-3x3 --methods exact,pso,dim", 1, "Nearest to the optimum: exact"),
        (
            "pareto reconfiguration-grid-3x3 --method sa-jrca",
            1,
            "max utilization against rerouting",
        ),
        ("replan reconfiguration-grid-3x3 --methods sa-jrca --intervals 2", 3, "Over 2 intervals"),
    ],
)
def test_saved_tables_get_their_charts(cli, command, chart_count, text, suffix):
    assert cli(*command.split(), "--out", f"runs{suffix}").status == 0
    assert cli("report", f"runs{suffix}").status == 0
    page = ParsedPage("runs.html")
    assert page.tags.count("svg") == chart_count
    assert text in page.text


def test_names_stay_text_on_the_page(result_with_awkward_names, tmp_path):
    optmesh.write_report(result_with_awkward_names, tmp_path / "page.html")
    page = ParsedPage(tmp_path / "page.html")
    assert "script" not in page.tags
    assert all(name in page.texts for name in AWKWARD_NAMES)
    assert f"channel {MATHEMATICS_NAME}" in page.texts  # This is in the legend of the map.


def test_a_method_does_not_win_by_running_on_the_easy_instance_alone(tmp_path):
    runs = [("easy", "partial", 0.01), ("easy", "complete", 0.0), ("hard", "complete", 0.2)]
    table = pd.DataFrame(runs, columns=["instance", "method", "gap"])
    table = table.assign(objective=1.0, bound=1.0, proven=True, seconds=1.0, reason=None)
    optmesh.write_report(table, tmp_path / "page.html")
    # 10% is the mean of 0% and 20%.
    assert "optimum: complete, with a mean gap of 10.00%" in ParsedPage(tmp_path / "page.html").text


@pytest.mark.parametrize(("row_count", "is_folded"), [(3, False), (4, True)])
def test_the_header_does_not_count_towards_folding_a_table(row_count, is_folded):
    page = Page("A table")
    page.add_table(TextTable(rows=[["header"]] + [["cell"]] * row_count), max_open_rows=3)
    assert ("<details>" in str(page)) == is_folded
