"""What a deployment plan means for its operator, in plain words."""

import math

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import format_count
from optmesh.base.text import format_number
from optmesh.core.result import OPTIMAL_GAP, Result
from optmesh.problems.deployment.comparison import Comparison, comparison_of, lost_backups
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import changed_interfaces
from optmesh.problems.deployment.tables import LOW_POWER_DBM

# A router gets more or less than at present if its traffic differs by more than this share.
_NOTICEABLE = 0.01
# A gain of less than this share is given as a percentage, since "1.00 times" would hide it.
_SMALL_GAIN = 0.1
# A percentage is first rounded to this many decimals, so that 2.0000001% is not rounded up to 2.1%.
_NOISE_DECIMALS = 5


def comparison_in(result: Result) -> Comparison:
    """Compare the plan of a deployment result with the current channels."""
    assert result.plan is not None
    return comparison_of(result.instance, result.plan)


def describe_answer(result: Result) -> list[str]:
    """Say what the routers get, what must change, and how good the plan is, in a few paragraphs."""
    comparison = comparison_in(result)
    paragraphs = [
        describe_rates(comparison),
        f"{describe_changes(result)} {_describe_gain(result)}".strip(),
        _describe_winners_and_losers(result),
        _describe_quality(result),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def describe_rates(comparison: Comparison) -> str:
    """Say what the median router and the router with the least traffic get, in Mb/s."""
    counted = comparison.data.counted
    if not counted.any():
        return "No router has a demand, apart from the gateways, so there is no traffic to plan."
    current = comparison.current_mbps[counted]
    planned = comparison.planned_mbps[counted]
    text = (
        f"The typical router gets {format_mbps(np.median(current))} Mb/s today and "
        f"{format_mbps(np.median(planned))} Mb/s with the plan. The worst-off router gets "
        f"{format_mbps(current.min())} Mb/s today and {format_mbps(planned.min())} Mb/s with the "
        "plan. These rates are download plus upload, when all routers are busy at once."
    )
    # If most routers lack nothing, the median says nothing about those that a plan can help.
    is_short = comparison.current.shares[counted] < 1 - _NOTICEABLE
    if not is_short.any():
        text += " Every router gets all that it asks for today."
    elif 1 < is_short.sum() <= len(is_short) / 2:
        text += (
            f" Among the {format_count(int(is_short.sum()), 'router')} with less than the full "
            f"demand today, the typical one goes from {format_mbps(np.median(current[is_short]))} "
            f"to {format_mbps(np.median(planned[is_short]))} Mb/s."
        )
    return text


def describe_changes(result: Result) -> str:
    """Say how many radios change their channel, and what is bought."""
    comparison = comparison_in(result)
    data = comparison.data
    changed = changed_interfaces(data, comparison.planned.setup)
    radios = format_count(int(np.isnan(data.interface_price).sum()), "radio")
    if changed.any():
        routers = format_count(len(np.unique(data.router_of[changed])), "router")
        text = f"The plan changes the channel of {changed.sum():,} of {radios}, on {routers}."
    else:
        text = "No radio changes its channel."
    forced = int(must_change(data).sum())
    if forced:
        text += f" Today's channel is not allowed on {forced:,} of them."
    purchases = int(result.metrics["purchases"])
    if purchases:
        cost = format_number(result.metrics["cost"])
        text += f" The plan makes {format_count(purchases, 'purchase')}, for {cost} in total."
    return text


def list_cautions(result: Result) -> list[str]:
    """Say what an operator should know about the planned channels before setting them."""
    interfaces = result.interfaces
    is_new = interfaces["retune"] | interfaces["bought"]
    country = result.instance.network.country
    cautions = []
    dfs = int((is_new & interfaces["needs_dfs"].eq(True)).sum())
    if dfs:
        cautions.append(
            f"The new channel of {format_count(dfs, 'radio')} needs radar detection (DFS). A radio "
            "that detects radar must leave its channel, which breaks its links."
        )
    low_power = int((is_new & interfaces["low_power"].eq(True)).sum())
    if low_power:
        cautions.append(
            f"The new channel of {format_count(low_power, 'radio')} permits less than "
            f"{LOW_POWER_DBM:g} dBm. The plan assumes that a link keeps its rate there, which a "
            "long link may not."
        )
    illegal = int(interfaces["legal"].eq(False).sum())
    if illegal:
        cautions.append(
            f"The planned channel of {format_count(illegal, 'radio')} is among the allowed "
            f"channels that were given, but the rules for {country} do not permit it."
        )
    comparison = comparison_in(result)
    if not comparison.data.problem.keep_backup_paths:
        lost = int(lost_backups(comparison.data, comparison.planned.setup).sum())
        if lost:
            cautions.append(
                f"The plan gives up backup paths: a single failure can cut off "
                f"{format_count(lost, 'router')} that would survive it today."
            )
    return cautions


def format_mbps(mbps: float) -> str:
    """Write a rate with three significant digits, which is as many as the model deserves."""
    return format_number(float(mbps), digits=3)


def format_gain(gain: float) -> str:
    """Write a gain for a table. It is a dash if there is none to state."""
    return "-" if math.isnan(gain) else f"{gain:.2f} times"


def format_excess(ratio: float, *, round_up: bool = False) -> str:
    """Write by how much a ratio exceeds 1, as a percentage. An upper limit is rounded up."""
    percent = round(100 * (ratio - 1), _NOISE_DECIMALS)
    decimals = 2 if percent < 1 else 1 if percent < 100 else 0
    if round_up:
        percent = math.ceil(percent * 10**decimals) / 10**decimals
    return f"{percent:,.{decimals}f}%"


def _describe_gain(result: Result) -> str:
    """Say what the objective gains. If that is nothing, say whether anything could be gained."""
    comparison = comparison_in(result)
    data = comparison.data
    measure = "the routers' average rate (a geometric mean)"
    if data.fair:
        measure = "the smallest share of its demand that a router gets"
    cut_off = int((~comparison.current.routes.connected).sum())
    gain = comparison.gain
    if cut_off:
        text = f"It connects {format_count(cut_off, 'router')} that cannot reach a gateway today."
        if not math.isnan(gain):
            text += f" Among the others, {measure} becomes {format_gain(gain)} as high."
        return text
    if gain >= 1 + _SMALL_GAIN:
        return f"It raises {measure} to {format_gain(gain)} what it is today."
    if gain > 1 + OPTIMAL_GAP:
        return f"It raises {measure} by {format_excess(gain)}."
    if gain < 1 - OPTIMAL_GAP:
        return f"It gains nothing: {measure} falls by {format_excess(2 - gain)}."
    if result.status == "optimal":
        return "Nothing can be gained under these assumptions."
    return "No gain was found, but it is not proven that there is none."


def _describe_winners_and_losers(result: Result) -> str:
    """Count the routers that get more and less than today, and name the one that loses most."""
    comparison = comparison_in(result)
    current, planned = comparison.current_mbps, comparison.planned_mbps
    winners = planned > current * (1 + _NOTICEABLE)
    losers = planned < current * (1 - _NOTICEABLE)
    if not winners.any() and not losers.any():
        return ""
    routers = format_count(int(comparison.data.counted.sum()), "router")
    text = f"Of {routers} with a demand, {_count_getting(int(winners.sum()))} more than today"
    if not losers.any():
        return f"{text}, and none gets less."
    loser = int(np.argmin(_ratios(planned, current)))
    node = result.instance.network.nodes[loser]
    return (
        f"{text}, and {_count_getting(int(losers.sum()))} less. The largest loss is at "
        f"{node.name or node.id}, from {format_mbps(current[loser])} to "
        f"{format_mbps(planned[loser])} Mb/s."
    )


def _count_getting(count: int) -> str:
    return {0: "none gets", 1: "1 gets"}.get(count, f"{count:,} get")


def _ratios(planned: Floats, current: Floats) -> Floats:
    ratios: Floats = np.divide(planned, current, out=np.ones(len(current)), where=current > 0)
    return ratios


def _describe_quality(result: Result) -> str:
    """Say how much better than this plan any other can be."""
    if result.status == "optimal":
        text = "It is proven that no plan is better: the gap to the best possible plan is 0%."
    elif result.bound is None or result.objective is None:
        text = "This run proved no bound, so the gap to the best possible plan is unknown."
    else:
        excess = format_excess(result.bound / result.objective, round_up=True)
        text = f"A gap remains: it is proven that no plan is more than {excess} better."
    if result.interrupted:
        text += " The run was interrupted, and this is the best plan that it had found."
    return text
