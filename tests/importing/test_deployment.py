"""The radios, bands, rates and metrics that a deployment import infers from a map."""

import json
import math
import random
from collections import Counter

import networkx as nx
import pytest

import optmesh
from benchmarks.import_speed import make_grid
from benchmarks.import_writers import WRITERS
from optmesh.problems.kinds import kind_of
from optmesh.readers.deployment.link_costs import estimate_usable_rate
from tests.importing import test_aredn
from tests.importing.deployment import (
    DUAL,
    ONLY_2,
    ONLY_5,
    has_assumptions,
    links_of,
    radios_of,
    save_map,
    to_deployment,
    wifi,
)
from tests.importing.files import CASES, import_case, save
from tests.support import NETWORKS, needs_networks

# The writers give a link a quality of 0.5 if the format has one; OpenWifiMap in each direction.
METRIC_OF_FORMAT = {
    **dict.fromkeys(["meshviewer", "hopglass", "batadv-vis"], 0.06 + math.log(2)),
    **dict.fromkeys(["NetJSON", "AREDN, zipped"], 2),
    **dict.fromkeys(["OLSR jsoninfo", "OLSR txtinfo", "OLSR txtinfo and CSV"], 2),
    "OpenWifiMap": 4,
}


def test_a_table_gets_a_radio_for_each_channel_and_a_link_on_each_shared_band():
    imported = import_case("dual-band", kind="deployment", country="DE", indoor=True)
    assert list(radios_of(imported).values()) == [[("2.4", 1), ("5", 36)]] * 5
    assert Counter(band for *_, band in links_of(imported)) == {"2.4": 4, "5": 4}
    assert "The current channel is stated for 10 radios." in imported.assumptions
    assert "Warnings" not in imported.summary


def test_a_current_channel_that_is_illegal_outdoors_is_kept_with_a_warning():
    imported = import_case("dual-band", kind="deployment", country="DE")
    assert radios_of(imported)["mast"] == [("2.4", 1), ("5", 36)]
    assert "5 radios on a channel that is not among the allowed ones" in imported.summary


def test_single_radio_models_get_one_radio_of_their_band():
    imported = import_case("single-radio-models", kind="deployment", country="DE")
    assert list(radios_of(imported).values()) == [[("2.4", 1)]] * 4
    assert "The band is 2.4 GHz for 4 radios, from the device model." in imported.assumptions


@pytest.mark.parametrize(
    ("case", "choices"),
    [
        ("dual-band", [{1, 6, 11}, set(range(100, 174))]),
        ("single-radio-models", [{1, 6, 11}]),
    ],
)
def test_a_plan_fits_the_radios(case, choices):
    result = optmesh.solve(import_case(case, kind="deployment", country="DE").instance, "exact")
    for channels in result.plan.channels.values():
        for channel, legal in zip(channels.values(), choices, strict=True):
            assert channel in legal


@pytest.mark.parametrize("file_format", WRITERS)
def test_every_format_gives_a_radio_per_router_and_the_metric_of_its_protocol(file_format):
    sites, links = make_grid(4)
    paths = [save(content, name) for name, content in WRITERS[file_format](sites, links).items()]
    first = optmesh.import_file(paths, place_gateways=1).instance.network.nodes[0]
    network = to_deployment(paths, gateways=first.id).instance.network
    assert [len(node.interfaces) for node in network.nodes] == [1] * 4
    expected = pytest.approx(METRIC_OF_FORMAT.get(file_format, 1), rel=1e-5)
    assert [link.metric for link in network.links] == [expected] * 3


def test_bands_come_from_the_link_the_model_a_neighbour_and_the_remaining_radio():
    models = {"a": ONLY_2, "b": DUAL, "c": None, "d": None, "e": None}
    links = [wifi("a:0", "b:0"), wifi("b:1", "c:0"), wifi("c:1", "d:0", type="wifi5")]
    imported = to_deployment(save_map(models, [*links, wifi("d:1", "e:0")]))
    bands = {router: [band for band, _ in own] for router, own in radios_of(imported).items()}
    assert bands == {
        "a": ["2.4"],
        "b": ["2.4", "5"],
        "c": ["5", "5"],
        "d": ["5", "2.4"],
        "e": ["2.4"],
    }
    assert has_assumptions(
        imported,
        "The band is 2.4 GHz for 4 radios: 1 from the device model, 1 from a linked radio and 2 "
        "assumed for lack of evidence.",
        "The band is 5 GHz for 4 radios: 2 from a band or channel in the file, 1 from a linked "
        "radio and 1 as the remaining band of a device.",
    )


