"""An instance: a network and a question about it."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BeforeValidator

from optmesh.errors import InputError, located, shown, unknown
from optmesh.files import PathLike, write_json
from optmesh.network.mesh import mesh_of
from optmesh.network.model import Network
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.problems.utility.problem import UtilityProblem
from optmesh.records import FORMAT_VERSION, Name, Record, Version

Problem = CapacityProblem | UtilityProblem | ReconfigurationProblem | TopologyProblem
PROBLEMS: dict[str, type[Problem]] = {
    problem.model_fields["kind"].default: problem for problem in get_args(Problem)
}

P = TypeVar("P", bound=Problem)


def _of_its_kind(problem: Any) -> Any:
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, Mapping):
        raise InputError(f"must hold keys and values, not {shown(problem)}")
    if "kind" not in problem:
        raise InputError(f"is required; valid: {', '.join(PROBLEMS)}", ("kind",))
    if str(problem["kind"]) not in PROBLEMS:
        raise InputError(unknown("kind", problem["kind"], PROBLEMS), ("kind",))
    return PROBLEMS[problem["kind"]](**problem)


class Instance(Record):
    """A network and the problem to solve on it."""

    format_version: Version = FORMAT_VERSION
    name: Name = "unnamed"
    # Ahead of the network, because an unknown kind explains the network's unknown keys.
    problem: Annotated[Problem, BeforeValidator(_of_its_kind)]
    network: Network

    def model_post_init(self, _: Any) -> None:
        self.problem._check_against(self.network)
        with located(None, "network"):
            mesh_of(self.network)  # Refuses a range that makes too many links.

    def __repr__(self) -> str:
        routers, links = len(self.network.nodes), len(mesh_of(self.network).whole.links)
        return f"<Instance {self.name!r}: {self.problem.kind}, {routers} routers, {links} links>"

    __str__ = __repr__

    def save(self, path: PathLike) -> None:
        """Write the instance as JSON, atomically."""
        write_json(path, self.to_dict())


def problem_of(instance: Instance, kind: type[P]) -> P:
    """The problem of an instance whose kind the caller knows."""
    assert isinstance(instance.problem, kind)
    return instance.problem


def require_kind(instance: Instance, kind: type[P], purpose: str) -> P:
    """The problem of an instance that the user has given for a purpose."""
    if not isinstance(instance.problem, kind):
        wanted = kind.model_fields["kind"].default
        cause = f"{purpose} needs a {wanted} instance, and this is a {instance.problem.kind} one"
        raise InputError(cause, ("problem", "kind"))
    return instance.problem
