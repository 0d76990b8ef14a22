"""Reading the numbers in a column, with their decimal marks and the units of rates."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.parsing import decimal_mark, read_number
from optmesh.readers.rows import MAX_HEADER_LENGTH, Row

NumberParser = Callable[[Any], float]
# A unit at the end of a cell, as in "54 Mbps".
_RATE_UNIT = re.compile(r" ?(?P<prefix>[kKMG]?)(?:bps|b/s|[bB]it/s|bit)$")
_MBPS_PER_UNIT = {"": 1e-6, "k": 1e-3, "K": 1e-3, "M": 1, "G": 1e3}
# A unit other than Mb/s in a header, as in "Throughput (Gbps)" or "rateKbps".
_OTHER_RATE_UNIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[KG]))"  # It starts a word, perhaps one in camel case.
    r"(?P<prefix>[kKgG]?)(?P<base>(?i:bps|b/s|bits?/s|(?<=[kg])bits?))(?![A-Za-z])"
)


def add_header_unit(key: str, header: object, cell: Any) -> Any:
    """Append its header's unit to a rate, unless that is Mb/s, so that the rate is converted."""
    if not key.endswith("mbps") or not str(cell)[-1:].isdecimal():
        return cell
    unit = _OTHER_RATE_UNIT.search(str(header)[:MAX_HEADER_LENGTH])
    if unit is None:
        return cell
    if unit["base"] in ("B/s", "Bps"):
        return f"{cell} {unit[0]}"  # This may mean bytes or bits, so the parser refuses it.
    return f"{cell} {_name_unit(unit['prefix'])}"


def list_converted_units(row: Row) -> list[str]:
    """Return the units other than Mb/s in which a row states rates."""
    units = set()
    for key, cell in row.cells.items():
        if key.endswith("mbps") and isinstance(cell, str):
            unit = _RATE_UNIT.search(cell)
            if unit is not None and unit["prefix"] != "M":
                units.add(_name_unit(unit["prefix"]))
    return sorted(units)


def make_number_parser(rows: Sequence[Row], key: str) -> NumberParser:
    """Return a function that reads the numbers of one column.

    On its own, "1,234" may have a decimal comma or a thousands separator. The parser decides by
    the decimal marks of all the cells in the column. It converts a rate with a unit to Mb/s.
    """
    is_rate = key.endswith("mbps")

    def remove_unit(cell: Any) -> Any:
        if is_rate and isinstance(cell, str):
            return _RATE_UNIT.sub("", cell)
        return cell

    decimal_marks = set()
    for row in rows:
        cell = row.cells.get(key)
        if isinstance(cell, str):
            mark = decimal_mark(remove_unit(cell))
            if mark is not None:
                decimal_marks.add(mark)

    def parse(cell: Any) -> float:
        number = read_number(remove_unit(cell), decimal_marks)
        unit = _RATE_UNIT.search(cell) if is_rate and isinstance(cell, str) else None
        return number if unit is None else number * _MBPS_PER_UNIT[unit["prefix"]]

    return parse


def parse_whole_number(cell: Any) -> int:
    """Parse a number without a fraction, such as a channel's."""
    number = read_number(cell)
    if not number.is_integer():
        raise InputError(f"must be a whole number, not {quote_value(cell)}")
    return int(number)


def _name_unit(prefix: str) -> str:
    """Return the usual spelling of a unit of rate, given its prefix in either case."""
    return "kb/s" if prefix in ("k", "K") else f"{prefix.upper()}b/s"
