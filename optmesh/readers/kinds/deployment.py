"""How an imported map becomes an instance of the deployment problem."""

from collections.abc import Mapping
from typing import Any

from optmesh.base.errors import format_count
from optmesh.problems.deployment.problem import DeploymentProblem, InterferenceReach
from optmesh.problems.instance import Instance, problem_of
from optmesh.readers.deployment.draft import DeploymentDraft
from optmesh.readers.import_kind import Assumption, ImportKind
from optmesh.readers.problem_assumptions import describe_traffic

_GOALS = {
    "proportional": "the geometric mean of the shares of their demands that the routers get",
    "fair": "the share of its demand that every router gets",
}


def _describe_problem(instance: Instance, user_keys: Mapping[str, Any]) -> list[Assumption]:
    problem = problem_of(instance, DeploymentProblem)
    lines = describe_traffic(problem, has_lower_demands=False)
    own_demands = sum(
        node.uplink_mbps is not None or node.downlink_mbps is not None
        for node in instance.network.nodes
    )
    if own_demands:
        sentence = f"The file overrides these demands for {format_count(own_demands, 'router')}."
        after_demands = [line.flag for line in lines].index("--downlink") + 1
        lines.insert(after_demands, Assumption(flag="", sentence=sentence))
    goal = f"The objective is {problem.objective}: maximise {_GOALS[problem.objective]}."
    reach = f"Links of one band interfere within {_format_reach(problem.interference)}."
    airtime = f"Contending links can fill {100 * problem.usable_airtime:g}% of a channel's time."
    return [
        *lines,
        Assumption(flag="--objective", sentence=goal),
        Assumption(flag="--hops", sentence=reach),
        Assumption(flag="--set", sentence=f"{airtime} No other network takes any."),
    ]


def _format_reach(reach: InterferenceReach) -> str:
    parts = [] if reach.hops is None else [format_count(reach.hops, "hop")]
    if reach.range_m is not None:
        parts.append(f"{reach.range_m:g} m")
    return " or ".join(parts)


KIND = ImportKind(
    default_problem=lambda _nodes, _links: {},  # The problem's own defaults suit a real map.
    describe_problem=_describe_problem,
    problem_flags=DeploymentProblem,
    accepts_cables=True,
    plans_every_island=True,
    draft_interfaces=DeploymentDraft,
)
