"""Reading the user's table of candidates. The user can correct it, so any fault is refused."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from optmesh.base.errors import (
    InputError,
    describe_unknown,
    error_context,
    make_printable,
    quote_value,
)
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_MBPS, MAX_METRIC, MAX_PRICE, MIN_MBPS, MIN_METRIC
from optmesh.base.parsing import decimal_mark, read_flag
from optmesh.network.model import Node
from optmesh.readers.candidates.prices import CABLE, LINK, RADIO, SPARE_RADIO, UPLINK, read_amount
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.deployment.interface_table import (
    parse_channels,
    parse_known_width,
    parse_wifi_bands,
)
from optmesh.readers.frames import read_frame
from optmesh.readers.maps.columns import LINK_COLUMNS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.quantities import NumberParser, make_number_parser
from optmesh.readers.router_finder import RouterFinder
from optmesh.readers.rows import Row
from optmesh.readers.table import read_table

_CURRENCIES = ("eur", "euro", "usd", "gbp", "chf")
_COLUMNS = ColumnNames(
    kind="type, item, what, candidate",
    router="source, from, router a, site a, node, site, router id, node id, router name, hostname",
    other_router="target, to, router b, site b, other, neighbour, neighbor, peer",
    price=", ".join(
        f"{word} {unit}".strip() for word in ("price", "cost") for unit in ("", *_CURRENCIES)
    ),
    available="possible, feasible",
    band="band ghz, frequency band",
    interface="source interface",
    other_interface="target interface",
    width_mhz="width, channel width, channel width mhz",
    allowed_channels="allowed",
    rate_mbps=", ".join(LINK_COLUMNS.synonyms["rate_mbps"]),
    reverse_rate_mbps="reverse rate",
    metric="routing metric",
)
_REQUIRED_KEYS = ("kind", "router")

# The words for each kind in the column "kind", with only their letters.
_KIND_OF_WORD = {
    "radio": RADIO,
    "newradio": RADIO,
    "secondradio": RADIO,
    "spareradio": SPARE_RADIO,
    "cable": CABLE,
    "ethernet": CABLE,
    "link": LINK,
    "wirelesslink": LINK,
    "radiolink": LINK,
    "uplink": UPLINK,
    "gateway": UPLINK,
}
_COMMON_KEYS = (*_REQUIRED_KEYS, "price", "available")
_RADIO_KEYS = ("band", "interface", "width_mhz", "allowed_channels")
_CABLE_KEYS = ("other_router", "rate_mbps", "reverse_rate_mbps", "metric")
_KEYS_OF_KIND = {
    RADIO: _RADIO_KEYS,
    SPARE_RADIO: _RADIO_KEYS,
    CABLE: _CABLE_KEYS,
    LINK: (*_CABLE_KEYS, "band", "interface", "other_interface"),
    UPLINK: ("rate_mbps",),
}
_RANGES = {
    "price": (0, MAX_PRICE),
    "rate_mbps": (MIN_MBPS, MAX_MBPS),
    "reverse_rate_mbps": (MIN_MBPS, MAX_MBPS),
    "metric": (MIN_METRIC, MAX_METRIC),
}
# A currency before or after an amount, as in "€60" and "60 EUR".
_CURRENCY = re.compile(rf"(?i)[€$£]|(?<![a-z])({'|'.join(_CURRENCIES)})(?![a-z])")
_CODE_OF_CURRENCY = {"€": "eur", "euro": "eur", "$": "usd", "£": "gbp"}


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One row of the table. The routers are ids, and whatever the row leaves empty is None."""

    row: Row
    kind: str
    router: str
    other_router: str | None
    is_available: bool
    band: str | None
    interface: str | None
    other_interface: str | None
    width_mhz: int | None
    allowed_channels: tuple[int, ...] | None
    price: float | None
    rate_mbps: float | None
    reverse_rate_mbps: float | None
    metric: float | None

    def stated(self, *keys: str) -> dict[str, Any]:
        """Return those of some attributes that the row states."""
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


def name_table(source: PathLike | pd.DataFrame) -> str:
    """Return what a message calls the table."""
    if isinstance(source, pd.DataFrame):
        return "candidates"
    if not isinstance(source, str | os.PathLike):
        cause = f"must be a path or a DataFrame, not this {type(source).__name__}"
        raise InputError(cause, ("candidates",))
    return make_printable(os.fspath(source))


def read_candidates(
    source: PathLike | pd.DataFrame,
    nodes: Sequence[Node],
    left_out: Sequence[Node],
    findings: Findings,
) -> list[Candidate]:
    """Return the rows of a table, except those about routers that the import has left out."""
    name = name_table(source)
    with error_context(name):
        if isinstance(source, pd.DataFrame):
            rows = read_frame(source, _COLUMNS, _REQUIRED_KEYS, by_label=True)
        else:
            rows = read_table(source, _COLUMNS, _REQUIRED_KEYS)
        rows = _remove_currency([replace(row, source=name) for row in rows])
        findings.skip_unread("candidate", rows)
        parsers = {key: make_number_parser(rows, key) for key in _RANGES}
        parsers["price"] = _make_price_parser(rows)
        routers = RouterFinder([*nodes, *left_out])
        candidates = [_read_row(row, parsers, routers) for row in rows]
        _refuse_repeated_rows(candidates)

    absent = {node.id for node in left_out}
    kept = []
    for candidate in candidates:
        if absent.isdisjoint((candidate.router, candidate.other_router)):
            kept.append(candidate)
        else:
            description = "for a router that is not planned"
            findings.leave_out("candidate", description, candidate.row.location)
    return kept


