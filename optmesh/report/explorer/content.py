"""What the interactive map shows, as data for JSON. ``assets/network.js`` describes the keys.

Every figure is worked out and worded here, so that the map agrees with the report's tables.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from optmesh.base.arrays import Floats, Ints
from optmesh.base.errors import make_printable
from optmesh.core.result import Result
from optmesh.network.channels import WIFI_BANDS
from optmesh.problems.deployment.comparison import Comparison
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.outcome import Outcome
from optmesh.problems.deployment.setup import (
    bought_interfaces,
    changed_interfaces,
    gateways_of,
    link_channels,
    live_links,
)
from optmesh.report.cells import is_missing, name_of
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.shopping import shopping_list
from optmesh.report.deployment.tables import island_table
from optmesh.report.deployment.wording import format_mbps
from optmesh.report.explorer.placement import place_in_schematic, place_to_scale
from optmesh.report.kinds.deployment import channel_label
from optmesh.report.plots import layout
from optmesh.report.plots.network import NetworkMap
from optmesh.report.plots.style import BLACK, series_colour, series_dashes

Json = dict[str, Any]

# Both are about a millimetre.
_DECIMALS_OF_DEGREES = 8
_DECIMALS_OF_METRES = 3
_DECIMALS_OF_GAINS = 4
_CABLE = "cable"


def map_content(result: Result, network_map: NetworkMap) -> Json:
    """Return all that the map shows of a deployment result that has a plan."""
    comparison = comparison_in(result)
    data = comparison.data
    outcomes = {"today": comparison.current, "plan": comparison.planned}
    # This leaves out the candidates that are not bought.
    links = np.flatnonzero(
        live_links(data, comparison.current.setup) | live_links(data, comparison.planned.setup)
    ).astype(np.int32)
    media = {name: _media_of(data, outcome, links) for name, outcome in outcomes.items()}
    bottlenecks = set(network_map.loads["link"][network_map.loads["bottleneck"]])

    routers = _describe_routers(result, network_map)
    for name, outcome in outcomes.items():
        for router, state in zip(routers, _router_states(data, outcome, links), strict=True):
            router[name] = state
    return {
        "routers": routers,
        "links": [
            {
                "ends": data.ends[link].tolist(),
                "today": media["today"][row],
                "plan": media["plan"][row],
                "isBought": bool(comparison.planned.setup.bought_links[link]),
                "isBottleneck": link in bottlenecks,
            }
            for row, link in enumerate(links.tolist())
        ],
        "media": _media_styles(network_map, media),
        "layouts": _layouts(result, data.ends[links]),
        "opensToScale": network_map.has_positions,
        "islands": _island_list(result),
    }


def _media_of(data: DeploymentData, outcome: Outcome, links: Ints) -> list[str | None]:
    """Return for some links their channel's label, or "cable", or None if they are not live."""
    is_live = live_links(data, outcome.setup)
    channels = link_channels(data, outcome.setup)

    def medium_of(link: int) -> str:
        if data.wired[link]:
            return _CABLE
        band = WIFI_BANDS[data.link_band[link]]
        return str(channel_label(band, int(data.channel_number[channels[link]])))

    return [medium_of(link) if is_live[link] else None for link in links.tolist()]


def _media_styles(network_map: NetworkMap, media: Mapping[str, list[str | None]]) -> list[Json]:
    """Give the plan's channels the styles of the static maps. Other channels get the next ones."""
    planned = [str(channel) for channel in network_map.channels]
    only_today = sorted(set(filter(None, media["today"])) - {*planned, _CABLE})
    styles = []
    for index, channel in enumerate(planned + only_today):
        dashes = series_dashes(index)
        pattern = []
        if not isinstance(dashes, str):  # matplotlib names a solid line by a string.
            _offset, lengths = dashes
            pattern = list(lengths)
        styles.append({"name": channel, "colour": series_colour(index), "dashes": pattern})
    return [*styles, {"name": _CABLE, "colour": BLACK, "dashes": []}]


