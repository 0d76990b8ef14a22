"""Every word, folder and attribute of a file is understood, or else listed in the summary."""

from pathlib import Path

import numpy as np
import pytest

import optmesh
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.read_files import read_raw_map
from optmesh.readers.rows import Row
from optmesh.readers.words import interpret_link, interpret_router
from tests.importing import files
from tests.importing.chains import (
    as_geojson,
    as_gml,
    as_graphml,
    as_netjson,
    as_table,
    import_chain,
    rates,
)
from tests.importing.files import import_case, save


def count_parts(imported):
    """Return the numbers of routers, radio links and cables."""
    network = imported.instance.network
    cables = sum(link.wired for link in network.links)
    return len(network.nodes), len(network.links) - cables, cables


@pytest.mark.parametrize(
    ("case", "parts", "line"),
    [
        ("status-words", (3, 2, 0), "2 routers marked as offline: kiln (Powered Off), pond"),
        ("medium-in-status", (4, 2, 1), "1 link over a VPN"),
        ("link-type-words", (4, 2, 1), "1 link over a VPN"),
        ("other-band-link", (4, 2, 1), "1 link on 60 GHz, planned like a cable"),
        ("kml-folders", (3, 2, 0), "1 router marked as offline: kiln (Inactive)"),
        ("etx-infinite", (3, 2, 0), "1 link with an infinite ETX"),
    ],
)
def test_a_case_has_the_right_routers_and_links(case, parts, line):
    imported = import_case(case)
    assert count_parts(imported) == parts
    assert line in imported.summary
    assert "did not understand" not in imported.summary


def test_an_unread_attribute_is_listed_and_can_be_named():
    assert (
        "link attributes: weight (2)" in import_case("unread-attributes", gateways="mast").summary
    )
    named = import_case("unread-attributes", gateways="mast", columns={"Weight": "ETX"})
    assert rates(named) == [24, 3]
    assert "did not read" not in named.summary


@pytest.mark.parametrize(
    ("case", "expected"), [("lq-beats-cost", [6, 12]), ("etx-times-1024", [24, 12])]
)
def test_a_case_has_the_right_rates(case, expected):
    assert rates(import_case(case)) == expected


in_every_format = pytest.mark.parametrize(
    "write", [as_table, as_netjson, as_geojson, as_graphml, as_gml]
)


@in_every_format
def test_unknown_words_and_attributes_are_listed_until_the_user_explains_them(write):
    links = [{"status": word, "effort": "2"} for word in ("up", "Mothballed", "Mothballed")]
    summary = import_chain(links, write).summary
    assert "link status 'Mothballed' (2), taken as live" in summary
    assert "link attributes: effort (3)" in summary
    assert "--word" in summary
    assert "--column" in summary

    explained = import_chain(
        links, write, words={"mothballed": "offline"}, columns={"effort": "etx"}
    )
    assert rates(explained) == [12]
    assert "The import did not" not in explained.summary


@in_every_format
@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (["1024", "4096", "4194304"], [24, 6]),
        (["102", "2048", "INFINITE"], [24, 12]),
        (["1", "4", "4096"], [24, 6]),
        (["1", "2", "4194304"], [24, 12]),
    ],
)
def test_raw_costs_and_dead_links_are_recognised(write, costs, expected):
    assert rates(import_chain([{"etx": cost} for cost in costs], write)) == expected


def test_a_quality_counts_both_directions():
    assert rates(import_chain([{"lq": 0.5, "nlq": 0.25}])) == [3]
    assert rates(import_chain([{"source_tq": 0.5, "target_tq": 0.25}])) == [6]


@pytest.mark.parametrize(
    ("field", "text", "is_live", "medium", "is_listed"),
    [
        ("status", "PoweredOff", False, None, False),
        ("status", "not yet installed", False, None, False),
        ("status", "To be installed", False, None, False),
        ("status", "installed, powered off", False, None, True),
        ("status", "not planned", True, None, True),
        ("status", "Building", False, None, False),
        ("status", "3", True, None, True),
        ("status", "n/a", True, None, False),
        ("type", "unknown", True, None, True),
        ("type", "Building", True, None, True),
        ("type", "Proposed fibre", False, "cable", False),
        ("type", "wireless LAN", True, "radio", True),
        ("type", "WiFi 5 GHz 40 MHz", True, "radio", False),
        ("type", "wireless 60GHz", True, "other band", False),
        ("type", "900 MHz", True, "other band", False),
        ("type", "2.4/5 GHz", True, "radio", True),
        ("type", "tun0", True, "tunnel", False),
        ("type", "OpenVPN", True, "tunnel", False),
        ("type", "no VPN", True, None, True),
        ("type", "airFiber", True, "radio", True),
        ("folder", "Links", True, None, False),
        ("folder", "Planned links 2027", False, None, False),
        ("folder", "Planned for Northside", False, None, True),
        ("folder", "Active and planned", True, None, True),
        ("folder", "Active / Inactive", True, None, True),
        ("folder", "Fibre & wireless", True, None, True),
        ("folder", "Cable Street", True, None, True),
        ("type", "Off-grid solar", True, None, True),
        ("folder", "Down Farm", True, None, True),
        ("folder", "Cables", True, "cable", False),
    ],
)
def test_the_meaning_of_a_link_word(field, text, is_live, medium, is_listed):
    row = Row("", {}, folders=(text,)) if field == "folder" else Row("", {field: text})
    findings = Findings()
    meaning = interpret_link(row, findings)
    assert (meaning.is_live, meaning.medium) == (is_live, medium)
    assert bool(findings.assumed_lines()) == is_listed


