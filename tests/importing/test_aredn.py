"""Importing sets of AREDN's sysinfo files, in the versions of its API."""

import shutil

import pytest

from optmesh import InputError
from optmesh.readers.maps.read_files import read_raw_map
from tests.importing.dumps import ImportedMesh, link_cells, save_dump


def node(name, address, links, radio=(177, 10, "5.885 GHz"), version="1.13", **details):
    channel, width, frequency = radio or (None, None, None)
    meshrf = {"status": "on", "channel": str(channel), "chanbw": str(width), "freq": frequency}
    return {
        "api_version": version,
        "node": name,
        "lat": "",
        "lon": "",
        "node_details": {"mesh_gateway": "0", **details},
        "meshrf": meshrf if radio else {"status": "off"},
        "interfaces": [{"name": "wlan0", "ip": address}, {"name": "eth0", "ip": "none"}],
        "link_info": links,
    }


def link(hostname, link_type, interface, lq=1, nlq=1, **more):
    return {
        "hostname": hostname,
        "linkType": link_type,
        "olsrInterface": interface,
        "linkQuality": lq,
        "neighborLinkQuality": nlq,
        **more,
    }


HILL = node(
    "N0CALL-Hill",
    "10.0.0.1",
    {
        "10.0.0.2": link("n0call-barn.local.mesh", "RF", "wlan0", 1, 0.5, tx_rate=26, rx_rate=13),
        "10.0.0.3": link("10.0.0.3", "RF", "wlan0", 0.5, 0.5, linkCost=4),
        "10.0.0.9": link("N0CALL-Lost", "RF", "wlan0", 0.05, 1, linkCost=4194304),
        "10.1.0.4": link("dtdlink.N0CALL-Shack.local.mesh\n4.0.1.10.in-addr.arpa", "DTD", "eth0.2"),
        "10.1.0.5": link("N0CALL-Switch", "", "br-dtdlink"),
        "10.2.0.6": link("xlink0.N0CALL-Tower", "XLINK", "br0.20"),
        "172.31.0.1": link("mid2.N0CALL-Far", "TUN", "tun50"),
        "172.31.0.5": link("N0CALL-Barn", "WIREGUARD", "wgc0"),
    },
    mesh_gateway="1",
) | {"lat": "45.01", "lon": "-122.5"}
BARN = node("N0CALL-Barn", "10.0.0.2", {"10.0.0.1": link("N0CALL-HILL", "RF", "wlan0", 0.5, 1)})
SHACK = node("N0CALL-Shack", "10.0.0.4", [], radio=None)
# The first version of the API has no sections, and no links.
OLD = {
    "api_version": "1.0",
    "node": "N0CALL-Old",
    "channel": "177",
    "chanbw": "10",
    "interfaces": [{"name": "wlan0", "ip": "10.0.0.3"}],
}
NODES = [HILL, BARN, SHACK, OLD]


@pytest.mark.parametrize("form", ["files", "folder", "zip", "list"])
def test_the_files_of_a_mesh_are_joined(form):
    files = [save_dump(f"mesh/{number}.json", each) for number, each in enumerate(NODES)]
    paths = {
        "files": files,
        "folder": "mesh",
        "zip": shutil.make_archive("packed", "zip", "mesh"),
        "list": save_dump("all.json", NODES),
    }
    imported = ImportedMesh(paths[form])
    assert imported.rates == {"N0CALL-Barn N0CALL-Hill": 12, "N0CALL-Hill N0CALL-Old": 6}
    assert imported.cables == {f"N0CALL-Hill N0CALL-{end}" for end in ("Shack", "Switch", "Tower")}
    assert imported.gateways == {"N0CALL-Hill"}
    hill = imported.nodes["N0CALL-Hill"]
    assert (hill.lat, hill.lon, hill.radios, list(hill.current_channels)) == (
        45.01,
        -122.5,
        1,
        [177],
    )
    assert "3 routers without a file, known only as a neighbour" in imported.summary
    assert "saved without link_info, so without links: N0CALL-Old" in imported.summary
    assert "narrower than 20 MHz" in imported.summary


def test_a_radio_link_keeps_its_band_channel_width_and_measured_rates():
    cells = link_cells(save_dump("hill.json", HILL))[0]
    expected = {
        "band": "5",
        "channel": 177,
        "width_mhz": 10,
        "phy_rate_mbps": 26,
        "reverse_phy_rate_mbps": 13,
        "source_interface": "wlan0",
        "source_address": "10.0.0.1",
        "target_address": "10.0.0.2",
    }
    assert {key: cells.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    ("radio", "board", "band", "channels"),
    [
        ((-2, 5, "2.397 GHz"), "", "2.4", [-2]),
        ((-2, 5, None), "", "2.4", [-2]),
        ((183, 10, 5915), "", "5", [183]),
        ((84, 10, "5420"), "", "3.4", None),
        ((3480, 10, None), "", "3.4", None),
        ((5, 5, "2432"), "0xe1b9", "0.9", None),
        ((12, 8, 908), "", "0.9", None),
    ],
)
def test_the_band_follows_from_board_channel_and_frequency(radio, board, band, channels):
    document = node("A", "10.0.0.1", {"10.0.0.2": link("B", "RF", "wlan0")}, radio, board_id=board)
    raw_map = read_raw_map(save_dump("a.json", document), None, None)
    assert raw_map.links[0].cells["band"] == band
    assert [row.cells.get("current_channels") for row in raw_map.routers] == [channels] * 2


@pytest.mark.parametrize("has_link_info", [True, False])
def test_under_babel_the_link_monitor_gives_qualities_and_the_neighbours_positions(has_link_info):
    trackers = {
        "B": {"rxcost": 512, "txcost": 256, "lat": 45.02, "lon": -122.5, "tx_bitrate": 39},
        "C": {"rxcost": 65535, "txcost": 256},
        "D": {"lastseen": 100},
        "E": {"user_blocks": True},
    }
    links = {}
    for number, (name, tracker) in enumerate(trackers.items(), start=2):
        tracker.update(hostname=name, ip=f"10.0.0.{number}", type="RF", device="wlan0")
        links[tracker["ip"]] = {"hostname": name, "linkType": "RF", "interface": "wlan0"}
    document = node("A", "10.0.0.1", links, version="2.0", mesh_gateway=True)
    document["lqm"] = {"info": {"now": 9000, "trackers": trackers}}
    if not has_link_info:
        del document["link_info"]
    imported = ImportedMesh(save_dump("a.json", document))
    assert imported.rates == {"A B": 12}
    assert imported.nodes["B"].lat == 45.02
    assert "not heard for over ten minutes: A - D" in imported.summary
    assert link_cells("a.json")[0]["phy_rate_mbps"] == 39


def test_files_that_contradict_each_other_are_reported():
    retuned = BARN | {"meshrf": {"channel": 175}}
    summary = ImportedMesh(
        [save_dump("a", HILL), save_dump("b", retuned), save_dump("c", BARN)]
    ).summary
    assert "described a second time (the first is kept): N0CALL-Barn of c" in summary
    assert "by radio between nodes on different channels" in summary


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link_info": {"10.0.0.1": 7}}, "b.json: link_info.*must hold keys and values"),
        ({"meshrf": {"channel": "high"}}, "b.json: meshrf.channel: must be a number"),
        ({"node": ""}, "b.json: node: must be a name"),
    ],
)
def test_a_fault_is_reported_with_its_file(changes, message):
    with pytest.raises(InputError, match=message):
        ImportedMesh([save_dump("a.json", HILL), save_dump("b.json", BARN | changes)])
