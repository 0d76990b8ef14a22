"""How a table of runs becomes a summary, charts and pivot tables.

The table is made up, and is small enough for each expected figure to be worked out beside it.
"""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import optmesh
from optmesh.experiments.studies.design import Pivot
from optmesh.report.pivots import pivot_table

BOUND = 10
# For each method: the objectives of its two seeds on each of four instances. None is a timeout.
OBJECTIVES = {
    "a": [[10, 10], [9, 9], [9, 7], [6, 6]],
    "b": [[10, 10], [10, None], [5, 5], [8, 8]],
}


@pytest.fixture
def table():
    """The runs of OBJECTIVES. The bound is the proven optimum of all instances but the last."""
    rows = []
    for method, objectives_by_instance in OBJECTIVES.items():
        for index, objectives in enumerate(objectives_by_instance):
            for objective in objectives:
                rows.append(
                    {
                        "instance": f"i{index}",
                        "routers": 10 * index,
                        "method": method,
                        "objective": objective,
                        "proven": index < 3,
                    }
                )
    table = pd.DataFrame(rows).assign(kind="capacity", seconds=1.0, reason="why")
    status = np.where(table["objective"].isna(), "timeout", "feasible")
    return table.assign(gap=1 - table["objective"] / BOUND, status=status)


def test_the_figures_of_a_summary(table):
    row_a, row_b = optmesh.summarize(table).to_dict("records")
    # The mean gaps of a on the proven instances are 0, 0.1 and 0.2, so their standard deviation is
    # 0.1. The 97.5% quantile of Student's t with two degrees of freedom is 4.3027.
    expected = {
        "true_gaps": 6,
        "mean_gap": 0.1,
        "gap_low": 0,
        "gap_high": 0.1 + 4.3027 * 0.1 / 3**0.5,
        "worst_gap": 0.3,
        "upper_limits": 2,
        "mean_limit": 0.4,
        "wins": 3,
    }
    assert {key: row_a[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert (row_b["runs"], row_b["plans"], row_b["failures"], row_b["wins"]) == (8, 7, 1, 2)
    # On the second instance, a gap of 0 and a failure average to 0.5.
    assert row_b["penalized_gap"] == pytest.approx((0 + 0.5 + 0.5 + 0.2) / 4)


def test_plans_without_a_gap_have_no_penalized_gap(table):
    assert optmesh.summarize(table.assign(gap=np.nan))["penalized_gap"].isna().all()


def test_the_lower_objective_wins_where_the_kind_minimises(table):
    summary = optmesh.summarize(table.assign(kind="reconfiguration"))
    assert summary["wins"].tolist() == [3, 2]


def test_the_charts(table):
    line_a, line_b = optmesh.plot_profile(table, Figure().add_subplot()).lines
    # Each point is a performance ratio, and the share of the instances within that ratio.
    assert line_a.get_xydata()[:2].ravel().tolist() == pytest.approx([1, 0.75, 8 / 6, 1])
    assert line_b.get_xydata()[:2].ravel().tolist() == pytest.approx([1, 0.5, 8 / 5, 0.75])
    gaps_of_a = optmesh.plot_gaps(table, Figure().add_subplot()).lines[0]
    assert gaps_of_a.get_ydata() == pytest.approx([0, 0.1, 0.2, 0.4])


def test_a_pivot_table_shows_failures_and_upper_limits(table):
    pivot = Pivot(rows="routers", columns="method", where={"routers": [10, 30]})
    assert pivot_table(table, pivot).rows == [
        ["routers", "a", "b"],
        ["10", "10.0%", "0.0% (1/2)"],
        ["30", "≤ 40.0%", "≤ 20.0%"],
    ]


def test_names_stay_text_in_markdown_and_latex(tmp_path):
    table = pd.DataFrame({"method": [r"\input{x} & <b>|[a](b) _c_ 5%"], "mean_gap": [0.125]})
    optmesh.export(table, tmp_path / "a.md")
    optmesh.export(table, tmp_path / "a.tex")

    markdown = (tmp_path / "a.md").read_text()
    assert r"| \\input{x} &amp; &lt;b&gt;\|\[a\](b) \_c\_ 5% | 12.50% |" in markdown
    latex = (tmp_path / "a.tex").read_text()
    assert r"\textbackslash{}input\{x\} \& " in latex
    assert r"\_c\_ 5\% & 12.50\% \\" in latex


def test_an_exported_pandas_pivot_keeps_its_labels(table, tmp_path):
    pivot = table.pivot_table(values=["gap"], index="routers", columns="method").round(2)
    optmesh.export(pivot, tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[0] == "routers,gap a,gap b"
    assert lines[2] == "10,0.1,0.0"
