"""Several files, folders and archives give one network, within limits that they share."""

import itertools
import json
from pathlib import Path

import pytest

import optmesh
from optmesh.readers.maps import raw_map, size_limits
from tests.importing import files
from tests.importing.files import LINKS, SITES, save, sites_and_links, zip_archive


def only_lines_geojson():
    document = json.loads(files.geojson())
    return json.dumps(document | {"features": document["features"][len(SITES) :]})


def only_lines_wkt():
    position = {site.id: f"{site.lon} {site.lat}" for site in SITES}
    lines = [(f"LINESTRING ({position[a]}, {position[b]})", mbps) for a, b, mbps in LINKS]
    return files.csv_text([("WKT", "rate"), *lines])


POINTS = {
    "csv": lambda: files.csv_text(files.site_rows()),
    "xlsx": lambda: files.workbook(sites=files.site_rows()),
    "geojson": lambda: files.geojson(links=[]),
    "kmz": lambda: zip_archive({"doc.kml": files.kml(links=[])}),
    "json": lambda: json.dumps([site._asdict() for site in SITES]),
}
LINES = {
    "csv": lambda: files.csv_text(files.link_rows()),
    "wkt": only_lines_wkt,
    "geojson": only_lines_geojson,
    "graphml": files.graphml,
    "netjson": lambda: files.netjson([site._replace(lat=None, lon=None) for site in SITES]),
}


@pytest.mark.parametrize(("points", "lines"), list(itertools.product(POINTS, LINES)))
def test_points_and_lines_in_any_mix_of_formats_however_they_are_given(points, lines):
    members = {"a": POINTS[points](), "b": LINES[lines]()}
    Path("folder").mkdir()
    first, second = (save(content, f"folder/{name}") for name, content in members.items())
    for imported in (
        optmesh.import_file(first, links=second),
        optmesh.import_file([second, first]),
        optmesh.import_file("folder"),
        optmesh.import_file(save(zip_archive(members))),
    ):
        assert sites_and_links(imported.instance) == (SITES, LINKS)


def import_texts(*texts, **arguments):
    paths = [save(text, f"file{number}") for number, text in enumerate(texts, start=1)]
    return optmesh.import_file(paths, **arguments)


def test_a_table_adds_positions_and_a_gateway_to_a_dump_by_name_or_address():
    dump = {
        "type": "NetworkGraph",
        "nodes": [
            {"id": "10.0.0.1", "label": "mast", "properties": {"gateway": False}},
            {"id": "10.0.0.2", "local_addresses": ["10.1.0.2"]},
        ],
        "links": [{"source": "10.0.0.1", "target": "10.0.0.2", "cost": 1}],
    }
    table = "name,lat,lon,gateway\nMast,47.2,8.3,yes\n10.1.0.2,47.201,8.3,"
    imported = import_texts(json.dumps(dump), table)
    routers = [(node.id, node.lat, node.gateway) for node in imported.instance.network.nodes]
    assert routers == [("10.0.0.1", 47.2, True), ("10.0.0.2", 47.201, False)]
    assert "2 routers listed in several files, and merged" in imported.summary
    assert "on whose gateway the files disagree" in imported.summary


def test_where_files_disagree_the_first_counts_and_the_summary_says_so():
    imported = import_texts(
        "id,lat,lon,radios,gw\na,47.2,8.3,3,x\nb,47.201,8.3,1,",
        '[{"id": "a", "lat": 47.3, "lon": 8.3, "radios": 4}, {"id": "b", "radios": 1.0}]',
        range_m=200,
    )
    first = imported.instance.network.nodes[0]
    assert (first.lat, first.radios) == (47.2, 3)
    assert "1 router on whose position the files disagree" in imported.summary
    assert "1 router on whose radios the files disagree" in imported.summary


def test_graphs_that_number_their_nodes_alike_are_joined_by_name():
    template = (
        'graph [ node [ id 0 label "{}" ] node [ id 1 label "{}" ] edge [ source 0 target 1 ] ]'
    )
    imported = import_texts(template.format("a", "b"), template.format("b", "c"), gateways="a")
    network = imported.instance.network
    name = {node.id: node.name for node in network.nodes}
    assert [name[link.source] + name[link.target] for link in network.links] == ["ab", "bc"]


def test_routers_of_one_name_at_two_places_stay_distinct():
    header = "name,lat,lon\n"
    imported = import_texts(
        header + "Roof,47.2,8.3", header + "Roof,47.201,8.3", range_m=200, place_gateways=1
    )
    assert [node.lat for node in imported.instance.network.nodes] == [47.2, 47.201]


def test_a_projected_layer_is_not_mended_to_fit_a_layer_in_degrees():
    imported = import_texts(files.geojson(), "name,lat,lon\nkiln,5134000,1237000", range_m=500)
    assert len(imported.instance.network.nodes) == len(SITES)
    assert "1 position whose coordinates look projected" in imported.summary


