"""Every format, however it is saved, gives the same network."""

import io
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optmesh
from optmesh.base.parsing import read_degrees
from optmesh.network.mesh import mesh_of
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.text import decode_text
from tests.importing import files
from tests.importing.files import LINKS, SITES, save, sites_and_links
from tests.support import NETWORKS, chain_instance, needs_networks, with_changes, write_document


def import_content(content, encoding="utf-8", **arguments):
    """Save text or bytes to a file, and return the instance that is imported from it."""
    return optmesh.import_file(save(content, encoding=encoding), **arguments).instance


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("write", files.TEXT_WRITERS.values(), ids=files.TEXT_WRITERS)
def test_a_map_or_a_graph_in_any_encoding(write, encoding):
    assert sites_and_links(import_content(write(), encoding)) == (SITES, LINKS)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_two_tables_with_any_separator_and_encoding(separator, encoding):
    links = save(files.csv_text(files.link_rows(), separator), "links", encoding)
    sites = files.csv_text(files.site_rows(), separator)
    assert sites_and_links(import_content(sites, encoding, links=links)) == (SITES, LINKS)


def test_a_workbook_with_a_sheet_of_sites_and_one_of_links():
    book = files.workbook(notes=[("Ask first",)], links=files.link_rows(), sites=files.site_rows())
    assert sites_and_links(import_content(book)) == (SITES, LINKS)


def test_the_main_file_of_a_kmz_archive_is_read():
    archive = files.zip_archive({"a/b.kml": "", "doc.kml": files.kml()})
    assert sites_and_links(import_content(archive)) == (SITES, LINKS)


def test_a_spreadsheet_as_people_keep_it():
    """It has a title, empty rows, German words, mixed notations and a private column."""
    sites = """sep=;
Unser Netz;;;;;

Node ID;Standort;Latitude (deg);LNG;Is Gateway?;Kontakt
 007 ;Kirche;51,3401;12,3702;x;PRIVATE
;;;;;
7;Bäckerei;"51°20'28,32"" N";E 12° 22,266';;PRIVATE
NO;Mühle & Co;51.3425° N;12.3695E;nein;
"""
    links = save("From;To;Rate (Mb/s)\r\nkirche;7;18,5\r\nBäckerei;NO;6\r\n", "links")
    imported = optmesh.import_file(save(sites, encoding="cp1252"), links=links)
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert "router attributes: Kontakt" in imported.summary
    assert "read as cp1252" in imported.summary
    assert "PRIVATE" not in imported.summary + json.dumps(imported.instance.to_dict())


def test_a_workbook_keeps_leading_zeros_and_the_text_of_an_unevaluated_formula():
    book = openpyxl.Workbook()
    for row in [("id", "name", "x", "y", "gw"), (7, "=A1", 0, 0, True), (8.0, 12, "100", 0, None)]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    raw = io.BytesIO()
    book.save(raw)
    nodes = import_content(raw.getvalue(), range_m=150).network.nodes
    cells = [(node.id, node.name, node.x) for node in nodes]
    assert cells == [("007", "=A1", 0), ("8", "12", 100)]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Château d'eau, São João, Größe, 52°, Ålesund"),
        ("cp1250", "Łódź Północ, Wieża ciśnień, Szkoła, Kościół, Młyn"),
        ("cp1251", "Школа, Водонапорная башня, Мельница, Церковь"),
        ("cp1253", "Σχολείο, Εκκλησία, Νερόμυλος, Πλατεία"),
        ("cp932", "小学校の屋上、公民館、駅前のビル、お寺"),
    ],
)
def test_a_code_page_is_guessed(encoding, names):
    text = f"id,name\n1,{names}"
    assert decode_text(text.encode(encoding)).text == text


def test_an_encoding_can_be_stated():
    sites = save("name,x,y,gw\nČ,0,0,1\nb,9,0,0", encoding="cp1250")
    instance = optmesh.import_file(sites, range_m=9, encoding="cp1250").instance
    assert instance.network.nodes[0].id == "Č"


def test_an_xml_declaration_sets_the_encoding():
    text = '<?xml version="1.0" encoding="windows-1250"?>' + files.kml().replace("Kirche", "Č")
    assert import_content(text, "cp1250").network.nodes[0].name == "Č"


