"""From a study's file to its runs, and from its table to its summary."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import optmesh
from optmesh.experiments.studies.design import Pivot
from optmesh.report.pivots import pivot_table
from optmesh.workflows.study import prepared


def planned(quick=False, **design):
    return pd.DataFrame([run.columns for run in prepared(design, quick, False)[1]])


def test_every_list_is_an_axis():
    problem = {
        "uplink_mbps": [0, 2],
        "downlink_mbps": [[0, 5], [0, 9]],
        "interference": {"hops": [0, 1]},
    }
    grid = {
        "generate": {"layout": "random", "routers": [4, 6], "seed": [3, 4, 5]},
        "problem": problem,
    }
    methods = [
        {"name": "ga", "options": {"mutation": ["0.1", 0.2]}},
        {"name": "exact", "seeds": [7]},
    ]
    runs = planned(instances=grid, methods=methods, seeds=2)
    assert len(runs) == 2 * 3 * 2 * 2 * (2 * 2 + 1)
    assert runs["label"].unique().tolist() == ["ga mutation=0.1", "ga mutation=0.2", "exact"]
    assert runs["instance"].iloc[-1] == "random-6 downlink_mbps=[0, 9] hops=1 #5"
    assert len(planned(quick=True, instances=grid, methods=methods, seeds=2)) == 2 * 2 * 2 * 3


def test_equal_draws_count_once():
    assert (
        len(planned(instances={"generate": {"layout": ["grid", "random"]}}, methods="ga", draws=3))
        == 4
    )


def test_a_function_with_other_bound_values_is_another_run():
    def closure(k):
        return lambda instance: k

    def plain(instance, k=1):
        return k

    keys = []
    for function in closure(1), closure(2), partial(plain, k=2), partial(plain, k=3), closure(1):
        optmesh.register("capacity", "mine", function)
        keys.append(planned(instances="capacity-grid-2x2", methods="mine")["run"].item())
    assert (len({*keys}), keys[-1]) == (4, keys[0])


def test_limits_are_inherited_and_methods_go_to_their_kinds():
    methods = ["auto", "ga", {"name": "tdma", "work_limit": 3}]
    parts = [{"name": "a"}, {"name": "b", "time_limit": 5, "methods": "exact"}]
    instances = ["capacity-grid-2x2", "utility-random-10"]
    runs = planned(instances=instances, methods=methods, time_limit=9, experiments=parts)
    assert runs["method"].tolist() == ["auto", "ga", "auto", "tdma", "exact", "exact"]
    assert runs["time_limit"].fillna(0).tolist() == [9, 9, 9, 0, 5, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instances: capacity-grid-2x2", "s.yaml: methods: is required"),
        ("instance: a\nmethods: ga", "did you mean 'instances'?"),
        ("instances: gone.json\nmethods: ga", "gone.json"),
        ("instances: '*.json'\nmethods: ga", "instances[0]: no file matches"),
        ("instances: capacity-grid-2x2\nmethods: [ga, gs]", "methods[1]: unknown capacity method"),
        ("instances: {generate: {router: 4}}\nmethods: ga", "did you mean 'routers'?"),
        ("instances: {generate: {routers: [4, 0]}}\nmethods: ga", "instances[0].routers: must be"),
        ("instances: {generate: {routers: []}}\nmethods: ga", "routers: is an empty list"),
        ("instances: {generate: {}}\nmethods: {name: ga, options: {mutation: 2}}", "ga.mutation"),
        ("instances: {generate: {}, traffic: {}}\nmethods: ga", "needs a reconfiguration instance"),
        ("instances: {generate: {}}\nmethods: ga\ndraws: 9999\nseeds: 999", "limit of 1,000,000"),
        ("experiments: [{name: ../x}]", "experiments[0].name"),
        ("instances: {generate: {}}\nmethods: ga\ntables: [{rows: ruoters}]", "mean 'routers'?"),
        ("format_version: 9", "upgrade optmesh"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(cli, text, cause):
    Path("s.yaml").write_text(text)
    ran = cli("study", "s.yaml", "--out", "out")
    assert (ran.status, cause in ran.err, Path("out").exists()) == (2, True, False)


@pytest.fixture
def table():
    """Three instances with the optimum 10, and one with a bound of 10 alone."""
    objectives = {
        "a": [[10, 10], [9, 9], [9, 7], [6, 6]],
        "b": [[10, 10], [10, None], [5, 5], [8, 8]],
    }
    rows = [
        {
            "instance": f"i{at}",
            "routers": 10 * at,
            "method": method,
            "objective": value,
            "proven": at < 3,
        }
        for method, own in objectives.items()
        for at, values in enumerate(own)
        for value in values
    ]
    table = pd.DataFrame(rows).assign(kind="capacity", seconds=1.0, reason="why")
    status = np.where(table["objective"].isna(), "timeout", "feasible")
    return table.assign(gap=1 - table["objective"] / 10, status=status)


def test_a_summary_worked_by_hand(table):
    a, b = optmesh.summarize(table).to_dict("records")
    # The instances' means are 0, 0.1 and 0.2, and Student's t for two degrees is 4.3027.
    expected = {"mean_gap": 0.1, "gap_low": 0, "gap_high": 0.1 + 4.3027 * 0.1 / 3**0.5}
    expected |= {"worst_gap": 0.3, "true_gaps": 6, "upper_limits": 2, "mean_limit": 0.4, "wins": 3}
    assert {key: a[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert (b["runs"], b["plans"], b["failures"], b["wins"]) == (8, 7, 1, 2)
    assert b["penalized_gap"] == pytest.approx((0 + 0.5 + 0.5 + 0.2) / 4)
    assert optmesh.summarize(table.assign(gap=np.nan))["penalized_gap"].isna().all()
    assert optmesh.summarize(table.assign(kind="reconfiguration"))["wins"].tolist() == [3, 2]


def test_the_charts(table):
    a, b = optmesh.plot_profile(table, Figure().add_subplot()).lines
    assert a.get_xydata()[:2].ravel().tolist() == pytest.approx([1, 0.75, 8 / 6, 1])
    assert b.get_xydata()[:2].ravel().tolist() == pytest.approx([1, 0.5, 8 / 5, 0.75])
    first = optmesh.plot_gaps(table, Figure().add_subplot()).lines[0]
    assert first.get_ydata() == pytest.approx([0, 0.1, 0.2, 0.4])


def test_a_papers_table_shows_failures_and_limits(table):
    rows = pivot_table(
        table, Pivot(rows="routers", columns="method", where={"routers": [10, 30]})
    ).rows
    assert rows == [
        ["routers", "a", "b"],
        ["10", "10.0%", "0.0% (1/2)"],
        ["30", "≤ 40.0%", "≤ 20.0%"],
    ]


def test_names_stay_text_in_markdown_and_latex(tmp_path):
    table = pd.DataFrame({"method": [r"\input{x} & <b>|[a](b) _c_ 5%"], "mean_gap": [0.125]})
    for name in "a.md", "a.tex":
        optmesh.export(table, tmp_path / name)
    assert (
        r"| \\input{x} &amp; &lt;b&gt;\|\[a\](b) \_c\_ 5% | 12.50% |"
        in (tmp_path / "a.md").read_text()
    )
    tex = (tmp_path / "a.tex").read_text()
    assert r"\textbackslash{}input\{x\} \& " in tex
    assert r"\_c\_ 5\% & 12.50\% \\" in tex


def test_a_pivot_keeps_its_labels(table, tmp_path):
    optmesh.export(table.pivot_table(["gap"], "routers", "method").round(2), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[:3:2] == [
        "routers,gap a,gap b",
        "10,0.1,0.0",
    ]
