"""What a deployment plan means for its operator, in plain words."""

import math

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import format_count, join_names
from optmesh.core.result import OPTIMAL_GAP, Result
from optmesh.problems.deployment.comparison import Comparison, comparison_of
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import changed_interfaces, live_links
from optmesh.readers.candidates.radio_ids import is_spare_radio
from optmesh.report.cells import name_of
from optmesh.report.deployment.wording import (
    format_excess,
    format_gain,
    format_mbps,
    format_price,
    format_shortfall,
)

# A router gets more or less than at present if its traffic differs by more than this share.
_NOTICEABLE = 0.01
# A gain of less than this share is given as a percentage, since "1.00 times" would hide it.
_SMALL_GAIN = 0.1
_MAX_CHANNELS_NAMED = 5


def comparison_in(result: Result) -> Comparison:
    """Compare the plan of a deployment result with the current channels."""
    assert result.plan is not None
    return comparison_of(result.instance, result.plan)


def describe_answer(
    result: Result, warning: str = "", without_money: str = "", *, tried_cheaper: bool = False
) -> list[str]:
    """Say what the routers get, what must change, and how good the plan is, in a few paragraphs.

    The sentence on the gain is followed by ``warning``, which doubts that gain, and then by
    ``without_money``, which says how much of it needs no purchases. Either may be empty.
    ``tried_cheaper`` says whether smaller budgets and the plan without each item were all solved.
    """
    comparison = comparison_in(result)
    paragraphs = [
        describe_rates(comparison),
        f"{describe_changes(result)} {_describe_gain(result)}",
        warning,
        without_money,
        _describe_forced_changes(result),
        f"{_describe_winners_and_losers(result)} {_describe_lost_links(comparison)}".strip(),
        _describe_quality(result, tried_cheaper),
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
    elif 1 < is_short.sum() <= len(is_short) / 2 and current.min() > 0:
        before = _geometric_mean(current[is_short])
        after = _geometric_mean(planned[is_short])
        text += (
            f" Among the {format_count(int(is_short.sum()), 'router')} with less than the full "
            f"demand today, the average (a geometric mean) goes from {format_mbps(before)} to "
            f"{format_mbps(after)} Mb/s."
        )
    return text


def _geometric_mean(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))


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
    if result.metrics["purchases"]:
        subject = "It" if changed.any() else "The plan"
        text += f" {subject} {_describe_purchases(result)}."
    elif data.problem.budget > 0 and data.has_prices:
        is_proven = result.status == "optimal"
        text += " Nothing is bought." if is_proven else " The search found nothing worth buying."
    return text


def _describe_purchases(result: Result) -> str:
    """Complete "The plan ..." with the radios that it switches on, what it buys, and the cost."""
    assert isinstance(result.plan, DeploymentPlan)
    spare_radios = {
        (node.id, radio.id)
        for node in result.instance.network.nodes
        for radio in node.interfaces or ()
        if is_spare_radio(radio)
    }
    spares = sum((one.router, one.interface) in spare_radios for one in result.plan.purchases)
    actions = [f"switches on {format_count(spares, 'unused radio')}"] if spares else []
    if others := int(result.metrics["purchases"]) - spares:
        actions.append(f"makes {format_count(others, 'purchase')}")
    cost = result.metrics["cost"]
    price = f"for {format_price(cost)} in total" if cost else "at no cost"
    return f"{' and '.join(actions)}, {price}"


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
    subject = "The plan" if data.has_prices and not result.metrics["purchases"] else "It"
    if gain >= 1 + _SMALL_GAIN:
        return f"{subject} raises {measure} to {format_gain(gain)} what it is today."
    if gain > 1 + OPTIMAL_GAP:
        return f"{subject} raises {measure} by {format_excess(gain)}."
    fall = f"{measure} falls by {format_shortfall(gain)}" if gain < 1 - OPTIMAL_GAP else ""
    if must_change(data).any():
        effect = fall or "they gain nothing"
        return f"The changes only move radios to allowed channels, and {effect}."
    if fall:
        return f"It gains nothing: {fall}."
    if result.status == "optimal":
        limits = []
        if data.problem.max_changes is not None:
            limits.append(f" with at most {format_count(data.problem.max_changes, 'change')}")
        if data.has_prices:
            limits.append(f" with a budget of {format_price(data.problem.budget)}")
        return f"Nothing can be gained{' and'.join(limits)}."
    return "No gain was found, but it is not proven that there is none."


