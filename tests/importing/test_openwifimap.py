"""Importing OpenWifiMap: an invented map, and Berlin's."""

import json

import pytest

import optmesh
from tests.importing.community import cables_of, clean, gateways_of, radio_links_of
from tests.support import DELETE, NETWORKS, needs_networks, with_changes, write_document

ADDRESS = {name: f"10.0.0.{number}" for number, name in enumerate(["mast", "barn", "well", "kiln"])}


def make_link(source, target, interface, qualities, cost, **more):
    return {
        "id": f"{target}.olsr",
        "quality": qualities[0],
        "ifname": interface,
        "sourceAddr4": ADDRESS[source],
        "destAddr4": ADDRESS.get(target, "10.9.9.9"),
        "olsr_ipv4": {
            "linkQuality": qualities[0],
            "neighborLinkQuality": qualities[1],
            "linkCost": cost,
        },
        **more,
    }


RATES = {"tx_rate": 65000, "rx_rate": 6500, "tx_mhz": 20}
LINKS = {
    "mast": [
        make_link("mast", "hub", "bbbdigger", (1, 0.25), 4),
        make_link("mast", "barn", "wlan1-adhoc-5", (1, 0.5), 2, wifi=RATES, signal=-60),
        make_link("mast", "well", "wlan0-adhoc-2", (0.8, 0.07), 4096),
    ],
    # This router reports raw costs, and its end of the link to the mast is a bridged radio.
    "barn": [
        make_link("barn", "mast", "br-lan", (0.5, 1), 2048),
        make_link("barn", "well", "wlan0-mesh-2", (0.5, 0.5), 4096),
    ],
    "well": [
        make_link("well", "kiln", "eth0.10", (1, 1), 1),
        {"id": "pond.olsr", "quality": "0.500"},
    ],
    "kiln": [{"id": "well.olsr", "quality": 1}],
    "pond": [{"id": "well.olsr", "quality": 0.25}],
}
DOCUMENTS = [
    {"hostname": name, "latlng": [47.2 + number / 1000, 8.3], "links": links}
    for number, (name, links) in enumerate(LINKS.items())
]
MAP = {"rows": [{"id": f"{one['hostname']}.olsr", "value": one} for one in DOCUMENTS]}


@pytest.mark.parametrize(
    "contents",
    [[MAP], [{"JSON": MAP}], [DOCUMENTS], DOCUMENTS],
    ids=["rows", "wrapped rows", "list", "one file per router"],
)
def test_the_links_and_gateways_of_a_map(contents):
    paths = [write_document(f"{number}.json", one) for number, one in enumerate(contents)]
    instance = optmesh.import_file(paths).instance
    assert radio_links_of(instance) == {
        ("barn.olsr", "mast.olsr"): 12,
        ("barn.olsr", "well.olsr"): 6,
        ("pond.olsr", "well.olsr"): 3,
    }
    assert cables_of(instance) == {("kiln.olsr", "well.olsr")}
    assert gateways_of(instance) == ["mast.olsr"]
    assert (instance.network.nodes[1].name, instance.network.nodes[1].lat) == ("barn", 47.201)


def test_the_measured_rates_bands_and_metrics_are_kept():
    cleaned = clean(write_document("map.json", MAP))
    (listing,) = cleaned.links["mast.olsr", "barn.olsr"].listings
    assert (listing.phy_rate_mbps, listing.reverse_phy_rate_mbps) == (65, 6.5)
    assert (listing.band, listing.width_mhz, listing.etx) == ("5", 20, 2)
    radio = cleaned.hardware["mast.olsr"].interfaces[0]
    assert (radio.name, radio.band) == ("wlan1-adhoc-5", "5")
    assert radio.inferred_from == "the interface's name"


def test_a_link_without_an_interface_is_listed_and_can_be_mapped():
    path = write_document("map.json", MAP)
    summary = optmesh.import_file(path).summary
    assert "untyped" in summary
    assert "signal (1)" in summary
    mapped = optmesh.import_file(path, words={"untyped": "cable", "eth0.10": "radio"}).instance
    assert cables_of(mapped) == {("pond.olsr", "well.olsr")}


def test_a_full_document_gives_its_age_model_channel_and_uplink():
    changes = {
        "0.mtime": "2020-03-09T10:00:00.000Z",
        "4.mtime": "2020-03-01T10:00:00.000Z",
        "1.system": {"sysinfo": ["ar71xx", "TP-Link CPE210 v1.1"]},
        "1.interfaces": [{"ifname": "wlan0-mesh-2", "channel": "13"}, {"device": "ffuplink"}],
    }
    cleaned = clean(write_document("map.json", with_changes(DOCUMENTS, changes)))
    assert cleaned.routers.offline == {"pond.olsr"}
    assert cleaned.nodes["barn.olsr"].gateway
    barn = cleaned.hardware["barn.olsr"]
    assert (barn.model, barn.interfaces[0].channel) == ("TP-Link CPE210 v1.1", 13)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rows.0.value.links.1.id": DELETE}, r"rows\[0\].links\[1\], id: is required"),
        ({"rows.0.value.links.1.wifi.tx_rate": -1}, "wifi.tx_rate: must not be negative"),
        ({"rows.4.value.links.0.quality": 7}, "must be from 0 to 1"),
        ({"rows.0.value.links": "none"}, "links: must be a list"),
        ({"rows.0.value.links": [0] * 200_001}, "more than the limit of 200,000"),
    ],
)
def test_a_bad_map_is_refused(changes, cause):
    with pytest.raises(optmesh.InputError, match=cause):
        optmesh.import_file(write_document("map.json", with_changes(MAP, changes)))


@needs_networks
def test_berlin_keeps_every_measured_link_as_a_radio_link():
    """Compare with the file: the pairs of listed routers with a measured rate and a live link."""
    path = NETWORKS / "freifunk-berlin.json"
    rows = json.loads(path.read_bytes())["JSON"]["rows"]
    listed = {row["id"] for row in rows}
    measured, dead = set(), set()
    for row in rows:
        for link in row["value"]["links"]:
            pair = frozenset([row["id"], link["id"]])
            olsr = link.get("olsr_ipv4", {})
            qualities = [olsr.get("linkQuality", 1), olsr.get("neighborLinkQuality", 1)]
            if min(qualities) < 0.1 or olsr.get("linkCost") == 4_194_304:
                dead.add(pair)
            if "wifi" in link and link["id"] in listed and len(pair) == 2:
                measured.add(pair)

    cleaned = clean(path)
    with_rate = {
        frozenset(ends)
        for ends, link in cleaned.links.items()
        for one in link.listings
        if one.medium == "radio" and (one.phy_rate_mbps or one.reverse_phy_rate_mbps)
    }
    assert len(measured - dead) > 200
    assert measured - dead <= with_rate <= measured
    # A raw cost that was read as an ETX would give at most 24 / 1,024 Mb/s.
    assert min(min(link.rates.values()) for link in cleaned.links.values()) > 24 / 1024