def _remove_currency(rows: Iterable[Row]) -> list[Row]:
    """Remove the currency from each price. All must have the same, since nothing converts them."""
    first_currency = None
    cleaned = []
    for row in rows:
        price = row.cells.get("price")
        match = _CURRENCY.search(price) if isinstance(price, str) else None
        if match is None:
            cleaned.append(row)
            continue
        currency = _CODE_OF_CURRENCY.get(match[0].lower(), match[0].lower())
        first_currency = first_currency or currency
        if currency != first_currency:
            raise row.error("price", "has another currency than an earlier row; use only one")
        cleaned.append(row.with_cells(price=_CURRENCY.sub("", str(price), count=1)))
    return cleaned


def _make_price_parser(rows: Sequence[Row]) -> NumberParser:
    """Return a function that reads prices. The table's other numbers may tell what 1.200 means.

    The other prices count first. A band tells nothing, since 2.4 is a name in any language.
    """

    def marks_in(keys: Iterable[str]) -> set[str]:
        cells = (row.cells.get(key) for key in keys for row in rows)
        marks = (decimal_mark(cell) for cell in cells if isinstance(cell, str))
        return {mark for mark in marks if mark is not None}

    return partial(read_amount, marks=marks_in(["price"]) or marks_in(_RANGES))


def _read_row(row: Row, parsers: dict[str, NumberParser], routers: RouterFinder) -> Candidate:
    with row.cell_context("kind"):
        kind = _parse_kind(row.cells["kind"])
    for key in row.cells:
        if key not in (*_COMMON_KEYS, *_KEYS_OF_KIND[kind]) and row.read(key, str) is not None:
            raise row.error(key, f"does not apply to the kind {kind}; leave it empty")

    def read_text(key: str) -> str | None:
        return None if row.read(key, str) is None else row.text(key)

    def read_router(key: str) -> str:
        name = row.text(key)
        with row.cell_context(key):
            return routers.require(name)

    # A dash or "n/a" may mean no as well as nothing, so it is refused in place of a guess.
    is_available = True
    if "available" in row.cells:
        with row.cell_context("available"):
            is_available = _parse_availability(row.cells["available"])
    needs_other = is_available and kind in (CABLE, LINK)
    router = read_router("router")
    other = read_router("other_router") if needs_other or read_text("other_router") else None
    if other == router:
        raise row.error("other_router", "is the router itself")
    band = row.read("band", _parse_band)
    if band is None and is_available and kind in (RADIO, SPARE_RADIO):
        raise row.error("band", "is empty, but a radio needs one: 2.4, 5 or 6")
    channels = row.read("allowed_channels", partial(parse_channels, bands=[band] if band else []))
    numbers = {
        key: row.read(key, partial(_parse_in_range, parse=parsers[key], limits=limits))
        for key, limits in _RANGES.items()
    }
    return Candidate(
        row=row,
        kind=kind,
        router=router,
        other_router=other,
        is_available=is_available,
        band=band,
        interface=read_text("interface"),
        other_interface=read_text("other_interface"),
        width_mhz=row.read("width_mhz", parse_known_width),
        allowed_channels=tuple(dict.fromkeys(number for _, number in channels or ())) or None,
        **numbers,
    )


def _parse_kind(cell: Any) -> str:
    word = re.sub(r"[\W_]", "", str(cell).casefold())
    if word not in _KIND_OF_WORD:
        raise InputError(describe_unknown("kind", cell, _KEYS_OF_KIND))
    return _KIND_OF_WORD[word]


def _parse_availability(cell: Any) -> bool:
    if cell in ("-", "–"):
        raise InputError(f"must be yes or no, or empty for yes, not {quote_value(cell)}")
    return read_flag(cell)


def _parse_band(cell: Any) -> str:
    bands = parse_wifi_bands(cell)
    if len(bands) > 1:
        raise InputError(f"must be one band, not {quote_value(cell)}; give each band its own row")
    return bands[0]


def _parse_in_range(cell: Any, parse: NumberParser, limits: tuple[float, float]) -> float:
    number = parse(cell)
    lowest, highest = limits
    if not lowest <= number <= highest:
        raise InputError(f"must be from {lowest:g} to {highest:,.0f}, not {quote_value(cell)}")
    return number


def _refuse_repeated_rows(candidates: Iterable[Candidate]) -> None:
    first_row: dict[object, Row] = {}
    for one in candidates:
        ends = frozenset([(one.router, one.interface), (one.other_router, one.other_interface)])
        earlier = first_row.setdefault((one.kind, ends, one.band), one.row)
        if earlier is not one.row:
            cause = f"this {one.kind} is also at {earlier.place}; keep only one of the two"
            raise one.row.error("kind", cause)
