"""Importing meshviewer maps: an invented one that has every sort of defect, and real ones."""

import json
import random
import re
from pathlib import Path

import pytest

import optmesh
from tests.importing.community import cables_of, clean, gateways_of, radio_links_of
from tests.importing.files import CASES
from tests.support import DELETE, NETWORKS, SAMPLES, needs_networks, with_changes, write_document

MAP = SAMPLES / "meshviewer.json"


@pytest.fixture
def import_map(cli):
    """A function that runs the command, and returns the saved instance and the printed text."""

    def run(*flags, source=MAP):
        ran = cli("import", source, "--out", "mesh.json", *flags)
        assert (ran.status, ran.err) == (0, "")
        return optmesh.load("mesh.json"), ran.out

    return run


def test_the_links_gateways_and_positions_of_a_map(import_map):
    instance, _ = import_map()
    assert radio_links_of(instance) == {("a1", "a2"): 18, ("a2", "a3"): 24, ("a3", "a4"): 6}
    assert (cables_of(instance), gateways_of(instance)) == ({("a1", "d1")}, ["d1"])
    assert [node.lat for node in instance.network.nodes] == [51.3401, 51.3412, None, None, None]
    problem = instance.problem
    assert (problem.objective, problem.uplink_mbps[0], problem.downlink_mbps[0]) == ("fair", 0, 0)


def test_the_summary_says_what_was_left_out_and_assumed(import_map):
    _, out = import_map()
    for line in (
        "1 router marked as offline",
        "1 VPN server outside the mesh: Server",
        "location.street (1)",
        "5 routers on other islands",
        "1 link with a quality or rate of 0",
        "1 link listed more than once (the best rate is kept)",
        "1 link to an offline router",
        "1 link to a router that is not in the file",
        "1 position at latitude 0 and longitude 0",
        "A perfect link carries 24 Mb/s",
    ):
        assert line in out
    # Each row of the table has an island's number, routers, links, gateways and an example.
    assert re.search(
        r"1 +5 +4 +1 +3 +1 +Church +<- chosen\n +2 +3 +2 +0 +2 +0 +Farm\n +3 +2 +1 +1", out
    )


def test_nothing_personal_is_copied(import_map):
    _, out = import_map()
    assert "PRIVATE" not in out + Path("mesh.json").read_text(encoding="utf-8")


def test_the_flags_set_the_instance(import_map):
    flags = "--island 2 --gateways Pond --radios 3 --channels 1,6,11 --rate 50 --uplink 0.5,3"
    instance, _ = import_map(*flags.split(), "--downlink", "20", "--gateway-mbps", "10,40")
    network = instance.network
    problem = instance.problem
    assert (gateways_of(instance), network.channels) == (["c2"], (1, 6, 11))
    assert (network.nodes[0].radios, network.links[0].rate_mbps) == (3, 50)
    assert (problem.uplink_mbps, problem.downlink_mbps) == ((0.5, 3), (0, 20))
    assert (problem.gateway_mbps.up, problem.gateway_mbps.down) == (10, 40)


def test_gateways_can_be_left_to_the_plan(import_map):
    instance, _ = import_map("--island", 2, "--place-gateways", 1)
    assert optmesh.solve(instance).plan.gateways == ("c2",)


