"""Reading a JSON or YAML file into plain dicts and lists."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, Place, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_NESTING
from optmesh.readers.limit_errors import nesting_error
from optmesh.readers.text import read_text


def read_document(path: PathLike) -> dict[str, Any]:
    """Read a JSON or YAML file whose top level holds keys and values."""
    text = read_text(path)
    if not text.strip():
        raise InputError("is empty")
    if _is_json(path, text):
        document = parse_json(text)
    else:
        from optmesh.readers.yaml_text import parse_yaml

        document = parse_yaml(text)
    if not isinstance(document, dict):
        raise InputError(f"must hold keys and values at its top level, not {quote_value(document)}")
    return document


def parse_json(text: str) -> Any:
    """Parse JSON. Unlike ``json.loads``, refuse a repeated key and very deep nesting."""
    try:
        document = json.loads(text, object_pairs_hook=_build_object)
    except json.JSONDecodeError as error:
        # Some of Python's messages end in "starting at", which leads up to the position.
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        position = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{position}: broken JSON: {cause}") from None
    except RecursionError:
        raise nesting_error() from None
    except ValueError:
        raise InputError("broken JSON: a number has too many digits") from None
    _check_structure(document, place=())
    return document


def _is_json(path: PathLike, text: str) -> bool:
    """Tell JSON from YAML by the file's extension, or else by its first character."""
    extension = Path(path).suffix.lower()
    if extension == ".json":
        return True
    if extension in (".yaml", ".yml"):
        return False
    return text.lstrip().startswith(("{", "["))


class _ObjectWithRepeatedKey(dict[str, Any]):
    """A JSON object that has a key twice.

    The parser's hook does not know where in the document it is. It therefore only marks the
    object with this class, and ``_check_structure`` raises the error with the place.
    """

    repeated_key: str


def _build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Turn the keys and values of a JSON object into a dict, and mark it if a key repeats."""
    values = dict(pairs)
    if len(values) == len(pairs):
        return values
    key_counts = Counter(key for key, _ in pairs)
    marked = _ObjectWithRepeatedKey(values)
    marked.repeated_key = max(key_counts, key=lambda key: key_counts[key])
    return marked


def _check_structure(value: Any, place: Place) -> None:
    """Refuse repeated keys and too deep nesting in the value at a place, and below it."""
    if len(place) >= MAX_NESTING:
        raise nesting_error()
    if isinstance(value, _ObjectWithRepeatedKey):
        raise InputError(f"has the key {quote_value(value.repeated_key)} twice", place)

    children: Iterable[tuple[str | int, Any]]
    if isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list):
        children = enumerate(value)
    else:
        return
    for key_or_index, child in children:
        if isinstance(child, dict | list):
            _check_structure(child, (*place, key_or_index))