def test_two_dual_band_devices_with_two_links_use_both_bands_and_that_is_a_guess():
    path = save_map({"a": DUAL, "b": DUAL}, [wifi("a:0", "b:0"), wifi("a:1", "b:1")])
    imported = to_deployment(path)
    assert links_of(imported) == [("a", "b", "2.4"), ("a", "b", "5")]
    assert has_assumptions(
        imported, "The band is 5 GHz for 2 radios, assumed for lack of evidence."
    )


def test_two_addresses_of_a_one_radio_device_are_one_radio():
    path = save_map({"a": ONLY_2, "b": ONLY_2}, [wifi("a:0", "b:0", 0.5), wifi("a:1", "b:1", 0.75)])
    imported = to_deployment(path)
    assert radios_of(imported) == {"a": [("2.4", 1)], "b": [("2.4", 1)]}
    assert [link.rate_mbps for link in imported.instance.network.links] == [18]
    assert "2 routers with several interfaces on one radio" in imported.summary


def test_virtual_interfaces_of_one_radio_are_merged_by_their_names():
    text = "from,to,source_interface\na,b,wlan0-1\na,c,wlan0-mesh\na,d,wlan1\n"
    network = to_deployment(save(text), gateways="a").instance.network
    assert [link.source_interface for link in network.links] == ["wlan0-1", "wlan0-1", "wlan1"]


def test_one_address_with_links_in_two_bands_is_two_radios():
    links = [wifi("a:0", "b:0", type="wifi24"), wifi("a:0", "b:0", type="wifi5")]
    imported = to_deployment(save_map({"a": None, "b": None}, links))
    assert links_of(imported) == [("a", "b", "2.4"), ("a", "b", "5")]


@pytest.mark.parametrize("model", [ONLY_5, "Ubiquiti EdgeRouter X"])
def test_wifi_between_devices_without_a_common_band_is_a_cable(model):
    links = [wifi("a:0", "b:0"), wifi("b:0", "c:0", 0.5)]
    imported = to_deployment(save_map({"a": ONLY_2, "b": ONLY_2, "c": model}, links))
    assert links_of(imported) == [("a", "b", "2.4"), ("b", "c", "cable")]
    assert radios_of(imported)["c"] == []
    assert imported.instance.network.links[1].rate_mbps == 100
    assert has_assumptions(imported, "The cables include 1 link that the file lists as Wi-Fi")


def test_one_radio_between_two_bands_has_one_of_its_links_taken_as_a_cable():
    models = {"a": ONLY_2, "b": None, "c": ONLY_5}
    imported = to_deployment(save_map(models, [wifi("a:0", "b:0"), wifi("b:0", "c:0")]))
    assert links_of(imported) == [("a", "b", "2.4"), ("b", "c", "cable")]


def test_a_range_links_only_routers_that_share_a_band_and_invents_no_cable():
    text = "name,x,y,gateway,bands\na,0,0,yes,2.4\nb,10,0,,2.4\nc,20,0,,5\nd,30,0,,\n"
    imported = to_deployment(save(text), range_m=100)
    assert links_of(imported) == [("a", "b", "2.4"), ("a", "d", "2.4"), ("b", "d", "2.4")]
    assert has_assumptions(
        imported, "It leaves out 1 router that no plan can connect to a gateway."
    )


def test_every_island_with_a_gateway_is_kept_and_the_others_are_named():
    links = [wifi("a", "b"), wifi("b", "c"), wifi("d", "e"), wifi("f", "g")]
    path = save_map(dict.fromkeys("abcdefg"), links, gateways="ad")
    imported = to_deployment(path)
    assert list(radios_of(imported)) == list("abcde")
    assert "2 routers on islands without a gateway, which no plan can connect: f, g" in (
        imported.summary
    )
    assert list(radios_of(to_deployment(path, island=2))) == ["d", "e"]


def test_batman_links_and_cables_cost_the_logarithm_of_their_worse_tq():
    links = [wifi("a", "b", 0.9) | {"target_tq": 0.5}, wifi("a", "b", type="other")]
    wireless, cable = to_deployment(save_map({"a": None, "b": None}, links)).instance.network.links
    assert (wireless.rate_mbps, wireless.metric) == (12, pytest.approx(0.753147))
    assert (cable.wired, cable.metric) == (True, 0.06)