@given(
    degrees=st.integers(0, 89),
    minutes=st.integers(0, 59),
    centiseconds=st.integers(0, 5999),
    hemisphere=st.sampled_from("NS"),
    pattern=st.sampled_from(
        ["{}°{}'{}\"{}", "{} {} {} {}", "{3} {0}º {1}\u2032 {2}\u2033", "{}:{}:{}{}"]
    ),
    decimal_mark=st.sampled_from(".,"),
)
def test_degrees_with_minutes_and_seconds(
    degrees, minutes, centiseconds, hemisphere, pattern, decimal_mark
):
    seconds = str(centiseconds / 100).replace(".", decimal_mark)
    text = pattern.format(degrees, minutes, seconds, hemisphere)
    expected = degrees + minutes / 60 + centiseconds / 360_000
    if hemisphere == "S":
        expected = -expected
    assert read_degrees(text, "lat") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "cell",
    [
        "51.5, -0.25",
        "51,5; -0,25",
        "51°30'N 0°15'W",
        "(51.5,-0.25)",
        "N 51 30 W 0 15",
        "POINT (-0.25 51.5)",
    ],
)
def test_both_coordinates_in_one_cell(cell):
    rows = [("name", "GPS", "gateway"), ("a", cell, "yes"), ("b", cell, "")]
    node = import_content(files.csv_text(rows), range_m=1).network.nodes[0]
    assert (node.lat, node.lon) == (51.5, -0.25)


def test_an_instance_file_accepts_the_same_spellings():
    clean = with_changes(
        chain_instance(2), {"network.rate_mbps": 12.5, "network.nodes.1.name": "Köln"}
    )
    for node in clean["network"]["nodes"]:
        node |= {"x": None, "y": None, "lat": -33.5, "lon": 18.25}
    typed = {
        "network.rate_mbps": "12,5",
        "network.nodes.0.gateway": "x",
        "network.nodes.0.lat": "33°30'S",
        "network.nodes.0.lon": "18,25",
    }
    text = json.dumps(with_changes(clean, typed), ensure_ascii=False)
    with pytest.warns(UnicodeWarning, match="cp1252"):
        assert optmesh.load(save(text, "a.json", "cp1252")) == optmesh.Instance(**clean)
    with pytest.raises(optmesh.InputError, match="rate_mbps: '1,200' may have a decimal comma"):
        optmesh.load(write_document("a.json", with_changes(clean, {"network.rate_mbps": "1,200"})))


def test_traffic_from_a_workbook():
    book = save(files.workbook(load=[("Plan",), ("Hour", "Node", "Mb/s"), (1, "n2", "0,5")]))
    assert optmesh.replan("reconfiguration-grid-3x3", book, "sa-jrca")["mbps"].tolist() == [0.5]


def test_the_columns_for_radios_channels_and_demands():
    sites = "id,gw,radios,allowed,fixed,channels,download\na,x,3,1 6,6,6,\nb,,,,,1/6/11,5\nc"
    links = save("source,target,type,quality\na,b,wifi,50%\nb,c,Ethernet,", "links")
    network = import_content(sites, links=links).network
    a, b, c = network.nodes
    assert network.channels == (1, 6, 11)
    assert (a.allowed_channels, a.fixed_channels) == ((1, 6), (6,))
    # a states its radios, b needs one for each current channel, and c gets the default.
    assert (a.radios, b.radios, c.radios) == (3, 3, 2)
    assert b.downlink_mbps == (0, 5)
    assert [(link.wired, link.rate_mbps) for link in network.links] == [(False, 12), (True, 100)]


def import_with_channel_cell(cell):
    rows = [("id", "x", "y", "gw", "channel"), ("a", 0, 0, 1, cell), ("b", 9, 0, 0, "")]
    return import_content(files.csv_text(rows), range_m=9)


@pytest.mark.parametrize(
    ("cell", "current", "channels"),
    [
        ("auto", None, (36, 40, 44, 48)),
        ("ch 36 (80 MHz)", (36,), (36, 40, 44, 48)),
        ("149.0", (149,), (36, 40, 44, 48, 149)),
        ("3", (3,), (3, 11)),
        ("1 and 13", (1, 13), (1, 6, 13)),
    ],
)
def test_a_channel_cell_sets_the_current_and_the_available_channels(cell, current, channels):
    network = import_with_channel_cell(cell).network
    assert network.nodes[0].current_channels == current
    assert network.channels == channels


