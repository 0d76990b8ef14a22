"""Points, lines, graphs and plain JSON mean the same in every format, and nothing vanishes."""

import io
import json
import random
import re
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import optmesh
from optmesh.network.mesh import mesh_of
from tests.importing import files
from tests.importing.damage import count_refusals
from tests.importing.files import CASES, LINKS, SITES, save, sites_and_links


def import_case(name, **arguments):
    return optmesh.import_file(CASES / name, **arguments)


def import_text(content, **arguments):
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    return optmesh.import_file(save(text), **arguments)


def ids(imported):
    return [node.id for node in imported.instance.network.nodes]


def pairs(imported):
    return [(link.source, link.target) for link in imported.instance.network.links]


def feature(shape, coordinates, **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("two-layers.geojson", {"links": CASES / "two-layers-lines.geojson"}),
        ("wkt-lines.csv", {"gateways": "mast"}),
        ("kml-folders.kml", {}),
    ],
)
def test_the_cases_with_three_routers_in_a_row(name, arguments):
    imported = import_case(name, **arguments)
    assert ids(imported) == ["mast", "barn", "well"]
    assert pairs(imported) == [("mast", "barn"), ("barn", "well")]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("layers.kmz", {"range_m": 200, "gateways": "a"}),
        ("crs-in-degrees.geojson", {"range_m": 200}),
        ("antimeridian.geojson", {}),
    ],
)
def test_the_cases_with_two_routers(name, arguments):
    imported = import_case(name, **arguments)
    assert ids(imported) == ["a", "b"]
    assert len(mesh_of(imported.instance.network).links) == 1
    assert "left out" not in imported.summary


def test_a_formula_that_gives_empty_text_is_an_empty_cell():
    nodes = import_case("formula-empty.xlsx", range_m=200).instance.network.nodes
    assert [node.gateway for node in nodes] == [True, False]


def test_a_valid_position_is_never_moved():
    imported = import_case("valid-outlier.geojson", range_m=300)
    assert ids(imported) == ["a", "b", "c"]
    assert "1 position far from the rest (over 1°): d" in imported.summary
    outlier = import_case("valid-outlier.geojson", range_m=2e5).instance.network.nodes[3]
    assert (outlier.lat, outlier.lon) == (41.93, 0.2253)


@pytest.mark.parametrize(
    "content",
    [
        (CASES / "projected-no-crs.geojson").read_text(),
        "name,lon,lat\na,447000,5227000\nb,447150,5227040",
        'WKT,name\n"POINT (447000 5227000)",a\n"POINT (447150 5227040)",b',
    ],
    ids=["geojson", "table", "wkt"],
)
def test_projected_coordinates_are_called_that(content):
    with pytest.raises(optmesh.InputError, match="coordinates look projected") as error:
        import_text(content, range_m=200)
    assert "decimal point" not in str(error.value)


def test_placemarks_with_only_an_address():
    with pytest.raises(optmesh.InputError, match="3 placemarks with an address and no coordinates"):
        import_case("kml-addresses.kml")


@pytest.mark.parametrize(
    "content",
    [
        (CASES / "multipoint.kml").read_text(),
        collection(
            feature("Point", [12.37, 51.34], name="a"),
            feature("MultiPoint", [[12.371, 51.34], [12.372, 51.34]], name="roofs"),
        ),
        'geom,name\nPOINT(12.37 51.34),a\n"MULTIPOINT ((12.371 51.34), (12.372 51.34))",roofs',
        'wkt,name\nPOINT Z (12.37 51.34 0),a\n"MULTIPOINT (12.371 51.34, 12.372 51.34)",roofs',
    ],
    ids=["kml", "geojson", "wkt", "wkt without inner brackets"],
)
def test_every_point_of_a_feature_is_a_router(content):
    imported = import_text(content, range_m=300, gateways="a")
    routers = [(node.id, node.lon) for node in imported.instance.network.nodes]
    assert routers == [("a", 12.37), ("roofs", 12.371), ("roofs (2)", 12.372)]
    assert "1 router at a further point of a feature" in imported.summary


def test_a_collection_of_geometries_gives_its_points_and_lines_and_names_the_rest():
    rows = [
        ("geometry", "name", "rate"),
        ("SRID=4283;POINT (8.3 47.2)", "a", ""),
        (
            "GEOMETRYCOLLECTION (POINT (8.301 47.2), LINESTRING (8.3 47.2, 8.301 47.2), "
            "POLYGON ((8 47, 9 47, 9 48, 8 47)))",
            "b",
            7,
        ),
    ]
    imported = import_text(files.workbook(Sheet1=rows), gateways="a")
    assert sites_and_links(imported.instance)[1] == [("a", "b", 7)]
    assert "1 shape other than a point or a line: sheet 'Sheet1', row 3" in imported.summary
    assert "attributes" not in imported.summary