def _describe_routers(result: Result, network_map: NetworkMap) -> list[Json]:
    """Return for each router what does not depend on the choice between today and the plan."""
    comparison = comparison_in(result)
    data = comparison.data
    radios = _radios_by_router(comparison)
    purchases = defaultdict(list)
    for item in shopping_list(result).to_dict("records"):
        for router in item["router"], item["other_router"]:
            if not is_missing(router):
                purchases[router].append(make_printable(f"{item['action']} {item['item']}"))
    saturated = set(network_map.saturated_gateways)
    return [
        {
            "id": make_printable(node.id),
            "name": make_printable(name_of(node)),
            "island": int(comparison.island_of[router]),
            "demand": format_mbps(data.weight[router]) if data.counted[router] else None,
            "radios": radios[router],
            "purchases": purchases[node.id],
            "isBottleneck": node.id in saturated,
        }
        for router, node in enumerate(result.instance.network.nodes)
    ]


def _radios_by_router(comparison: Comparison) -> Mapping[int, list[Json]]:
    """Return the radios that exist under the plan."""
    data, setup = comparison.data, comparison.planned.setup
    is_bought = bought_interfaces(data, setup)
    is_retuned = changed_interfaces(data, setup)
    radios = defaultdict(list)
    for radio in np.flatnonzero(setup.channels != NONE).tolist():
        today = None if is_bought[radio] else int(data.channel_number[data.current[radio]])
        radios[int(data.router_of[radio])].append(
            {
                "id": make_printable(data.interface_ids[radio]),
                "band": WIFI_BANDS[data.band[radio]],
                "today": today,
                "plan": int(data.channel_number[setup.channels[radio]]),
                "isRetuned": bool(is_retuned[radio]),
            }
        )
    return radios


def _router_states(data: DeploymentData, outcome: Outcome, links: Ints) -> list[Json]:
    """Return each router's role, first link and traffic. ``links`` are those on the map, sorted."""
    routes = outcome.routes
    is_gateway = gateways_of(data, outcome.setup)
    own_mbps = outcome.shares * data.weight
    relayed_mbps = np.zeros(len(data.ids))
    for router in routes.order[::-1]:
        relayed_mbps[routes.next_router[router]] += own_mbps[router] + relayed_mbps[router]
    rows = np.searchsorted(links, routes.next_link).tolist()
    return [
        {
            "isGateway": bool(is_gateway[router]),
            "nextLink": None if routes.next_link[router] == NONE else rows[router],
            "mbps": format_mbps(own_mbps[router]),
            "relayedMbps": format_mbps(relayed_mbps[router]),
        }
        for router in range(len(data.ids))
    ]


def _layouts(result: Result, links: Ints) -> Json:
    """Return the schematic, and the layout to scale if any router has a position."""
    nodes = result.nodes
    islands = comparison_in(result).island_of
    schematic = place_in_schematic(links, islands)
    layouts: Json = {"schematic": _in_metres(schematic)}
    stated = layout.positions_in_metres(nodes)
    if layout.has_position(stated).any():
        placement = place_to_scale(stated, links, schematic, islands)
        if nodes["lat"].isna().all():
            to_scale = _in_metres(placement.positions)
        else:
            degrees = layout.positions_in_degrees(placement.positions, nodes)
            to_scale = {"unit": "degrees", "points": degrees.round(_DECIMALS_OF_DEGREES).tolist()}
        far = np.flatnonzero(placement.is_far).tolist()
        layouts["toScale"] = {**to_scale, "origins": placement.origins, "far": far}
    return layouts


def _in_metres(positions: Floats) -> Json:
    """Centre some positions, because the map draws them around the point 0° north, 0° east."""
    centred = positions - np.median(positions, axis=0)
    return {"unit": "metres", "points": centred.round(_DECIMALS_OF_METRES).tolist()}


def _island_list(result: Result) -> Json | None:
    """Return the table of the islands, with the highest gain first, if there are several."""
    comparison = comparison_in(result)
    if len(comparison.islands) == 1:
        return None
    gains = np.array([comparison.gain_on(island) for island in comparison.islands])
    # Rounding keeps noise from shuffling the islands that gain nothing. A gain of NaN comes last.
    numbers = (np.argsort(-gains.round(_DECIMALS_OF_GAINS), kind="stable") + 1).tolist()
    table = island_table(result, numbers)
    header, *rows = ([make_printable(str(cell)) for cell in row] for row in table.rows)
    return {
        "columns": [
            {"name": name, "isNumber": table.is_right_aligned(column)}
            for column, name in enumerate(header)
        ],
        "sortedBy": header.index("gain"),
        "rows": [
            {"island": number, "cells": cells} for number, cells in zip(numbers, rows, strict=True)
        ],
    }
