"""Plans as spreadsheets, GeoJSON and NetJSON."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import optmesh
from optmesh.solving.analysis import find_limiting_links
from tests.report.support import AWKWARD_NAMES, for_each_plan_file
from tests.support import SAMPLES, chain_instance, with_changes


def test_names_stay_text_in_a_workbook(result_with_awkward_names, tmp_path):
    optmesh.export(result_with_awkward_names, tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert workbook.sheetnames == ["nodes", "links", "failures", "history", "summary"]
    assert [cell.value for cell in workbook["nodes"]["B"]] == ["name", *AWKWARD_NAMES]
    cell_types = {cell.data_type for sheet in workbook for row in sheet for cell in row}
    assert "f" not in cell_types  # This is openpyxl's type of a formula.


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_names_stay_text_in_csv(result_with_awkward_names, delimiter, tmp_path):
    optmesh.export(result_with_awkward_names, tmp_path / "plan.csv")
    lines = (tmp_path / "plan.csv").read_text(encoding="utf-8").splitlines()
    cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if cell.startswith(("=", "+", "@", "-"))] == []


@pytest.mark.parametrize("file_name", ["plan.geojson", "plan.json", "plan.xlsx"])
def test_an_exported_plan_is_imported_as_the_current_channels(file_name, tmp_path):
    document = with_changes(chain_instance(routers=4), {"network.links.2.wired": True})
    for index, node in enumerate(document["network"]["nodes"]):
        name = f"{AWKWARD_NAMES[index % len(AWKWARD_NAMES)]}{index}"
        node.update(name=name, x=None, y=None, lat=50 + index / 999, lon=8)
    result = optmesh.solve(optmesh.Instance(**document))

    optmesh.export(result, tmp_path / file_name)
    problem = result.instance.problem.to_dict()
    imported = optmesh.import_file(tmp_path / file_name, problem=problem).instance

    assert optmesh.solve(imported, "current").objective == pytest.approx(result.objective)
    for new, old in zip(imported.network.nodes, result.instance.network.nodes, strict=True):
        assert (new.name, new.lat, new.lon) == pytest.approx((old.name, old.lat, old.lon))


def test_geojson_has_the_longitude_first(result_with_awkward_names, tmp_path):
    optmesh.export(result_with_awkward_names, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    first_router = features[0]
    first_link = features[3]  # The three routers come first.
    assert first_router["geometry"] == {"type": "Point", "coordinates": [8, 50]}
    assert first_link["geometry"]["coordinates"] == [[8, 50], [8, 50.001]]


def test_geojson_needs_positions_in_degrees(tmp_path):
    with pytest.raises(optmesh.InputError, match="GeoJSON needs routers with lat and lon"):
        optmesh.export(SAMPLES / "result-v1-topology.json", tmp_path / "plan.geojson")


@for_each_plan_file
def test_every_kind_is_exported(cli, path):
    assert cli("export", path, "--out", "a.xlsx").status == 0
    assert cli("export", path, "--out", "a.json").status == 0
    graph = json.loads(Path("a.json").read_bytes())
    routers = optmesh.load_result(path).nodes["router"].tolist()
    assert [node["id"] for node in graph["nodes"]] == routers
    # Only a kind with parallel links numbers them.
    pairs = [
        (frozenset((link["source"], link["target"])), link["properties"].get("link"))
        for link in graph["links"]
    ]
    assert len(pairs) > 0
    assert len(set(pairs)) == len(pairs)


def test_an_exported_graph_marks_the_limiting_links_and_not_all_saturated_ones(tmp_path):
    result = optmesh.solve("capacity-village", "hyacinth")
    optmesh.export(result, tmp_path / "plan.netjson")
    exported = json.loads((tmp_path / "plan.netjson").read_bytes())["links"]
    marked = {(e["source"], e["target"]) for e in exported if e["properties"]["bottleneck"]}

    def ends_of(links):
        return set(zip(links["source"], links["target"], strict=True))

    links = result.links
    assert marked == ends_of(links[list(find_limiting_links(result))])
    assert marked < ends_of(links.query("contention > 0.999 and airtime > 0"))
