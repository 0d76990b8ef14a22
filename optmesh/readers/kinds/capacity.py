"""How an imported map becomes an instance of the capacity problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from optmesh.network.model import Node
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of
from optmesh.readers.import_kind import Assumption, ImportKind
from optmesh.readers.plausibility import warn_of_bottleneck_link
from optmesh.readers.problem_assumptions import (
    DEFAULT_INTERFERENCE_HOPS,
    describe_interference,
    describe_traffic,
)

_GOALS = {
    "throughput": "the total traffic",
    "fair": "the share of its demand that every router gets",
}


def _default_problem(nodes: Sequence[Node], links: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """Ask for fair shares with lower demands of 0, since that problem always has a plan."""
    return {
        "objective": "fair",
        "interference": {"hops": DEFAULT_INTERFERENCE_HOPS},
        "uplink_mbps": [0, 2],
        "downlink_mbps": [0, 10],
    }


def _describe_problem(instance: Instance, user_keys: Mapping[str, Any]) -> list[Assumption]:
    problem = problem_of(instance, CapacityProblem)
    goal = _GOALS[problem.objective]
    return [
        *describe_traffic(problem),
        Assumption(
            flag="--objective", sentence=f"The objective is {problem.objective}: maximise {goal}."
        ),
        describe_interference(problem.interference),
    ]


KIND = ImportKind(
    default_problem=_default_problem,
    describe_problem=_describe_problem,
    problem_flags=CapacityProblem,  # All the flags apply, and none of its keys is required.
    can_place_gateways=True,
    keeps_current_channels=True,
    accepts_cables=True,
    checks_radios=True,
    find_warnings=warn_of_bottleneck_link,
)
