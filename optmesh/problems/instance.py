"""An instance: a network, and the problem to solve on it."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from optmesh.base.errors import (
    InputError,
    describe_unknown,
    error_context,
    format_count,
    quote_value,
)
from optmesh.base.files import PathLike, write_json
from optmesh.base.records import FORMAT_VERSION, Name, Record, Version
from optmesh.network.mesh import mesh_of
from optmesh.network.model import Network
from optmesh.problems.kinds import PROBLEMS, Problem

SomeProblem = TypeVar("SomeProblem", bound=Problem)


def _read_problem(problem: Any) -> Any:
    """Turn a dict into the class of problem that its key ``kind`` names.

    Left to itself, pydantic would try every class and report the errors of all of them.
    """
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, Mapping):
        raise InputError(f"must hold keys and values, not {quote_value(problem)}")
    if "kind" not in problem:
        raise InputError(f"is required; the choices are {', '.join(PROBLEMS)}", ("kind",))
    kind = problem["kind"]
    if str(kind) not in PROBLEMS:
        raise InputError(describe_unknown("kind", kind, PROBLEMS), ("kind",))
    return PROBLEMS[kind](**problem)


class Instance(Record):
    """A network, and the problem to solve on it.

    An instance is immutable. Use ``replace`` to get a changed copy, and ``load`` to read one from
    a file.

    Parameters
    ----------
    format_version : int, default 1
        The version of the file format.
    name : str, default "unnamed"
        The name of the instance in tables and messages.
    problem : a problem or dict
        The question to answer: a ``CapacityProblem``, ``UtilityProblem``,
        ``ReconfigurationProblem``, ``TopologyProblem`` or ``DeploymentProblem``. A dict names the
        kind of problem under the key ``kind``.
    network : Network or dict
        The routers, links and channels.

    Raises
    ------
    InputError
        If a key is unknown, a value is invalid, or the network lacks something that the problem
        needs, such as a gateway, rates or positions.

    Examples
    --------
    >>> import optmesh
    >>> optmesh.Instance(
    ...     name="line",
    ...     network={
    ...         "nodes": [{"id": "a", "gateway": True}, {"id": "b"}, {"id": "c"}],
    ...         "links": [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}],
    ...         "rate_mbps": 12,
    ...         "channels": [36, 40],
    ...     },
    ...     problem={"kind": "capacity"},
    ... )
    <Instance 'line': capacity, 3 routers, 2 links>
    """

    format_version: Version = Field(
        default=FORMAT_VERSION, description="The version of the file format."
    )
    name: Name = Field(
        default="unnamed",
        description="The name of the instance in tables and messages. An instance file that "
        "states none is named after the file.",
    )
    # The problem is validated before the network. If its kind is unknown, that is the error to
    # report, because it explains any unknown keys in the network.
    problem: Annotated[Problem, BeforeValidator(_read_problem)] = Field(
        description="The question to answer about the network. Its key kind decides which other "
        "keys it has."
    )
    network: Network = Field(description="The routers, the links between them, and the channels.")

    def model_post_init(self, _: Any) -> None:
        """Check that the network suits the problem. pydantic calls this after validation."""
        self.problem._check_against(self.network)
        with error_context(None, "network"):
            mesh_of(self.network)  # This refuses a range_m that makes too many links.

    def __repr__(self) -> str:
        routers = format_count(len(self.network.nodes), "router")
        links = format_count(len(mesh_of(self.network).with_cables.links), "link")
        return f"<Instance {self.name!r}: {self.problem.kind}, {routers}, {links}>"

    __str__ = __repr__

    def save(self, path: PathLike) -> None:
        """Write the instance to a JSON file, which ``load`` can read.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. An existing file is replaced only once the new one is complete.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_json(path, self.to_dict())


def problem_of(instance: Instance, kind: type[SomeProblem]) -> SomeProblem:
    """Return an instance's problem with its precise type, for code that knows the kind already."""
    assert isinstance(instance.problem, kind)
    return instance.problem


def require_kind(instance: Instance, kind: type[SomeProblem], purpose: str) -> SomeProblem:
    """Return the problem of a user's instance, or raise ``InputError`` if it is of another kind.

    ``purpose`` is the subject of the message, such as "a Pareto front".
    """
    if not isinstance(instance.problem, kind):
        wanted = kind.model_fields["kind"].default
        cause = f"{purpose} needs a {wanted} instance, and this is a {instance.problem.kind} one"
        raise InputError(cause, ("problem", "kind"))
    return instance.problem
