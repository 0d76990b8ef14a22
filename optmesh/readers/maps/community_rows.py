"""What the readers of community maps have in common when they make their rows."""

from typing import Any

from optmesh.readers.maps.columns import ROUTER_COLUMNS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, object_or_empty
from optmesh.readers.rows import Row
from optmesh.readers.words import interpret_link

# The type of a link whose medium the map does not tell. It is no known word, so the summary lists
# it with what was assumed, and the user can give it a meaning.
UNTYPED = "untyped"


def take_position(fields: JsonObject, name: str) -> dict[str, Any]:
    """Remove the coordinates from the object in a field, and return them as ``lat`` and ``lon``.

    The object's other fields stay in ``fields``, under dotted names.
    """
    if not isinstance(fields.get(name), dict):
        return {}
    location = dict(object_or_empty(fields.pop(name)))
    headers = list(location)
    position = {
        key: location.pop(headers[columns[0]])
        for key, columns in ROUTER_COLUMNS.find_columns(headers).items()
        if key in ("lat", "lon")
    }
    fields.update({f"{name}.{key}": value for key, value in location.items()})
    return position


def translate_type(link: Row, word: str) -> Row:
    """Replace a type that only its format defines with a common word, unless it has a meaning.

    It has one if the user has mapped it, and that mapping must win.
    """
    meaning = interpret_link(link)
    if meaning.medium is None and meaning.is_live:
        return link.with_cells(type=word)
    return link


def label_link(link: Row) -> str:
    """Return what the summary calls a link before its routers have been looked up."""
    return f"{link.text('source')} - {link.text('target')}"


def skip_other_sections(document: JsonObject, findings: Findings, *read: str) -> None:
    """Record the lists and objects at the top of a file that are not among those that are read."""
    for name, section in document.items():
        if name not in read and section and isinstance(section, list | dict):
            findings.skip("section", name, count=len(section))
