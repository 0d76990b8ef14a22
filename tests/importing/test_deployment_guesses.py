"""What a deployment import does, and says, where its input is silent or contradicts itself."""

import json

import pytest

import optmesh
from optmesh import InputError
from tests.importing.deployment import ONLY_5, has_assumptions, links_of, radios_of, to_deployment
from tests.importing.files import save

NO_DFS = {"allow_dfs": False}


def import_pair(header="", cells="", link="from,to\na,b\n", **options):
    """Import two linked routers that have the same further cells."""
    sites = save(f"name,gateway,{header}\na,yes,{cells}\nb,,{cells}\n", "sites.csv")
    return to_deployment(sites, links=save(link, "links.csv"), **options)


def import_link_table(text, **options):
    return to_deployment(save(text, "links.csv"), gateways="a", **options)


def has_finding(imported, text):
    return any(text in sentence for sentence in imported.findings)


def first_radio(imported):
    return imported.instance.network.nodes[0].interfaces[0]


def test_a_tie_between_bands_is_stated_until_metrics_settle_it():
    tie = "1 pair of routers is linked by 2.4 GHz and 5 GHz at equal cost"
    assert has_assumptions(import_pair("channels", "1 100"), tie, "to use only 2.4 GHz")
    rows = "from,to,band,metric\na,b,5,1\na,b,2.4,{}\n"
    assert has_assumptions(
        import_pair("channels", "1 100", rows.format(1)), tie, "to use only 5 GHz"
    )
    assert not has_assumptions(import_pair("channels", "1 100", rows.format(2)), "equal cost")
    assert has_assumptions(
        import_pair("channels", "100 120"), "more than once by 5 GHz at equal cost"
    )


@pytest.mark.parametrize("flags", [{"channels": [104, 108]}, {"current_channels": [104]}])
def test_flags_of_one_band_tell_the_band(flags):
    imported = import_pair(**flags)
    assert radios_of(imported) == {"a": [("5", 104)], "b": [("5", 104)]}
    assert has_assumptions(
        imported, "it is taken to be 5 GHz, since all the channels that you gave"
    )
    assert not has_finding(imported, "no effect")


def test_a_flag_that_applies_to_no_radio_is_reported():
    imported = import_pair("channel", "6", channels=[100, 104], current_channels=[1, 100])
    assert radios_of(imported)["a"] == [("2.4", 6)]
    assert has_finding(
        imported, "--channels (100, 104) have no effect, since no radio is of that band"
    )
    assert has_finding(imported, "--current-channels (100) has no effect, since no radio")
    assert has_finding(imported, "--current-channels (1) has no effect, since the file tells")


def test_excluding_dfs_filters_every_list_of_channels():
    by_flag = import_pair(channels=[100, 149, 153], problem=NO_DFS)
    by_file = import_pair("allowed", "100 149 153", problem=NO_DFS)
    for imported in (by_flag, by_file):
        assert first_radio(imported).allowed_channels == (149, 153)
        assert has_finding(imported, "2 radios for which --no-dfs removes 100")
    with pytest.raises(InputError, match=r"every allowed channel .* needs radar detection in DE"):
        import_pair(channels=[100, 104], problem=NO_DFS)


def test_listed_channels_are_checked_against_a_given_country():
    imported = import_pair(channels=[36, 100])
    assert has_finding(imported, "include 36, which DE does not permit outdoors")
    assert not has_assumptions(imported, "not checked")
    assert not has_finding(import_pair(channels=[36, 100], indoor=True), "does not permit")
    assert has_assumptions(import_pair(channels=[36, 100], country=None), "not checked")


@pytest.mark.parametrize(
    ("header", "cells", "radios", "text"),
    [
        ("band,channel", "5,13", [("5", 100)], "outside its stated band"),
        ("band,fixed", "5,13", [("5", 100)], "outside its stated band"),
        ("model,channel", f"{ONLY_5},1", [("2.4", 1)], "that the device model lacks"),
        ("model,band", f"{ONLY_5},2.4", [("2.4", 1)], "that the device model lacks"),
        ("radios,channels", "1,1 100", [("2.4", 1), ("5", 100)], "more bands or channels than"),
    ],
)
def test_a_contradiction_in_a_row_is_reported(header, cells, radios, text):
    imported = import_pair(header, cells)
    assert radios_of(imported)["a"] == radios
    assert has_finding(imported, text)


