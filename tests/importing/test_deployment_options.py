"""The flags of a deployment import, the table of interfaces, and instances built in code."""

import networkx as nx
import pandas as pd
import pytest

import optmesh
from optmesh.cli.importing import ImportFlags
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
from tests.importing.files import import_case, save, workbook


@pytest.fixture
def two_bands():
    """A map in which the router b joins a link at 2.4 GHz to one at 5 GHz."""
    links = [wifi("a:0", "b:0"), wifi("b:1", "c:0")]
    return save_map({"a": ONLY_2, "b": DUAL, "c": ONLY_5}, links)


@pytest.fixture
def chain():
    """A map that says nothing about radios."""
    return save_map(dict.fromkeys("abc"), [wifi("a", "b"), wifi("b", "c")])


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ({}, [1, 100]),
        ({"indoor": True}, [1, 36]),
        ({"country": "us"}, [1, 36]),
        ({"problem": {"allow_dfs": False}}, [1, 149]),
        ({"current_channels": [5540, 11]}, [11, 108]),
        ({"channels": [120, 116]}, [1, 116]),
        ({"country": None, "channels": [13, 5, 44]}, [5, 44]),
    ],
)
def test_the_current_channel_is_the_user_s_or_the_lowest_allowed(two_bands, options, channels):
    imported = to_deployment(two_bands, **options)
    assert [channel for _, channel in radios_of(imported)["b"]] == channels
    assert "Warnings" not in imported.summary


def test_channels_of_one_band_without_a_country_tell_the_band(chain):
    imported = to_deployment(chain, country=None, channels=[36, 40])
    assert radios_of(imported)["b"] == [("5", 36)]
    assert imported.instance.network.nodes[0].interfaces[0].allowed_channels == (36, 40)


def test_the_command_writes_what_python_gives(cli, two_bands):
    save("router,outdoor\nc,yes\n", "radios.csv")
    flags = "--country DE --indoor --no-dfs --current-channels 6 --interfaces radios.csv"
    ran = cli("import", two_bands, "--kind", "deployment", *flags.split(), "--out", "mesh.json")
    imported = to_deployment(
        two_bands,
        indoor=True,
        problem={"allow_dfs": False},
        current_channels=[6],
        interfaces="radios.csv",
    )
    assert optmesh.load("mesh.json") == imported.instance
    assert imported.summary in ran.out
    assert [node.outdoor for node in imported.instance.network.nodes] == [False, False, None]
    assert radios_of(imported)["b"] == [("2.4", 6), ("5", 149)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "name the country, as in --country DE"),
        ("--channels 1,6,11", "which channels the 5 GHz radio of router 'b' may use"),
        ("--country Germany", "--country: unknown country 'Germany'; did you mean 'DE'"),
        ("--channels 1,36 --no-dfs", "--no-dfs: needs a country"),
        ("--channels 1,red", "--channels: 'red' is not the number"),
        ("--country DE --current-channels 1,6", "--current-channels: takes one channel per band"),
        ("--country DE --radios 2", "--radios: does not apply to the deployment problem"),
        ("--country DE --place-gateways 1", "--place-gateways: applies only to the capacity"),
        ("--country DE --radio noise_dbm=-90", "--radio: applies only to the utility"),
        ("--country DE --objective throughput", "--objective: "),
        ("--country DE --downlink 1,5", "--downlink: the lower demand must be 0"),
        ("--country DE --interfaces absent.csv", "absent.csv: no such file"),
    ],
)
def test_bad_flags_are_refused(cli, two_bands, flags, message):
    ran = cli("import", two_bands, "--kind", "deployment", *flags.split())
    assert ran.status == 2
    assert message in ran.err


@pytest.mark.parametrize(
    "flags",
    [
        "--country DE",
        "--indoor",
        "--no-dfs",
        "--current-channels 1",
        "--interfaces x",
        "--spare-radios",
    ],
)
def test_the_other_kinds_refuse_the_flags_of_deployment(cli, chain, flags):
    ran = cli("import", chain, *flags.split())
    assert ran.status == 2
    assert ran.err.startswith(f"optmesh: error: {flags.split()[0]}: ")


