"""How sure the gain of a deployment plan is, and what its backup paths cost."""

import math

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
from optmesh.report.deployment_answer import comparison_in, format_excess, format_gain


def variation_table(result: Result, robustness: Robustness) -> TextTable:
    """List the gain under each kind of variation. The notes say what was left out, and why."""
    comparison = comparison_in(result)
    rows = [["if", "the gain is"], ["everything is as assumed", format_gain(comparison.gain)]]
    notes = []
    if robustness.draws:
        draws = format_count(len(robustness.draws), "draw")
        is_lowest = len(robustness.draws) * PERCENTILE <= 100
        rank = "the lowest" if is_lowest else f"{PERCENTILE}th percentile"
        case = f"link metrics vary by ±{METRIC_SPREAD:.0%} ({rank} of {draws})"
        rows.append([case, format_gain(robustness.percentile_gain)])
    hops = stated_hops(comparison.data)
    for varied, word in (hops - 1, "shorter"), (hops + 1, "longer"):
        if varied in robustness.hops:
            case = f"interference is one hop {word} ({format_count(varied, 'hop')})"
            rows.append([case, format_gain(robustness.hops[varied])])
        elif varied < 0:
            notes.append("Interference cannot be one hop shorter, since it reaches 0 hops.")
        else:
            notes.append(f"Interference one hop {word} was not tried, for lack of time or memory.")
    if robustness.failures:
        gains = [failure.gain for failure in robustness.failures if not math.isnan(failure.gain)]
        tried = format_count(len(robustness.failures), "gateway")
        rows.append(
            [f"a gateway fails (the lowest of {tried})", format_gain(min(gains, default=math.nan))]
        )
        notes.append(_describe_cut_off(robustness))
    if len(robustness.draws) < DRAWS or len(robustness.failures) < robustness.gateway_count:
        notes.append(
            f"There was time for {len(robustness.draws)} of {DRAWS} draws, and for the "
            f"{len(robustness.failures):,} busiest of "
            f"{format_count(robustness.gateway_count, 'gateway')}. For more, give optmesh plan a "
            "longer --time-limit."
        )
    if not comparison.current.routes.connected.all():
        notes.append("These gains leave out the routers that are cut off today.")
    return TextTable(rows=rows, align="<>", notes=notes)


def gateway_table(result: Result, robustness: Robustness) -> TextTable:
    """List the failure of each gateway, starting with the one that passes the most traffic."""
    comparison = comparison_in(result)
    names = router_names(result.nodes)
    has_islands = len(comparison.islands) > 1
    island_header = ["island", "gain on the island"] if has_islands else []
    header = ["if this gateway fails", "gain", *island_header, "cut off today", "with the plan"]
    rows: list[list[object]] = [[*header]]
    for failure in robustness.failures:
        on_island = [comparison.island_of[failure.router], format_gain(failure.island_gain)]
        rows.append(
            [
                names[comparison.data.ids[failure.router]],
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
        limit = f"It is proven that the gain is at most {most}."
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
