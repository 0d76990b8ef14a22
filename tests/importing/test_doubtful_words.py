"""Texts, statuses and units that are easy to misread are read correctly, or else listed."""

import json
import re

import pytest

import optmesh
from optmesh.readers.maps.findings import Findings
from optmesh.readers.rows import Row
from optmesh.readers.words import interpret_link, interpret_router
from tests.importing.chains import as_geojson, as_netjson, as_table, import_chain, rates
from tests.importing.community import cables_of, gateways_of, radio_links_of
from tests.importing.files import save


def read(meaning_of, field, text):
    """Return the meaning of one text, and whether the summary lists the text."""
    row = Row("", {}, folders=(text,)) if field == "folder" else Row("", {field: text})
    findings = Findings()
    return meaning_of(row, findings), bool(findings.assumed_lines())


@pytest.mark.parametrize(
    ("field", "text", "is_live"),
    [
        ("status", "Online (no uplink)", True),
        ("status", "Active, not gateway", True),
        ("status", "Active (no VPN)", True),
        ("status", "Active, no internet", True),
        ("status", "Installed, not verified", True),
        ("status", "Installed, not working", False),
        ("status", "Active off-grid", True),
        ("status", "Active - upgrade planned", True),
        ("status", "VPN: no, active", True),
        ("folder", "Active nodes (not verified)", True),
        ("folder", "Non-profit sites (active)", True),
        ("status", "Offline (no power)", False),
        ("status", "Planned, not verified", False),
        ("status", "Not currently active, ask Ann", False),
        ("status", "Installed, removed last May", False),
        ("status", "Installed but down", False),
    ],
)
@pytest.mark.parametrize("meaning_of", [interpret_router, interpret_link])
def test_a_negation_applies_to_one_word(meaning_of, field, text, is_live):
    meaning, is_listed = read(meaning_of, field, text)
    assert (meaning.is_live, meaning.type, is_listed) == (is_live, None, True)


@pytest.mark.parametrize("text", ["Online: no", "not up and running", "no longer in use"])
def test_a_negated_online_word_is_clear(text):
    meaning, is_listed = read(interpret_router, "status", text)
    assert (meaning.is_live, is_listed) == (False, False)


@pytest.mark.parametrize(
    ("meaning_of", "field", "text", "expected", "is_listed"),
    [
        (interpret_router, "type", "Gateway client", None, True),
        (interpret_router, "folder", "Gateways and nodes", None, True),
        (interpret_router, "folder", "Nodes and POPs", None, True),
        (interpret_router, "folder", "Nodes / gateways", None, True),
        (interpret_router, "folder", "Gateways and POPs", "gateway", False),
        (interpret_router, "folder", "Gateway nodes (active)", "gateway", False),
        (interpret_link, "folder", "Links and tunnels", None, True),
        (interpret_link, "type", "optical", "cable", False),
        (interpret_link, "type", "free-space optical", "other-band", False),
        (interpret_link, "type", "wifi60", "other-band", False),
        (interpret_link, "type", "wifi365", "radio", True),
        (interpret_link, "type", "backbone", None, True),
        (interpret_link, "type", "fibre (no VPN)", "cable", True),
        (interpret_link, "type", "not 60 GHz", None, True),
    ],
)
def test_a_type_is_never_guessed_silently(meaning_of, field, text, expected, is_listed):
    meaning, listed = read(meaning_of, field, text)
    assert (meaning.type, listed) == (expected, is_listed)


def point(name, step, **data):
    fields = "".join(f'<Data name="{key}"><value>{data[key]}</value></Data>' for key in data)
    shape = f"<Point><coordinates>12,51.00{step}</coordinates></Point>"
    return f"<Placemark><name>{name}</name><ExtendedData>{fields}</ExtendedData>{shape}</Placemark>"


def line(name, first, second):
    shape = f"<LineString><coordinates>12,51.00{first} 12,51.00{second}</coordinates></LineString>"
    return f"<Placemark><name>{name}</name>{shape}</Placemark>"


def folder(name, content):
    return f"<Folder><name>{name}</name>{content}</Folder>"


def kml(content, title="Map", name="input"):
    return save(f"<kml><Document><name>{title}</name>{content}</Document></kml>", name)


PAIR = point("a", 1) + point("b", 2) + line("ab", 1, 2)


def ids_of(imported):
    return [node.id for node in imported.instance.network.nodes]


def test_gateways_that_rest_on_a_folder_are_counted():
    gateways = folder("Gateways", point("c", 3) + point("d", 4, gateway="yes"))
    summary = optmesh.import_file(kml(PAIR + gateways), range_m=500).summary
    assert "1 router marked as a gateway only by the name of a folder or layer: c\n" in summary


def test_the_error_says_that_every_router_is_a_gateway():
    with pytest.raises(optmesh.InputError, match="every router is a gateway"):
        optmesh.import_file(kml(folder("Gateways", PAIR)))


@pytest.mark.parametrize("title", ["Planned", "planned.kmz"])
def test_a_document_is_a_layer_only_among_several_files(title):
    paths = [kml(PAIR), kml(point("c", 3) + line("bc", 2, 3), title, "second")]
    assert ids_of(optmesh.import_file(paths, gateways="a")) == ["a", "b"]
    assert ids_of(optmesh.import_file(kml(PAIR, title), gateways="a")) == ["a", "b"]