def _describe_forced_changes(result: Result) -> str:
    """Say why radios must leave their current channels, and how to let them stay if it is legal."""
    if not must_change(comparison_in(result).data).any():
        return ""
    country = result.instance.network.country
    explanations = {
        "country": f"which the rules of {country} do not permit at that width and place",
        "dfs": "since channels with radar detection are excluded",
        "list": "which the given list of allowed channels lacks",
        "default": (
            f"which is legal in {country} but is no default choice (1, 6 and 11 at 2.4 GHz, and "
            "elsewhere the lowest channel of each block). To allow it, list it in --channels, or "
            "in an instance's allowed_channels"
        ),
    }
    changes = result.changes
    sentences = []
    for reason, explanation in explanations.items():
        channels = changes.loc[changes["forced_by"] == reason, "from_channel"]
        if len(channels):
            numbers = join_names(sorted(set(channels)), at_most=_MAX_CHANNELS_NAMED)
            which = f"channel {numbers}" if channels.nunique() == 1 else f"a channel ({numbers})"
            radios = format_count(len(channels), "radio")
            sentences.append(f"{radios} must leave {which}, {explanation}.")
    return " ".join(sentences)


def _describe_lost_links(comparison: Comparison) -> str:
    """Count the links that the plan takes down, and the radios that it leaves without any."""
    data = comparison.data
    lost = int(comparison.lost_links.sum())
    if not lost:
        return ""
    current = live_links(data, comparison.current.setup) & ~data.wired
    added = int((live_links(data, comparison.planned.setup) & ~data.wired & ~current).sum())
    links = format_count(int(current.sum()), "wireless link")
    text = f"The plan takes down {lost:,} of today's {links}"
    if added:
        text += f" and brings up {added:,}"
    unlinked = int(comparison.unlinked_interfaces.sum())
    if unlinked:
        text += f", which leaves {format_count(unlinked, 'radio')} with no link"
    return f"{text}."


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
    ratios = np.divide(planned, current, out=np.ones(len(current)), where=current > 0)
    loser = int(np.argmin(ratios))
    name = name_of(result.instance.network.nodes[loser])
    return (
        f"{text}, and {_count_getting(int(losers.sum()))} less. The largest loss is at "
        f"{name}, from {format_mbps(current[loser])} to "
        f"{format_mbps(planned[loser])} Mb/s."
    )


def _count_getting(count: int) -> str:
    """Write a number of routers with the verb "get" in the right form."""
    if count == 0:
        return "none gets"
    return "1 gets" if count == 1 else f"{count:,} get"


def _describe_quality(result: Result, tried_cheaper: bool) -> str:
    """Say how much better than this plan any other can be."""
    if result.status == "optimal":
        text = "Under the assumptions, it is proven that no plan is better."
    elif result.bound is None or result.objective is None:
        text = "This run proved no bound, so the gap to the best possible plan is unknown."
    else:
        excess = format_excess(result.bound / result.objective, round_up=True)
        text = f"Under the assumptions, it is proven that no plan is more than {excess} better."
    if result.metrics["cost"] > 0 and not tried_cheaper:
        reason = "" if result.bound is None else ": the proof covers the value, not the cost"
        text += f" A cheaper plan may be as good{reason}."
    if result.interrupted:
        text += " The run was interrupted, and this is the best plan that it had found."
    return text
