"""Importing meshviewer maps: an invented one that has every sort of defect, and real ones."""

import json
import re
from pathlib import Path

import pytest

import optmesh
from optmesh.network.mesh import mesh_of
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


def gateways_of(instance):
    return [node.id for node in instance.network.nodes if node.gateway]


def test_the_links_gateways_and_positions_of_a_map(import_map):
    instance, _ = import_map()
    links = [(link.source, link.target, link.rate_mbps) for link in instance.network.links]
    assert links == [("a1", "a2", 18), ("a2", "a3", 24), ("a3", "a4", 6)]
    assert gateways_of(instance) == ["a1"]  # It is cabled to a router that has a VPN link.
    assert [node.lat for node in instance.network.nodes] == [51.3401, 51.3412, None, None]
    problem = instance.problem
    assert (problem.objective, problem.uplink_mbps[0], problem.downlink_mbps[0]) == ("fair", 0, 0)


def test_the_summary_says_what_was_left_out_and_assumed(import_map):
    _, out = import_map()
    for line in (
        "1 router marked as offline",
        "2 routers without a usable link",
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
    assert re.search(r"1 +4 +3 +1 +Church +<- chosen\n +2 +3 +2 +0 +Farm\n +3 +2 +1 +1", out)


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
        ({"nodes": {}}, "", "not a meshviewer map"),
    ],
)
def test_a_bad_map_or_flag_is_refused(cli, changes, flags, cause):
    write_document("map.json", with_changes(json.loads(MAP.read_bytes()), changes))
    ran = cli("import", "map.json", "--out", "mesh.json", *flags.split())
    assert ran.status == 2
    assert cause in ran.err
    assert not Path("mesh.json").exists()


@needs_networks
@pytest.mark.parametrize(
    ("city", "sizes", "single_channel_share"),
    [
        ("leipzig", (87, 198, 6), 0.016111),
        ("bremen", (27, 66, 16), 0.121121),
        ("cologne-bonn", (14, 46, 9), None),
    ],
)
def test_a_real_map(import_map, city, sizes, single_channel_share):
    """Compare the routers, links and gateways, and the fair share that a single channel gives.

    The shares are the reference values that come with the maps. The sizes detect any change.
    """
    instance, _ = import_map(source=NETWORKS / f"freifunk-{city}.json")
    network = instance.network
    assert (len(network.nodes), len(mesh_of(network).links), len(gateways_of(instance))) == sizes
    if single_channel_share is not None:
        found = optmesh.solve(instance, "single-channel").objective
        assert found == pytest.approx(single_channel_share, rel=2e-3)
