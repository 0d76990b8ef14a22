"""The shopping list: what a plan buys, in words that an operator can act on."""

import math
from typing import Any

import numpy as np
import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.text import TextTable, format_number
from optmesh.core.result import Result
from optmesh.network.channels import WIFI_BANDS
from optmesh.problems.deployment.data import NONE
from optmesh.problems.deployment.items import Item, list_items
from optmesh.problems.deployment.setup import link_channels
from optmesh.readers.candidates.radio_ids import is_spare_radio
from optmesh.report.cells import is_missing, name_of
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.wording import (
    describe_untried,
    format_excess,
    format_price,
    name_higher_limit,
)

_COLUMNS = (
    "action",
    "item",
    "price",
    "loss",
    "gain_without",
    "status_without",
    "kind",
    "island",
    "router",
    "interface",
    "other_router",
    "band",
    "channel",
    "length_m",
)
# A smaller loss would be written as 0.00%.
_SMALLEST_LOSS_SHOWN = 1e-4


def shopping_list(result: Result, losses: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return a row for each purchase, with the most needed first. docs/buying.md has the columns.

    ``losses`` has what the plan loses without each item, in the order of ``list_items``.
    """
    comparison = comparison_in(result)
    data, setup = comparison.data, comparison.planned.setup
    describer = _ItemDescriber(result)
    rows = [describer.describe(item) for item in list_items(data, setup)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if losses is not None:
        table[losses.columns] = losses
    # An item without which there is no plan is needed more than any other.
    is_essential = table["status_without"].isin(["infeasible", "no_solution"])
    need = table["loss"].mask(is_essential, math.inf)
    order = table.assign(need=need).sort_values(["need", "price"], ascending=False).index
    return table.loc[order].astype({"channel": "Int64"}).reset_index(drop=True)


def shopping_table(result: Result, losses: pd.DataFrame | None = None) -> TextTable:
    """Lay out the shopping list. Its notes give the total, and say what the figures rest on."""
    table = shopping_list(result, losses)
    columns = {"price": table["price"].map(format_price).tolist()}
    notes = [_describe_total(result), *_describe_assumptions(table)]
    if losses is None:
        notes.append(
            "What the plan loses without each item takes further solves, which optmesh plan runs."
        )
    else:
        columns["loss without it"] = list(map(_format_loss, table["loss"], table["status_without"]))
        notes += _explain_losses(table, result)
    body = zip(table["action"], table["item"], *columns.values(), strict=True)
    return TextTable(rows=[["action", "item", *columns], *body], align="<<>>", notes=notes)


class _ItemDescriber:
    """Gives the row of an item of a result, without the columns on its loss."""

    def __init__(self, result: Result) -> None:
        self._comparison = comparison = comparison_in(result)
        self._data = comparison.data
        self._setup = comparison.planned.setup
        self._link_channels = link_channels(self._data, self._setup)
        self._nodes = result.instance.network.nodes

    def describe(self, item: Item) -> dict[str, Any]:
        names = [name_of(self._nodes[router]) for router in item.routers]
        if item.purchase.link is not None:
            row = self._describe_link(item.purchase.link, *names)
        elif item.purchase.gateway is not None:
            row = {"action": "get", "item": f"an uplink for {names[0]}", "kind": "uplink"}
        else:
            row = self._describe_radio(item, names[0])
        router = item.routers[0]
        island = self._comparison.island_of[router]
        return {**row, "price": item.price, "router": self._data.ids[router], "island": island}

    def _describe_radio(self, item: Item, name: str) -> dict[str, Any]:
        data = self._data
        interface = str(item.purchase.interface)
        number = data.interface_number[str(item.purchase.router), interface]
        band = WIFI_BANDS[data.band[number]]
        channel = int(data.channel_number[self._setup.channels[number]])
        row = {"action": "buy", "kind": "radio"}
        radio = f"a {band} GHz radio for {name}"
        radios = self._nodes[item.routers[0]].interfaces or ()
        if any(one.id == interface and is_spare_radio(one) for one in radios):
            row = {"action": "switch on", "kind": "spare-radio"}
            radio = f"the unused {band} GHz radio of {name}"
        return {
            **row,
            "item": f"{radio} ({interface}), on channel {channel}",
            "interface": interface,
            "band": band,
            "channel": channel,
        }

    def _describe_link(self, link: int, source: str, target: str) -> dict[str, Any]:
        data = self._data
        first, second = data.ends[link]
        metres = float(np.linalg.norm(data.positions[first] - data.positions[second]))
        ends = f"between {source} and {target}"
        if not math.isnan(metres):
            ends += f" ({format_number(round(metres), digits=3)} m apart)"
        row = {"other_router": data.ids[second], "length_m": round(metres, 1)}
        if data.wired[link]:
            return {**row, "action": "lay", "item": f"a cable {ends}", "kind": "cable"}
        band = WIFI_BANDS[data.link_band[link]]
        row |= {
            "action": "set up",
            "item": f"a {band} GHz link {ends}",
            "kind": "link",
            "band": band,
        }
        if self._link_channels[link] != NONE:
            channel = int(data.channel_number[self._link_channels[link]])
            row |= {"item": f"{row['item']}, on channel {channel}", "channel": channel}
        return row


def _format_loss(loss: float, status: str | None) -> str:
    if is_missing(status):
        return "not tried"
    if math.isnan(loss):
        return "no plan exists" if status == "infeasible" else "no plan found"
    if loss == 0:  # Without the item, the same value takes more changes of channels.
        return "only more changes"
    text = format_excess(1 + loss)
    if loss < _SMALLEST_LOSS_SHOWN:
        text = f"under {_SMALLEST_LOSS_SHOWN:.2%}"
    return text if status == "optimal" else f"at most {text}"


def _describe_total(result: Result) -> str:
    budget, cost = comparison_in(result).data.problem.budget, result.metrics["cost"]
    if cost == 0:
        unspent = f", so the budget of {format_price(budget)} stays unspent" if budget else ""
        return f"All of this is free{unspent}."
    return (
        f"The total is {format_price(cost)}, which leaves {format_price(max(0, budget - cost))} of "
        f"the budget of {format_price(budget)} unspent."
    )


def _describe_assumptions(table: pd.DataFrame) -> list[str]:
    """Say that nothing on the list has been measured."""
    sentences = []
    if (table["kind"] != "uplink").any():
        sentences.append("The new links do not exist yet, so their rates are assumptions.")
    if table["interface"].notna().any():
        sentences.append(
            "Unless you have stated them, a new radio's links copy those that its router has today."
        )
    if (table["kind"] == "uplink").any():
        sentences.append("The capacity of a new uplink is an assumption.")
    return [" ".join([*sentences, "Check this on site before you buy."])]


def _explain_losses(table: pd.DataFrame, result: Result) -> list[str]:
    notes = []
    statuses = table["status_without"]
    if statuses.notna().any():
        note = (
            "The loss is the share of the plan's value that goes if only that item is left out, "
            "and the channels are chosen again."
        )
        if len(table) > 1:
            note += " Losses do not add up: two radios, for example, may work only as a pair."
        if (statuses == "feasible").any():
            note += ' "At most" marks the best that a short search found, which is not proven.'
        elif (statuses == "optimal").any():
            note += " It is proven that no other channels on the item's island lose less."
        if (statuses == "infeasible").any():
            note += ' "No plan exists" means that the other items alone allow no valid plan.'
        if (statuses == "no_solution").any():
            note += ' "No plan found" means that a short search found no valid plan; one may exist.'
        notes.append(note)
    if statuses.isna().any():
        items = format_count(int(statuses.isna().sum()), "item")
        notes.append(
            describe_untried(
                f"the plan without {items}", result.interrupted, name_higher_limit(result)
            )
        )
    return notes
