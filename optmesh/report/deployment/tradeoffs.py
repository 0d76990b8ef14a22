"""The gain against the budget and against the number of changes, in words, tables and charts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd

from optmesh.base.errors import join_names
from optmesh.base.text import TextTable, format_number
from optmesh.core.result import OPTIMAL_GAP
from optmesh.report.deployment.wording import (
    LONGER_TIME_LIMIT,
    describe_untried,
    format_excess,
    format_mbps,
    format_price,
    round_upwards,
)
from optmesh.report.page import Page
from optmesh.report.plots.gain import plot_gain
from optmesh.report.plots.style import TIME_SERIES_SIZE

# Gains that are nearer to 1 than this get a third decimal, since two would hide their differences.
_SMALL_EFFECT = 0.1
_MAX_LIMITS_NAMED = 20


@dataclass(frozen=True, eq=False)
class GainCurve:
    """The best plans under lower limits.

    Attributes
    ----------
    table
        A row for each limit, which is in the first column. docs/buying.md describes the columns.
    untried
        The limits that have no row, although they should.
    interrupted
        Whether the user stopped the run. Otherwise, there was no time for those limits.
    higher_limit
        What would give the run that time.
    """

    table: pd.DataFrame
    untried: Sequence[float] = ()
    interrupted: bool = False
    higher_limit: str = LONGER_TIME_LIMIT


@dataclass(frozen=True, eq=False)
class Tradeoffs:
    """What less money or less work would gain, which a result file does not hold.

    Attributes
    ----------
    by_budget, by_changes
        The gain against the budget and against the number of changes, where there is a choice.
    losses
        What the plan loses without each of its purchases, if it makes any.
    """

    by_budget: GainCurve | None = None
    by_changes: GainCurve | None = None
    losses: pd.DataFrame | None = None

    @property
    def tried_cheaper(self) -> bool:
        """Whether the solves without each item, and under each smaller budget, ended in proofs."""
        if self.losses is None or self.by_budget is None or self.by_budget.untried:
            return False
        statuses = {*self.losses["status_without"], *self.by_budget.table["status"]}
        return statuses <= {"optimal", "infeasible"}


def describe_gain_without_money(tradeoffs: Tradeoffs) -> str:
    """Say how much of the gain comes from buying. The text is empty if nothing is spent."""
    if tradeoffs.by_budget is None:
        return ""
    rows = tradeoffs.by_budget.table.to_dict("records")
    free, chosen = rows[0], rows[-1]
    if chosen["cost"] == 0:
        return ""
    if free["budget"] > 0:
        return "The run did not get to find out how much of the gain comes from buying."
    if free["status"] == "infeasible":
        return "No valid plan exists without spending money."
    if free["status"] == "no_solution":
        return "No valid plan was found without spending money, but one may exist."

    means = (
        "Retuning and the free items alone give" if free["purchases"] else "Retuning alone gives"
    )
    if math.isnan(free["gain"]):
        effect = f"the typical router {format_mbps(free['typical_mbps'])} Mb/s"
    elif abs(free["gain"] - 1) <= OPTIMAL_GAP:
        effect = "no gain"
    else:
        effect = f"{_format_ratio(free['gain'], abs(free['gain'] - 1))} times today's value"
    further = format_excess(chosen["objective"] / free["objective"])
    text = f"{means} {effect}, and spending {format_price(chosen['cost'])} adds {further} to that."
    if free["status"] != "optimal":
        text += " A longer search might gain more without money."
    return text


def curve_table(curve: GainCurve) -> TextTable:
    """Lay out a curve. Its notes say how to get the plan of a row, and which rows are missing."""
    table = curve.table
    limit_column = table.columns[0]
    is_budget = limit_column == "budget"
    # If a router is cut off today, the current value is 0, and no gain can be stated.
    has_gain = table["gain"].notna().any()
    value, bound = ("gain", "gain_bound") if has_gain else ("objective", "bound")
    # The columns that say what a plan takes, by their headers.
    efforts = {"changes": "changes"}
    if is_budget or table["purchases"].any():
        efforts = {"spent": "cost", "purchases": "purchases", **efforts}

    def format_value(number: float, *, round_up: bool = False) -> str:
        if has_gain:
            return _format_ratio(number, (table["gain"] - 1).abs().max(), round_up=round_up)
        return format_number(number, digits=4)

    def format_row(same_plan: list[dict[Any, Any]]) -> list[str]:
        row = same_plan[-1]  # What is proven for the highest limit holds for the others too.
        lowest = format_price(same_plan[0][limit_column])
        highest = format_price(row[limit_column])
        limits = lowest if lowest == highest else f"{lowest} to {highest}"
        if math.isnan(row["objective"]):
            verdict = "no plan exists" if row["status"] == "infeasible" else "no plan found"
            no_amounts = ["-"] * len(efforts)
            return [limits, *no_amounts, "-", "-", verdict]
        best = "this one"
        if row["status"] != "optimal":
            best = "unknown"
            if not math.isnan(row[bound]):
                best = f"at most {format_value(row[bound], round_up=True)}"
        amounts = [format_price(row[column]) for column in efforts.values()]
        return [limits, *amounts, format_value(row[value]), format_mbps(row["typical_mbps"]), best]

    header = ["budget" if is_budget else "max changes", *efforts, "gain" if has_gain else "value"]
    rows = [[*header, "typical Mb/s", "best possible"], *map(format_row, _group_rows(curve))]
    return TextTable(rows=rows, align=">" * (len(header) + 1), notes=_explain_curve(curve))


def format_curve(heading: str, curve: GainCurve | None) -> list[str]:
    """Return the section of a curve for the terminal, if it has anything to tell."""
    if curve is None or not _is_worth_a_section(curve):
        return []
    body = curve_table(curve) if _offers_a_choice(curve) else _describe_missing_rows(curve)
    return [f"{heading}:\n{body}"]


def add_curve(page: Page, heading: str, curve: GainCurve | None) -> None:
    """Add a section with the chart and the table of a curve, if it has anything to tell."""
    if curve is None or not _is_worth_a_section(curve):
        return
    page.add_heading(heading)
    if not _offers_a_choice(curve):
        page.add_paragraph(_describe_missing_rows(curve))
        return
    if curve.table["objective"].count() > 1:
        caption = (
            "Each dot is a checked plan, at what it takes. The grey band reaches up to the proven "
            "bound, which may lie beyond the top. The best possible plan is within the band."
        )
        page.add_figure(partial(plot_gain, curve.table), TIME_SERIES_SIZE, caption)
    page.add_table(curve_table(curve))


def _is_worth_a_section(curve: GainCurve) -> bool:
    return _offers_a_choice(curve) or bool(curve.untried)


def _offers_a_choice(curve: GainCurve) -> bool:
    return len(_group_rows(curve)) > 1


def _group_rows(curve: GainCurve) -> list[list[dict[Any, Any]]]:
    """Group the neighbouring rows whose plans take the same effort and have the same value."""

    def identify(row: dict[Any, Any]) -> tuple[float, ...]:
        if math.isnan(row["objective"]):
            return (row[curve.table.columns[0]],)
        return row["cost"], row["purchases"], row["changes"], row["objective"]

    return [list(rows) for _plan, rows in groupby(curve.table.to_dict("records"), identify)]


def _explain_curve(curve: GainCurve) -> list[str]:
    if "budget" in curve.table:
        note = "Each row is a complete plan by itself, which --budget N asks for."
    else:
        note = (
            "Each row is a complete plan by itself, which --max-changes N asks for, and not the "
            "first steps of changes.csv."
        )
        if (curve.table["changes"].iloc[:-1] > 0).any():
            note = f"A few changes can be tried alone. {note}"
    notes = [f"{note} The last row is this plan."]
    if curve.untried:
        notes.append(_describe_missing_rows(curve))
    return notes


def _describe_missing_rows(curve: GainCurve) -> str:
    noun = "budgets" if "budget" in curve.table else "limits"
    limits = join_names([format_price(each) for each in curve.untried], _MAX_LIMITS_NAMED)
    return describe_untried(f"these {noun}: {limits}", curve.interrupted, curve.higher_limit)


def _format_ratio(ratio: float, largest_effect: float, *, round_up: bool = False) -> str:
    """Write a gain with enough decimals for the largest distance from 1 that is shown beside it."""
    decimals = 3 if 0 < largest_effect < _SMALL_EFFECT else 2
    if round_up:
        ratio = round_upwards(ratio, decimals)
    return f"{ratio:.{decimals}f}"
