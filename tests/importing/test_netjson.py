"""Importing NetJSON: positions, olsrd2's address ranges, and the cost under each metric."""

import pytest

from optmesh import InputError
from tests.importing.dumps import ImportedMesh, link_cells, save_dump
from tests.importing.files import CASES
from tests.support import NETWORKS, needs_networks


def chain(costs, **header):
    """Return the graph a - b - c and so on, in which a is the gateway."""
    names = "abcdefgh"[: len(costs) + 1]
    return {
        "type": "NetworkGraph",
        **header,
        "nodes": [{"id": name, "properties": {"gateway": name == "a"}} for name in names],
        "links": [
            {"source": source, "target": target, "cost": cost}
            for source, target, cost in zip(names, names[1:], costs, strict=False)
        ],
    }


@pytest.mark.parametrize(
    ("case", "rates"),
    [
        ("lq-beats-cost", {"barn mast": 6, "barn well": 12}),
        ("etx-times-1024", {"barn mast": 24, "barn well": 12}),
        ("etx-infinite", {"barn mast": 24, "barn well": 24}),
    ],
)
def test_an_etx_sets_the_rate(case, rates):
    imported = ImportedMesh(CASES / f"{case}.json")
    assert imported.rates == rates
    assert set(imported.nodes) == {"mast", "barn", "well"}


def test_address_ranges_are_no_routers_and_a_default_route_marks_the_gateway():
    imported = ImportedMesh(CASES / "olsrd2-prefixes.json")
    assert set(imported.nodes) == {"id_a", "id_b"}
    assert list(imported.rates) == ["id_a id_b"]
    assert imported.gateways == {"id_b"}
    assert "2 address ranges listed as a node: 0.0.0.0/0, 192.0.2.0/24" in imported.summary


@pytest.mark.parametrize("word", ["Attached", ""])
def test_an_address_range_is_also_known_by_its_id(word):
    text = (CASES / "olsrd2-prefixes.json").read_text(encoding="utf-8")
    imported = ImportedMesh(save_dump("g.json", text.replace("attached", word)))
    assert (set(imported.nodes), imported.gateways) == ({"id_a", "id_b"}, {"id_b"})


def test_a_geometry_gives_the_position():
    nodes = ImportedMesh(CASES / "netjson-geometry.json").nodes.values()
    assert [(node.lat, node.lon) for node in nodes] == [
        (47.2, 8.3),
        (47.201, 8.301),
        (47.202, 8.302),
    ]


@pytest.mark.parametrize("key", ["geometry", "location"])
def test_a_point_may_stand_among_the_properties(key):
    graph = chain([1], metric="etx")
    graph["nodes"][0]["properties"][key] = {"type": "Point", "coordinates": [8.3, 47.2, 400]}
    node = ImportedMesh(save_dump("g.json", graph)).nodes["a"]
    assert (node.lat, node.lon) == (47.2, 8.3)


@pytest.mark.parametrize(
    ("protocol", "metric", "costs", "rates", "remark"),
    [
        ("batman-adv", "TQ", [1.0, 2.0, 1.5], [24, 12, 16], "255 divided by"),
        ("batman-adv", None, [255, 51, 85], [24, 4.8, 8], "up to 255"),
        ("batman-adv", "tq", [1, 0.5, 0], [24, 12], "from 0 to 1"),
        ("babel", "etx", [256, 512, 65535], [24, 12], "256 times the ETX"),
        ("babel", "etx", [1, 2], [24, 12], "radio is assumed"),
        # 2**31 / 20 is 107 Mb/s, and 2**31 / 160 is 13.42 Mb/s, or 24.86% of 54 Mb/s.
        ("olsrv2", "ff_dat_metric", [20, 160, 2**24], [24, 5.965], "directional airtime"),
        ("olsrv2", "ff_dat_metric", [2**21, 2**22], [24, 12], "not to know the bit rate"),
        ("static", "hop", [1, 3], [24, 24], "'hop', not ETX"),
        ("802.11s", "airtime", [171, 900], [24, 24], "--column cost=etx"),
        ("olsr", "etx", [2, "n/a"], [12, 24], "1 link without a usable cost"),
        ("other", "rssi", [-60, -70], [24, 24], "cost (2)"),
        ("olsr", None, [1, 4], [24, 6], "names no metric"),
        ("olsr", "etx", ["1.000", "2.000", "INFINITE"], [24, 12], "radio is assumed"),
    ],
)
def test_each_metric_has_its_meaning(protocol, metric, costs, rates, remark):
    imported = ImportedMesh(save_dump("g.json", chain(costs, protocol=protocol, metric=metric)))
    assert list(imported.rates.values()) == rates
    assert remark in imported.summary


def test_a_cost_that_sets_no_rate_is_kept():
    (cells,) = link_cells(save_dump("g.json", chain([171], metric="airtime")))
    assert (cells["metric"], cells["metric_name"]) == (171, "airtime")


@pytest.mark.parametrize(
    ("protocol", "costs"), [("OLSR", [1, 0.0996]), ("OLSR", [1024, 102]), ("babel", [256, 96])]
)
def test_the_cost_of_ethernet_marks_a_cable(protocol, costs):
    imported = ImportedMesh(save_dump("g.json", chain(costs, protocol=protocol, metric="ETX")))
    assert (imported.rates, imported.cables) == ({"a b": 24}, {"b c"})
    assert "taken as a cable" in imported.summary


def test_the_graph_of_a_vpn_has_no_radio_links():
    with pytest.raises(InputError, match="has no wireless link"):
        ImportedMesh(
            save_dump("g.json", chain([1, 1], protocol="OpenVPN Status Log", metric="static"))
        )


def test_olsrd2s_collection_gives_its_larger_graph_with_the_media_of_local_links():
    graph = chain([40, 40, 40], protocol="olsrv2", metric="ff_dat_metric")
    graph["nodes"][0]["properties"] = {"type": "local"}
    graph["nodes"].append({"id": "id_a_::/0", "properties": {"type": "lan"}})
    graph["links"] += [
        {"source": "a", "target": "id_a_::/0", "cost": 1, "properties": {"type": "lan"}},
        {"source": "d", "target": "a", "cost": 2, "properties": {"type": "node"}},
        {
            "source": "a",
            "target": "d",
            "cost": 2,
            "properties": {"type": "local", "links": [{"interface": "wg0", "cost": 2}]},
        },
    ]
    smaller = chain([40], protocol="olsrv2", topology_id="ipv4_0")
    collection = {"type": "NetworkCollection", "collection": [smaller, graph]}
    imported = ImportedMesh(save_dump("g.json", collection))
    assert list(imported.rates) == ["a b", "b c", "c d"]
    assert (imported.gateways, imported.cables) == ({"a"}, set())
    assert "ipv4_0" in imported.summary


@needs_networks
def test_ninux_keeps_its_routers_and_links():
    imported = ImportedMesh(NETWORKS / "ninux-roma.json", place_gateways=1)
    assert (len(imported.nodes), len(imported.rates), len(imported.cables)) == (141, 185, 0)
