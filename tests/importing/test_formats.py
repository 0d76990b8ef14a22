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
from optmesh.readers.text import decode_text
from tests.importing import files
from tests.importing.files import LINKS, SITES, essence, saved
from tests.support import NETWORKS, chain, edited, needs_networks, written


def read(content, encoding="utf-8", **arguments):
    return optmesh.import_file(saved(content, encoding=encoding), **arguments).instance


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("make", files.TEXTS.values(), ids=files.TEXTS)
def test_a_map_or_a_graph(make, encoding):
    assert essence(read(make(), encoding)) == (SITES, LINKS)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_two_tables(separator, encoding):
    links = saved(files.table(files.link_rows(), separator), "links", encoding)
    sites = files.table(files.site_rows(), separator)
    assert essence(read(sites, encoding, links=links)) == (SITES, LINKS)


def test_archives():
    book = files.workbook(notes=[("Ask first",)], links=files.link_rows(), sites=files.site_rows())
    assert essence(read(book)) == (SITES, LINKS)
    assert essence(read(files.zipped(**{"a/b.kml": "", "doc.kml": files.kml()}))) == (SITES, LINKS)


def test_a_spreadsheet_as_people_keep_it():
    sites = """sep=;
Unser Netz;;;;;

Node ID;Standort;Latitude (deg);LNG;Is Gateway?;Kontakt
 007 ;Kirche;51,3401;12,3702;x;PRIVATE
;;;;;
7;Bäckerei;"51°20'28,32"" N";E 12° 22,266';;PRIVATE
NO;Mühle & Co;51.3425° N;12.3695E;nein;
"""
    links = saved("From;To;Rate (Mb/s)\r\nkirche;7;18,5\r\nBäckerei;NO;6\r\n", "links")
    imported = optmesh.import_file(saved(sites, encoding="cp1252"), links=links)
    assert essence(imported.instance) == (SITES, LINKS)
    assert "columns are not read: Kontakt" in imported.summary
    assert "read as cp1252" in imported.summary
    assert "PRIVATE" not in imported.summary + json.dumps(imported.instance.to_dict())


def test_a_workbooks_formats_and_formulas():
    book, raw = openpyxl.Workbook(), io.BytesIO()
    for row in [("id", "name", "x", "y", "gw"), (7, "=A1", 0, 0, True), (8.0, 12, "100", 0, None)]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(raw)
    nodes = read(raw.getvalue(), range_m=150).network.nodes
    assert [(n.id, n.name, n.x) for n in nodes] == [("007", "=A1", 0), ("8", "12", 100)]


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
def test_code_pages(encoding, names):
    assert decode_text(f"id,name\n1,{names}".encode(encoding))[0] == f"id,name\n1,{names}"


def test_an_encoding_can_be_stated_or_declared():
    sites = saved("name,x,y,gw\nČ,0,0,1\nb,9,0,0", encoding="cp1250")
    assert (
        optmesh.import_file(sites, range_m=9, encoding="cp1250").instance.network.nodes[0].id == "Č"
    )
    declared = '<?xml version="1.0" encoding="windows-1250"?>' + files.kml().replace("Kirche", "Č")
    assert read(declared, "cp1250").network.nodes[0].name == "Č"


@given(
    st.integers(0, 89),
    st.integers(0, 59),
    st.integers(0, 5999),
    st.booleans(),
    st.sampled_from(["{}°{}'{}\"{}", "{} {} {} {}", "{3} {0}º {1}\u2032 {2}\u2033", "{}:{}:{}{}"]),
    st.sampled_from(".,"),
)
def test_degrees_with_minutes(degrees, minutes, hundredths, south, pattern, mark):
    text = pattern.format(degrees, minutes, f"{hundredths / 100}".replace(".", mark), "NS"[south])
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (-1) ** south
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
    node = read(files.table(rows), range_m=1).network.nodes[0]
    assert (node.lat, node.lon) == (51.5, -0.25)


def test_an_instance_file_is_read_as_kindly():
    clean = edited(chain(2), {"network.rate_mbps": 12.5, "network.nodes.1.name": "Köln"})
    for node in clean["network"]["nodes"]:
        node |= {"x": None, "y": None, "lat": -33.5, "lon": 18.25}
    typed = {"network.rate_mbps": "12,5", "network.nodes.0.gateway": "x"}
    typed |= {"network.nodes.0.lat": "33°30'S", "network.nodes.0.lon": "18,25"}
    text = json.dumps(edited(clean, typed), ensure_ascii=False)
    assert optmesh.load(saved(text, "a.json", "cp1252")) == optmesh.Instance(**clean)
    with pytest.raises(optmesh.InputError, match="rate_mbps: '1,200' may have a decimal comma"):
        optmesh.load(written("a.json", edited(clean, {"network.rate_mbps": "1,200"})))


