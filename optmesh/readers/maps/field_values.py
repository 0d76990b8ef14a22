"""Reading the numbers and names in the fields of a file that a program has written."""

import math
from typing import Any

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.base.parsing import read_number
from optmesh.readers.link_quality import INFINITE_WORDS
from optmesh.readers.maps.json_values import JsonObject
from optmesh.readers.rows import Row


def parse_optional_number(value: Any, *, may_be_infinite: bool = False) -> float | None:
    """Parse a number that is not negative, and may be written as text. An empty value is None."""
    if value is None or value == "":
        return None
    if may_be_infinite and str(value).strip().casefold() in INFINITE_WORDS:
        return math.inf
    number = read_number(value)
    if number < 0:
        raise InputError(f"must not be negative, but is {quote_value(value)}")
    return number


def read_optional_number(entry: JsonObject, key: str) -> float | None:
    """Return the number under a key of a daemon's output, where it may also be "INFINITE"."""
    with error_context(None, key):
        return parse_optional_number(entry.get(key), may_be_infinite=True)


def read_number_field(fields: JsonObject, name: str, place: str) -> float | None:
    """Return the number in a field of a community's map, where a word such as "n/a" means none."""
    row = Row(place=place, cells={name: fields.get(name)})
    return row.read(name, parse_optional_number)


def pop_number_field(fields: JsonObject, name: str, place: str) -> float | None:
    """Like ``read_number_field``, but also remove the field, so that it is not listed as unread."""
    number = read_number_field(fields, name, place)
    fields.pop(name, None)
    return number


def parse_name(value: Any) -> str:
    """Parse a name or an address, which must be there."""
    if value is None:
        raise InputError("is missing")
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"must be a name or an address, not {quote_value(value)}")
    return value.strip()


def read_name(entry: JsonObject, key: str) -> str:
    """Return the name or the address under a key, which must be there."""
    with error_context(None, key):
        return parse_name(entry.get(key))
