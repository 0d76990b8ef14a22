"""A plan as a GeoJSON map or as a NetJSON graph."""

import math
from typing import Any

from optmesh import __version__
from optmesh.base.errors import InputError
from optmesh.core.analysis import LimitingLinks
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.report.cells import is_missing
from optmesh.report.declaration import report_kind
from optmesh.report.loads import link_loads

JsonObject = dict[str, Any]

# A sum of loads is rounded to this many decimals, to remove floating-point noise.
_LOAD_DECIMALS = 9
_ANTIMERIDIAN = 180.0


def to_geojson(result: Result, limiting_links: LimitingLinks | None) -> JsonObject:
    """Return a FeatureCollection with a point per router and a line per link.

    A router without a position has no geometry, and neither have its links.
    """
    features = []
    positions = {}
    for router in _router_properties(result):
        point = None
        if "lat" in router:
            # GeoJSON puts the longitude first.
            positions[router["id"]] = [router.pop("lon"), router.pop("lat")]
            point = {"type": "Point", "coordinates": positions[router["id"]]}
        features.append({"type": "Feature", "geometry": point, "properties": router})
    if not positions:
        raise InputError("GeoJSON needs routers with lat and lon; NetJSON needs no positions")

    for link in _link_properties(result, limiting_links):
        line = None
        if link["source"] in positions and link["target"] in positions:
            line = _draw_line(positions[link["source"]], positions[link["target"]])
        features.append({"type": "Feature", "geometry": line, "properties": link})
    return {"type": "FeatureCollection", "name": result.instance.name, "features": features}


def to_netjson(result: Result, limiting_links: LimitingLinks | None) -> JsonObject:
    """Return a NetworkGraph. A link costs its routing metric if it has one, and else one hop."""
    nodes = []
    for router in _router_properties(result):
        router_id = router.pop("id")
        label = router.pop("name")
        if "lat" in router:
            router["location"] = {"lat": router.pop("lat"), "lng": router.pop("lon")}
        nodes.append({"id": router_id, "label": label, "properties": router})

    links = []
    metric_name = "hop"
    for link in _link_properties(result, limiting_links):
        if "metric" in link:
            metric_name = "routing metric"
        cost = link.pop("metric", 1)
        source = link.pop("source")
        target = link.pop("target")
        links.append({"source": source, "target": target, "cost": cost, "properties": link})

    return {
        "type": "NetworkGraph",
        "label": result.instance.name,
        "protocol": "static",
        "version": __version__,
        "metric": metric_name,
        "nodes": nodes,
        "links": links,
    }


def _draw_line(start: list[float], end: list[float]) -> JsonObject:
    """Return the geometry of the shorter way between two [longitude, latitude] positions.

    A line that crosses the antimeridian is cut there, as section 3.1.9 of RFC 7946 asks. A map
    would otherwise draw it the long way round the globe.
    """
    (start_lon, start_lat), (end_lon, end_lat) = start, end
    if abs(end_lon - start_lon) <= _ANTIMERIDIAN:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(_ANTIMERIDIAN, start_lon)  # The antimeridian, on the side of the start.
    if start_lon == edge:
        return {"type": "LineString", "coordinates": [[-edge, start_lat], end]}
    if end_lon == -edge:
        return {"type": "LineString", "coordinates": [start, [edge, end_lat]]}
    share_before_cut = (edge - start_lon) / (end_lon + 2 * edge - start_lon)
    cut_lat = start_lat + share_before_cut * (end_lat - start_lat)
    parts = [[start, [edge, cut_lat]], [[-edge, cut_lat], end]]
    return {"type": "MultiLineString", "coordinates": parts}


def _router_properties(result: Result) -> list[JsonObject]:
    """Return each router's row of ``result.nodes`` without its empty cells, with its failure."""
    nodes = result.nodes.rename(columns={"router": "id"})
    nodes = nodes.assign(routers_cut_off=result.failures["routers_cut_off"])
    return [
        {str(column): cell for column, cell in row.items() if not is_missing(cell)}
        for row in nodes.to_dict("records")
    ]


def _link_properties(result: Result, limiting_links: LimitingLinks | None) -> list[JsonObject]:
    """Return one object for each link, which sums up all its channels."""
    kind = report_kind(result.instance)
    links: dict[tuple[Any, ...], JsonObject] = {}
    for row in link_loads(result, limiting_links).to_dict("records"):
        details = {
            column: row[column]
            for column in kind.parallel_link_columns
            if not is_missing(row[column])
        }
        key = (row["source"], row["target"], *details.values())
        if key not in links:
            links[key] = {
                "source": row["source"],
                "target": row["target"],
                "wired": row["channel"] is None,
                "channels": [],
                "load_mbps": 0,
                "bottleneck": False,
                **details,
            }
        link = links[key]
        if not link["wired"]:
            link["channels"].append(row["channel"])
        link["load_mbps"] = round(link["load_mbps"] + row["mbps"], _LOAD_DECIMALS)
        if row["bottleneck"]:
            link["bottleneck"] = True

    if kind.has_fixed_link_rates and not kind.parallel_link_columns:
        mesh = mesh_of(result.instance.network).with_cables
        for link in links.values():
            link_index, _direction = mesh.arcs[link["source"], link["target"]]
            link["rate_mbps"], link["reverse_rate_mbps"] = mesh.rates[link_index].tolist()
    return list(links.values())