def test_a_geometry_beside_positions_or_named_ends_is_only_listed():
    """Open data often has such a column, in a projected system."""
    sites = [(*row, "POINT (447000 5227000)") for row in files.site_rows()]
    links = [(*row, "SRID=25832;LINESTRING (1 2, 3 4)") for row in files.link_rows()]
    sites[0] = (*sites[0][:-1], "utm")
    links[0] = (*links[0][:-1], "route")
    imported = import_text(files.workbook(sites=sites, links=links))
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert "utm (3)" in imported.summary
    assert "route (2)" in imported.summary


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("LINESTRING (1 2, 3 4", "line 2, column wkt: must be well-known text"),
        ("LINESTRING (1 2, nan 1, 3 4)", "must be well-known text"),
        ("LINESTRING (1 2, 3 4))", "must be well-known text"),
        ("SRID=25832;LINESTRING (1 2, 3 4)", "but in ETRS89 / UTM zone 32N"),
        ("GEOMETRYCOLLECTION (" * 40, "limit of 32 levels"),
    ],
)
def test_bad_well_known_text_is_refused(cell, cause):
    with pytest.raises(optmesh.InputError, match=cause):
        import_text(files.csv_text([("wkt",), (cell,)]))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", None),
        ("http://www.opengis.net/def/crs/EPSG/0/7844", None),
        ("urn:ogc:def:crs:EPSG:6.6:4612", None),
        ("EPSG:4807", "not in degrees"),  # This one is in grads, counted from Paris.
        ("EPSG:4978", "not in degrees"),  # This one is geocentric.
        ("EPSG:943260", "unknown CRS"),
        ("+init=file:1", "unknown CRS"),
    ],
)
def test_a_crs_is_accepted_if_it_is_in_degrees(name, cause):
    document = json.loads(files.geojson()) | {"crs": {"type": "name", "properties": {"name": name}}}
    if cause is None:
        assert sites_and_links(import_text(document).instance) == (SITES, LINKS)
    else:
        with pytest.raises(optmesh.InputError, match=cause):
            import_text(document)


@pytest.mark.parametrize(
    ("start_lon", "end_lon", "expected"),
    [
        # A quarter of the way lies before the antimeridian, and so a quarter of the 0.004 degrees.
        (179.999, -179.997, [179.999, 10, 180, 10.001, -180, 10.001, -179.997, 10.004]),
        (-179.999, 179.997, [-179.999, 10, -180, 10.001, 180, 10.001, 179.997, 10.004]),
        (180, -179.997, [-180, 10, -179.997, 10.004]),
        (179.999, -180, [179.999, 10, 180, 10.004]),
    ],
)
def test_an_exported_line_is_cut_at_the_antimeridian_and_imported_whole(
    start_lon, end_lon, expected
):
    sites = f"id,lat,lon,gateway\na,10,{start_lon},x\nb,10.004,{end_lon},"
    instance = import_text(sites, range_m=1000).instance
    optmesh.export(optmesh.solve(instance, "single-channel"), "plan.geojson")
    document = json.loads(Path("plan.geojson").read_text())
    line = document["features"][2]
    numbers = re.findall(r"[-\d.]+", json.dumps(line["geometry"]["coordinates"]))
    assert [float(number) for number in numbers] == pytest.approx(expected, abs=1e-9)

    assert pairs(import_text(document)) == [("a", "b")]
    line["properties"] = {}
    assert pairs(import_text(document)) == [("a", "b")]
    if line["geometry"]["type"] == "MultiLineString":
        line["geometry"]["coordinates"].reverse()
        imported = import_text(document)
        assert pairs(imported) == [("a", "b")]
        assert "far from the rest" not in imported.summary


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        (
            files.geojson()
            .replace('"rate"', '"owner": "x", "rate"')
            .replace("{", '{"bounds": 1, ', 1),
            ["link attributes: owner (2)", "sections: bounds (1)"],
        ),
        (
            files.kml()
            .replace("<ExtendedData>", "<description>x</description><ExtendedData>", 1)
            .replace("<Folder>", "<Folder><GroundOverlay><href>a.png?key=1</href></GroundOverlay>"),
            ["router attributes: description (1)", "GroundOverlay (1)", "references: a.png (1)"],
        ),
        (
            files.graphml().replace("</graph>", '<data key="year">1</data><hyperedge/></graph>'),
            ["graph attributes: year (1)", "1 hyperedge"],
        ),
        (
            files.gml().replace("rate 6.0", "weight 2 rate 1 rate 6.0") + " graph [ ]",
            ["weight (1)", "earlier values of rate (1)", "1 graph after the first one"],
        ),
    ],
    ids=["geojson", "kml", "graphml", "gml"],
)
def test_what_is_not_read_is_named(content, phrases):
    imported = import_text(content)
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert [phrase for phrase in phrases if phrase not in imported.summary] == []


