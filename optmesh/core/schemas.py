"""The JSON Schemas of the file formats, which ``optmesh schema`` prints."""

import re
from typing import Any

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.records import FORMAT_VERSION, Record
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS

_FORMATS: dict[str, type[Record]] = {"instance": Instance, "result": Result}

# The heading of a section in a NumPy-style docstring, such as "Parameters" above a row of dashes.
_SECTION_HEADING = re.compile(r"\n\n\w[\w ]*\n-{3,}\n")


def json_schema(name: str) -> dict[str, Any]:
    """Return the JSON Schema of the format "instance" or "result".

    The schema leaves out the rules that involve several values, such as that ids are unique.
    """
    if name not in _FORMATS:
        raise InputError(describe_unknown("format", name, _FORMATS))
    schema = _FORMATS[name].model_json_schema()
    # Our own validators enforce these two rules, so pydantic does not know of them.
    schema["properties"]["format_version"]["maximum"] = FORMAT_VERSION
    for problem in PROBLEMS.values():
        schema["$defs"][problem.__name__].setdefault("required", []).append("kind")
    # pydantic describes a record by its whole docstring, whose sections are about Python.
    for record in [schema, *schema["$defs"].values()]:
        if "description" in record:
            record["description"] = _SECTION_HEADING.split(record["description"])[0]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
