"""The quality of a link, from its expected transmission count (ETX) or its delivery ratios.

The ETX is the mean number of transmissions per delivered packet, and so at least 1. The daemon
olsrd holds it as a raw cost, which is the ETX times 1,024, and some exports pass that on.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.maps.findings import Findings
from optmesh.readers.quantities import NumberParser, make_number_parser
from optmesh.readers.rows import Row

OLSR_RAW_COST_PER_ETX = 1024
# olsrd gives a broken link this ETX, or the raw cost that stands for it.
OLSR_DEAD_ETX = 4096
OLSR_DEAD_RAW_COST = OLSR_DEAD_ETX * OLSR_RAW_COST_PER_ETX
# olsrd gives a link up when the quality of a direction falls below this.
OLSR_LOWEST_LIVE_QUALITY = 0.1
_LOWEST_RAW_COST = 100  # olsrd gives a cable an ETX of 0.1, which is a raw cost of 102.
_MAX_ETX = 2**32  # A generous limit, which only refuses nonsense.
INFINITE_WORDS = ("inf", "infinite", "infinity", "∞")
_RATIO_KEYS = ("quality", "reverse_quality")
_TQ_KEYS = ("source_tq", "target_tq")


class QualityReader:
    """Reads the ETX and the quality of links. It decides for each file whether costs are raw."""

    def __init__(self, rows: Sequence[Row], findings: Findings) -> None:
        self._findings = findings
        self._parse_etx_number = make_number_parser(rows, "etx")
        self._fraction_parsers = {
            key: partial(_parse_fraction, make_number_parser(rows, key))
            for key in _RATIO_KEYS + _TQ_KEYS
        }
        costs_by_source: dict[str | None, list[float]] = {}
        for row in rows:
            try:
                cost = self._read_cost(row)
            except InputError:
                continue  # It is refused later, unless its row is left out anyway.
            if cost is not None:
                costs_by_source.setdefault(row.source, []).append(cost)
        self._sources_with_raw_costs = {
            source for source, costs in costs_by_source.items() if _are_raw_costs(costs)
        }

    def read_etx(self, row: Row) -> float | None:
        """Return a link's ETX, which is infinite for a dead link."""
        etx = self._read_cost(row)
        if etx is None:
            return None
        if row.source in self._sources_with_raw_costs:
            etx /= OLSR_RAW_COST_PER_ETX
            description = "with olsrd's raw cost in place of an ETX, which was divided by 1,024"
            self._findings.note("link", description, row.location)
        return math.inf if etx >= OLSR_DEAD_ETX else etx

    def read_quality(self, row: Row, etx: float | None) -> float | None:
        """Return a link's quality from 0 to 1, or None if its row gives none.

        A packet and its acknowledgement must both arrive, so a measure of both directions comes
        first: 1 / ETX, or else the lower TQ, or else the product of the delivery ratios.
        """
        ratios = self._read_fractions(row, _RATIO_KEYS)
        transmit_qualities = self._read_fractions(row, _TQ_KEYS)
        if etx is not None:
            return 1 / max(etx, 1)
        if transmit_qualities:
            return min(transmit_qualities)
        return math.prod(ratios) if ratios else None

    def _read_cost(self, row: Row) -> float | None:
        if row.lowercase_text("etx") in INFINITE_WORDS:
            return math.inf
        return row.read_bounded("etx", self._parse_etx_number, _MAX_ETX)

    def _read_fractions(self, row: Row, keys: Sequence[str]) -> list[float]:
        fractions = (row.read(key, self._fraction_parsers[key]) for key in keys)
        return [fraction for fraction in fractions if fraction is not None]


def _are_raw_costs(costs: Sequence[float]) -> bool:
    """Return whether no cost is small enough for a working link's ETX, and one is 1,024 or more."""
    finite = [cost for cost in costs if 0 < cost < OLSR_DEAD_RAW_COST]
    return bool(finite) and min(finite) >= _LOWEST_RAW_COST and max(finite) >= OLSR_RAW_COST_PER_ETX


def _parse_fraction(parse: NumberParser, cell: Any) -> float:
    """Parse a fraction, or a percentage that is written with its sign."""
    is_percentage = str(cell).endswith("%")
    fraction = parse(cell.removesuffix("%")) / 100 if is_percentage else parse(cell)
    if not 0 <= fraction <= 1:
        raise InputError(
            f"must be from 0 to 1, not {quote_value(cell)}; write a percentage with the sign %"
        )
    return fraction
