"""How an imported map becomes an instance of the reconfiguration problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from optmesh.base.records import Record
from optmesh.network.interference import Interference
from optmesh.network.model import Node
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem, effective_interference
from optmesh.readers.import_kind import Assumption, ImportKind
from optmesh.readers.problem_assumptions import DEFAULT_INTERFERENCE_HOPS, describe_interference

_DEFAULT_FLOW_MBPS = 0.2


class _ProblemFlags(Record):
    """Of the flags for keys of the problem, only ``--hops`` applies."""

    interference: Interference | None = None


def _default_problem(nodes: Sequence[Node], links: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """Send a flow to each router, and take the current channels as the previous state."""
    flows = [{"target": node.id, "mbps": _flow_mbps(node)} for node in nodes if not node.gateway]
    current_channels = {node.id: node.current_channels for node in nodes if node.current_channels}
    return {
        "flows": flows,
        "interference": {"hops": DEFAULT_INTERFERENCE_HOPS},
        "previous": {"radios": current_channels} if current_channels else None,
    }


def _flow_mbps(node: Node) -> float:
    """Return a router's upper downlink demand, or the default if it states none."""
    if node.downlink_mbps is None:
        return _DEFAULT_FLOW_MBPS
    _, upper = node.downlink_mbps
    return upper


def _describe_problem(instance: Instance, user_keys: Mapping[str, Any]) -> list[Assumption]:
    problem = problem_of(instance, ReconfigurationProblem)
    assumptions = [describe_interference(effective_interference(problem, instance.network))]
    if "flows" not in user_keys:
        sentence = (
            f"Each router receives a flow of its downlink demand, or else of "
            f"{_DEFAULT_FLOW_MBPS:g} Mb/s."
        )
        assumptions.append(Assumption(flag="--set", sentence=sentence))
    return assumptions


KIND = ImportKind(
    default_problem=_default_problem,
    describe_problem=_describe_problem,
    problem_flags=_ProblemFlags,
)
