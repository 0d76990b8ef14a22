"""The kinds of candidate that can be proposed, and their prices."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.base.limits import MAX_PRICE
from optmesh.base.parsing import decimal_mark, read_number

SPARE_RADIO = "spare-radio"
RADIO = "radio"
CABLE = "cable"
UPLINK = "uplink"
# A wireless link is never proposed on its own. Only the user's table can list one.
LINK = "link"

# The prices are in the unit of the budget.
DEFAULT_PRICES: Mapping[str, float] = {SPARE_RADIO: 0, RADIO: 60, CABLE: 150, UPLINK: 400}

_NO_KIND = "none"
_ALL_KINDS = "all"


def read_kinds(propose: Iterable[str]) -> list[str]:
    """Return the kinds that a list, or a text with commas, names, or "all" or "none"."""
    with error_context(None, "propose"):
        if not isinstance(propose, Iterable):
            raise InputError(f"must be a list of kinds, not {quote_value(propose)}")
        names = propose.split(",") if isinstance(propose, str) else propose
        words = [str(name).strip() for name in names if str(name).strip()]
        kinds = {_read_kind(word, [*DEFAULT_PRICES, _ALL_KINDS, _NO_KIND]) for word in words}
        if _NO_KIND in kinds and len(kinds) > 1:
            raise InputError(f"cannot have {_NO_KIND} beside another kind")
    return [kind for kind in DEFAULT_PRICES if kind in kinds or _ALL_KINDS in kinds]


def read_prices(prices: Mapping[str, Any] | None) -> dict[str, float]:
    """Return the prices that the user has set, by kind."""
    stated = {}
    with error_context(None, "prices"):
        if not isinstance(prices, Mapping | None):
            cause = f'must be a mapping such as {{"radio": 80}}, not {quote_value(prices)}'
            raise InputError(cause)
        for name, amount in (prices or {}).items():
            kind = _read_kind(name, list(DEFAULT_PRICES))
            if kind in stated:
                raise InputError("gives two prices for one kind")
            with error_context(None, kind):
                stated[kind] = read_amount(amount)
                if not 0 <= stated[kind] <= MAX_PRICE:
                    cause = f"must be from 0 to {MAX_PRICE:,.0f}, not {quote_value(amount)}"
                    raise InputError(cause)
    return stated


def read_amount(amount: Any, marks: Set[str] = frozenset()) -> float:
    """Read an amount of money. ``marks`` are the decimal marks of the numbers around it."""
    if len(marks) != 1:
        refuse_ambiguous_point(amount)
    return read_number(amount, marks)


def refuse_ambiguous_point(amount: Any) -> None:
    """Refuse a text such as 1.200, which is how much of Europe writes a price of 1200."""
    if isinstance(amount, str) and "." in amount and decimal_mark(amount) is None:
        raise InputError(
            f"{quote_value(amount.strip())} may have a decimal point or thousands separated by a "
            "point; write it without the point, or with fewer or more than three decimals"
        )


def _read_kind(name: object, known: list[str]) -> str:
    kind = str(name).strip().casefold().replace("_", "-")
    if kind == LINK:
        raise InputError(
            "a wireless link is not proposed on its own, and has no usual price; list it with its "
            "price in the table of candidates"
        )
    if kind not in known:
        raise InputError(describe_unknown("kind", name, known))
    return kind