def test_the_flags_that_were_given_can_be_named():
    assert ImportFlags(rate=24.0, word=[]).given() == []
    flags = ImportFlags(range_m=5, no_dfs=True, problem_settings=["budget=1"])
    assert flags.given() == ["--range", "--no-dfs", "--set"]


def test_a_band_without_a_legal_channel_is_explained(chain):
    table = save("router,band\na,6\n")
    with pytest.raises(
        optmesh.InputError, match=r"DE permits no channel of 20 MHz outdoors.*indoor"
    ):
        to_deployment(chain, interfaces=table)
    assert radios_of(to_deployment(chain, interfaces=table, indoor=True))["c"] == [("6", 1)]


ROWS = [
    ("Router", "Radio", "Band", "Channel width", "Channel", "Indoor"),
    ("a", "north", 5, 40, 108, None),
    ("b", "up", 5, 40, None, "yes"),
    ("b", "down", 2.4, None, 6, None),
    ("c", None, 2.4, None, None, None),
]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_table_of_interfaces_states_what_the_map_does_not(chain, form):
    text = "\n".join(";".join(str(cell or "").replace(".", ",") for cell in row) for row in ROWS)
    imported = to_deployment(
        chain, interfaces=save(text if form == "csv" else workbook(radios=ROWS))
    )
    assert radios_of(imported) == {
        "a": [("5", 108)],
        "b": [("5", 108), ("2.4", 6)],
        "c": [("2.4", 6)],
    }
    assert links_of(imported) == [("a", "b", "5"), ("b", "c", "2.4")]
    router = imported.instance.network.nodes[1]
    assert [(radio.id, radio.width_mhz) for radio in router.interfaces] == [
        ("up", 40),
        ("down", 20),
    ]
    assert router.outdoor is False
    assert has_assumptions(
        imported, "The band is 5 GHz for 2 radios, from your table of interfaces."
    )


def test_a_table_that_lists_one_of_two_radios_leaves_the_other(two_bands):
    imported = to_deployment(two_bands, interfaces=save("router,channel\nb,120\n"))
    assert sorted(radios_of(imported)["b"]) == [("2.4", 1), ("5", 120)]
    assert links_of(imported) == [("a", "b", "2.4"), ("b", "c", "5")]


def test_the_table_can_name_a_radio_by_its_address():
    path = save_map(dict.fromkeys("abc"), [wifi("a:0", "b:0"), wifi("a:1", "c:0")])
    imported = to_deployment(path, interfaces=save("router,mac,band\na,A:1,2.4\na,a:0,5\n"))
    assert links_of(imported) == [("a", "b", "5"), ("a", "c", "2.4")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("router,band\nz,5", "line 2, column router: unknown online router 'z'"),
        ("router,band\na,60", "line 2, column bands: must be 2.4, 5 or 6"),
        ("router,band,channel\na,2.4,36", "channel 36 is of the 5 GHz band"),
        ("router,channel\na,20", "20 is not the number or the frequency of a Wi-Fi channel"),
        ("router,band,width_mhz\na,2.4,40", "must be at most 20 at 2.4 GHz"),
        ("router,band,width_mhz\na,5,30", "must be one of 5, 10, 20, 40, 80, 160"),
        ("router,radios\na,2", "is 2, but the row gives a band or a channel for 0"),
        ("router,radio,band\na,x,5\na,X,5", "line 3, column interface: is listed twice"),
        ("router,outdoor\na,yes\na,indoor", "line 3, column outdoor: contradicts an earlier row"),
        ("router,owner\na,me", "states nothing"),
        ("band\n5", "has no column router"),
    ],
)
def test_a_faulty_table_is_refused_with_its_name_and_place(chain, text, message):
    with pytest.raises(optmesh.InputError, match=r"^radios\.csv: ") as refusal:
        to_deployment(chain, interfaces=save(text, "radios.csv"))
    assert message in str(refusal.value)