def test_a_link_without_a_tq_does_not_stop_the_import():
    imported = to_deployment(save_map(dict.fromkeys("abc"), [wifi("a", "b"), wifi("b", "c", None)]))
    assert [link.metric for link in imported.instance.network.links] == [0.06, 0.06]
    assert has_assumptions(
        imported, "No loss is assumed on 1 link for which the file gives no quality."
    )


def test_a_meshviewer_map_made_from_olsr_gets_the_etx():
    links = [wifi("a", "b", 0.5), wifi("b", "c", type="other"), wifi("a", "server")]
    path = save_map({"a": None, "b": None, "c": None, "server": "vpn server"}, links)
    assert [link.metric for link in to_deployment(path).instance.network.links] == [2, 0.1]


@pytest.mark.parametrize(
    ("header", "cells", "rates", "metric"),
    [
        ("etx", "4", (6, None), 4),
        ("lq,nlq", "0.5,0.5", (6, None), 4),
        ("tq", "0.25", (6, None), 0.06 + math.log(4)),
        ("metric,etx", "7,4", (6, None), 7),
        ("metric,etx", "0,4", (6, None), 4),
        ("etx,tx rate,rx rate", "4,54,108", (24, 48), 4),
        ("etx,rx rate", "4,108", (48, None), 4),
        ("rate,tx rate", "10,54", (10, None), 1),
        ("etx,tx rate", "4,54000", (6, None), 4),
        ("etx,tx rate", "4,-3", (6, None), 4),
    ],
)
def test_the_rates_and_the_metric_of_a_link(header, cells, rates, metric):
    imported = to_deployment(save(f"from,to,{header}\na,b,{cells}\n"), gateways="a")
    [link] = imported.instance.network.links
    assert (link.rate_mbps, link.reverse_rate_mbps) == rates
    assert link.metric == pytest.approx(metric, rel=1e-5)
    assert "sets no" not in imported.summary


def test_a_link_that_is_listed_both_ways_keeps_both_rates_and_the_worse_metric():
    imported = to_deployment(save("from,to,etx\na,b,2\nb,a,4\n"), gateways="a")
    [link] = imported.instance.network.links
    assert (link.rate_mbps, link.reverse_rate_mbps, link.metric) == (12, 6, 4)


@pytest.mark.parametrize(
    ("protocol", "name", "costs", "metrics"),
    [("babel", "etx", [512, 96], [2, 0.375]), ("olsrv2", "dat", [40, 90], [40, 90])],
)
def test_a_daemon_s_own_costs(protocol, name, costs, metrics):
    graph = {
        "type": "NetworkGraph",
        "protocol": protocol,
        "metric": name,
        "nodes": [{"id": router} for router in "abc"],
        "links": [
            {"source": "a", "target": end, "cost": n} for end, n in zip("bc", costs, strict=True)
        ],
    }
    links = to_deployment(save(json.dumps(graph)), gateways="a").instance.network.links
    assert [link.metric for link in links] == metrics


@pytest.mark.parametrize(("kbps", "mbps"), [(108_000, 48), (-1, 12), ("?!", 12)])
def test_a_phy_rate_of_openwifimap_beats_the_quality_unless_it_is_faulty(kbps, mbps):
    link = {"id": "b.olsr", "quality": 0.5, "ifname": "wlan1-adhoc-5", "wifi": {"tx_rate": kbps}}
    documents = [
        {"hostname": "a", "latlng": [52, 13], "links": [link]},
        {"hostname": "b", "latlng": [52, 13.001]},
    ]
    imported = to_deployment(save(json.dumps(documents)), gateways="a")
    assert imported.instance.network.links[0].rate_mbps == mbps
    assert links_of(imported) == [("a.olsr", "b.olsr", "5")]
    assert ("wifi.tx_rate (1)" in imported.summary) == (mbps == 12)


def test_the_overhead_is_a_fixed_time_per_frame():
    # A frame of 12,000 bits takes 2,000 µs at 6 Mb/s, and 500 - 222 µs more for its overhead.
    assert estimate_usable_rate(6) == pytest.approx(12_000 / (2000 + 277.8), rel=1e-4)


def test_narrow_radios_share_their_width_and_stay_on_their_channel():
    imported = to_deployment(save(json.dumps(test_aredn.NODES)), country="US")
    radios = [radio for node in imported.instance.network.nodes for radio in node.interfaces]
    settings = [(one.current_channel, one.width_mhz, one.allowed_channels) for one in radios]
    assert settings == [(177, 10, (177,))] * 3
    assert "radios narrower than 20 MHz, and held on the current channel" in imported.summary


