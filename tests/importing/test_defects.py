"""What is wrong with real maps, and what is past the limits."""

import contextlib
import json
import random
import re
from pathlib import Path

import pytest

import optmesh
from tests.importing import files
from tests.importing.files import LINKS, SITES, essence, saved
from tests.support import SAMPLES, edited

FAR = [("f1", "Far", 48.1, 11.5, True), ("f2", "Farther", 48.101, 11.5, False)]


def moved(lat, lon):
    return [*SITES[:2], (*SITES[2][:2], lat, lon, False)]


def as_tables(sites, links):
    links = saved(files.table([files.link_rows()[0], *links]), "links")
    return optmesh.import_file(saved(files.table([files.site_rows()[0], *sites])), links=links)


def as_netjson(sites, links):
    return optmesh.import_file(saved(files.netjson(sites, links)))


def as_meshviewer(sites, links):
    nodes = [
        {"node_id": i, "hostname": name, "is_online": True, "is_gateway": gateway}
        | {"location": {"latitude": lat, "longitude": lon}}
        for i, name, lat, lon, gateway in sites
    ]
    links = [
        {"type": "wifi", "source": a, "target": b, "source_tq": mbps / 24, "target_tq": 1}
        for a, b, mbps in links
    ]
    return optmesh.import_file(saved(json.dumps({"nodes": nodes, "links": links})), island="all")


@pytest.mark.parametrize("read", [as_tables, as_netjson, as_meshviewer])
@pytest.mark.parametrize(
    ("sites", "more_links", "expected_sites", "line"),
    [
        (SITES, [("7", "zz", 6)], SITES, "1 link to a router that the file lacks: 7 - zz"),
        (SITES, [("7", "7", 6)], SITES, "1 link from a router to itself: Bäckerei"),
        (SITES, [("007", "7", 6)], SITES, "1 link listed again, of which the best stays"),
        (moved(51.3, None), [], moved(None, None), "1 position with only one of its two"),
        (moved(0, 0), [], moved(None, None), "1 position at 0/0: NO"),
        (moved(513425, 12.3695), [], SITES, "1 position with a lost decimal point, put back"),
        (moved(513425, 123695), [], SITES, "1 position with a lost decimal point, put back"),
        (moved("51.342.5", 12.3695), [], SITES, "1 position with a lost decimal point, put back"),
        (moved(51.3425, 123.695), [], SITES, "1 position with a lost decimal point, put back"),
        (moved(913425, 12.3695), [], moved(None, None), "1 position out of range"),
        (moved(51.3412, 12.3711), [], moved(51.3412, 12.3711), "2 routers at the position of"),
        ([*SITES, SITES[1]], [], SITES, "1 router listed a second time: 7"),
        (moved(48.1, 11.5), [], moved(None, None), "1 link over 100 km long, kept, as a position"),
        ([(*s[:2], None, None, s[4]) for s in SITES], [], None, "It has no positions"),
    ],
)
def test_a_defect_has_its_line(read, sites, more_links, expected_sites, line):
    imported = read(sites, LINKS + more_links)
    assert essence(imported.instance) == (expected_sites or sites, LINKS)
    assert line in imported.summary


@pytest.mark.parametrize("read", [as_tables, as_netjson, as_meshviewer])
def test_a_long_link_between_two_towns_is_a_tunnel(read):
    imported = read(SITES + FAR, [*LINKS, ("f1", "f2", 6), ("NO", "f2", 6)])
    assert essence(imported.instance) == (SITES + FAR, [*LINKS, ("f1", "f2", 6)])
    assert "1 link over 100 km long, so most likely a tunnel" in imported.summary


@pytest.mark.parametrize("read", [as_tables, as_netjson])
def test_a_link_listed_both_ways(read):
    imported = read(SITES, [*LINKS, ("7", "007", 18.5), ("NO", "7", 12)])
    rates = [(k.rate_mbps, k.reverse_rate_mbps) for k in imported.instance.network.links]
    assert rates == [(18.5, None), (6, 12)]
    assert "1 link listed both ways, and joined" in imported.summary
    assert "1 link listed both ways, with another cost" in imported.summary


@pytest.mark.parametrize("offline_first", [True, False])
def test_a_router_listed_online_and_offline(offline_first):
    document = json.loads((SAMPLES / "meshviewer.json").read_bytes())
    clean = optmesh.import_file(saved(json.dumps(document)))
    stale = edited(
        document["nodes"][1], {"is_online": False, "is_gateway": True, "hostname": "old"}
    )
    document["nodes"].insert(0 if offline_first else 5, stale)
    imported = optmesh.import_file(saved(json.dumps(document)))
    assert imported.instance == clean.instance
    assert "1 router listed as online and offline, and kept: a2" in imported.summary


def test_lines_that_name_no_router():
    document = json.loads(files.geojson([*SITES, ("twin", "Twin", *SITES[2][2:])]))
    document["features"].append(edited(document["features"][4], {"geometry.coordinates.0.0": 13}))
    summary = optmesh.import_file(saved(json.dumps(document))).summary
    assert "1 link drawn to a position with several routers" in summary
    assert "1 link drawn to where no router is within 50 m" in summary


def test_routers_of_one_name_stay_distinct():
    imported = optmesh.import_file(saved("name,x,y,gw\nRoof,0,0,1\nRoof,9,0\n,5,5"), range_m=10)
    assert [node.id for node in imported.instance.network.nodes] == ["Roof", "Roof (2)", "site-3"]