def test_the_default_island_has_a_gateway(import_map):
    # Without this cable, the largest island has no uplink.
    without_cable = with_changes(json.loads(MAP.read_bytes()), {"links.11": DELETE})
    instance, _ = import_map(source=write_document("map.json", without_cable))
    assert gateways_of(instance) == ["b1"]


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ({}, "--island 2", "island 2 has no gateway"),
        ({}, "--island 4", "the map has 3 islands"),
        ({}, "--gateways Chruch", "did you mean 'Church'?"),
        ({}, "--radios 0", "--radios: must be"),
        ({}, "--uplink 3,2", "--uplink: the lower demand 3"),
        ({}, "--channels 1,1", "--channels: duplicate channel 1"),
        ({"links": []}, "", "no wireless link"),
        ({"links.11": DELETE, "nodes.5.vpn": False}, "", "name gateways with --gateways"),
        ({"links.2.source_tq": 255}, "", "map.json: links[2].source_tq"),
        ({"links.2.source_tq": DELETE}, "", "links[2]: a wifi link needs"),
        ({"nodes.1.node_id": DELETE}, "", "nodes[1].node_id: is required"),
    ],
)
def test_a_bad_map_or_flag_is_refused(cli, changes, flags, cause):
    write_document("map.json", with_changes(json.loads(MAP.read_bytes()), changes))
    ran = cli("import", "map.json", "--out", "mesh.json", *flags.split())
    assert ran.status == 2
    assert cause in ran.err
    assert not Path("mesh.json").exists()


@pytest.mark.parametrize(
    ("case", "routers", "radio_links", "cables", "gateway"),
    [
        ("cable-between-clouds", 5, 3, {("barn", "well")}, "mast"),
        ("shared-uplink", 4, 3, {("barn", "mast")}, "mast"),
        ("wifi-band-types", 4, 3, set(), "mast"),
        ("uplink-by-nexthop", 4, 3, set(), "mast"),
        ("server-link-unknown", 2, 1, set(), "a"),
        ("vpn-prefix", 2, 1, set(), "a"),
    ],
)
def test_cables_carry_traffic_and_one_uplink_is_one_gateway(
    case, routers, radio_links, cables, gateway
):
    instance = optmesh.import_file(CASES / f"{case}.json").instance
    assert (len(instance.network.nodes), len(radio_links_of(instance))) == (routers, radio_links)
    assert (cables_of(instance), gateways_of(instance)) == (cables, [gateway])


def change_case(case, changes):
    document = json.loads((CASES / f"{case}.json").read_bytes())
    return write_document("map.json", with_changes(document, changes))


def test_the_neighbour_of_a_gateway_shares_its_uplink():
    path = change_case(
        "wifi-band-types", {"nodes.1.gateway": "mast", "nodes.1.gateway_nexthop": "mast"}
    )
    assert gateways_of(optmesh.import_file(path).instance) == ["mast"]


def test_a_next_hop_within_the_mesh_is_no_uplink():
    document = json.loads((CASES / "wifi-band-types.json").read_bytes())
    neighbour = document["nodes"][2]["node_id"]
    changes = {"nodes.1.gateway": neighbour, "nodes.1.gateway_nexthop": neighbour}
    imported = optmesh.import_file(change_case("wifi-band-types", changes))
    assert gateways_of(imported.instance) == ["mast"]
    assert "1 router naming as the gateway a neighbour" in imported.summary


@pytest.mark.parametrize("word", ["beam", "unknown"])
def test_an_unknown_type_is_listed_and_can_be_mapped(word):
    path = change_case("cable-between-clouds", {"links.1.type": word, "links.2.type": word})
    imported = optmesh.import_file(path)
    assert len(radio_links_of(imported.instance)) == 4
    assert f"link type '{word}' (2), taken as a Wi-Fi link" in imported.summary
    as_cables = optmesh.import_file(path, words={word: "cable"}).instance
    assert cables_of(as_cables) == {("barn", "well"), ("kiln", "well")}
    as_tunnels = optmesh.import_file(path, words={word: "tunnel"}, island="all").instance
    assert gateways_of(as_tunnels) == ["kiln"]  # The mast and the barn are both gateways.


def test_a_known_type_can_be_mapped_too():
    path = CASES / "cable-between-clouds.json"
    assert len(radio_links_of(optmesh.import_file(path, words={"other": "radio"}).instance)) == 4


