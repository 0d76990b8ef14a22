"""Connectivity, FITC's stages, and its relays."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.heuristics.topology.formation import best_paths, connect, least_power
from optmesh.heuristics.topology.paths import graph_of, paths_between
from optmesh.network.connectivity import find_small_cut
from optmesh.problems.topology.data import data_of
from tests.support import edited
from tests.topology import brute_force

seeds = st.integers(0, 10**6)
RADIO = {
    "max_power_dbm": 20,
    "noise_dbm": -90,
    "path_loss_exponent": 2.5,
    "reference_distance_m": 1,
}


def placed(places, demands, connectivity=1, radios=1, channels=1, **network):
    """Routers at these points, and demands of 27 MB, which take 4 s at 54 Mb/s."""
    nodes = [{"id": router, "x": x, "y": y, "radios": radios} for router, (x, y) in places.items()]
    listed = [{"source": a, "target": b, "megabytes": 27} for a, b in demands]
    return {
        "network": {
            "nodes": nodes,
            "channels": list(range(channels)),
            "radio": RADIO,
            "range_m": 350,
            **network,
        },
        "problem": {"kind": "topology", "connectivity": connectivity, "demands": listed},
    }


def fitc(document, **options):
    return optmesh.solve(optmesh.Instance(**document), "fitc", **options)


@settings(max_examples=300)
@given(seeds, st.integers(5, 16), st.floats(0.15, 0.7), st.integers(1, 4))
def test_a_weak_cut_is_found_exactly_where_there_is_one(seed, routers, density, k):
    graph = nx.gnp_random_graph(routers, density, seed)
    cut = find_small_cut([list(graph[router]) for router in graph], k)
    assert (cut is None) == (nx.node_connectivity(graph) >= k)
    if cut:
        rest = set(graph) - cut.routers - cut.side
        assert (len(cut.routers) < k, bool(cut.side), bool(rest)) == (True, True, True)
        assert not any(graph.has_edge(a, b) for a in cut.side for b in rest)


@settings(max_examples=100)
@given(seeds)
def test_as_many_disjoint_paths_are_found_as_exist(seed):
    graph = nx.gnm_random_graph(16, 30, seed)
    links = [{"source": a, "target": b} for a, b in graph.edges]
    places = {router: (router, router**2 % 7) for router in graph}
    signals = data_of(optmesh.Instance(**placed(places, [(0, 1)], links=links))).signals
    search = graph_of(signals, np.ones(len(links), dtype=bool))
    for source, target in itertools.combinations(range(6), 2):
        paths = [
            [source, *signals.arcs[path, 1]] for path in paths_between(search, source, target, 99)
        ]
        relays = [router for path in paths for router in path[1:-1]]
        assert len(paths) == nx.node_connectivity(graph, source, target)
        assert (len(set(relays)), len(set(map(tuple, paths)))) == (len(relays), len(paths))
        assert all(nx.is_simple_path(graph, path) and path[-1] == target for path in paths)


@settings(max_examples=80)
@given(
    seeds,
    st.integers(5, 22),
    st.fixed_dictionaries(
        {
            "assignment": st.sampled_from(["ia-ca", "ia-ca", "rc-ca"]),
            "selection": st.sampled_from(["ia-cs", "r-cs"]),
            "interference": st.sampled_from(["hybrid", "full"]),
            "fixed_power": st.booleans(),
            "fixed_rate": st.sampled_from([None, None, 6, 54]),
        }
    ),
)
def test_the_network_is_k_connected_after_channel_assignment(seed, routers, options):
    document = brute_force.random_instance(seed, routers, channels=2 + seed % 7)
    document["network"]["range_m"] *= 0.3 + seed % 5 / 8
    k, result = document["problem"]["connectivity"], fitc(document, seed=seed, **options)
    needs_relays = nx.node_connectivity(brute_force.link_graph(document["network"])) < k
    assert bool(result.plan.relays) == needs_relays
    document["network"]["nodes"] += [relay.to_dict() for relay in result.plan.relays]
    assert brute_force.is_connected(document["network"], result.plan.radios, k)
    assert {len(backups) for backups in result.flows["backup_paths"]} == {k - 1}
    if options["interference"] == "full":
        assert result.metrics["failing_if_all_heard"] == 0
    if options["fixed_power"]:
        assert set(result.schedule["power_dbm"]) == {20}
    if options["fixed_rate"] == 6:
        assert set(result.schedule["rate_mbps"]) == {6}


def test_the_least_power_and_the_repair_by_more_power():
    # Two triangles of 100 m, 200 m apart: all have two links, but no link joins the two.
    places = dict(
        zip("abcdef", [(0, 0), (0, 100), (80, 50), (280, 50), (360, 0), (360, 100)], strict=True)
    )
    data = data_of(optmesh.Instance(**placed(places, ["af"], connectivity=2)))
    power = least_power(data)
    assert 20 + 10 * np.log10(power) == pytest.approx(-90 + 24.56 + 25 * np.log10(100))
    links = {
        "".join(data.signals.names[2 * k]) for k in np.flatnonzero(connect(data, power, Clock()))
    }
    assert {"ab", "ac", "bc", "de", "df", "ef", "cd"} < links
    assert nx.node_connectivity(nx.Graph(map(tuple, links))) == 2


def test_the_route_weights_choose_between_hops_and_power():
    places = {"a": (0, 0), "m": (100, 10), "b": (200, 0)}
    data = data_of(optmesh.Instance(**placed(places, ["ba"], connectivity=2)))
    for weights, hops in ([1.0, 0, 0], [1, 2]), ([0, 1.0, 0], [2, 1]), ([0, 0, 1.0], [1, 2]):
        (paths,) = best_paths(data, np.ones(3, dtype=bool), np.array(weights), Clock()).paths
        assert [len(path) for path in paths] == hops
        assert {data.signals.names[path[0]][0] for path in paths} == {"b"}


def test_tmkc_worked_by_hand():
    places = {"a": (0, 0), "b": (10, 0), "c": (200, 0), "d": (220, 0)}
    result = fitc(placed(places, ["ab", "cd"]))
    first, second = result.schedule.to_dict("records")
    # a-b is heard best, so it goes first, at full power. c may then send at full power too. At d,
    # a is 25 × log(11) = 26.03 dB below that, enough for 54 Mb/s; so c needs 1.47 dB less than
    # the maximum, and takes the middle of the two.
    assert (first["source"], first["power_dbm"], second["rate_mbps"]) == ("a", 20, 54)
    middle = (10 ** (-0.1 * (25 * np.log10(11) - 24.56)) + 1) / 2
    assert second["power_dbm"] == pytest.approx(20 + 10 * np.log10(middle), abs=1e-4)
    assert (result.objective, result.metrics["frame_seconds"]) == pytest.approx((108, 4))


def test_ia_ca_gives_neighbouring_links_their_own_channels():
    places = {"a": (0, 0), "b": (300, 0), "c": (600, 0)}
    result = fitc(placed(places, ["ac"], radios=2, channels=4))
    assert len(set(result.schedule["channel"])) == 2
    assert (result.objective, result.metrics["link_throughput_mbps"]) == pytest.approx((54, 108))


GAP = placed({"a": (0, 0), "b": (100, 0), "c": (1100, 0)}, ["ac"], radios=2, channels=3)


def test_relays_are_listed_and_gaps_are_taken_with_them():
    instance = optmesh.Instance(**GAP)
    table = optmesh.compare(instance).set_index("method")
    assert (table["status"]["exact"], "no link joins 1 router (c)" in table["reason"]["exact"]) == (
        "infeasible",
        True,
    )
    assert table["relays_added"].drop("exact").tolist() == [2, 2, 2]
    result = optmesh.solve(instance)
    assert [round(relay.x) for relay in result.plan.relays] == [433, 767]
    assert "adds 2 relays" in result.notes[0]
    larger = instance.network.replace(nodes=[*instance.network.nodes, *result.plan.relays])
    assert table["bound"]["fitc"] == pytest.approx(
        optmesh.solve(instance.replace(network=larger), "exact").bound
    )


def test_relays_on_a_map_with_listed_links():
    nodes = [
        {"id": r, "lat": 50, "lon": 8 + east}
        for r, east in zip(["a", "relay1", "c"], [0, 0.003, 0.01], strict=True)
    ]
    changes = {
        "network.nodes": nodes,
        "network.range_m": None,
        "network.links": [{"source": "a", "target": "relay1"}],
    }
    relays = fitc(edited(GAP, changes)).plan.relays
    assert [relay.id for relay in relays] == ["relay2", "relay3"]
    assert [(relay.lat, relay.lon) for relay in relays] == [
        pytest.approx((50, 8 + e), abs=1e-5) for e in (0.016 / 3, 0.023 / 3)
    ]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"problem.connectivity": 3}, {}, "connectivity: must be below the 3 routers"),
        ({"problem.demands.0.target": "z"}, {}, r"demands\[0\].target: unknown router 'z'"),
        ({"problem.demands.0.target": "a"}, {}, "to itself"),
        ({"problem.demands.0.megabytes": 0}, {}, "megabytes: must be greater"),
        ({"network.nodes.2.x": 1e7}, {}, "a repair needs at least 28,599 relays; the limit is 500"),
        ({"network.radio": RADIO | {"noise_dbm": 0}}, {}, "relays less than 1 m apart"),
        ({}, {"fixed_rate": 11}, "fixed_rate: must be one of the radio's rates"),
        ({}, {"hops_weight": 0, "power_weight": 0, "balance_weight": 0}, "must be above 0"),
    ],
)
def test_what_cannot_be_planned_gets_a_message(changes, options, message):
    with pytest.raises(optmesh.InputError, match=message):
        fitc(edited(GAP, changes), **options)
