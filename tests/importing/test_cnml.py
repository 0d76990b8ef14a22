"""Importing guifi.net's CNML."""

import pytest

import optmesh
from tests.importing.community import cables_of, clean, gateways_of, radio_links_of
from tests.importing.files import save


def make_interface(*links):
    """Return an interface with links, each given as its id, the far node, its type and status."""
    elements = [
        f'<link id="{link}" linked_node_id="{node}" link_type="{word}" link_status="{status}"/>'
        for link, node, word, status in links
    ]
    return f'<interface id="1" type="Lan" ipv4="10.0.0.1">{"".join(elements)}</interface>'


ZONE = f"""<?xml version="1.0"?>
<cnml version="0.1"><class network_description="detail"/><network><zone id="1" title="Valley">
<node id="10" title="Mast" lat="41.900" lon="2.250" status="Working" antenna_elevation="20">
  <device id="100" type="radio" status="Working" name="Routerboard 433">
    <radio id="0" mode="ap" protocol="802.11a" channel="5500">
      {make_interface((1, 20, "ap/client", "Working"), (2, 50, "ap/client", "Working"))}
    </radio>
    <radio id="1" mode="ap" protocol="802.11a" channel="5000">
      {make_interface((3, 30, "wds", "Testing"), (4, 99, "wds", "Working"))}
    </radio>
    <radio id="2" mode="ap" protocol="802.11b" channel="6"/>
    {make_interface((5, 10, "cable", "Working"))}
  </device>
  <device id="101" type="ADSL" status="Working">{make_interface((5, 10, "cable", "Working"))}
  </device>
</node>
<zone id="2" title="Upper valley">
<node id="20" title="Barn" lat="41.901" lon="2.251" status="Working">
  <device id="200" type="radio" status="Working" name="NanoStation5">
    <radio id="0" mode="client">{make_interface((1, 10, "ap/client", "Working"))}</radio>
    {make_interface((6, 40, "cable", "Working"))}
  </device>
</node>
<node id="30" title="Well" lat="41.902" lon="2.252" status="Testing">
  <device id="300" type="radio" status="Working">
    <radio id="0" mode="ap" protocol="802.11a">
      {make_interface((3, 10, "wds", "Testing"), (7, 40, "wds", "Planned"))}
    </radio>
  </device>
  <device id="301" type="ADSL" status="Planned"/>
</node>
<node id="40" title="Kiln" lat="41.903" lon="2.253" status="Working">
  <device id="400" type="server" status="Working">
    {make_interface((6, 20, "cable", "Working"))}
    <service id="1" type="Proxy" status="Dropped"/><service id="2" type="DNS" status="Working"/>
  </device>
</node>
<node id="50" title="Pond" lat="41.904" lon="2.254" status="Working">
  <device id="500" type="radio" status="Building">
    <radio id="0" mode="client">{make_interface((2, 10, "ap/client", "Working"))}</radio>
  </device>
</node>
<node id="60" title="Hill" lat="41.905" lon="2.255" status="Reserved"/>
</zone></zone></network></cnml>"""


def test_the_routers_links_and_gateways_of_a_zone():
    instance = optmesh.import_file(save(ZONE)).instance
    nodes = instance.network.nodes
    assert [(node.name, node.lat) for node in nodes] == [
        ("Mast", 41.9),
        ("Barn", 41.901),
        ("Well", 41.902),
        ("Kiln", 41.903),
    ]
    assert [node.radios for node in nodes[:3]] == [3, 1, 1]
    assert radio_links_of(instance) == {("10", "20"): 24, ("10", "30"): 24}
    assert cables_of(instance) == {("20", "40")}
    assert gateways_of(instance) == ["10"]


def test_the_summary_accounts_for_everything_else():
    summary = optmesh.import_file(save(ZONE)).summary
    for text in (
        "link 2 (Building)",
        "link 7 (Planned)",
        "1 link to a router that is not in the file",
        "1 link between the devices of one node",
        "1 device with the status 'Planned'",
        "1 router taken to have an uplink because of an ADSL device: Mast",
        "antenna_elevation (1)",
        "DNS (1)",
    ):
        assert text in summary


def test_a_working_proxy_marks_a_gateway():
    instance = optmesh.import_file(save(ZONE.replace("Dropped", "Working"))).instance
    assert gateways_of(instance) == ["10", "40"]


def test_a_word_of_the_user_applies_to_devices_too():
    instance = optmesh.import_file(save(ZONE), words={"Building": "online"}).instance
    assert ("10", "50") in radio_links_of(instance)


def test_the_radios_and_channels_are_kept():
    cleaned = clean(save(ZONE))
    radios = [(one.name, one.band, one.channel) for one in cleaned.hardware["10"].interfaces]
    assert radios[:3] == [("100/0", "5", 100), ("100/1", "5", None), ("100/2", "2.4", 6)]
    assert cleaned.hardware["30"].interfaces[0].inferred_from == "the radio's protocol"
    (listing,) = cleaned.links["10", "20"].listings
    assert (listing.band, listing.channel) == ("5", 100)
    assert cleaned.nodes["20"].current_channels == (100,)  # A client follows its access point.


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('<node id="30"', "<node", "node 3, id: is required"),
        ('linked_node_id="99"', "", "link 4, linked_node_id: is required"),
        ("<class", "<node/>" * 50_000 + "<class", "more than the limit of 50,000"),
        ("<class", "<zone>" * 40 + "<class", "nested"),
        ("<link ", "<removed ", 'the export of a zone called "detail"'),
    ],
    ids=["no id", "no far end", "too many", "too deep", "no links"],
)
def test_a_bad_zone_is_refused(old, new, cause):
    with pytest.raises(optmesh.InputError, match=cause):
        optmesh.import_file(save(ZONE.replace(old, new)))