def test_members_are_layers_and_those_that_are_not_read_are_listed():
    members = {
        "map/active.geojson": files.geojson(),
        "map/planned/north.csv": "name,lat,lon\nkiln,51.341,12.37",
        "map/README.txt": "Ask before you climb.",
        "map/logo.png": b"\x89PNG\r\n\x1a\n\x00",
        "map/blob": b"\x89\xfe\x00\x00",
        "map/style.json": "{}",
    }
    imported = optmesh.import_file(save(zip_archive(members), "map.zip"), range_m=1000)
    assert sites_and_links(imported.instance)[0] == SITES
    for name in ("README.txt", "logo.png", "blob", "style.json"):
        assert f"map.zip/map/{name} (1)" in imported.summary


def test_errors_and_findings_name_the_member():
    members = {"a.geojson": files.geojson(), "b.csv": "from,to,rate\n7,NO,fast"}
    with pytest.raises(optmesh.InputError, match=r"^input/b\.csv: line 2, column rate_mbps"):
        optmesh.import_file(save(zip_archive(members)))
    with pytest.raises(optmesh.InputError, match=r"^input/b\.csv: line 1, column 2: broken JSON"):
        optmesh.import_file(save(zip_archive(members | {"b.csv": "{"})))
    members["c"] = '[{"id": "z", "x": 1, "y": 2}]'
    members["b.csv"] = 'wkt\n"LINESTRING (1 1, 2 2)"'
    summary = optmesh.import_file(save(zip_archive(members))).summary
    assert "line 2 of input/b.csv" in summary
    assert "input/c: Its x and y are taken as metres" in summary
    assert "1 position in x and y, while others are in degrees: z" in summary


def network_link(href, name=""):
    return f"<NetworkLink><name>{name}</name><Link><href>{href}</href></Link></NetworkLink>"


def test_network_links_are_followed_only_within_the_archive_and_only_once():
    """The file outside the archive would be refused if it were opened."""
    outside = Path(save("<broken", "outside.kml")).resolve()
    hrefs = ["layers/all%20sites.kml", "../outside.kml", "outside.kml", outside.as_uri(), "doc.kml"]
    loop = network_link("../doc.kml") + network_link("all sites.kml")
    kiln = files.Site(id="kiln", name="Kiln", lat=51.341, lon=12.37, gateway=False)
    index = "".join(map(network_link, hrefs)) + network_link("x.kml", "Planned")
    members = {
        "doc.kml": f"<kml>{index}</kml>",
        "layers/all sites.kml": files.kml().replace("</Folder>", loop + "</Folder>"),
        "x.kml": files.kml([kiln], []),
        "unlinked.kml": "<broken",
    }
    imported = optmesh.import_file(save(zip_archive(members)), range_m=1000)
    assert sites_and_links(imported.instance)[0] == SITES
    assert "outside references: ../outside.kml (1), outside.kml (1), file:" in imported.summary
    assert "files: input/unlinked.kml" in imported.summary
    assert "several files" not in imported.summary


def test_a_chain_of_network_links_is_limited():
    members = {f"{n}.kml": f"<kml>{network_link(f'{n + 1}.kml')}</kml>" for n in range(40)}
    with pytest.raises(optmesh.InputError, match="limit of 32 levels"):
        optmesh.import_file(save(zip_archive(members), "chain.kmz"))


def test_an_archive_two_archives_deep_is_listed():
    innermost = zip_archive({"sites.csv": "{"})
    inner = zip_archive({"map.json": files.geojson(), "c.zip": innermost})
    assert "input/b.zip/c.zip" in optmesh.import_file(save(zip_archive({"b.zip": inner}))).summary


def test_a_folder_is_read_without_its_folders_and_symbolic_links():
    Path("maps/old").mkdir(parents=True)
    with pytest.raises(optmesh.InputError, match="maps: is a folder that holds no file"):
        optmesh.import_file("maps")
    save(files.geojson(), "maps/map")
    Path("maps/link").symlink_to(Path(save("{", "maps/old/broken")).resolve())
    assert "files: maps/link (1), maps/old (1)" in optmesh.import_file("maps").summary


@pytest.mark.parametrize(
    ("module", "limit", "value", "content"),
    [
        (size_limits, "MAX_FILE_BYTES", 1000, files.geojson()),
        (size_limits, "MAX_FILE_BYTES", 1000, zip_archive({"a": files.geojson()})),
        (size_limits, "MAX_ARCHIVE_MEMBERS", 3, zip_archive({"a": files.geojson(), "b": ""})),
        (size_limits, "MAX_XML_TAGS", 100, files.kml()),
        (size_limits, "MAX_TABLE_ROWS", 5, files.csv_text(files.site_rows())),
        (raw_map, "MAX_LISTED_ROUTERS", 5, files.gml()),
        (raw_map, "MAX_LISTED_LINKS", 3, files.gml()),
    ],
    ids=["bytes", "unpacked bytes", "files", "tags", "rows", "routers", "links"],
)
def test_a_limit_holds_for_all_files_together(monkeypatch, module, limit, value, content):
    monkeypatch.setattr(module, limit, value)
    assert len(import_texts(content, range_m=500).instance.network.nodes) == len(SITES)
    with pytest.raises(optmesh.InputError, match="more than the limit"):
        import_texts(content, content, range_m=500)
