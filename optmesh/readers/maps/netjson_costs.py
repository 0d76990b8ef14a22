"""What the ``cost`` of a NetJSON link means under each ``metric`` and ``protocol``."""

import math
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

from optmesh.base.errors import quote_value
from optmesh.readers.maps.dumps import (
    BABEL_COST_PER_ETX,
    BABEL_DEAD_COST,
    DEAD_ETX,
    is_ethernet_cost,
)

OLSRD2_PROTOCOLS = ("olsrv2", "olsrd2")

_MAX_TQ = 255  # batman-adv holds the transmit quality (TQ) in one byte.
# Whole numbers are taken as TQ if most are above this. As 255 / TQ, they would mean under 10%.
_LOWEST_USUAL_TQ = 10
_BABEL_WIRED_COST = 96  # This is babeld's default for a wired link.
_OLSR_RAW_ETHERNET_COST = 102  # This is an ETX of 0.1, times 1,024.
_BPS_PER_MBPS = 1e6
# olsrd2's directional airtime (DAT) is this number divided by a link's bit/s after losses.
_DAT_TIMES_BPS = 2**31
# Where olsrd2 does not know a link's bit rate it takes 1,024 bit/s, and so charges this per ETX.
_DAT_PER_ETX_AT_UNKNOWN_RATE = 2**21
_DAT_MAXIMUM = 0xFFFF00  # RFC 7181 allows no higher metric.
# The bit rate that counts as a perfect link. It is the one that carries the default of 24 Mb/s.
_PERFECT_PHY_MBPS = 54


class CostMeaning(NamedTuple):
    """How the costs of a graph are read.

    Attributes
    ----------
    metric_name
        The name under which the costs are kept.
    cells
        Gives the cells of a link for its cost. It is None if the metric is not understood.
    remarks
        What the summary says about it.
    marks_cable
        Tells whether a cost is one that the protocol charges only for a wired link.
    """

    metric_name: str
    cells: Callable[[float], dict[str, Any]] | None
    remarks: list[str]
    marks_cable: Callable[[float], bool] = lambda _cost: False


def choose_cost_meaning(metric: str, protocol: str, costs: Sequence[float]) -> CostMeaning:
    """Return the meaning of a graph's costs. ``protocol`` is in lower case, without signs."""
    finite = [cost for cost in costs if math.isfinite(cost)]
    name = metric or _default_metric(protocol)
    word = name.casefold()
    is_babel = protocol.startswith("babel") and word.startswith(("etx", "babel", "cost", "rxcost"))
    if is_babel and finite and min(finite) >= _BABEL_WIRED_COST:
        meaning = _babel_meaning()
    elif word.startswith("etx"):
        meaning = CostMeaning(metric_name=name, cells=lambda cost: {"etx": cost}, remarks=[])
        if protocol.startswith("olsr"):
            meaning = meaning._replace(marks_cable=_is_olsr_ethernet_cost)
    elif word == "tq":
        meaning = _tq_meaning(finite)
    elif word in ("dat", "ff_dat", "ff_dat_metric"):
        meaning = _dat_meaning(name, finite)
    elif word.startswith("hop"):
        meaning = CostMeaning(
            metric_name=name, cells=lambda _cost: {}, remarks=[_describe_unused_costs(name)]
        )
    else:
        advice = "If they are an ETX or a rate, say so with --column cost=etx or cost=rate_mbps."
        meaning = CostMeaning(
            metric_name=name, cells=None, remarks=[f"{_describe_unused_costs(name)} {advice}"]
        )
    if not metric:
        taken_as = f"It names no metric, so the costs of its links are taken as {name}."
        meaning.remarks.insert(0, taken_as)
    return meaning


def _default_metric(protocol: str) -> str:
    if protocol.startswith("batman"):
        return "TQ"
    return "DAT" if protocol in OLSRD2_PROTOCOLS else "ETX"


def _is_olsr_ethernet_cost(cost: float) -> bool:
    """Recognise the cost as an ETX, and as olsrd's raw cost, which no live ETX reaches."""
    return is_ethernet_cost(cost) or cost == _OLSR_RAW_ETHERNET_COST


def _describe_unused_costs(metric: str) -> str:
    return f"The costs of its links are in {quote_value(metric)}, not ETX, so they set no rates."


def _babel_meaning() -> CostMeaning:
    def cells(cost: float) -> dict[str, Any]:
        if cost >= BABEL_DEAD_COST:
            return {"etx": DEAD_ETX}
        return {"quality": BABEL_COST_PER_ETX / max(cost, BABEL_COST_PER_ETX)}

    remark = f"Its costs are taken as Babel's, which are {BABEL_COST_PER_ETX} times the ETX."
    return CostMeaning(
        metric_name="Babel",
        cells=cells,
        remarks=[remark],
        marks_cable=lambda cost: cost == _BABEL_WIRED_COST,
    )


def _tq_meaning(costs: Sequence[float]) -> CostMeaning:
    """Tell from the costs in which of three forms they give batman-adv's transmit quality."""

    def meaning(name: str, form: str, to_quality: Callable[[float], float]) -> CostMeaning:
        def cells(cost: float) -> dict[str, Any]:
            return {"source_tq": min(1, to_quality(cost)) if 0 < cost < math.inf else 0}

        return CostMeaning(
            metric_name=name, cells=cells, remarks=[f"Its costs are taken as {form}."]
        )

    if costs and max(costs) <= 1:
        return meaning("TQ", "the transmit quality (TQ), from 0 to 1", lambda cost: cost)
    are_bytes = all(cost <= _MAX_TQ and cost == int(cost) for cost in costs)
    if costs and are_bytes and median(costs) > _LOWEST_USUAL_TQ:
        return meaning("TQ", "the transmit quality (TQ), up to 255", lambda cost: cost / _MAX_TQ)
    return meaning("255/TQ", "255 divided by the transmit quality (TQ)", lambda cost: 1 / cost)


def _dat_meaning(name: str, costs: Sequence[float]) -> CostMeaning:
    def cells(cost: float) -> dict[str, Any]:
        if cost > _DAT_MAXIMUM:
            return {"etx": DEAD_ETX}
        if cost >= _DAT_PER_ETX_AT_UNKNOWN_RATE:
            return {"quality": _DAT_PER_ETX_AT_UNKNOWN_RATE / cost}
        mbps = _DAT_TIMES_BPS / max(cost, 1) / _BPS_PER_MBPS
        return {"quality": min(1, mbps / _PERFECT_PHY_MBPS)}

    remarks = [
        "Its costs are olsrd2's directional airtime (DAT), which gives each link's bit rate. "
        f"A link of {_PERFECT_PHY_MBPS} Mb/s or more is taken as perfect, and a slower one in "
        "proportion."
    ]
    if any(_DAT_PER_ETX_AT_UNKNOWN_RATE <= cost <= _DAT_MAXIMUM for cost in costs):
        remarks.append(
            "Where a cost means 1 kb/s or less, olsrd2 is taken not to know the bit rate, and only "
            "the link's losses count."
        )
    return CostMeaning(metric_name=name, cells=cells, remarks=remarks)
