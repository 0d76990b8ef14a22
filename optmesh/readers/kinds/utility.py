"""How an imported map becomes an instance of the utility problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from optmesh.network.model import Node
from optmesh.problems.instance import Instance
from optmesh.readers.import_kind import Assumption, ImportKind


def _default_problem(nodes: Sequence[Node], links: Sequence[tuple[str, str]]) -> dict[str, Any]:
    return {"flows": [{"source": node.id} for node in nodes if not node.gateway]}


def _describe_problem(instance: Instance, user_keys: Mapping[str, Any]) -> list[Assumption]:
    if "flows" in user_keys:
        return []
    return [Assumption(flag="--set", sentence="Each router that is not a gateway sends one flow.")]


KIND = ImportKind(
    default_problem=_default_problem,
    describe_problem=_describe_problem,
    uses_sinr=True,
)
