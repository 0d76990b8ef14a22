"""Access to the parts of a JSON map, any of which may be missing or of the wrong type."""

from typing import Any

from optmesh.base.errors import InputError, error_context, quote_value

JsonObject = dict[str, Any]


def list_of_objects(document: JsonObject, key: str) -> list[JsonObject]:
    """Return the list of objects under a key. A missing or empty value gives an empty list."""
    with error_context(None, key):
        return require_objects(document.get(key) or [])


def require_objects(entries: Any) -> list[JsonObject]:
    """Return a value that must be a list of objects."""
    if not isinstance(entries, list):
        raise InputError(f"must be a list, not {quote_value(entries)}")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"must hold keys and values, not {quote_value(entry)}", (index,))
    return entries


def object_or_empty(value: Any) -> JsonObject:
    """Return a value if it is an object, and an empty object otherwise."""
    return value if isinstance(value, dict) else {}


def unnest(fields: JsonObject, *names: str) -> JsonObject:
    """Return a copy in which each named object gives way to its fields, under dotted names.

    With the name "location", ``{"location": {"lat": 1}}`` gives ``{"location.lat": 1}``. A later
    name may be one of the dotted names that an earlier one has made.
    """
    flat = dict(fields)
    for name in names:
        if isinstance(flat.get(name), dict):
            for key, value in flat.pop(name).items():
                flat[f"{name}.{key}"] = value
    return flat
