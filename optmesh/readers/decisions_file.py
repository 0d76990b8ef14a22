"""Reading a file of a user's decisions, for ``optmesh evaluate`` and ``optmesh export``."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.files import PathLike
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, kind_of
from optmesh.readers.document import read_document
from optmesh.readers.result_file import read_result

_TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx")


def read_decisions(instance: Instance, path: PathLike, keys: Collection[str]) -> dict[str, Any]:
    """Return the decisions in a file, with any other keys of a plan that it has.

    ``keys`` are the names of the decisions of the instance's kind.
    """
    if Path(path).suffix.lower() in _TABLE_EXTENSIONS:
        return _read_table(instance, path, keys)

    document = read_document(path)
    if "outcome" in document or ("status" in document and "instance" in document):
        return _plan_of_result(instance, path).to_dict()
    if "network" in document:
        raise InputError("is an instance, not a file of decisions")
    known = [*keys, *type(kind_of(instance).empty_plan).model_fields]
    for key in document:
        if key not in known:
            raise InputError(describe_unknown("key", key, keys))
    return document


def _plan_of_result(instance: Instance, path: PathLike) -> Plan:
    """Return the plan of a saved result, which may be that of another instance of the kind."""
    result = read_result(path)
    kind_name = result.instance.problem.kind
    if kind_name != instance.problem.kind:
        raise InputError(
            f"is a {kind_name} result, but the instance is a {instance.problem.kind} one"
        )
    if result.plan is None:
        raise InputError(f"has no plan; its status is {result.status}")
    return result.plan


def _read_table(instance: Instance, path: PathLike, keys: Collection[str]) -> dict[str, Any]:
    """Read the channels from a table, and the gateways if the kind chooses them."""
    from optmesh.readers.current import read_interface_channels, read_router_table

    if "channels" in keys:
        return {"channels": read_interface_channels(instance.network, path)}
    if "radios" not in keys or "routes" in keys:
        raise InputError(
            f"is a table, which cannot hold the decisions of a {instance.problem.kind} plan; give "
            "them as JSON or YAML"
        )
    table = read_router_table(instance.network, path)
    decisions: dict[str, Any] = {"radios": table.channels}
    if "gateways" in keys:
        decisions["gateways"] = table.gateways
    return decisions