def test_traffic_from_a_workbook():
    book = saved(files.workbook(load=[("Plan",), ("Hour", "Node", "Mb/s"), (1, "n2", "0,5")]))
    assert optmesh.replan("reconfiguration-grid-3x3", book, "sa-jrca")["mbps"].tolist() == [0.5]


def test_hardware_columns():
    sites = "id,gw,radios,allowed,fixed,channels,download\na,x,3,1 6,6,6,\nb,,,,,1/6/11,5\nc"
    links = saved("source,target,type,quality\na,b,wifi,50%\nb,c,Ethernet,", "links")
    network = read(sites, links=links).network
    a, b, c = network.nodes
    assert (network.channels, a.allowed_channels, a.fixed_channels) == ((1, 6, 11), (1, 6), (6,))
    assert (a.radios, b.radios, c.radios, b.downlink_mbps) == (3, 3, 2, (0, 5))
    assert [(link.wired, link.rate_mbps) for link in network.links] == [(False, 12), (True, 100)]


@pytest.mark.parametrize(
    ("cell", "current", "channels"),
    [
        ("auto", None, (36, 40, 44, 48)),
        ("ch 36 (80 MHz)", (36,), (36, 40, 44, 48)),
        ("149.0", (149,), (36, 40, 44, 48, 149)),
        ("3", (3,), (3, 11)),
        ("1 and 13", (1, 13), (1, 6, 13)),
        ("yes", None, None),
    ],
)
def test_channel_cells(cell, current, channels):
    sites = files.table(
        [("id", "x", "y", "gw", "channel"), ("a", 0, 0, 1, cell), ("b", 9, 0, 0, "")]
    )
    if channels is None:
        with pytest.raises(optmesh.InputError, match="list all channels with --channels"):
            read(sites, range_m=9)
    else:
        network = read(sites, range_m=9).network
        assert (network.nodes[0].current_channels, network.channels) == (current, channels)


def test_words_for_media_and_states():
    sites = (
        "Node ID,Site,uplink,gateway,online\n1,X,yes,,up\n2,X,no,10.0.0.1,\n3,X,,,\n4,X,,,Offline"
    )
    rows = ["1.0,2,Wireless LAN,,54 Mbps", "2,3,fibre,,", "1,3,openvpn,,", "1,3,,down,", "1,4,,,"]
    network = read(sites, links=saved("\n".join(["a,b,type,status,rate", *rows]), "links")).network
    assert [node.gateway for node in network.nodes] == [True, False, False]
    assert [(k.target, k.wired, k.rate_mbps) for k in network.links] == [
        ("2", False, 54),
        ("3", True, 100),
    ]


def test_the_sheets_that_say_the_most_are_read():
    header, *rows = files.site_rows()
    sheets = {
        "cover": [("Title", "Mesh")],
        "north": [header, *rows[:1]],
        "south": [header, *rows[1:]],
    }
    imported = optmesh.import_file(saved(files.workbook(**sheets, links=files.link_rows())))
    assert essence(imported.instance) == (SITES, LINKS)
    assert "sheets are not read: cover" in imported.summary


def test_a_table_of_links_is_enough():
    instance = read(files.table(files.link_rows()), gateways="7")
    assert [(n.id, n.gateway) for n in instance.network.nodes] == [
        (s[0], s[0] == "7") for s in SITES
    ]


@pytest.mark.parametrize("kind", ["capacity", "utility", "reconfiguration", "topology"])
@pytest.mark.parametrize("source", ["--range 400", "--links links"])
def test_every_kind_solves(cli, kind, source):
    saved(files.table([*files.link_rows(), ("007", "NO", 1)]), "links")
    sites = saved(files.table(files.site_rows()))
    ran = cli("import", sites, "--kind", kind, *source.split(), "--out", "mesh.json")
    assert (ran.status, ran.err, "3 routers, 3 links" in ran.out) == (0, "", True)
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
    instance = optmesh.import_file(NETWORKS / name, **arguments).instance
    nodes = instance.network.nodes
    assert (
        len(nodes),
        len(mesh_of(instance.network).with_cables.links),
        sum(n.gateway for n in nodes),
    ) == sizes
    assert optmesh.solve(instance, time_limit=0.5).objective > 0


@needs_networks
def test_real_degrees():
    with pytest.raises(optmesh.InputError, match="no two routers are within 500 m"):
        optmesh.import_file(NETWORKS / "terragraph-degrees.csv", range_m=500)
    found = optmesh.import_file(NETWORKS / "terragraph-degrees.csv", range_m=2e7, place_gateways=1)
    points = [degrees for node in found.instance.network.nodes for degrees in (node.lat, node.lon)]
    assert points == pytest.approx([5.4169167, 160.3339, 37.7749, -122.4194, -33.8688, 171.2093])
