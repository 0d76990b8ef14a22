"""YAML, with every scalar left as text.

YAML's own guesses would make the router 007 the number 7 and the router NO a boolean. Here the
field that a value goes into decides what it is.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_NESTING, MAX_YAML_VALUES

_NULLS = ("", "~", "null", "Null", "NULL")


def parse_yaml(text: str) -> Any:
    try:
        return _Reader(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))).document()
    except yaml.MarkedYAMLError as error:
        raise _at(error.problem_mark, f"broken YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"line {line}: broken YAML: {error.reason}") from None


class _Reader:
    """Builds values from the parser's events, counting each alias at its full size."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if value is not None and documents:
                    raise _at(event.start_mark, "a second YAML document; keep one to a file")
                documents += [] if value is None else [value]
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise _at(event.start_mark, f"nested more than the limit of {MAX_NESTING} levels deep")
        before, size = self._count, 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(
                    event.start_mark, f"the alias {quote_value(event.anchor)} has no anchor yet"
                )
            value, size = self._anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        self._count += size
        if self._count > MAX_YAML_VALUES:
            raise _at(event.start_mark, f"more than the limit of {MAX_YAML_VALUES:,} values")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._children():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise _at(event.start_mark, "a key must be text")
            if key in own:
                raise _at(event.start_mark, f"the key {quote_value(key)} is there twice")
            if key != "<<":
                own[key] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise _at(event.start_mark, "<< can only merge keys and values")
                merged = part | merged
        return merged | own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event


def _at(mark: Any, cause: str) -> InputError:
    return InputError(f"line {mark.line + 1}, column {mark.column + 1}: {cause}")