def test_the_title_of_a_sheet_counts_as_a_status_and_hidden_sheets_are_named():
    header, *rows = files.site_rows()
    sheets = {
        "Active": [header, *rows],
        "Planned": [header, ("8", "Kiln", 51.341, 12.37, False)],
        "links": files.link_rows([*LINKS, ("7", "8", 1)]),
        "drafts": [header],
    }
    book = openpyxl.load_workbook(io.BytesIO(files.workbook(**sheets)))
    book["drafts"].sheet_state = "hidden"
    book.save("book.xlsx")
    imported = optmesh.import_file("book.xlsx")
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert "hidden sheets: drafts" in imported.summary


def test_a_group_of_a_graph_is_a_folder_and_no_router():
    text = """<graphml><graph><node id="a"/><node id="b"/>
        <node id="planned"><graph><node id="c"/></graph></node>
        <edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>"""
    imported = import_text(text, gateways="a")
    assert ids(imported) == ["a", "b"]
    assert "1 node that only groups others" in imported.summary


def by_index(graph):
    """Return a graph as D3 has it, with links that give the positions of their ends."""
    order = list(graph)
    return {
        "nodes": [{"name": node} for node in order],
        "links": [
            {"source": order.index(source), "target": order.index(target), **attributes}
            for source, target, attributes in graph.edges(data=True)
        ],
    }


JSON_LAYOUTS = {
    "node-link": nx.node_link_data,
    "adjacency": nx.adjacency_data,
    "cytoscape": nx.cytoscape_data,
    "by index": by_index,
    "pairs": lambda graph: {"nodes": list(graph), "edges": list(graph.edges(data=True))},
    "by key": lambda graph: {
        "graph": {
            "nodes": {node: {} for node in graph},
            "edges": [{"from": a, "to": b, "metadata": x} for a, b, x in graph.edges(data=True)],
        }
    },
    "only links": lambda graph: [
        {"source": {"id": a}, "target": {"id": b}, **x} for a, b, x in graph.edges(data=True)
    ],
}


@pytest.mark.filterwarnings("ignore::FutureWarning")  # Some releases of networkx rename "links".
@pytest.mark.parametrize("write", JSON_LAYOUTS.values(), ids=JSON_LAYOUTS)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_graph_in_each_layout_of_plain_json(write, seed):
    rng = random.Random(seed)
    names = rng.sample([f"r{number}" for number in range(8)], 8)
    graph = nx.Graph()
    for index, name in enumerate(names[1:], start=1):
        graph.add_edge(name, rng.choice(names[:index]), rate=rng.randint(1, 50))
    network = import_text(write(graph), gateways="r0").instance.network
    found = {frozenset((link.source, link.target)): link.rate_mbps for link in network.links}
    assert found == {frozenset((a, b)): rate for a, b, rate in graph.edges(data="rate")}


@pytest.mark.parametrize(
    ("node_ids", "expected", "remark"),
    [
        ([2, 0, 1], [("0", "1"), ("1", "2")], "taken as ids"),
        ([1, 2, 3], [("1", "2"), ("2", "3")], "taken as positions"),
    ],
)
def test_the_summary_says_whether_numbers_are_ids_or_positions(node_ids, expected, remark):
    document = {"nodes": [{"id": number} for number in node_ids], "links": [[0, 1], [1, 2]]}
    imported = import_text(document, gateways="1")
    assert pairs(imported) == expected
    assert remark in imported.summary


@pytest.mark.parametrize(
    "position",
    [
        lambda lat, lon: {"location": {"latitude": lat, "longitude": lon}},
        lambda lat, lon: {"coordinates": [lon, lat, 20]},
        lambda lat, lon: {"gps": [lat, lon]},
        lambda lat, lon: {"location": {"type": "Point", "coordinates": [lon, lat]}},
    ],
)
def test_a_bare_list_of_routers(position):
    routers = [
        {"id": site.id, "name": site.name, "gateway": site.gateway, "owner": "x"}
        | position(site.lat, site.lon)
        for site in SITES
    ]
    imported = import_text(routers, links=save(files.csv_text(files.link_rows()), "links"))
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert "owner (3)" in imported.summary


@pytest.mark.parametrize(
    "write",
    [
        lambda: json.dumps(by_index(nx.path_graph(["a", "b", "c"]))),
        lambda: json.dumps(nx.adjacency_data(nx.path_graph(["a", "b", "c"]))),
        (CASES / "wkt-lines.csv").read_text,
    ],
    ids=["by index", "adjacency", "wkt"],
)
def test_a_randomly_damaged_file_gives_an_instance_or_an_input_error(write):
    tokens = re.findall(r'"\w*"|[\w.]+|\W', write())
    junk = ['""', "null", "[]", "{}", "1e999", "-1", "true", "", ",", "(", ")", "[[1]]"]
    trials = 60
    assert 0 < count_refusals(tokens, junk, trials, place_gateways=1) < trials
