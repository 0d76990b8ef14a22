"""optmesh import, on a made-up map that has one of everything, and on real ones."""

import json
import re
from pathlib import Path

import pytest

import optmesh
from optmesh.network.mesh import mesh_of
from tests.support import GONE, NETWORKS, SAMPLES, edited, needs_networks, written

MAP = SAMPLES / "meshviewer.json"


@pytest.fixture
def imported(cli):
    def run(*flags, source=MAP):
        ran = cli("import", source, "--out", "mesh.json", *flags)
        assert (ran.status, ran.err) == (0, "")
        return optmesh.load("mesh.json"), ran.out

    return run


def gateways_of(instance):
    return [node.id for node in instance.network.nodes if node.gateway]


def test_the_rule(imported):
    instance, _ = imported()
    links = [(link.source, link.target, link.rate_mbps) for link in instance.network.links]
    assert links == [("a1", "a2", 18), ("a2", "a3", 24), ("a3", "a4", 6)]
    assert gateways_of(instance) == ["a1"]  # By cable from a router with a VPN link.
    assert [node.lat for node in instance.network.nodes] == [51.3401, 51.3412, None, None]
    problem = instance.problem
    assert (problem.objective, problem.uplink_mbps[0], problem.downlink_mbps[0]) == ("fair", 0, 0)


def test_it_says_what_it_left_out_and_assumed(imported):
    _, out = imported()
    for line in (
        "1 router offline",
        "2 routers without a usable link",
        "5 routers on other islands",
        "1 link of quality 0",
        "1 link listed again, of which the best stays",
        "1 link to an offline router",
        "1 link to a router that the file lacks",
        "1 position at 0/0",
        "24 Mb/s on a perfect link",
    ):
        assert line in out
    assert re.search(r"1 +4 +3 +1 +Church +<- chosen\n +2 +3 +2 +0 +Farm\n +3 +2 +1 +1", out)


def test_nothing_personal_is_copied(imported):
    _, out = imported()
    assert "PRIVATE" not in out + Path("mesh.json").read_text(encoding="utf-8")


def test_the_flags_set_the_instance(imported):
    flags = "--island 2 --gateways Pond --radios 3 --channels 1,6,11 --rate 50 --uplink 0.5,3"
    instance, _ = imported(*flags.split(), "--downlink", "20", "--gateway-mbps", "10,40")
    network, problem = instance.network, instance.problem
    assert (gateways_of(instance), network.channels) == (["c2"], (1, 6, 11))
    assert (network.nodes[0].radios, network.links[0].rate_mbps) == (3, 50)
    assert (problem.uplink_mbps, problem.downlink_mbps) == ((0.5, 3), (0, 20))
    assert (problem.gateway_mbps.up, problem.gateway_mbps.down) == (10, 40)


def test_gateways_can_be_left_to_the_plan(imported):
    instance, _ = imported("--island", 2, "--place-gateways", 1)
    assert optmesh.solve(instance).plan.gateways == ("c2",)


def test_the_default_island_has_a_gateway(imported):
    uncabled = edited(json.loads(MAP.read_bytes()), {"links.11": GONE})
    assert gateways_of(imported(source=written("map.json", uncabled))[0]) == ["b1"]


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
        ({"links.11": GONE, "nodes.5.vpn": False}, "", "name gateways with --gateways"),
        ({"links.2.source_tq": 255}, "", "map.json: links[2].source_tq"),
        ({"links.2.source_tq": GONE}, "", "links[2]: a wifi link needs"),
        ({"nodes.1.node_id": GONE}, "", "nodes[1].node_id: is required"),
        ({"nodes": {}}, "", "not a meshviewer map"),
    ],
)
def test_a_bad_map_or_flag(cli, changes, flags, cause):
    written("map.json", edited(json.loads(MAP.read_bytes()), changes))
    ran = cli("import", "map.json", "--out", "mesh.json", *flags.split())
    assert (ran.status, cause in ran.err, Path("mesh.json").exists()) == (2, True, False)


@needs_networks
@pytest.mark.parametrize(
    ("city", "sizes", "on_one_channel"),
    [
        ("leipzig", (87, 198, 6), 0.016111),
        ("bremen", (27, 66, 16), 0.121121),
        ("cologne-bonn", (14, 46, 9), None),
    ],
)
def test_a_real_map(imported, city, sizes, on_one_channel):
    instance, _ = imported(source=NETWORKS / f"freifunk-{city}.json")
    network = instance.network
    assert (len(network.nodes), len(mesh_of(network).links), len(gateways_of(instance))) == sizes
    if on_one_channel:
        found = optmesh.solve(instance, "single-channel").objective
        assert found == pytest.approx(on_one_channel, rel=2e-3)
