"""Runs over traffic intervals, the tables that they read, and the commands replan and pareto."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optmesh
from optmesh.readers.traffic import read_traffic

GRID = optmesh.load("reconfiguration-grid-3x3")
METHODS = ["auto", "exact", "sa-jrca", "static", "channels-only"]
# The flow to n9 falls to zero and comes back, that to n7 appears, and that to n3 disappears. The
# last interval has no traffic at all.
TRAFFIC = pd.DataFrame(
    [(1, "n3", 1), (1, "n9", 0.5), (2, "n9", 0), (2, "n7", 1.25), (3, "n9", 2), (4, "n9", 0)],
    columns=["interval", "router", "mbps"],
)


def test_each_plan_is_the_next_previous_state():
    table = optmesh.replan(GRID, TRAFFIC, METHODS)
    expected_rows = [[interval, method] for interval in (1, 2, 3, 4) for method in METHODS]
    assert table[["interval", "method"]].to_numpy().tolist() == expected_rows
    assert table["mbps"].unique().tolist() == [1.5, 1.25, 2, 0]

    for _, rows_of_method in table.groupby("method"):
        state = GRID.problem.previous
        for result in rows_of_method["result"]:
            previous = result.instance.problem.previous
            assert previous.radios == state.radios
            assert previous.routes == state.routes
            assert optmesh.check(result)
            state = result.plan

    # After its first interval, static changes nothing.
    static = table[(table["method"] == "static") & (table["interval"] > 1)]
    assert static[["radios_retuned", "flows_moved", "disturbed_mbps"]].sum().sum() == 0


def test_an_interval_without_a_plan_is_a_row_and_leaves_the_state():
    # The second interval has traffic for a router that no link reaches.
    nodes = [*GRID.network.nodes, {"id": "far", "x": 9000, "y": 0}]
    instance = GRID.replace(network=GRID.network.replace(nodes=nodes))
    table = optmesh.replan(instance, TRAFFIC.replace("n7", "far"), ["sa-jrca", "static"])

    for method in ("sa-jrca", "static"):
        statuses = table.loc[table["method"] == method, "status"].tolist()
        assert statuses == ["feasible", "infeasible", "feasible", "feasible"]
    first, _, third, _ = table.loc[table["method"] == "sa-jrca", "result"]
    assert third.instance.problem.previous.routes == first.plan.routes


@pytest.mark.parametrize("variation", [0.1, 0.4, 1])
def test_the_papers_generator_keeps_the_total(variation):
    instance = optmesh.load("reconfiguration-grid-7x7")
    mean = np.mean([flow.mbps for flow in instance.problem.flows])
    table = optmesh.vary_traffic(instance.name, 30, variation=variation, seed=1)
    rates = table.pivot(index="interval", columns="router", values="mbps").to_numpy()

    # The 20 flows start equal. Then ten of them lose and ten gain.
    assert rates[0] == pytest.approx(mean)
    assert sorted(rates[1] / mean) == pytest.approx([1 - variation] * 10 + [1 + variation] * 10)
    assert rates.mean(axis=1) == pytest.approx(mean)
    assert rates.min() >= 0


def test_the_command_replan_saves_its_table_and_results(cli):
    TRAFFIC.to_csv("traffic.csv")
    flags = ["--traffic", "traffic.csv", "--methods", "sa-jrca,static", "--set", "beta=0"]
    assert cli("replan", GRID.name, *flags, "--out", "rows.csv", "--results", "plans").status == 0
    assert len(pd.read_csv("rows.csv")) == 8  # Four intervals for each of two methods.
    assert optmesh.load_result("plans/sa-jrca-3.json").options["beta"] == 0


def test_the_command_pareto_saves_its_table_and_results(cli):
    ran = cli("pareto", GRID.name, "--out", "front.csv", "--results", "plans")
    assert "whole front, proven" in ran.out
    # The points are sorted by utilisation, so the last one has the least re-routing.
    last = len(pd.read_csv("front.csv"))
    assert optmesh.load_result(f"plans/point-{last}.json").metrics["rerouting"] == 0


@pytest.mark.parametrize(
    "text",
    [
        "interval,router,mbps\n10,n3,1250\n9,n9,0.5\n",
        "\ufeffMy traffic\r\n\r\nNode;Note;Time;Traffic (Mb/s)\r\n"
        "n3;a, b;10;1.250,0\r\n;;;\r\n n9 ;;9;0,5\r\n",
        'Interval\tRouter\tMbps\n10\tn3\t"1,250"\n9\tn9\t.5',
        'interval,router,mbps\r10,n3,1 250\r9,n9,"0,5"\r',
        "sep=;\ninterval;router;mbps\n10;n3;1.250\n9;n9;0,5\n",
    ],
)
def test_a_table_is_read_in_each_csv_dialect(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(text.encode())
    traffic = read_traffic(tmp_path / "t.csv", GRID.network)
    assert list(traffic.items()) == [(9, {"n9": 0.5}), (10, {"n3": 1250})]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,n33,1", "line 2, column router: unknown router 'n33'; did you mean 'n3'?"),
        ("1,n3,1\n1,n3,2", "line 3, column router: 'n3' is in interval '1' twice"),
        ("1,n3,-1", "line 2, column mbps: must be from 0"),
        ("1,n3,", "column mbps: is empty"),
        ("1,n3,NaN", "must be a number, not 'NaN'"),
        (",n3,1", "column interval: is empty"),
        ("1,n3,0,5", "more cells than the header"),
        ('1,n3,"1,250"', "decimal comma or thousands"),
        ('1,n3,"1', "broken table"),
        ("", "has no rows"),
    ],
)
def test_a_bad_table_is_refused(cli, rows, cause):
    Path("t.csv").write_text(f"interval,router,mbps\n{rows}\n")
    ran = cli("replan", GRID.name, "--traffic", "t.csv")
    assert ran.status == 2
    assert "t.csv: " in ran.err
    assert cause in ran.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("replan capacity-village", "needs a reconfiguration instance"),
        ("pareto capacity-village", "needs a reconfiguration instance"),
        (f"pareto {GRID.name} --terms contention", "two terms or more"),
        (f"pareto {GRID.name} --terms contention,reroute", "did you mean 'rerouting'?"),
        (f"replan {GRID.name} --variation 40", "variation: must be less"),
        (f"replan {GRID.name} --traffic t.csv", "has no column mbps"),
        (f"replan {GRID.name} --traffic t.csv --intervals 3", "leave them or --traffic out"),
    ],
)
def test_a_bad_argument_is_refused(cli, line, cause):
    Path("t.csv").write_text("interval,router,speed\n")
    ran = cli(*line.split())
    assert ran.status == 2
    assert cause in ran.err