def test_a_missing_metric_follows_the_stated_ones_of_its_medium():
    rows = "a,b,400,,\nb,c,500,,\nc,d,900,,\na,c,,,\na,d,,,0.5\nd,e,10,cable,\ne,f,,cable,\n"
    imported = import_link_table(f"from,to,metric,type,quality\n{rows}")
    metrics = [link.metric for link in imported.instance.network.links]
    assert metrics == [400, 500, 900, 500, 1000, 10, 10]
    assert has_assumptions(
        imported, "1 wireless link without one, it is 500", "1 cable without one, it is 10"
    )


@pytest.mark.parametrize(
    ("rows", "bands"),
    [
        # B could take either band, and only the gateway's connects it.
        (
            f"X,300,0,,{ONLY_5}\nG,0,0,yes,TP-Link TL-WR841N\nA,100,0,,\nB,200,0,,\n",
            {"G": ["2.4"], "A": ["2.4"], "B": ["2.4"]},
        ),
        # The dual-band gateway has a neighbour in each band.
        (
            f"G,0,0,yes,TP-Link Archer C7\nA,100,0,,TP-Link TL-WR841N\nB,-100,0,,{ONLY_5}\n",
            {"G": ["2.4", "5"], "A": ["2.4"], "B": ["5"]},
        ),
    ],
)
def test_a_band_that_is_passed_on_by_range_cuts_no_router_off(rows, bands):
    imported = to_deployment(save(f"name,x,y,gateway,model\n{rows}", "sites.csv"), range_m=120)
    radios = radios_of(imported)
    assert {router: sorted(band for band, _ in own) for router, own in radios.items()} == bands


def test_links_in_range_are_stated_and_pass_a_known_band_on():
    sites = f"name,x,y,gateway,model\na,0,0,yes,{ONLY_5}\nb,200,0,,\nc,400,0,,\n"
    imported = to_deployment(save(sites, "sites.csv"), range_m=250)
    assert links_of(imported) == [("a", "b", "5"), ("b", "c", "5")]
    assert has_assumptions(imported, "2 links are assumed, because their routers are within 250 m")


def test_an_ethernet_port_is_a_cable_or_leads_to_a_radio_that_is_held():
    rows = "from,to,source_interface,target_interface\na,b,wlan0,eth0.42\nb,c,br-mesh,\n"
    imported = import_link_table(rows, current_channels=[6])
    assert links_of(imported) == [("a", "b", "2.4"), ("b", "c", "cable")]
    (radio,) = imported.instance.network.nodes[1].interfaces
    assert (radio.id, radio.allowed_channels) == ("radio behind eth0.42", (6,))
    assert has_assumptions(imported, "Wi-Fi links end on 1 Ethernet port")
    assert has_finding(imported, "1 link on an Ethernet port and with no sign of a radio")

    named = import_link_table(
        rows, interfaces=save("router,interface,band\nb,eth0.42,5\n", "radios.csv")
    )
    (radio,) = named.instance.network.nodes[1].interfaces
    assert (radio.id, radio.band, radio.allowed_channels) == ("eth0.42", "5", None)


def test_an_external_radio_is_none_of_its_routers_own():
    sites = save(f"name,gateway,model\na,yes,\nb,,{ONLY_5}\nc,,\n", "sites.csv")
    rows = "from,to,source_interface,band\nb,a,eth0,2.4\nb,c,wlan0,\n"
    imported = to_deployment(sites, links=save(rows, "links.csv"))
    assert radios_of(imported) == {
        "a": [("2.4", 1)],
        "b": [("5", 100), ("2.4", 1)],
        "c": [("5", 100)],
    }


def test_a_width_is_read_from_a_table_but_not_from_a_drawing():
    assert first_radio(import_pair("channel,Width", "100,40 MHz")).width_mhz == 40
    assert first_radio(import_link_table("from,to,band,Width\na,b,5,40\n")).width_mhz == 40
    radios = save("router,band,Width\na,5,40 MHz\n", "radios.csv")
    assert first_radio(import_pair(interfaces=radios)).width_mhz == 40
    edges = [{"source": "a", "target": "b", "band": 5, "width": 40}]
    graph = save(json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": edges}), "graph.json")
    assert first_radio(to_deployment(graph, gateways="a")).width_mhz == 20
    other_kind = optmesh.import_file(save("from,to,Width\na,b,40\n", "links.csv"), gateways="a")
    assert has_finding(other_kind, "did not read these link attributes: Width (1)")


def test_what_the_user_states_is_not_called_assumed():
    imported = import_pair(current_channels=[6])
    assert has_assumptions(imported, "is given by you as 6 for 2 radios", "sends up to 2 Mb/s")
    assert not has_assumptions(imported, "assumed to be 6")
