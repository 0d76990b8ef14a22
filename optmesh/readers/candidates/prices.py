"""The kinds of candidate that can be proposed, and their prices."""

from collections.abc import Iterable, Mapping
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.base.limits import MAX_PRICE
from optmesh.base.parsing import read_number

SPARE_RADIO = "spare-radio"
RADIO = "radio"
CABLE = "cable"
UPLINK = "uplink"
# A wireless link is never proposed on its own. Only the user's table can list one.
LINK = "link"

# The prices are in the unit of the budget.
DEFAULT_PRICES: Mapping[str, float] = {SPARE_RADIO: 0, RADIO: 60, CABLE: 150, UPLINK: 400}

_NO_KIND = "none"


def read_kinds(propose: Iterable[str]) -> list[str]:
    """Return the kinds that a list, or a text with commas, names. "none" names no kind."""
    with error_context(None, "propose"):
        if not isinstance(propose, Iterable):
            raise InputError(f"must be a list of kinds, not {quote_value(propose)}")
        names = propose.split(",") if isinstance(propose, str) else propose
        words = [str(name).strip() for name in names if str(name).strip()]
        kinds = {_read_kind(word, [*DEFAULT_PRICES, _NO_KIND]) for word in words}
        if _NO_KIND in kinds and len(kinds) > 1:
            raise InputError(f"cannot have {_NO_KIND} beside another kind")
    return [kind for kind in DEFAULT_PRICES if kind in kinds]


def read_prices(prices: Mapping[str, Any] | None) -> dict[str, float]:
    """Return the prices that the user has set, by kind."""
    stated = {}
    with error_context(None, "prices"):
        if not isinstance(prices, Mapping | None):
            cause = f'must be a mapping such as {{"radio": 80}}, not {quote_value(prices)}'
            raise InputError(cause)
        for name, amount in (prices or {}).items():
            kind = _read_kind(name, list(DEFAULT_PRICES))
            with error_context(None, kind):
                stated[kind] = read_number(amount)
                if not 0 <= stated[kind] <= MAX_PRICE:
                    cause = f"must be from 0 to {MAX_PRICE:,.0f}, not {quote_value(amount)}"
                    raise InputError(cause)
    return stated


def _read_kind(name: object, known: list[str]) -> str:
    kind = str(name).casefold().replace("_", "-")
    if kind not in known:
        raise InputError(describe_unknown("kind", name, known))
    return kind