def test_an_offline_word_in_a_name_is_pointed_out():
    more = kml(point("c (planned)", 3) + line("Proposed link", 2, 3), name="removed.kml")
    imported = optmesh.import_file([kml(PAIR), more], gateways="a")
    assert len(ids_of(imported)) == 3
    names = re.findall("suggests equipment that is not live: (.*)", imported.summary)
    assert set(names) == {"c (planned)", "Proposed link", "removed.kml"}


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_entries_the_one_in_a_live_folder_is_kept(order):
    entries = [
        folder(name, point("c", step, id="c", status="Active"))
        for name, step in (("Active", 3), ("Inactive", 4))
    ]
    imported = optmesh.import_file(kml(PAIR + "".join(entries[::order])), gateways="a", range_m=500)
    assert imported.instance.network.nodes[2].lat == 51.003
    assert "1 router listed a second time, in a folder that is not live: c" in imported.summary
    assert "and kept" not in imported.summary


@pytest.mark.parametrize(("status", "shown"), [("", "(blank)"), ("-", "-")])
def test_a_missing_status_is_counted_and_can_be_mapped(status, shown):
    links = [{"status": "up"}, {"status": status}]
    assert f"link status '{shown}' (1), taken as live" in import_chain(links).summary
    assert len(rates(import_chain(links, words={status or "blank": "offline"}))) == 1
    assert "link status" not in import_chain([{"status": status}] * 2).summary


@pytest.mark.parametrize(("statuses", "kept"), [("110", 2), ("120", 3)])
def test_only_a_column_of_0_and_1_means_no_and_yes(statuses, kept):
    rows = [f"r{n},{n},0,{status}" for n, status in enumerate(statuses)]
    table = save("\n".join(["name,x,y,status", *rows]))
    assert len(ids_of(optmesh.import_file(table, gateways="r0", range_m=5))) == kept


@pytest.mark.parametrize("write", [as_table, as_netjson, as_geojson])
@pytest.mark.parametrize(
    ("header", "cell", "mbps", "unit"),
    [
        ("Throughput (Gbps)", 1.125, 1125, "Gb/s"),
        ("rateKbps", "54000", 54, "kb/s"),
        ("speed [bit/s]", 6000000, 6, "b/s"),
        ("rate", "2 Gbit/s", 2000, "Gb/s"),
    ],
)
def test_a_rate_is_converted_from_its_unit(write, header, cell, mbps, unit):
    imported = import_chain([{header: cell}], write, columns={header: "rate_mbps"})
    assert rates(imported) == [mbps]
    assert f"1 link with a rate in {unit}, converted to Mb/s" in imported.summary
    assert "did not read" not in imported.summary


def test_a_table_gives_the_names_of_its_links_and_the_list_counts_cables(cli):
    summary = import_chain(
        [{"name": "Planned hop", "type": word} for word in ("rf", "lan")]
    ).summary
    assert "2 links kept although the name suggests equipment that is not live" in summary
    assert re.search(r"cables.*\n +1 +3 +2 +0 +1 +1 ", cli("import", "input", "--list").out)


def test_a_rate_that_may_be_in_bytes_is_refused():
    with pytest.raises(optmesh.InputError, match="5 kB/s"):
        import_chain([{"v (kB/s)": 5}], as_netjson, columns={"v (kB/s)": "rate_mbps"})


def test_cabled_gateways_and_links_on_60_ghz_in_a_meshviewer_map():
    nodes = [{"node_id": name, "is_online": True, "vpn": name in "ab"} for name in "abcd"]
    links = [
        {"source": source, "target": target, "type": word, "source_tq": 1, "target_tq": 1}
        for source, target, word in [("a", "b", "other"), ("b", "c", "wifi"), ("c", "d", "wifi60")]
    ]
    imported = optmesh.import_file(save(json.dumps({"nodes": nodes, "links": links})))
    assert gateways_of(imported.instance) == ["a", "b"]
    assert cables_of(imported.instance) == {("a", "b"), ("c", "d")}
    assert "2 routers cabled to another gateway" in imported.summary
    assert re.search(r"gateways +radio links +cables.*\n +1 +4 +3 +2 +1 +2 ", imported.summary)


@pytest.mark.parametrize(
    "identity",
    [{"canonical_ip": "10.0.0.2", "ip": "10.1.0.2"}, {"ip": "10.0.0.2"}, {"hostname": "q"}],
)
def test_an_aredn_link_finds_its_tracker(identity):
    trackers = {
        "radio": {"type": "RF", "rxcost": 1024, "txcost": 1024, **identity},
        "cable": {"type": "DtD", "canonical_ip": "10.0.0.2", "ip": "10.2.0.2", "hostname": "Q"},
    }
    node = {
        "api_version": "2.0",
        "node": "P",
        "link_info": {"10.0.0.2": {"hostname": "Q", "linkType": "RF"}},
        "lqm": {"info": {"trackers": trackers}},
    }
    imported = optmesh.import_file(save(json.dumps(node)), gateways="P")
    assert radio_links_of(imported.instance) == {("P", "Q"): 24 / 4 / 4}
    assert "1 link known to the link monitor, but not to the routing" in imported.summary


def test_unknown_statuses_in_cnml_are_listed():
    def node(own, other, status, service=""):
        link = f'<link id="9" linked_node_id="{other}" link_type="wds" link_status="{status}"/>'
        radio = f'<radio id="0"><interface>{link}</interface></radio>'
        return f'<node id="{own}"><device status="{status}">{radio}{service}</device></node>'

    proxy = '<service type="Proxy" status="Scheduled"/>'
    zone = save(f"<cnml>{node(1, 2, 'Working', proxy)}{node(2, 1, 'Odd')}</cnml>")
    summary = optmesh.import_file(zone).summary
    for text in ("service status 'Scheduled'", "device status 'Odd'", "link status 'Odd'"):
        assert f"{text} (1), taken as live" in summary
