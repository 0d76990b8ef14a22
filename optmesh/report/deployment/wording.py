"""The formats of figures, and the phrases, that all parts of a deployment report share."""

import math

from optmesh.base.text import format_number
from optmesh.core.result import Result

LONGER_TIME_LIMIT = "a longer --time-limit"

# A percentage is first rounded to this many decimals, so that 2.0000001% is not rounded up to 2.1%.
_NOISE_DECIMALS = 5


def format_price(price: float) -> str:
    """Write an amount of money in full, without the noise of a sum."""
    return format_number(float(price), digits=10)


def format_mbps(mbps: float) -> str:
    """Write a rate with three significant digits, since the model is no more exact than that."""
    return format_number(float(mbps), digits=3)


def format_gain(gain: float) -> str:
    """Write a gain for a table. It is a dash if there is none to state."""
    return "-" if math.isnan(gain) else f"{gain:.2f} times"


def format_excess(ratio: float, *, round_up: bool = False) -> str:
    """Write by how much a ratio exceeds 1, as a percentage. An upper limit is rounded up."""
    percent = round(100 * (ratio - 1), _NOISE_DECIMALS)
    if percent < 1:
        decimals = 2
    elif percent < 100:
        decimals = 1
    else:
        decimals = 0
    if round_up:
        percent = round_upwards(percent, decimals)
    return f"{percent:,.{decimals}f}%"


def format_shortfall(ratio: float) -> str:
    """Write by how much a ratio falls short of 1, as a percentage."""
    shortfall = 1 - ratio
    return format_excess(1 + shortfall)


def round_upwards(number: float, decimals: int) -> float:
    """Round an upper limit to some decimals, so that it remains one."""
    scale = 10.0**decimals
    return math.ceil(number * scale) / scale


def name_higher_limit(result: Result) -> str:
    """Name what would give the run of a result more time, as in "a longer --time-limit"."""
    if result.work_limit is None:
        return LONGER_TIME_LIMIT
    more_work = "a larger --work-limit"
    return more_work if result.time_limit is None else f"{LONGER_TIME_LIMIT} and {more_work}"


def describe_untried(what: str, interrupted: bool, higher_limit: str) -> str:
    """Say that something was not tried, and why."""
    if interrupted:
        return f"The run was interrupted before it tried {what}."
    return f"There was no time to try {what}. For more, give optmesh plan {higher_limit}."
