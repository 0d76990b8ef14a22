"""Runs over traffic intervals, and the tables that they read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optmesh
from optmesh.readers.traffic import read_traffic

GRID = optmesh.load("reconfiguration-grid-3x3")
METHODS = ["auto", "exact", "sa-jrca", "static", "channels-only"]
# n9 falls to zero and comes back, n7 appears, n3 vanishes, and at last all is quiet.
ROWS = [(1, "n3", 1), (1, "n9", 0.5), (2, "n9", 0), (2, "n7", 1.25), (3, "n9", 2), (4, "n9", 0)]
TRAFFIC = pd.DataFrame(ROWS, columns=["interval", "router", "mbps"])


def test_each_plan_is_the_next_previous_state():
    table = optmesh.replan(GRID, TRAFFIC, METHODS)
    assert table[["interval", "method"]].to_numpy().tolist() == [
        [i, m] for i in (1, 2, 3, 4) for m in METHODS
    ]
    assert table["mbps"].unique().tolist() == [1.5, 1.25, 2, 0]
    for _, own in table.groupby("method"):
        state = GRID.problem.previous
        for result in own["result"]:
            previous = result.instance.problem.previous
            assert (previous.radios, previous.routes) == (state.radios, state.routes)
            assert optmesh.check(result)
            state = result.plan
    static = table[(table["method"] == "static") & (table["interval"] > 1)]
    assert static[["radios_retuned", "flows_moved", "disturbed_mbps"]].sum().sum() == 0


def test_an_interval_without_a_plan_is_a_row_and_leaves_the_state():
    nodes = [*GRID.network.nodes, {"id": "far", "x": 9000, "y": 0}]
    instance = GRID.replace(network=GRID.network.replace(nodes=nodes))
    table = optmesh.replan(instance, TRAFFIC.replace("n7", "far"), ["sa-jrca", "static"])
    assert table["status"].tolist()[::2] == ["feasible", "infeasible", "feasible", "feasible"]
    assert table["status"].tolist()[1::2] == table["status"].tolist()[::2]
    assert table["result"][4].instance.problem.previous.routes == table["result"][0].plan.routes


@pytest.mark.parametrize("variation", [0.1, 0.4, 1])
def test_the_papers_generator_keeps_the_total(variation):
    table = optmesh.vary_traffic("reconfiguration-grid-7x7", 30, variation=variation, seed=1)
    rates = table.pivot(index="interval", columns="router", values="mbps").to_numpy()
    mean = np.mean([flow.mbps for flow in optmesh.load("reconfiguration-grid-7x7").problem.flows])
    assert rates[0] == pytest.approx(mean)
    assert sorted(rates[1] / mean) == pytest.approx([1 - variation] * 10 + [1 + variation] * 10)
    assert (rates.mean(axis=1), rates.min() >= 0) == (pytest.approx(mean), True)


def test_the_commands_save_tables_and_results(cli):
    TRAFFIC.to_csv("traffic.csv")
    flags = ["--traffic", "traffic.csv", "--methods", "sa-jrca,static", "--set", "beta=0"]
    assert cli("replan", GRID.name, *flags, "--out", "rows.csv", "--results", "plans").status == 0
    assert len(pd.read_csv("rows.csv")) == 8
    assert optmesh.load_result("plans/sa-jrca-3.json").options["beta"] == 0
    ran = cli("pareto", GRID.name, "--out", "front.csv", "--results", "plans")
    assert "whole front, proven" in ran.out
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
def test_a_table_as_people_save_it(tmp_path, text):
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
def test_a_bad_table(cli, rows, cause):
    Path("t.csv").write_text(f"interval,router,mbps\n{rows}\n")
    ran = cli("replan", GRID.name, "--traffic", "t.csv")
    assert (ran.status, "t.csv: " in ran.err, cause in ran.err) == (2, True, True)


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
def test_a_bad_argument(cli, line, cause):
    Path("t.csv").write_text("interval,router,speed\n")
    ran = cli(*line.split())
    assert (ran.status, cause in ran.err) == (2, True)
