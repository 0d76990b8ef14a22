"""FITC's steps and options. The expected figures follow from the arithmetic in the comments."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.heuristics.topology.formation import (
    PathWeights,
    k_connected_links,
    minimum_power,
    select_backbone,
)
from optmesh.problems.topology.data import data_of
from tests.support import with_changes
from tests.topology import brute_force
from tests.topology.cases import DISCONNECTED, RADIO, instance_document, run_fitc

# The SINR that 802.11a needs for 54 Mb/s, from table 3 of the paper.
SINR_FOR_54_MBPS_DB = 24.56

# The rates of 9 and 12 Mb/s are of no use, because 18 Mb/s needs no more SINR.
RATES_WITH_DOMINATED = [
    {"rate_mbps": rate, "sinr_db": sinr_db}
    for rate, sinr_db in [(6, 6), (9, 11), (12, 10), (18, 10), (24, 17)]
]

# A default is listed twice where it should be drawn more often.
OPTIONS = st.fixed_dictionaries(
    {
        "assignment": st.sampled_from(["ia-ca", "ia-ca", "rc-ca"]),
        "selection": st.sampled_from(["ia-cs", "r-cs"]),
        "interference": st.sampled_from(["hybrid", "full"]),
        "fixed_power": st.booleans(),
        "fixed_rate": st.sampled_from([None, None, 6, 54]),
    }
)


def path_loss_db(distance_ratio):
    return 10 * RADIO["path_loss_exponent"] * np.log10(distance_ratio)


def power_dbm(fraction_of_maximum):
    return RADIO["max_power_dbm"] + 10 * np.log10(fraction_of_maximum)


@settings(max_examples=80)
@given(seed=st.integers(0, 10**6), routers=st.integers(5, 22), options=OPTIONS)
def test_a_plan_is_k_connected_and_follows_the_options(seed, routers, options):
    document = brute_force.random_instance(seed, routers, channels=2 + seed % 7)
    network = document["network"]
    network["range_m"] *= 0.3 + (seed % 5) / 8  # A shorter range makes some networks need relays.
    k = document["problem"]["connectivity"]
    result = run_fitc(document, seed=seed, **options)

    needs_relays = nx.node_connectivity(brute_force.link_graph(network)) < k
    assert bool(result.plan.relays) == needs_relays
    network["nodes"] += [relay.to_dict() for relay in result.plan.relays]
    assert brute_force.is_k_connected(network, result.plan.radios, k)
    assert {len(backups) for backups in result.flows["backup_paths"]} == {k - 1}
    if options["interference"] == "full":
        assert result.metrics["failing_if_all_heard"] == 0
    if options["fixed_power"]:
        assert set(result.schedule["power_dbm"]) == {20}
    if options["fixed_rate"] == 6:
        assert set(result.schedule["rate_mbps"]) == {6}


def test_more_power_repairs_the_graph_of_the_minimum_power():
    # Two triangles with sides of up to 100 m lie 200 m apart. At the power that reaches 100 m,
    # every router has two links, but no link joins the triangles.
    left = {"a": (0, 0), "b": (0, 100), "c": (80, 50)}
    right = {"d": (280, 50), "e": (360, 0), "f": (360, 100)}
    document = instance_document(left | right, [("a", "f")], connectivity=2)
    data = data_of(optmesh.Instance(**document))

    power = minimum_power(data)
    expected_dbm = RADIO["noise_dbm"] + SINR_FOR_54_MBPS_DB + path_loss_db(100)
    assert power_dbm(power) == pytest.approx(expected_dbm)

    chosen = np.flatnonzero(k_connected_links(data, power, Clock()))
    links = [data.signals.arc_ids[2 * link] for link in chosen]
    link_names = {source + target for source, target in links}
    assert link_names > {"ab", "ac", "bc", "de", "df", "ef", "cd"}
    assert nx.node_connectivity(nx.Graph(links)) == 2


@pytest.mark.parametrize(
    ("weights", "hops"),
    [
        (PathWeights(hops=1.0, power=0.0, balance=0.0), [1, 2]),
        (PathWeights(hops=0.0, power=1.0, balance=0.0), [2, 1]),
        (PathWeights(hops=0.0, power=0.0, balance=1.0), [1, 2]),
    ],
)
def test_the_weights_choose_between_fewer_hops_and_less_power(weights, hops):
    # The direct link has fewer hops and routers. The way over m needs less power.
    positions = {"a": (0, 0), "m": (100, 10), "b": (200, 0)}
    data = data_of(optmesh.Instance(**instance_document(positions, [("b", "a")], connectivity=2)))
    all_links = np.ones(3, dtype=bool)
    (paths,) = select_backbone(data, all_links, weights, Clock()).paths
    assert [len(path) for path in paths] == hops
    for path in paths:
        first_sender, _ = data.signals.arc_ids[path[0]]
        assert first_sender == "b"


def test_tmkc_chooses_the_powers_and_rates_of_two_links():
    positions = {"a": (0, 0), "b": (10, 0), "c": (200, 0), "d": (220, 0)}
    result = run_fitc(instance_document(positions, [("a", "b"), ("c", "d")]))
    first, second = result.schedule.to_dict("records")

    # The link from a to b has the best SINR, so it is scheduled first, at full power.
    assert first["source"] == "a"
    assert first["power_dbm"] == 20

    # That link tolerates c at full power. Router d is 11 times as far from a as from c, so its SINR
    # would be 26.03 dB, which is enough for 54 Mb/s. So c needs 1.47 dB less than the maximum
    # power, and it sends halfway between the two.
    spare_db = path_loss_db(11) - SINR_FOR_54_MBPS_DB
    needed_power = 10 ** (-spare_db / 10)
    assert second["rate_mbps"] == 54
    assert second["power_dbm"] == pytest.approx(power_dbm((needed_power + 1) / 2), abs=1e-4)

    assert result.objective == pytest.approx(108)
    assert result.metrics["frame_seconds"] == pytest.approx(4)


def test_ia_ca_gives_neighbouring_links_their_own_channels():
    positions = {"a": (0, 0), "b": (300, 0), "c": (600, 0)}
    result = run_fitc(instance_document(positions, [("a", "c")], radios=2, channels=4))
    # Both hops send at once, at 54 Mb/s each.
    assert len(set(result.schedule["channel"])) == 2
    assert result.objective == pytest.approx(54)
    assert result.metrics["link_throughput_mbps"] == pytest.approx(108)


def test_the_share_of_transmissions_that_rely_on_the_interference_range():
    # Three links send at once, each out of the others' range. If all is heard, b gets its signal
    # from 300 m and interference from 400 m, which is an SINR of 3 dB. The other two links are only
    # 10 m long, so they keep more than 35 dB.
    positions = {"a": (0, 0), "b": (300, 0), "c": (700, 0), "d": (710, 0)}
    positions |= {"e": (1100, 0), "f": (1110, 0), "m": (500, 0), "n": (900, 0)}
    document = with_changes(
        instance_document(positions, [("a", "b"), ("c", "d"), ("e", "f")]),
        {"network.radio": RADIO | {"interference_range_m": 350}},
    )
    metrics = run_fitc(document, fixed_power=True).metrics
    assert metrics["transmissions"] == 3
    assert metrics["failing_share"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"problem.connectivity": 3},
            {},
            "connectivity: must be below the number of routers, which is 3",
        ),
        ({"problem.demands.0.target": "z"}, {}, r"demands\[0\].target: unknown router 'z'"),
        ({"problem.demands.0.target": "a"}, {}, "to itself"),
        ({"problem.demands.0.megabytes": 0}, {}, "megabytes: must be greater"),
        ({"network.nodes.2.x": 1e7}, {}, "a repair needs at least 28,599 relays; the limit is 500"),
        ({"network.radio": RADIO | {"noise_dbm": 0}}, {}, "relays less than 1 m apart"),
        ({}, {"fixed_rate": 11}, "fixed_rate: must be one of the radio's rates"),
        (
            {"network.radio": RADIO | {"rates": RATES_WITH_DOMINATED}},
            {"fixed_rate": 9},
            r"9 Mb/s is never used, because 18 Mb/s needs no more SINR.*\(6, 18, 24\)",
        ),
        ({}, {"hops_weight": 0, "power_weight": 0, "balance_weight": 0}, "must be above 0"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_a_message(changes, options, message):
    with pytest.raises(optmesh.InputError, match=message):
        run_fitc(with_changes(DISCONNECTED, changes), **options)