def test_the_models_bands_addresses_and_next_hops_are_kept():
    assert clean(CASES / "single-radio-models.json").hardware["barn"].bands == ("2.4",)
    assert clean(CASES / "uplink-by-nexthop.json").hardware["kiln"].next_hop == "well"
    addresses = {"links.0.target_addr": "0b:24", "links.1.source_addr": "0b:05"}
    interfaces = clean(change_case("wifi-band-types", addresses)).hardware["barn"].interfaces
    assert [(one.address, one.band) for one in interfaces] == [("0b:24", "2.4"), ("0b:05", "5")]


def test_routers_with_one_2_4_ghz_radio_draw_a_warning():
    summary = optmesh.import_file(CASES / "single-radio-models.json").summary
    assert "4 routers with no 5 GHz radio" in summary


def apply_the_rule(document):
    """Return the routers, gateways, radio links and cables of a map, by the manual's rule alone."""
    nodes = {node["node_id"]: node for node in document["nodes"] if node["is_online"]}
    links = [
        (link["type"], frozenset([link["source"], link["target"]]), link)
        for link in document["links"]
    ]
    servers = {name for name, node in nodes.items() if node.get("model") == "vpn server"}
    if not servers:
        on_air = {end for word, ends, _ in links if word.startswith("wifi") for end in ends}
        servers = {name for name, node in nodes.items() if node["is_gateway"]} - on_air
    routers = nodes.keys() - servers

    gateways = {name for name in routers if nodes[name]["is_gateway"] or nodes[name].get("vpn")}
    radio_links, cables = set(), set()
    for word, ends, link in links:
        if link["source_tq"] == 0 or link["target_tq"] == 0:
            continue
        if word.startswith("vpn") or ends & servers:
            gateways |= ends & routers
        elif len(ends & routers) == 2:
            (cables if word == "other" else radio_links).add(ends)
    for name in routers:
        used = nodes[name].get("gateway")
        if used and used == nodes[name].get("gateway_nexthop") and used not in routers:
            gateways.add(name)
    return routers, gateways, radio_links - cables, cables


def describe(cleaned):
    """Return a cleaned map in the form of ``apply_the_rule``."""
    gateways = {name for name, node in cleaned.nodes.items() if node.gateway}
    cables = {frozenset(ends) for ends, link in cleaned.links.items() if link.wired}
    return set(cleaned.nodes), gateways, set(map(frozenset, cleaned.links)) - cables, cables


@pytest.mark.parametrize("seed", range(20))
def test_a_random_map_follows_the_rule(seed):
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(14)]
    nodes = [
        {
            "node_id": name,
            "is_online": rng.random() < 0.9,
            "is_gateway": rng.random() < 0.25,
            "vpn": rng.random() < 0.1,
            "gateway": "f0:01",
            "gateway_nexthop": rng.choice(["f0:01", *names]),
        }
        for name in names
    ]
    links = [
        {
            "type": rng.choice(["wifi", "wifi5", "wifi-mesh", "other", "other", "vpn-l2tp"]),
            "source": rng.choice(names),
            "target": rng.choice(names),
            "source_tq": rng.choice([0, 0.5, 1, 1]),
            "target_tq": 1,
        }
        for _ in range(16)
    ]
    document = {"nodes": nodes, "links": links}
    assert describe(clean(write_document("map.json", document))) == apply_the_rule(document)


@needs_networks
@pytest.mark.parametrize(
    ("city", "largest_island"),
    [("leipzig", (68, 88, 22, 6)), ("bremen", (33, 27, 37, 1)), ("cologne-bonn", (15, 30, 25, 1))],
)
def test_a_real_map_follows_the_rule(city, largest_island):
    """The island is given as its routers, radio links, cables and gateways."""
    path = NETWORKS / f"freifunk-{city}.json"
    cleaned = clean(path)
    assert describe(cleaned) == apply_the_rule(json.loads(path.read_bytes()))
    assert "vpn server" not in {hardware.model for hardware in cleaned.hardware.values()}

    island = cleaned.find_islands()[0]
    cables = sum(cleaned.links[ends].wired for ends in island.links)
    found = (len(island.nodes), len(island.links) - cables, cables, island.gateway_count)
    assert found == largest_island
