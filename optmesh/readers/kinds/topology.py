"""How an imported map becomes an instance of the topology problem."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from optmesh.network.model import Node
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.readers.import_kind import Assumption, ImportKind

_DEFAULT_MEGABYTES = 10.0


def _default_problem(nodes: Sequence[Node], links: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """Give each router a demand to its nearest sink.

    The sinks are the gateways or, if there are none, the one router with the most links. A router
    that has no path to any sink sends to the first one, since relays can connect it.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in nodes)
    graph.add_edges_from(links)
    sinks = [node.id for node in nodes if node.gateway]
    if not sinks:
        sinks = [max(graph, key=lambda router: len(graph[router]))]

    nearest_sink = _find_nearest_sinks(graph, sinks)
    demands = []
    for router in graph:
        sink = nearest_sink.get(router, sinks[0])
        if sink != router:
            demands.append({"source": router, "target": sink, "megabytes": _DEFAULT_MEGABYTES})
    return {"demands": demands}


def _find_nearest_sinks(graph: "nx.Graph[str]", sinks: list[str]) -> dict[str, str]:
    """Return each reachable router's nearest sink in hops, by one breadth-first search from all."""
    nearest_sink = {sink: sink for sink in sinks}
    queue = deque(sinks)
    while queue:
        router = queue.popleft()
        for neighbour in graph[router]:
            if neighbour not in nearest_sink:
                nearest_sink[neighbour] = nearest_sink[router]
                queue.append(neighbour)
    return nearest_sink


def _describe_problem(instance: Instance, user_keys: Mapping[str, Any]) -> list[Assumption]:
    problem = problem_of(instance, TopologyProblem)
    sentence = f"The plan must have connectivity={problem.connectivity}."
    assumptions = [Assumption(flag="--set", sentence=sentence)]
    if "demands" not in user_keys:
        sentence = (
            f"Each router sends {_DEFAULT_MEGABYTES:g} MB to its nearest gateway, or else to the "
            "router with the most links."
        )
        assumptions.append(Assumption(flag="--set", sentence=sentence))
    return assumptions


KIND = ImportKind(
    default_problem=_default_problem,
    describe_problem=_describe_problem,
    uses_sinr=True,
    needs_gateway=False,
    can_add_relays=True,
)