SITES = """name,gateway,radios,bands,channels,width_mhz,allowed,fixed,outdoor
a,yes,,,36 36,80,,,no
b,,2,5,,,36 52,,no
c,,,2.4 5,,,,36,indoor
d,,0,,,,,,
"""


def test_a_spreadsheet_of_routers_has_the_same_columns():
    imported = to_deployment(save(SITES, "sites"), links=save("from,to\na,b\nb,c\nc,d\n"))
    nodes = imported.instance.network.nodes
    assert [
        [(one.band, one.width_mhz, one.allowed_channels) for one in node.interfaces]
        for node in nodes
    ] == [
        [("5", 80, None)] * 2,
        [("5", 20, (36, 52))] * 2,
        [("2.4", 20, None), ("5", 20, (36,))],
        [],
    ]
    assert [node.outdoor for node in nodes] == [False, False, False, None]
    assert links_of(imported)[-1] == ("c", "d", "cable")


def test_the_other_kinds_do_not_read_the_column_outdoor():
    path = save("name,x,y,gateway,outdoor\na,0,0,yes,perhaps\nb,1,0,,no\n")
    assert "router attributes: outdoor (2)" in optmesh.import_file(path, range_m=5).summary


def test_routers_that_share_no_allowed_channel_are_left_out():
    sites = save("name,gateway,allowed\na,yes,1 6\nb,,6\nc,,11\n", "sites")
    imported = to_deployment(sites, links=save("from,to\na,b\nb,c\n"), country=None)
    assert radios_of(imported) == {"a": [("2.4", 6)], "b": [("2.4", 6)]}
    assert "1 link between radios that have no allowed channel in common" in imported.summary


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.geojson"])
def test_an_exported_plan_is_read_back_with_its_own_channels(cli, name):
    # Channel 36 is illegal outdoors, so the plan's channels differ from the current ones.
    before = import_case("dual-band", kind="deployment", country="DE")
    result = optmesh.solve(before.instance, "single-channel")
    result.save("result.json")
    assert cli("export", "result.json", "--out", name).status == 0
    after = to_deployment(name)
    channels = {router: [number for _, number in own] for router, own in radios_of(after).items()}
    assert channels == {router: [*own.values()] for router, own in result.plan.channels.items()}
    assert 36 not in channels["mast"]
    assert links_of(after) == links_of(before)
    assert "The file is an exported plan" in after.summary


def test_frames_and_graphs_give_a_deployment_instance(two_bands):
    instance = to_deployment(two_bands).instance
    network = instance.to_dict()["network"]
    options = {"country": "DE", "problem": {"kind": "deployment"}, "name": instance.name}
    tables = pd.DataFrame(network["nodes"]), pd.DataFrame(network["links"])
    assert optmesh.from_frames(*tables, **options) == instance

    # The nodes are added in reverse, so that networkx gives each edge from its target.
    graph = nx.MultiGraph()
    graph.add_nodes_from((node["id"], node) for node in reversed(network["nodes"]))
    graph.add_edges_from((link["source"], link["target"], link) for link in network["links"])
    link = optmesh.from_networkx(graph, **options).network.links[0]
    assert link == instance.network.links[1]
    del graph.edges["b", "c", 0]["source"]
    with pytest.raises(optmesh.InputError, match="which of 'c' and 'b' has the source_interface"):
        optmesh.from_networkx(graph, **options)


def test_a_graph_for_another_kind_may_have_attributes_of_deployment():
    graph = nx.Graph([(0, 1, {"metric": 3, "price": 5})])
    graph.nodes[0].update(gateway=True, outdoor=True, interfaces=["eth0"])
    network = optmesh.from_networkx(graph, channels=[1], rate_mbps=6).network
    assert (network.nodes[0].outdoor, network.links[0].metric) == (None, None)
