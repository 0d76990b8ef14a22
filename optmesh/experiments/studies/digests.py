"""What a run is known by."""

import hashlib
import inspect
import json
from contextlib import suppress
from functools import partial
from typing import Any

from optmesh.base.records import Record

_DEEPEST = 8


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def essence(record: Record) -> dict[str, Any]:
    """Without the defaults, so that a key which a later release adds changes no digest."""
    return record.model_dump(mode="json", exclude_defaults=True)


def fingerprint(value: Any, depth: int = 0) -> Any:
    """Of a user's function: its source, and the plain values that are bound to it."""
    if isinstance(value, str | int | float | None):
        return value
    parts: list[Any] = []
    if isinstance(value, tuple | list):
        parts = list(value)
    elif isinstance(value, dict):
        parts = list(value.items())
    elif isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        parts = [value.__func__, getattr(value.__self__, "__dict__", None)]
    elif inspect.isfunction(value):
        parts = [_source(value), value.__defaults__, value.__kwdefaults__]
        with suppress(ValueError):  # A cell that is still empty.
            parts.append(dict(inspect.getclosurevars(value).nonlocals))
    elif callable(value) and not inspect.isclass(value):
        parts = [value.__call__] if inspect.ismethod(value.__call__) else []
    return [fingerprint(part, depth + 1) for part in parts if depth < _DEEPEST]


def _source(function: Any) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(function)
    constants = [one for one in function.__code__.co_consts if not inspect.iscode(one)]
    return f"{function.__code__.co_code.hex()} {constants}"
