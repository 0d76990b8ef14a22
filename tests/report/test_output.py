"""Reports, pictures and exports."""

import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import optmesh
from optmesh.network.mesh import mesh_of
from optmesh.report.loads import loads_of
from tests.support import SAMPLES, chain, edited

RESULTS = sorted(SAMPLES.glob("result-*.json"))
PLANS = [path for path in RESULTS if "infeasible" not in path.name]
NAMES = ['</svg><script>alert("x")</script>', "=1+1;@SUM(A1)", r"_$\frac{$ & 屋上"]


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def axes():
    return Figure((10, 7.5), layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def hostile():
    """The chain on the globe, with names that would be markup, a formula and mathematics."""
    document = edited(chain(), {"name": NAMES[0], "network.channels": [NAMES[1], NAMES[2]]})
    for at, node in enumerate(document["network"]["nodes"]):
        node |= {"name": NAMES[at], "x": None, "y": None, "lat": 50 + at / 1000, "lon": 8}
    return optmesh.solve(optmesh.Instance(**document))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.name)
def test_a_report_has_every_part_and_needs_nothing_else(cli, path):
    assert cli("report", path, "--out", "page.html").status == 0
    page, result = Parsed("page.html"), optmesh.load_result(path)
    addresses = [value for key, value in page.attributes if key.endswith(("href", "src"))]
    assert [address for address in addresses if not address.startswith("#")] == []
    if result.plan is None:
        assert f"No plan exists: {result.reason}" in page.text
        return
    parts = ["gap", "Map", "Bottlenecks", "Channels to set", "If a router fails", "Convergence"]
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert page.tags.count("svg") >= 2 + hasattr(result.plan, "schedule")


def test_a_forged_result_gets_no_report(cli):
    forged = json.loads((SAMPLES / "result-v1-capacity.json").read_bytes()) | {"objective": 999}
    Path("forged.json").write_text(json.dumps(forged))
    for command in ("report", "--out", "a.html"), ("export", "--out", "a.csv"):
        assert "fails the check" in cli(command[0], "forged.json", *command[1:]).err


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("command", "charts", "text"),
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
def test_saved_tables_get_their_charts(cli, command, charts, text, ending):
    assert cli(*command.split(), "--out", f"runs.{ending}").status == 0
    assert cli("report", f"runs.{ending}").status == 0
    page = Parsed("runs.html")
    assert (page.tags.count("svg"), text in page.text) == (charts, True)


def test_names_stay_text_on_the_page(hostile, tmp_path):
    optmesh.write_report(hostile, tmp_path / "page.html")
    page = Parsed(tmp_path / "page.html")
    assert "script" not in page.tags
    assert all(name in page.texts for name in NAMES)
    assert f"channel {NAMES[2]}" in page.texts  # In the picture's legend.


def test_names_stay_text_in_spreadsheets(hostile, tmp_path):
    optmesh.export(hostile, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["nodes", "links", "failures", "history", "summary"]
    assert [cell.value for cell in book["nodes"]["B"]] == ["name", *NAMES]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    optmesh.export(hostile, tmp_path / "plan.csv")
    lines = (tmp_path / "plan.csv").read_text(encoding="utf-8").splitlines()
    for separator in ",;":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert [cell for cell in cells if re.match("[=+@-]", cell)] == []


@pytest.mark.parametrize("name", ["plan.geojson", "plan.json", "plan.xlsx"])
def test_an_export_imports_as_todays_plan(name, tmp_path):
    document = chain(4)
    for at, node in enumerate(document["network"]["nodes"]):
        node |= {
            "name": NAMES[at % 3] + str(at),
            "x": None,
            "y": None,
            "lat": 50 + at / 999,
            "lon": 8,
        }
    result = optmesh.solve(optmesh.Instance(**edited(document, {"network.links.2.wired": True})))
    optmesh.export(result, tmp_path / name)
    again = optmesh.import_file(tmp_path / name, problem=result.instance.problem.to_dict()).instance
    assert optmesh.solve(again, "current").objective == pytest.approx(result.objective)
    for one, other in zip(again.network.nodes, result.instance.network.nodes, strict=True):
        assert (one.name, one.lat, one.lon) == pytest.approx((other.name, other.lat, other.lon))


def test_geojson_has_longitude_first_and_needs_degrees(hostile, tmp_path):
    optmesh.export(hostile, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [8, 50]}
    assert features[3]["geometry"]["coordinates"] == [[8, 50], [8, 50.001]]
    with pytest.raises(optmesh.InputError, match="GeoJSON needs routers with lat and lon"):
        optmesh.export(SAMPLES / "result-v1-topology.json", tmp_path / "plan.geojson")


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.name)
def test_every_kind_exports(cli, path):
    result = optmesh.load_result(path)
    assert [cli("export", path, "--out", name).status for name in ("a.xlsx", "a.json")] == [0, 0]
    graph = json.loads(Path("a.json").read_bytes())
    assert [node["id"] for node in graph["nodes"]] == result.nodes["router"].tolist()
    pairs = [frozenset((link["source"], link["target"])) for link in graph["links"]]
    assert len(pairs) == len(set(pairs)) > 0


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.name)
def test_failures_against_taking_each_router_out(path):
    result = optmesh.load_result(path)
    nodes, kind = result.nodes.set_index("router"), result.instance.problem.kind
    graph = nx.empty_graph(nodes.index)
    for a, b in mesh_of(result.instance.network).links:
        if kind == "utility" or {*nodes["channels"][a]} & {*nodes["channels"][b]}:
            graph.add_edge(a, b)
    graph.add_edges_from(result.links[["source", "target"]].to_numpy())

    def served(graph):
        parts = list(nx.connected_components(graph))
        if kind == "topology":
            return max(parts, key=len)
        return {router for part in parts if nodes["gateway"][list(part)].any() for router in part}

    for router, lost in result.failures[["router", "cut_off"]].to_numpy():
        assert {*lost} == served(graph) - served(graph.subgraph({*graph} - {router})) - {router}


