"""The hashes that identify the runs of a study.

A run is saved under a hash of everything that can change its result. When a study is resumed, a
run whose hash is already in the folder is not repeated. Whatever goes into a hash is therefore
part of the file format: if it changed, the folders that users have saved could not be resumed.
The records of the benchmark suite recognise their instances by the same hash.
"""

import hashlib
import inspect
import json
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

from optmesh.base.records import Record
from optmesh.problems.instance import Instance
from optmesh.readers.traffic import Traffic

_DIGEST_LENGTH = 24  # Hexadecimal digits, which is 96 bits.

# A fingerprint follows references only this deep, so that a circular one does not recurse forever.
_MAX_FINGERPRINT_DEPTH = 8


def digest(value: object) -> str:
    """Return a hash of a value that JSON can hold. It is the same on every machine."""
    text = json.dumps(value, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def non_default_fields(record: Record) -> dict[str, Any]:
    """Return the fields of a record that differ from their defaults.

    Only these are hashed, so a field that a later release adds does not change any digest.
    """
    return record.model_dump(mode="json", exclude_defaults=True)


def digest_instance(instance: Instance, traffic: Traffic | None = None) -> str:
    """Hash the content of an instance and its traffic."""
    content = non_default_fields(instance)
    # The name must not count, so that renaming an instance repeats no run. The kind must count,
    # but as the default of its problem class it has been left out. So it takes the name's place.
    content["name"] = instance.problem.kind
    intervals = [] if traffic is None else list(traffic.items())
    return digest([content, intervals])


def fingerprint(value: Any, depth: int = 0) -> Any:
    """Describe a user's function as nested lists of plain values, which ``digest`` can hash.

    The description holds the function's source code and the plain values that are bound to it,
    such as defaults and the variables of a closure. It does not cover global variables, nor the
    global functions that it calls.
    """
    if isinstance(value, str | int | float | None):
        return value
    if depth >= _MAX_FINGERPRINT_DEPTH:
        return []
    return [fingerprint(component, depth + 1) for component in _components_of(value)]


def _components_of(value: Any) -> list[Any]:
    """Return the values that a container or a callable consists of. Other objects have none."""
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, getattr(value.__self__, "__dict__", None)]
    if inspect.isfunction(value):
        components: list[Any] = [_source_of(value), value.__defaults__, value.__kwdefaults__]
        with suppress(ValueError):  # A variable of the closure has not been assigned yet.
            components.append(dict(inspect.getclosurevars(value).nonlocals))
        return components
    is_callable_object = callable(value) and not inspect.isclass(value)
    if is_callable_object and inspect.ismethod(value.__call__):
        return [value.__call__]
    return []


def _source_of(function: FunctionType) -> str:
    """Return a function's source code, or its bytecode and constants if no source is available."""
    with suppress(OSError, TypeError):
        return inspect.getsource(function)
    code = function.__code__
    # The text of a nested code object holds a memory address, which differs between processes.
    constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
    return f"{code.co_code.hex()} {constants}"