LAUGHS = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><kml>&b;</kml>'
REFUSALS = {
    "marks no gateway; name gateways with --gateways, or let optmesh choose": "from,to\na,b",
    "has no wireless link; give a table": "id,lat,lon,gateway\na,1,1,x",
    "has no wireless link; give a table of them with --links, or": "from,to,wired\na,b,yes",
    "left out: 1 link from a router to itself": "from,to\na,a",
    "line 2, column lat: '52.5 E' must have the hemisphere N or S": "id,lat,lon\na,52.5 E,1",
    "has both a sign and a hemisphere": "id,lat,lon\na,-5 S,1",
    "needs minutes and seconds below 60": "id,lat,lon\na,5°75',1",
    "line 3, column lon: must be degrees": "id,lat,lon\n\na,1,roof",
    "are latitude and longitude swapped?": "id,lat,lon\na,151.2,-33.8",
    "if they are degrees, name them lon and lat": "id,X,Y\na,12.37,51.34\nb,12.38,51.35\nc,0,0",
    "line 2: has more cells than the header": "id,lat,lon\na,51,34,12,37",
    "'1,200' may have a decimal comma or thousands": "from;to;rate\na;b;1,200",
    "line 3, column id: 'a' is also at line 2": "id,x,y\na,0,0\na,9,0",
    "line 2, column gateway: must be true or false": "id,gateway\na,maybe",
    "line 2, column radios: must be a valid integer": "id,radios\na,1.5",
    "must list channels one by one": "id,allowed\na,36-48",
    "'lng' and 'longitude' both mean lon": "id,lat,lng,longitude\na,1,2,3",
    "column quality: must be from 0 to 1, not '255'": "from,to,tq\na,b,255",
    "is in no format that optmesh imports": "Dear all,\nplease find attached",
    "has sites and links in one table": "id,lat,lon,,from,to",
    "is empty": " ",
    "is not a text file": b"\x89PNG\r\n\x1a\n\x00\x00",
    "save it as xlsx or CSV": b"\xd0\xcf\x11\xe0",
    "is a broken archive": files.zipped(a="b")[:-9],
    "is an archive, but no xlsx or KMZ": files.zipped(a="b"),
    "is a broken workbook": files.zipped(**{"[Content_Types].xml": "<a>"}),
    "line 2: broken XML: mismatched tag": "<kml>\n</Folder>",
    "is XML of the sort 'html'": "<html></html>",
    "line 2: broken GML: it ends too early": "graph [\nnode [ id 1 ]",
    "crs: is not in degrees": '{"type": "FeatureCollection", "crs": {"name": "EPSG:3857"}}',
    "nodes[0]: must hold keys and values": '{"type": "NetworkGraph", "nodes": [1]}',
    "is a file of optmesh already": '{"network": {}}',
    "declares XML entities": LAUGHS,
    "declares XML entities, which": files.zipped(**{"doc.kml": LAUGHS}),
    "declares XML entities, which are": files.zipped(**{"[Content_Types].xml": LAUGHS}),
}
TOO_MUCH = {
    "limit of 32 levels": lambda: "<kml>" * 100_000,
    "the limit of 32 levels": lambda: "graph [ " * 100_000,
    "than the limit of 32 levels": lambda: "[" * 100_000,
    "limit of 5,000,000 XML tags": lambda: "<kml>" + "<a/>" * 5_000_000,
    "unpacks to more than the limit of 128 MiB": lambda: files.zipped(
        **{"doc.kml": bytes(2**27 + 1)}
    ),
    "limit of 10,000 files": lambda: files.zipped(**dict.fromkeys(map(str, range(10_001)), "")),
    "limit of 1,000 columns": lambda: "id" + "," * 2000,
    "60,000 routers, more than the limit of 50,000": lambda: "id\n" + "a\n" * 60_000,
    "rows": lambda: "from,to\n" + "a,b\n" * 300_000,
}


@pytest.mark.parametrize("cause", [*REFUSALS, *TOO_MUCH])
def test_a_refusal_names_the_file_and_the_cause(cli, cause):
    content = REFUSALS.get(cause) or TOO_MUCH[cause]()
    ran = cli("import", saved(content), "--out", "mesh.json")
    assert (ran.status, Path("mesh.json").exists()) == (2, False)
    assert ran.err.startswith("optmesh: error: input: ")
    assert cause in ran.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--range 100", "input: has no positions, which --range needs"),
        ("--kind utility", "input: has no positions, which are needed for the utility problem"),
        ("--kind topo", "--kind: unknown kind 'topo'; did you mean 'topology'?"),
        ("--kind utility --uplink 3", "--uplink: is not part of the utility problem"),
        ("--links bad", "bad: line 2, column target: is empty"),
        ("--links input --encoding runes", "unknown encoding 'runes'"),
        ("--island first", "--island: must be a number or all"),
    ],
)
def test_a_flag_that_does_not_fit(cli, flags, cause):
    saved("from,to\na,", "bad")
    assert cause in cli("import", saved("from,to\na,b"), *flags.split()).err


@pytest.mark.parametrize("make", [*files.TEXTS.values(), lambda: files.table(files.site_rows())])
def test_damage_gives_an_instance_or_a_message(make):
    text, rng, imported = make(), random.Random(0), 0
    pieces = [
        '""',
        "null",
        "[]",
        "{}",
        "1e999",
        "-1",
        "true",
        "",
        ",",
        "\n",
        "<a/>",
        "9" * 400,
        "\x00",
    ]
    for _ in range(150):
        words = re.findall(r'"[^"]*"|[\w.]+|\W', text)
        words[rng.randrange(len(words))] = rng.choice(pieces)
        with contextlib.suppress(optmesh.InputError):
            imported += bool(optmesh.import_file(saved("".join(words)), range_m=500).instance)
    assert 0 < imported < 150
