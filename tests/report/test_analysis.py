"""What a report says about failures, bottlenecks and the gain over a baseline."""

import networkx as nx
import pytest

import optmesh
from optmesh.core.analysis import BaselineOutcome
from optmesh.network.mesh import mesh_of
from optmesh.report.loads import link_loads
from optmesh.report.summary import result_facts
from optmesh.solving.analysis import find_limiting_links, run_baseline
from tests.report.support import for_each_plan_file
from tests.support import SAMPLES, chain_instance, with_changes


def usable_links_graph(result):
    """Return the graph of the links that can carry traffic without a change of channels."""
    channels = result.nodes.set_index("router")["channels"]
    # In the utility problem, all routers have the same channels.
    all_links_are_usable = result.instance.problem.kind == "utility"
    graph = nx.empty_graph(channels.index)
    for source, target in mesh_of(result.instance.network).links:
        if all_links_are_usable or set(channels[source]) & set(channels[target]):
            graph.add_edge(source, target)
    # These add the cables, and the links of any relays.
    graph.add_edges_from(result.links[["source", "target"]].to_numpy())
    return graph


def served_routers(graph, kind, gateways):
    """Return the routers that reach a gateway, or for topology, the largest connected group."""
    components = list(nx.connected_components(graph))
    if kind == "topology":
        return max(components, key=len)
    return {router for component in components if component & gateways for router in component}


@for_each_plan_file
def test_the_failures_agree_with_removing_each_router(path):
    result = optmesh.load_result(path)
    kind = result.instance.problem.kind
    gateways = set(result.nodes.query("gateway")["router"])
    graph = usable_links_graph(result)
    served_before = served_routers(graph, kind, gateways)
    for router, cut_off in result.failures[["router", "cut_off"]].to_numpy():
        remaining = graph.subgraph(set(graph) - {router})
        served_after = served_routers(remaining, kind, gateways)
        assert set(cut_off) == served_before - served_after - {router}


def test_the_failures_and_the_bottleneck_of_a_chain():
    # In the chain g - a - b - c, a failure cuts off all routers behind it. The link b - c has
    # 1 Mb/s and the others have 12, so it limits the share that every router can get.
    document = chain_instance(routers=4, channels=3, objective="fair")
    document = with_changes(document, {"network.links.2.rate_mbps": 1})
    result = optmesh.solve(optmesh.Instance(**document))
    assert result.failures["cut_off"].tolist() == [("a", "b", "c"), ("b", "c"), ("c",), ()]
    bottlenecks = link_loads(result, find_limiting_links(result)).query("bottleneck")
    assert ["b", "c"] in bottlenecks[["source", "target"]].to_numpy().tolist()


def test_no_gain_is_claimed_over_a_baseline_that_was_cut_short():
    instance = optmesh.generate(
        routers=49, problem={"place_gateways": 4, "uplink_mbps": [0, 1], "downlink_mbps": [0, 1]}
    )
    result = optmesh.solve(instance, time_limit=1e-6)
    baseline = run_baseline(result, min_seconds=1e-6)
    assert baseline.status == "unfinished"
    assert dict(result_facts(result, baseline))["Gain"].startswith("not measured")


@pytest.mark.parametrize(
    ("kind", "baseline_factor", "gain"),
    [
        ("utility", 0.5, "2.00 times the baseline simple, which gives"),
        ("utility", 0, "the baseline simple gives 0 Mb/s"),
        ("reconfiguration", 2, "50.0% below the baseline simple, which gives"),
        ("reconfiguration", 0.8, "25.0% above the baseline simple, which gives"),
    ],
)
def test_the_gain_is_worded_by_the_sense_of_the_objective(kind, baseline_factor, gain):
    result = optmesh.load_result(SAMPLES / f"result-v1-{kind}.json")
    baseline = BaselineOutcome(
        method="simple",
        uses_current_channels=False,
        status="solved",
        objective=baseline_factor * result.objective,
    )
    assert dict(result_facts(result, baseline))["Gain"].startswith(gain)
