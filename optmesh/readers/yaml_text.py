"""Parsing YAML, with every scalar left as text.

YAML's own type rules would turn the router ``007`` into the number 7, and the router ``NO`` into a
boolean. Here the field that receives a value decides its type instead.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_NESTING, MAX_YAML_VALUES

_NULL_WORDS = ("", "~", "null", "Null", "NULL")
_MERGE_KEY = "<<"


def parse_yaml(text: str) -> Any:
    """Parse one YAML document into dicts, lists, strings and None."""
    # The faster loader exists only where PyYAML was built with libyaml.
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _DocumentBuilder(yaml.parse(text, loader)).build_document()
    except yaml.MarkedYAMLError as error:
        raise _error_at(error.problem_mark, f"broken YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"line {line}: broken YAML: {error.reason}") from None


class _Anchor(NamedTuple):
    """A value that has a name (``&name``), and the number of values that it consists of."""

    value: Any
    size: int


class _DocumentBuilder:
    """Builds plain values from the events of PyYAML's parser.

    An alias (``*name``) counts towards the limit on values with the full size of its anchor.
    Otherwise a small file of nested aliases could stand for an enormous document.
    """

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, _Anchor] = {}
        self._value_count = 0

    def build_document(self) -> Any:
        """Return the only document that is not empty, or None if there is none."""
        document = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            value = self._build_value(event, depth=0)
            if value is None:
                continue
            if document is not None:
                cause = "a second YAML document starts here; a file may hold only one"
                raise _error_at(event.start_mark, cause)
            document = value
        return document

    def _build_value(self, event: Any, depth: int) -> Any:
        """Return the value that starts with this event, and consume the rest of its events."""
        if depth > MAX_NESTING:
            cause = f"this value is nested more than the limit of {MAX_NESTING} levels deep"
            raise _error_at(event.start_mark, cause)
        if isinstance(event, yaml.AliasEvent):
            return self._resolve_alias(event)

        count_before = self._value_count
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_plain = event.implicit[0]  # It has neither quotes nor a tag.
            value = None if is_plain and event.value in _NULL_WORDS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._build_value(item, depth + 1) for item in self._child_events()]
        else:
            value = self._build_mapping(depth + 1)
        self._count_values(1, event)
        if event.anchor:
            size = self._value_count - count_before
            self._anchors[event.anchor] = _Anchor(value=value, size=size)
        return value

    def _resolve_alias(self, event: Any) -> Any:
        """Return the value of the anchor that an alias names."""
        if event.anchor not in self._anchors:
            cause = f"the alias {quote_value(event.anchor)} has no anchor yet"
            raise _error_at(event.start_mark, cause)
        anchor = self._anchors[event.anchor]
        self._count_values(anchor.size, event)
        return anchor.value

    def _build_mapping(self, depth: int) -> dict[str, Any]:
        """Return the mapping that has just started.

        Its own keys take precedence over those that ``<<`` merges in, and an earlier merged
        mapping takes precedence over a later one.
        """
        stated: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._child_events():
            key = self._build_value(event, depth)
            value = self._build_value(next(self._events), depth)
            if not isinstance(key, str):
                raise _error_at(event.start_mark, "a key must be text")
            if key in stated:
                raise _error_at(event.start_mark, f"the key {quote_value(key)} is there twice")
            if key != _MERGE_KEY:
                stated[key] = value
                continue
            mappings = value if isinstance(value, list) else [value]
            for mapping in mappings:
                if not isinstance(mapping, dict):
                    raise _error_at(event.start_mark, "<< can only merge keys and values")
                merged = mapping | merged
        return merged | stated

    def _child_events(self) -> Iterator[Any]:
        """Yield the first event of each item of the current list or mapping, until it ends."""
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield event

    def _count_values(self, count: int, event: Any) -> None:
        """Add to the number of values in the document, and refuse it if that passes the limit."""
        self._value_count += count
        if self._value_count > MAX_YAML_VALUES:
            cause = f"the document has more than the limit of {MAX_YAML_VALUES:,} values"
            raise _error_at(event.start_mark, cause)


def _error_at(mark: Any, cause: str) -> InputError:
    """Return an error at one of PyYAML's marks, which count lines and columns from 0."""
    return InputError(f"line {mark.line + 1}, column {mark.column + 1}: {cause}")
