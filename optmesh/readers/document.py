"""From JSON or YAML to plain dicts and lists."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_NESTING
from optmesh.readers.text import read_text


def read_document(path: PathLike) -> dict[str, Any]:
    """Read JSON or YAML, by the file's ending or else by its first letter."""
    text, ending = read_text(path), Path(path).suffix.lower()
    if not text.strip():
        raise InputError("is empty")
    is_json = ending == ".json" or (ending not in (".yaml", ".yml") and text.lstrip()[0] in "{[")
    if is_json:
        document = parse_json(text)
    else:
        from optmesh.readers.yaml_text import parse_yaml

        document = parse_yaml(text)
    if not isinstance(document, dict):
        raise InputError(f"must hold keys and values at its top, not {quote_value(document)}")
    return document


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(
            f"line {error.lineno}, column {error.colno}: broken JSON: {cause}"
        ) from None
    except RecursionError:
        raise too_deep() from None
    except ValueError:
        raise InputError("broken JSON: a number has too many digits") from None
    _inspect(document, ())
    return document


def too_deep() -> InputError:
    return InputError(f"is nested more than the limit of {MAX_NESTING} levels deep")


class _Repeated(dict[str, Any]):
    """An object with a repeated key, marked so that the message can give its place."""

    key: str


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        values = _Repeated(values)
        values.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return values


def _inspect(value: Any, place: tuple[str | int, ...]) -> None:
    if len(place) >= MAX_NESTING:
        raise too_deep()
    if isinstance(value, _Repeated):
        raise InputError(f"has the key {quote_value(value.key)} twice", place)
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list):
                _inspect(item, (*place, step))
