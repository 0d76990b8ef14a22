"""JSON Schemas of the file formats."""

from typing import Any

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.records import FORMAT_VERSION, Record
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS

_FORMATS: dict[str, type[Record]] = {"instance": Instance, "result": Result}


def json_schema(name: str) -> dict[str, Any]:
    """The schema of "instance" or "result". Rules that span several values are not in it."""
    if name not in _FORMATS:
        raise InputError(describe_unknown("format", name, _FORMATS))
    schema = _FORMATS[name].model_json_schema()
    schema["properties"]["format_version"]["maximum"] = FORMAT_VERSION
    for problem in PROBLEMS.values():
        schema["$defs"][problem.__name__].setdefault("required", []).append("kind")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
