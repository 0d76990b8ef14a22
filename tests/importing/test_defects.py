"""The defects of real maps are repaired or left out, and the summary reports each of them."""

import json

import pytest

import optmesh
from tests.importing import files
from tests.importing.files import BAKERY, CHURCH, LINKS, MILL, SITES, Site, save, sites_and_links
from tests.support import SAMPLES, with_changes

# These two are about 360 km from SITES.
OTHER_TOWN = [
    Site(id="f1", name="Far", lat=48.1, lon=11.5, gateway=True),
    Site(id="f2", name="Farther", lat=48.101, lon=11.5, gateway=False),
]


def with_mill_at(lat, lon):
    return [CHURCH, BAKERY, MILL._replace(lat=lat, lon=lon)]


def import_as_tables(sites, links):
    links_file = save(files.csv_text(files.link_rows(links)), "links")
    return optmesh.import_file(save(files.csv_text(files.site_rows(sites))), links=links_file)


def import_as_netjson(sites, links):
    return optmesh.import_file(save(files.netjson(sites, links)))


def import_as_meshviewer(sites, links):
    document = {
        "nodes": [
            {
                "node_id": site.id,
                "hostname": site.name,
                "is_online": True,
                "is_gateway": site.gateway,
                "location": {"latitude": site.lat, "longitude": site.lon},
            }
            for site in sites
        ],
        "links": [
            {
                "type": "wifi",
                "source": source,
                "target": target,
                "source_tq": mbps / files.PERFECT_RATE_MBPS,
                "target_tq": 1,
            }
            for source, target, mbps in links
        ],
    }
    return optmesh.import_file(save(json.dumps(document)), island="all")


in_three_formats = pytest.mark.parametrize(
    "import_network", [import_as_tables, import_as_netjson, import_as_meshviewer]
)


@in_three_formats
@pytest.mark.parametrize(
    ("extra_link", "line"),
    [
        (("7", "zz", 6), "1 link to a router that is not in the file: 7 - zz"),
        (("7", "7", 6), "1 link from a router to itself: Bäckerei"),
        (("007", "7", 6), "1 link listed more than once (the best rate is kept)"),
    ],
)
def test_a_defective_link_is_left_out_and_reported(import_network, extra_link, line):
    imported = import_network(SITES, [*LINKS, extra_link])
    assert sites_and_links(imported.instance) == (SITES, LINKS)
    assert line in imported.summary


MILL_WITHOUT_POSITION = with_mill_at(None, None)
MILL_AT_BAKERY = with_mill_at(BAKERY.lat, BAKERY.lon)
NO_POSITIONS = [site._replace(lat=None, lon=None) for site in SITES]
POINT_RESTORED = "1 position with a lost decimal point, which was restored"


@in_three_formats
@pytest.mark.parametrize(
    ("sites", "expected_sites", "line"),
    [
        (with_mill_at(51.3, None), MILL_WITHOUT_POSITION, "1 position with only one of the two"),
        (with_mill_at(0, 0), MILL_WITHOUT_POSITION, "1 position at latitude 0 and longitude 0: NO"),
        (with_mill_at(513425, 12.3695), SITES, POINT_RESTORED),
        (with_mill_at(513425, 123695), SITES, POINT_RESTORED),
        (with_mill_at("51.342.5", 12.3695), SITES, POINT_RESTORED),
        (with_mill_at(51.3425, 123.695), MILL_WITHOUT_POSITION, "1 position far from the rest"),
        (with_mill_at(913425, 12.3695), MILL_WITHOUT_POSITION, "1 position out of range"),
        (MILL_AT_BAKERY, MILL_AT_BAKERY, "2 routers at the same position as another"),
        ([*SITES, BAKERY], SITES, "1 router listed a second time: 7"),
        (
            with_mill_at(48.1, 11.5),
            MILL_WITHOUT_POSITION,
            "1 link over 100 km long, but kept because a position",
        ),
        (NO_POSITIONS, NO_POSITIONS, "It has no positions"),
    ],
)
def test_a_defective_router_is_repaired_and_reported(import_network, sites, expected_sites, line):
    imported = import_network(sites, LINKS)
    assert sites_and_links(imported.instance) == (expected_sites, LINKS)
    assert line in imported.summary


@in_three_formats
def test_a_long_link_between_two_towns_is_a_tunnel(import_network):
    local_links = [*LINKS, ("f1", "f2", 6)]
    imported = import_network(SITES + OTHER_TOWN, [*local_links, ("NO", "f2", 6)])
    assert sites_and_links(imported.instance) == (SITES + OTHER_TOWN, local_links)
    assert "1 link over 100 km long, so most likely a tunnel" in imported.summary


@pytest.mark.parametrize("import_network", [import_as_tables, import_as_netjson])
def test_a_link_listed_in_both_directions_is_merged(import_network):
    imported = import_network(SITES, [*LINKS, ("7", "007", 18.5), ("NO", "7", 12)])
    rates = [(link.rate_mbps, link.reverse_rate_mbps) for link in imported.instance.network.links]
    assert rates == [(18.5, None), (6, 12)]
    assert "1 link listed in both directions, and merged" in imported.summary
    assert "1 link listed in both directions with different rates" in imported.summary


@pytest.mark.parametrize("offline_first", [True, False])
def test_the_online_entry_of_a_router_wins_over_an_offline_one(offline_first):
    document = json.loads((SAMPLES / "meshviewer.json").read_bytes())
    clean = optmesh.import_file(save(json.dumps(document)))
    stale_entry = with_changes(
        document["nodes"][1], {"is_online": False, "is_gateway": True, "hostname": "old"}
    )
    document["nodes"].insert(0 if offline_first else 5, stale_entry)
    imported = optmesh.import_file(save(json.dumps(document)))
    assert imported.instance == clean.instance
    assert "1 router listed as both online and offline, and kept: a2" in imported.summary


def test_a_drawn_line_needs_exactly_one_router_at_each_end():
    twin_of_mill = MILL._replace(id="twin", name="Twin")
    document = json.loads(files.geojson([*SITES, twin_of_mill]))
    first_line = document["features"][4]
    line_to_nowhere = with_changes(first_line, {"geometry.coordinates.0.0": 13})
    document["features"].append(line_to_nowhere)
    summary = optmesh.import_file(save(json.dumps(document))).summary
    assert "1 link drawn to a position with several routers" in summary
    assert "1 link drawn to a point with no router within 50 m" in summary


def test_routers_with_the_same_name_stay_distinct():
    imported = optmesh.import_file(save("name,x,y,gw\nRoof,0,0,1\nRoof,9,0\n,5,5"), range_m=10)
    assert [node.id for node in imported.instance.network.nodes] == ["Roof", "Roof (2)", "site-3"]