def test_a_stated_channel_passes_to_linked_radios():
    sites = save("name,gateway,channels\na,yes,11\nb,,\nc,,\n", "sites")
    imported = to_deployment(sites, links=save("from,to\na,b\nb,c\n"))
    assert list(radios_of(imported).values()) == [[("2.4", 11)]] * 3
    assert has_assumptions(
        imported, "stated for 1 radio and taken from a linked radio for 2 radios"
    )


def test_routers_on_different_channels_are_cut_off_at_present():
    sites = save("name,gateway,channels\na,yes,1\nb,,6\n", "sites")
    summary = to_deployment(sites, links=save("from,to\na,b\n")).summary
    assert "The current channels leave 1 router without a gateway." in summary


def test_spare_radios_are_added_only_on_request_and_copy_the_links():
    links = [wifi("a:0", "b:0", 0.5), wifi("b:0", "c:0")]
    path = save_map({"a": DUAL, "b": DUAL, "c": ONLY_2}, links)
    assert radios_of(to_deployment(path))["a"] == [("2.4", 1)]
    imported = to_deployment(path, spare_radios=True)
    network = imported.instance.network
    assert [[one.price for one in node.interfaces] for node in network.nodes] == [
        [None, 0],
        [None, 0],
        [None],
    ]
    assert links_of(imported)[2:] == [("a", "b", "5")]
    assert network.links[2].rate_mbps == 12


@pytest.mark.parametrize("seed", range(40))
def test_contradictory_links_never_stop_the_import_or_add_radios_to_a_known_device(seed):
    rng = random.Random(seed)
    radios_of_model = {ONLY_2: ["2.4"], ONLY_5: ["5"], DUAL: ["2.4", "5"], None: None}
    models = {"a": None, "b": None} | {r: rng.choice([*radios_of_model]) for r in "cdefgh"}
    links = [wifi("a:9", "b:9")]
    states_bands = seed % 2
    for _ in range(14):
        ends = [router + rng.choice(["", ":0", ":1", ":2"]) for router in rng.sample([*models], 2)]
        details = {
            "tx_rate": rng.choice([None, 0, 1, 65, 65000, "fast"]),
            "chanbw": rng.choice([None, 20, 40, 33]),
        }
        if states_bands:
            details["type"] = rng.choice(["wifi", "wifi24", "wifi5", "other"])
            details["channel"] = rng.choice([None, None, 1, 6, 36, 100, 190, "x"])
        links.append(wifi(*ends, rng.choice([0.1, 1]), **details))
    imported = to_deployment(save_map(models, links))

    instance = imported.instance
    graph = nx.Graph([link[:2] for link in links_of(imported)])
    assert set(radios_of(imported)) == nx.node_connected_component(graph, "a")
    if not states_bands:
        assert kind_of(instance).why_infeasible(instance) is None
        for router, radios in radios_of(imported).items():
            owned = radios_of_model[models[router]]
            assert owned is None or Counter(band for band, _ in radios) <= Counter(owned)


@pytest.mark.parametrize("path", sorted(CASES.glob("*.json")), ids=lambda path: path.stem)
def test_the_cases_have_the_routers_of_their_capacity_instances(path):
    try:
        capacity = optmesh.import_file(path, island="all").instance
    except optmesh.InputError:
        with pytest.raises(optmesh.InputError, match="marks no gateway"):
            to_deployment(path)
    else:
        assert list(radios_of(to_deployment(path))) == [node.id for node in capacity.network.nodes]


@needs_networks
def test_an_island_of_cologne_equals_its_reference():
    def describe(instance):
        links = instance.network.links
        return (
            sorted((node.gateway, len(node.interfaces)) for node in instance.network.nodes),
            sorted(link.rate_mbps for link in links),
            sorted(link.metric for link in links),
        )

    imported = to_deployment(NETWORKS / "freifunk-cologne-bonn.json", island=1)
    routers, rates, metrics = describe(imported.instance)
    expected = describe(optmesh.load(NETWORKS / "deployment" / "cologne-15-1.json"))
    assert routers == expected[0]
    assert rates == pytest.approx(expected[1], abs=0.11)
    assert metrics == pytest.approx(expected[2], abs=0.03)