def test_failures_and_bottlenecks_worked_by_hand():
    document = edited(chain(4, channels=3, objective="fair"), {"network.links.2.rate_mbps": 1})
    result = optmesh.solve(optmesh.Instance(**document))
    assert result.failures["cut_off"].tolist() == [("a", "b", "c"), ("b", "c"), ("c",), ()]
    loads = loads_of(result)
    assert ("b", "c") in {*map(tuple, loads[loads["bottleneck"]][["source", "target"]].to_numpy())}


@pytest.mark.parametrize("positions", [True, False])
def test_a_large_map_is_legible(positions):
    instance = optmesh.generate(
        "random",
        routers=100,
        gateways=6,
        channels=12,
        problem={"uplink_mbps": [0, 1], "downlink_mbps": [0, 1]},
    )
    if not positions:
        pairs = mesh_of(instance.network).links
        nodes = [node.replace(x=None, y=None) for node in instance.network.nodes]
        links = [{"source": a, "target": b} for a, b in pairs]
        instance = instance.replace(network=instance.network.replace(nodes=nodes, links=links))
    result = optmesh.solve(instance, "hyacinth")
    ax = optmesh.plot_map(result, axes())
    ax.figure.draw_without_rendering()
    legend = ax.get_legend()
    keys = zip(legend.get_texts(), legend.legend_handles, strict=True)
    styles = {(h.get_color(), h.get_linestyle()) for t, h in keys if "channel" in t.get_text()}
    assert len(styles) == result.metrics["channels_used"] == 12
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 70
    assert max(box.count_overlaps(boxes) for box in boxes) == 1
    busy = [
        lines for lines in ax.collections if isinstance(lines, LineCollection) and lines.zorder == 3
    ]
    widths = np.concatenate([lines.get_linewidths() for lines in busy])
    assert len(widths) == (result.links["airtime"] > 1e-9).sum()


def test_the_charts_show_the_figures():
    result = optmesh.load_result(SAMPLES / "result-v1-utility.json")
    best, bound = optmesh.plot_history(result, axes()).lines
    assert (best.get_ydata()[-1], bound.get_ydata()[-1]) == (result.objective, result.bound)
    bars = [p for c in optmesh.plot_schedule(result, axes()).collections for p in c.get_paths()]
    lengths = sorted(np.ptp(bar.vertices[:, 0]) for bar in bars)
    assert lengths == pytest.approx(sorted(result.schedule["share"]))
    with pytest.raises(optmesh.InputError, match="no schedule"):
        optmesh.plot_schedule(SAMPLES / "result-v1-capacity.json", axes())


def test_a_method_does_not_win_by_running_on_the_easy_instance_alone(tmp_path):
    runs = [("easy", "lazy", 0.01), ("easy", "keen", 0.0), ("hard", "keen", 0.2)]
    table = pd.DataFrame(runs, columns=["instance", "method", "gap"])
    table = table.assign(objective=1.0, bound=1.0, proven=True, seconds=1.0, reason=None)
    optmesh.write_report(table, tmp_path / "page.html")
    assert "optimum: keen, with a mean gap of 10.00%" in Parsed(tmp_path / "page.html").text
