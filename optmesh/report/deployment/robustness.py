"""How sure the gain of a deployment plan is, and what its backup paths cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from optmesh.base.errors import format_count
from optmesh.base.text import TextTable
from optmesh.core.result import OPTIMAL_GAP, Result
from optmesh.problems.deployment.comparison import lost_backups
from optmesh.problems.deployment.robustness import (
    DRAWS,
    METRIC_SPREAD,
    PERCENTILE,
    Robustness,
    stated_hops,
)
from optmesh.report.cells import router_names
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.wording import (
    LONGER_TIME_LIMIT,
    format_excess,
    format_gain,
    format_shortfall,
)

# A gain is in doubt if a variation leaves less than this share of what it adds to today's value.
_MIN_SHARE_KEPT = 0.5
# A plan that gains nothing is in doubt if a variation leaves less than this share of its value.
_MIN_VALUE_KEPT = 0.9


class _Variation(NamedTuple):
    """One way in which the real network may differ from the instance.

    Attributes
    ----------
    case
        The words that complete "if ...".
    detail
        The words that say how the gain was measured.
    gain
        The plan's gain in this case.
    meaning
        The sentence that says what a low gain means.
    is_temporary
        Whether the case passes by itself. It then gets a warning only if the plan does harm in it.
    """

    case: str
    detail: str
    gain: float
    meaning: str
    is_temporary: bool = False


def warn_of_unsure_gain(result: Result, robustness: Robustness) -> str:
    """Name the variations that take all or most of the gain away. The text is empty if none do."""
    comparison = comparison_in(result)
    stated = comparison.gain
    if comparison.changes_nothing:
        return ""
    threshold = _MIN_VALUE_KEPT * stated
    subject = "the plan may do worse than that"
    if stated > 1 + OPTIMAL_GAP:
        threshold = 1 + max(OPTIMAL_GAP, _MIN_SHARE_KEPT * (stated - 1))
        subject = "this gain is not sure"
    doubts = [
        each
        for each in _list_variations(result, robustness)
        if each.gain <= threshold and (not each.is_temporary or each.gain < 1 - OPTIMAL_GAP)
    ]
    if not doubts:
        return ""
    worst, *others = sorted(doubts, key=lambda variation: variation.gain)
    if worst.gain < 1 - OPTIMAL_GAP:
        effect = f"the plan can be {format_shortfall(worst.gain)} worse than today"
    elif worst.gain <= 1 + OPTIMAL_GAP:
        effect = "the plan can be no better than today"
    else:
        effect = f"the plan can be only {format_excess(worst.gain)} better than today"
    text = f"Warning: {subject}. If {worst.case}, {effect}. {worst.meaning}"
    if others:
        text += f" The gain also falls far if {', or if '.join(each.case for each in others)}."
    return text


def variation_table(result: Result, robustness: Robustness) -> TextTable:
    """List the gain under each kind of variation. The notes say what was left out, and why."""
    comparison = comparison_in(result)
    rows = [["if", "the gain is"], ["everything is as assumed", format_gain(comparison.gain)]]
    for variation in _list_variations(result, robustness):
        rows.append([f"{variation.case} ({variation.detail})", format_gain(variation.gain)])
    notes = _describe_omissions(stated_hops(comparison.data), robustness)
    if robustness.failures:
        notes.append(_describe_cut_off(robustness))
    if not comparison.current.routes.connected.all():
        notes.append("These gains leave out the routers that are cut off today.")
    return TextTable(rows=rows, align="<>", notes=notes)


def _list_variations(result: Result, robustness: Robustness) -> list[_Variation]:
    variations = []
    if robustness.draws:
        # With few draws, the percentile is the lowest of them.
        is_lowest = len(robustness.draws) * PERCENTILE <= 100
        rank = "the lowest" if is_lowest else f"{PERCENTILE}th percentile"
        variations.append(
            _Variation(
                case=f"link metrics vary by ±{METRIC_SPREAD:.0%}",
                detail=f"{rank} of {format_count(len(robustness.draws), 'draw')}",
                gain=robustness.percentile_gain,
                meaning="The gain rests on near ties between routes, which your routing protocol "
                "may break the other way.",
            )
        )
    for hops, gain in robustness.hops.items():
        word = "shorter" if hops < stated_hops(comparison_in(result).data) else "longer"
        variations.append(
            _Variation(
                case=f"interference is one hop {word}",
                detail=format_count(hops, "hop"),
                gain=gain,
                meaning="The gain rests on how far radios disturb each other, so measure that.",
            )
        )
    if robustness.failures:
        gains = [failure.gain for failure in robustness.failures if not math.isnan(failure.gain)]
        variations.append(
            _Variation(
                case="a gateway fails",
                detail=f"the lowest of {format_count(len(robustness.failures), 'gateway')}",
                gain=min(gains, default=math.nan),
                meaning="That lasts until the gateway is back.",
                is_temporary=True,
            )
        )
    return variations


def _describe_omissions(hops: int, robustness: Robustness) -> list[str]:
    """Say which variations were not tried, each with its true cause."""
    notes = []
    missing = []
    if len(robustness.draws) < DRAWS:
        missing.append(f"{DRAWS - len(robustness.draws)} of the {DRAWS} draws of the link metrics")
    for varied, word in (hops - 1, "shorter"), (hops + 1, "longer"):
        if varied < 0:
            notes.append("Interference cannot be one hop shorter, since it reaches 0 hops.")
        elif varied in robustness.too_far:
            notes.append(f"Interference one hop {word} would take too much memory to try.")
        elif varied not in robustness.hops:
            missing.append(f"interference one hop {word}")
    untried = robustness.gateway_count - len(robustness.failures)
    if untried and robustness.failures:
        missing.append(
            f"the failures of all but the {len(robustness.failures):,} busiest of "
            f"{robustness.gateway_count:,} gateways"
        )
    elif untried:
        missing.append("the failure of any gateway")
    if missing and robustness.interrupted:
        notes.append(f"The run was interrupted before it tried: {'; '.join(missing)}.")
    elif missing:
        notes.append(
            f"There was no time to try: {'; '.join(missing)}. For more, give optmesh plan "
            f"{LONGER_TIME_LIMIT}."
        )
    return notes


def gateway_table(result: Result, robustness: Robustness) -> TextTable:
    """List the failure of each gateway, starting with the one that passes the most traffic."""
    comparison = comparison_in(result)
    names = router_names(result.nodes)
    has_islands = len(comparison.islands) > 1
    island_header = ["island", "gain on the island"] if has_islands else []
    header = ["if this gateway fails", "gain", *island_header, "cut off today", "with the plan"]
    rows: list[Sequence[object]] = [header]
    for failure in robustness.failures:
        on_island = [comparison.island_of[failure.router], format_gain(failure.island_gain)]
        name = names[comparison.data.ids[failure.router]]
        rows.append(
            [
                name if comparison.data.gateway[failure.router] else f"{name} (new uplink)",
                format_gain(failure.gain),
                *(on_island if has_islands else []),
                failure.current_cut_off,
                failure.planned_cut_off,
            ]
        )
    note = (
        "Each gain is taken over the routers that stay connected, both today and with the plan. "
        "A dash means that there are none."
    )
    return TextTable(rows=rows, align="<" + ">" * (len(header) - 1), notes=[note])


def describe_backup_cost(result: Result, without_backups: Result | None) -> str:
    """Say what giving up the backup paths would gain, given the result of a solve that may."""
    data = comparison_in(result).data
    if not data.problem.keep_backup_paths:
        return "This plan was free to give up backup paths, so there is no more to gain from that."
    if without_backups is None:
        return (
            "What giving up the backup paths would gain takes a further solve, which was not run. "
            "optmesh plan runs it, unless it is interrupted."
        )
    assert result.objective is not None
    assert without_backups.objective is not None
    found = without_backups.objective / result.objective
    is_proven = without_backups.status == "optimal"
    if without_backups.bound is None:
        limit = "No upper limit is proven."
    else:
        most = format_excess(without_backups.bound / result.objective, round_up=True)
        limit = f"It is proven that no plan without them beats this plan by more than {most}."
    if found <= 1 + OPTIMAL_GAP:
        if is_proven:
            return "Giving up the backup paths would gain nothing. That is proven."
        return f"A short search found no gain from giving up the backup paths. {limit}"

    lost = int(lost_backups(data, comparison_in(without_backups).planned.setup).sum())
    if not lost:
        return (
            "A search that was free to give up the backup paths found a plan that keeps them all "
            f"and is {format_excess(found)} better, so a longer run may improve this plan. {limit}"
        )
    quality = "It is proven that no plan gains more."
    if not is_proven:
        quality = f"That is the best that a short search found. {limit}"
    return (
        f"Giving up the backup paths would gain a further {format_excess(found)} over this plan, "
        f"and {format_count(lost, 'router')} would lose a backup path. {quality}"
    )


def _describe_cut_off(robustness: Robustness) -> str:
    current = max(failure.current_cut_off for failure in robustness.failures)
    planned = max(failure.planned_cut_off for failure in robustness.failures)
    if current == planned == 0:
        return "No failure of one of these gateways cuts off a router, today or with the plan."
    return (
        f"The failure of one of these gateways cuts off at most {format_count(current, 'router')} "
        f"today, and {planned:,} with the plan."
    )
