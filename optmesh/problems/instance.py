"""An instance: a network and a question about it."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.base.files import PathLike, write_json
from optmesh.base.records import FORMAT_VERSION, Name, Record, Version
from optmesh.network.mesh import mesh_of
from optmesh.network.model import Network
from optmesh.problems.kinds import PROBLEMS, Problem

P = TypeVar("P", bound=Problem)


def _of_its_kind(problem: Any) -> Any:
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, Mapping):
        raise InputError(f"must hold keys and values, not {quote_value(problem)}")
    if "kind" not in problem:
        raise InputError(f"is required; valid: {', '.join(PROBLEMS)}", ("kind",))
    if str(problem["kind"]) not in PROBLEMS:
        raise InputError(describe_unknown("kind", problem["kind"], PROBLEMS), ("kind",))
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
        with error_context(None, "network"):
            mesh_of(self.network)  # Refuses a range that makes too many links.

    def __repr__(self) -> str:
        routers, links = len(self.network.nodes), len(mesh_of(self.network).with_cables.links)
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
