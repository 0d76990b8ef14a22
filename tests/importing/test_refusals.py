"""A file that cannot be imported, or is past a limit, is refused with a message that says why."""

import re
from pathlib import Path

import pytest

from tests.importing import files
from tests.importing.damage import count_refusals
from tests.importing.files import save

# A small version of the "billion laughs" document, whose entities expand exponentially.
NESTED_ENTITIES = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><kml>&b;</kml>'
# The content of each bad file, by a part of the message that it must cause.
BAD_FILES = {
    "marks no gateway; name gateways with --gateways, or let optmesh choose": "from,to\na,b",
    "has no wireless link; give a table": "id,lat,lon,gateway\na,1,1,x",
    "has no wireless link; give a table of links with --links, or": "from,to,wired\na,b,yes",
    "left out 1 link from a router to itself": "from,to\na,a",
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
    "is a broken archive": files.zip_archive({"a": "b"})[:-9],
    "is an archive, but not an xlsx or KMZ": files.zip_archive({"a": "b"}),
    "is a broken workbook": files.zip_archive({"[Content_Types].xml": "<a>"}),
    "line 2: broken XML: mismatched tag": "<kml>\n</Folder>",
    "is XML with the root element 'html'": "<html></html>",
    "line 2: broken GML: the file ends too early": "graph [\nnode [ id 1 ]",
    "crs: is not in degrees": '{"type": "FeatureCollection", "crs": {"name": "EPSG:3857"}}',
    "nodes[0]: must hold keys and values": '{"type": "NetworkGraph", "nodes": [1]}',
    "is already a file of optmesh": '{"network": {}}',
}
# These files are large, so each is made by a function when its test runs.
OVERSIZED_FILES = {
    "limit of 5,000,000 XML tags": lambda: "<kml>" + "<a/>" * 5_000_000,
    "unpacks to more than the limit of 128 MiB": lambda: files.zip_archive(
        {"doc.kml": bytes(2**27 + 1)}
    ),
    "limit of 10,000 files": lambda: files.zip_archive(dict.fromkeys(map(str, range(10_001)), "")),
    "limit of 1,000 columns": lambda: "id" + "," * 2000,
    "60,000 routers, more than the limit of 50,000": lambda: "id\n" + "a\n" * 60_000,
    "limit of 200,100 rows": lambda: "from,to\n" + "a,b\n" * 300_000,
}


def assert_refused(cli, content, cause):
    """The command fails, writes nothing, and names the file and the cause."""
    ran = cli("import", save(content), "--out", "mesh.json")
    assert ran.status == 2
    assert not Path("mesh.json").exists()
    assert ran.err.startswith("optmesh: error: input: ")
    assert cause in ran.err


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused(cli, cause):
    assert_refused(cli, BAD_FILES[cause], cause)


@pytest.mark.parametrize("cause", OVERSIZED_FILES)
def test_a_file_past_a_limit_is_refused(cli, cause):
    make_content = OVERSIZED_FILES[cause]
    assert_refused(cli, make_content(), cause)


@pytest.mark.parametrize("opening", ["<kml>", "graph [ ", "["], ids=["XML", "GML", "JSON"])
def test_deep_nesting_is_refused(cli, opening):
    assert_refused(cli, opening * 100_000, "is nested more than the limit of 32 levels")


@pytest.mark.parametrize("member", [None, "doc.kml", "[Content_Types].xml"])
def test_xml_entities_are_refused_in_a_file_and_in_an_archive(cli, member):
    content = NESTED_ENTITIES if member is None else files.zip_archive({member: NESTED_ENTITIES})
    assert_refused(cli, content, "declares XML entities")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--range 100", "input: has no positions, which --range needs"),
        ("--kind utility", "input: has no positions, which are needed for the utility problem"),
        ("--kind topo", "--kind: unknown kind 'topo'; did you mean 'topology'?"),
        ("--kind utility --uplink 3", "--uplink: is not part of the utility problem"),
        ("--links bad", "bad: line 2, column target: is empty"),
        ("--links input --encoding runes", "unknown encoding 'runes'"),
        ("--island first", "--island: must be a number or 'all'"),
    ],
)
def test_a_flag_that_does_not_fit_the_file_or_the_kind_is_refused(cli, flags, cause):
    save("from,to\na,", "bad")
    ran = cli("import", save("from,to\na,b"), *flags.split())
    assert ran.status == 2
    assert cause in ran.err


JUNK = ['""', "null", "[]", "{}", "1e999", "-1", "true", "", ",", "\n", "<a/>", "9" * 400, "\x00"]


def table_of_sites():
    return files.csv_text(files.site_rows())


@pytest.mark.parametrize("write", [*files.TEXT_WRITERS.values(), table_of_sites])
def test_a_randomly_damaged_file_gives_an_instance_or_an_input_error(write):
    """Replace one token of a good file by junk. Any other exception fails the test."""
    tokens = re.findall(r'"[^"]*"|[\w.]+|\W', write())
    trials = 150
    assert 0 < count_refusals(tokens, JUNK, trials, range_m=500) < trials
