"""The tables of a deployment plan, laid out for people to read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optmesh.base.text import TextTable, format_cell
from optmesh.core.result import Result
from optmesh.problems.deployment.setup import changed_interfaces, list_purchases
from optmesh.report.cells import is_missing, name_of, router_names
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.wording import format_gain, format_mbps

Row = Mapping[Any, Any]

# The remark for each value of the column "forced_by".
_WHY_FORCED = {
    "country": "today's is not legal",
    "dfs": "today's needs DFS",
    "list": "today's is not listed",
    "default": "today's is no default",
}


def change_table(result: Result) -> TextTable:
    """List the radios to retune."""
    return _radio_table(result.changes.to_dict("records"), "from_channel", "to_channel")


def radio_table(result: Result) -> TextTable:
    """List every radio that exists under the plan, with its channel."""
    interfaces = result.interfaces
    existing = interfaces[interfaces["channel"].notna()].to_dict("records")
    return _radio_table(existing, "current_channel", "channel")


def lost_link_table(result: Result) -> TextTable:
    """List the links that the plan takes down, and say which of them routes use today."""
    comparison = comparison_in(result)
    data = comparison.data
    names = router_names(result.nodes)
    on_routes = set(comparison.current.routes.next_link.tolist())
    rows: list[list[object]] = [["link from", "to", "channel today", "use today"]]
    for link in np.flatnonzero(comparison.lost_links).tolist():
        radios = data.link_interfaces[link]
        ends = [
            f"{names[data.ids[data.router_of[radio]]]} ({data.interface_ids[radio]})"
            for radio in radios
        ]
        channel = data.channel_number[data.current[radios[0]]]
        rows.append([*ends, channel, "on a route" if link in on_routes else "spare"])
    return TextTable(rows=rows, align="<<><")


def router_table(result: Result) -> TextTable:
    """List the rate and the next hop of each router that is no gateway at present."""
    comparison = comparison_in(result)
    nodes = result.nodes
    names = router_names(nodes)
    nodes = nodes.assign(current=comparison.current_mbps, planned=comparison.planned_mbps)
    nodes = nodes[~comparison.data.gateway].sort_values("planned", kind="stable")

    def name_next_hop(router: str, otherwise: str) -> str:
        return otherwise if is_missing(router) else names[router]

    header = ["router", "island", "Mb/s today", "Mb/s planned", "next hop today", "planned"]
    rows = [
        [
            node["name"],
            node["island"],
            format_mbps(node["current"]),
            format_mbps(node["planned"]),
            name_next_hop(node["current_next_hop"], otherwise="cut off"),
            name_next_hop(node["next_hop"], otherwise="its own uplink"),
        ]
        for node in nodes.to_dict("records")
    ]
    return TextTable(rows=[header, *rows], align="<>>><<")


def changing_islands(result: Result) -> list[int]:
    """Return the numbers of the islands on which anything changes, with the most gain first.

    An island's gain is weighted by its demand here, as it is in the proportional objective.
    """
    comparison = comparison_in(result)
    benefit = {}
    for number, island in enumerate(comparison.islands, start=1):
        if comparison.changes(island):
            gain = np.nan_to_num(comparison.gain_on(island), nan=1.0)
            benefit[number] = float(island.data.weight.sum() * np.log(gain))
    return sorted(benefit, key=lambda number: -benefit[number])


def island_table(result: Result, numbers: list[int]) -> TextTable:
    """List some islands, each with its changes and purchases, its typical rates and its gain."""
    comparison = comparison_in(result)
    nodes = result.instance.network.nodes
    changed = changed_interfaces(comparison.data, comparison.planned.setup)
    counts = ["routers", "changes"]
    if result.metrics["purchases"]:
        counts.append("purchases")
    rows: list[list[object]] = [
        ["island", "around", "gain", *counts, "typical Mb/s today", "planned"]
    ]
    for number in numbers:
        island = comparison.islands[number - 1]
        # An island is named after its first gateway.
        landmark = nodes[island.routers[np.argmax(island.data.gateway)]]
        counted = island.routers[island.data.counted]
        rates = [
            format_mbps(np.median(mbps[counted])) if len(counted) else "-"
            for mbps in (comparison.current_mbps, comparison.planned_mbps)
        ]
        sizes = [len(island.routers), changed[island.interfaces].sum()]
        if result.metrics["purchases"]:
            sizes.append(len(list_purchases(island.data, island.extract(comparison.planned.setup))))
        gain = format_gain(comparison.gain_on(island))
        rows.append([number, name_of(landmark), gain, *sizes, *rates])
    return TextTable(rows=rows, align="><>>>" + ">" * len(counts))


def _radio_table(radios: Sequence[Row], old: str, new: str) -> TextTable:
    """Lay out rows of ``interfaces`` or ``changes``, island by island.

    ``old`` and ``new`` name the columns of the two channels. Ids are shown if any name differs from
    its id, and islands are shown if any radio lies outside the first.
    """
    shows_ids = any(radio["name"] != radio["router"] for radio in radios)
    shows_islands = any(radio["island"] > 1 for radio in radios)
    # The channels come early, so that a narrow screen shows them beside the name.
    header = ["router", "radio", "today", "planned", "band", "width"]
    align = "<<>>>><"
    if shows_islands:
        header.insert(0, "island")
        align = f"<{align}"
    if shows_ids:
        header.append("id")

    rows: list[Sequence[object]] = [[*header, ""]]
    for radio in sorted(radios, key=lambda radio: radio["island"]):
        cells = {
            "island": radio["island"],
            "router": radio["name"],
            "radio": radio["interface"],
            "today": format_cell(radio[old]) or "-",
            "planned": radio[new],
            "band": f"{radio['band']} GHz",
            "width": f"{radio['width_mhz']} MHz",
            "id": radio["router"],
        }
        rows.append([*(cells[column] for column in header), _format_remarks(radio)])
    return TextTable(rows=rows, align=align)


def _format_remarks(radio: Row) -> str:
    applies = {
        "retune": radio.get("retune"),
        "new radio": radio.get("bought"),
        _WHY_FORCED.get(radio["forced_by"], ""): radio["forced"],
        "DFS": radio["needs_dfs"],
        "low power": radio["low_power"],
        "less power": radio["loses_power"] and not radio["low_power"],
        "no link left": radio["unlinked"],
        "not legal": radio.get("legal") is False,
    }
    return ", ".join(remark for remark, is_true in applies.items() if is_true)