def test_own_cells_come_before_folders_and_inner_folders_before_outer_ones():
    findings = Findings()
    assert interpret_router(Row("here", {"status": "up"}, folders=("Planned",)), findings).is_live
    assert "within a folder that says otherwise" in findings.noticed_lines()[0]
    assert not interpret_router(Row("", {}, folders=("Active", "Planned", "North"))).is_live
    assert interpret_router(Row("", {}, folders=("Gateways",))).type == "gateway"
    assert interpret_router(Row("", {}, folders=("Gateway Park",))).type is None


def test_the_summary_states_what_was_assumed_of_the_whole_row():
    findings = Findings()
    interpret_link(Row("", {"type": "Trunk", "status": "fibre"}, folders=("North",)), findings)
    assert findings.assumed_lines() == [
        "link type 'Trunk' (1), taken as a cable",
        "link folder 'North' (1), taken as a name only",
    ]


def test_the_flags_name_words_and_columns(cli):
    save("one,other,speed,kind\na,b,9,\nb,c,9,beam\n")
    flags = "--column one=from --column other=target --column speed=ignore --column kind=type"
    flags += " --word beam=other-band --word typo=cable --gateways a --out mesh.json"
    ran = cli("import", "input", *flags.split())
    assert "Nothing in the file matches 'typo' of --word." in ran.out
    links = optmesh.load("mesh.json").network.links
    assert [(link.rate_mbps, link.wired) for link in links] == [(24, False), (24, True)]
    assert "--word: unknown meaning 'ofline'" in cli("import", "input", "--word", "a=ofline").err
    assert "--column: unknown column 'ext'" in cli("import", "input", "--column", "a=ext").err
    assert "--word: must be name=meaning" in cli("import", "input", "--word", "a").err


def test_the_users_terms_end_with_their_import():
    links = [{"status": "up"}, {"status": "odd"}]
    assert len(rates(import_chain(links, words={"odd": "offline"}))) == 1
    assert len(rates(import_chain(links))) == 2


def test_an_error_names_what_was_not_understood():
    save("name,x,y,role,feed\na,0,0,Headend,1\nb,90,0,,\n")
    with pytest.raises(optmesh.InputError, match=r"marks no gateway.*'Headend' \(1\).*feed \(1\)"):
        optmesh.import_file("input", range_m=100)
    imported = optmesh.import_file("input", range_m=100, words={"headend": "gateway"})
    assert imported.instance.network.nodes[0].gateway


@pytest.mark.parametrize("kind", ["capacity", "utility"])
def test_a_gateway_without_a_position_is_named(kind):
    save("name,x,y,gateway\nmast,,,yes\na,0,0,\nb,90,0,\n")
    with pytest.raises(optmesh.InputError, match="'mast' has no position"):
        optmesh.import_file("input", range_m=100, kind=kind)


def test_a_kind_without_cables_leaves_them_out():
    imported = import_chain([{"type": "RF"}, {"type": "DTD"}], kind="reconfiguration")
    assert count_parts(imported) == (2, 1, 0)
    assert "1 link by cable or on another band" in imported.summary


def test_several_files_are_one_network(cli):
    paths = [
        save(files.csv_text(files.site_rows()), "sites"),
        Path(save(files.csv_text(files.link_rows()), "links")),
    ]
    instance = optmesh.import_file(paths).instance
    assert files.sites_and_links(instance) == (files.SITES, files.LINKS)
    assert cli("import", "sites", "links", "--out", "mesh.json").status == 0
    assert optmesh.load("mesh.json") == instance
    assert "is an input" in cli("import", "sites", "links", "--out", "links").err
    with pytest.raises(optmesh.InputError, match="at least one file"):
        optmesh.import_file([])


def test_channels_may_be_an_array():
    imported = import_chain([{}], channels=np.array([1, 6]))
    assert imported.instance.network.channels == (1, 6)


def test_the_details_of_parallel_links_and_of_routers_survive_cleaning():
    sites = save("id,model,bands,next hop\na,Box,2.4; 5,\nb,,,02:aa\n", "sites")
    links = save(
        "from,to,type,frequency,width_mhz,tx rate,metric,source_interface,source_addr\n"
        "a,b,wifi,2412,20,65,1.5,wlan0,02:aa\n"
        "a,b,wifi,5.18 GHz,HT40,150,1.1,wlan1,02:bb\n"
        "b,a,cable,,wide,,0.1,eth0,\n"
    )
    cleaned = CleanedMap(read_raw_map(sites, links, None), perfect_rate_mbps=24)
    details = [
        (own.medium, own.band, own.channel, own.width_mhz, own.phy_rate_mbps, own.metric)
        for own in cleaned.links["a", "b"].listings
    ]
    assert details == [
        ("radio", "2.4", 1, 20, 65, 1.5),
        ("radio", "5", 36, 40, 150, 1.1),
        ("cable", None, None, None, None, 0.1),
    ]
    hardware = cleaned.hardware["a"]
    assert (hardware.model, hardware.bands) == ("Box", ("2.4", "5"))
    assert hardware.interfaces == (
        MapInterface(name="wlan0", address="02:aa", band="2.4", channel=1, width_mhz=20),
        MapInterface(name="wlan1", address="02:bb", band="5", channel=36, width_mhz=40),
    )
    assert cleaned.hardware["b"].next_hop == "a"
    assert "1 link whose width_mhz cannot be read" in str(cleaned.findings.noticed_lines())