def test_an_unknown_word_in_a_channel_cell_is_refused():
    with pytest.raises(optmesh.InputError, match="list all channels with --channels"):
        import_with_channel_cell("yes")


def test_words_for_link_types_and_states():
    sites = (
        "Node ID,Site,uplink,gateway,online\n1,X,yes,,up\n2,X,no,10.0.0.1,\n3,X,,,\n4,X,,,Offline"
    )
    rows = ["1.0,2,Wireless LAN,,54 Mbps", "2,3,fibre,,", "1,3,openvpn,,", "1,3,,down,", "1,4,,,"]
    links = save("\n".join(["a,b,type,status,rate", *rows]), "links")
    network = import_content(sites, links=links).network
    assert [node.gateway for node in network.nodes] == [True, False, False]
    assert [(link.target, link.wired, link.rate_mbps) for link in network.links] == [
        ("2", False, 54),
        ("3", True, 100),
    ]


def test_the_sheets_with_the_most_known_columns_are_read():
    header, *rows = files.site_rows()
    sheets = {
        "cover": [("Title", "Mesh")],
        "north": [header, *rows[:1]],
        "south": [header, *rows[1:]],
    }
    imported = optmesh.import_file(save(files.workbook(**sheets, links=files.link_rows())))
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert "sheets: cover" in imported.summary


def test_a_table_of_links_is_enough():
    instance = import_content(files.csv_text(files.link_rows()), gateways="7")
    routers = [(node.id, node.gateway) for node in instance.network.nodes]
    assert routers == [("007", False), ("7", True), ("NO", False)]


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("link_flag", ["--range 400", "--links links"])
def test_an_import_of_every_kind_can_be_solved(cli, kind, link_flag):
    save(files.csv_text([*files.link_rows(), ("007", "NO", 1)]), "links")
    sites = save(files.csv_text(files.site_rows()))
    country = ["--country", "DE"] if kind == "deployment" else []
    ran = cli("import", sites, "--kind", kind, *country, *link_flag.split(), "--out", "mesh.json")
    assert (ran.status, ran.err) == (0, "")
    assert "3 routers, 3 links" in ran.out
    result = optmesh.solve("mesh.json", time_limit=30)
    assert (result.instance.problem.kind, result.status) == (kind, "optimal")


@needs_networks
@pytest.mark.parametrize(
    ("name", "arguments", "sizes"),
    [
        ("terragraph-sites.csv", {"links": NETWORKS / "terragraph-links.csv"}, (6, 8, 2)),
        ("terragraph-sites.csv", {"range_m": 400}, (6, 8, 2)),
        ("terragraph-links.csv", {"gateways": ["POP5", "POP6"]}, (6, 8, 2)),
        ("terragraph.kml", {}, (6, 8, 2)),
        ("ninux-roma.json", {"gateways": "10.0.0.1"}, (141, 185, 1)),
        ("Geant2012.graphml", {"gateways": "DE"}, (40, 61, 1)),
        ("Cogentco.gml", {"gateways": "Paris"}, (197, 243, 1)),
    ],
)
def test_a_real_file(name, arguments, sizes):
    """The sizes are the numbers of routers, links and gateways, kept to detect any change."""
    instance = optmesh.import_file(NETWORKS / name, **arguments).instance
    nodes = instance.network.nodes
    links = mesh_of(instance.network).with_cables.links
    gateways = [node for node in nodes if node.gateway]
    assert (len(nodes), len(links), len(gateways)) == sizes
    assert optmesh.solve(instance, time_limit=0.5).objective > 0


@needs_networks
def test_the_notations_of_degrees_in_a_real_file():
    with pytest.raises(optmesh.InputError, match="no two routers are within 500 m"):
        optmesh.import_file(NETWORKS / "terragraph-degrees.csv", range_m=500)
    found = optmesh.import_file(NETWORKS / "terragraph-degrees.csv", range_m=2e7, place_gateways=1)
    points = [degrees for node in found.instance.network.nodes for degrees in (node.lat, node.lon)]
    assert points == pytest.approx([5.4169167, 160.3339, 37.7749, -122.4194, -33.8688, 171.2093])
