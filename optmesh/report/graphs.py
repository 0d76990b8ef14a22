"""A plan as GeoJSON and as NetJSON."""

from typing import Any

import pandas as pd

from optmesh import __version__
from optmesh.base.errors import InputError
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.report.loads import loads_of

Properties = dict[str, Any]


def geojson(result: Result) -> Properties:
    """A router without a position has no geometry, and nor have its links."""
    routers = _routers(result)
    points = {r["id"]: [r.pop("lon"), r.pop("lat")] for r in routers if "lat" in r}
    if not points:
        raise InputError("GeoJSON needs routers with lat and lon; NetJSON needs no positions")

    def feature(properties: Properties, shape: str, coordinates: Any) -> Properties:
        geometry = {"type": shape, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [feature(router, "Point", points.get(router["id"])) for router in routers]
    for link in _links(result):
        line = [points.get(link["source"]), points.get(link["target"])]
        features.append(feature(link, "LineString", all(line) and line))
    return {"type": "FeatureCollection", "name": result.instance.name, "features": features}


def netjson(result: Result) -> Properties:
    """Every link costs one hop."""
    nodes = []
    for router in _routers(result):
        if "lat" in router:
            router["location"] = {"lat": router.pop("lat"), "lng": router.pop("lon")}
        nodes.append({"id": router.pop("id"), "label": router.pop("name"), "properties": router})
    return {
        "type": "NetworkGraph",
        "label": result.instance.name,
        "protocol": "static",
        "version": __version__,
        "metric": "hop",
        "nodes": nodes,
        "links": [
            {
                "source": link.pop("source"),
                "target": link.pop("target"),
                "cost": 1,
                "properties": link,
            }
            for link in _links(result)
        ],
    }


def _routers(result: Result) -> list[Properties]:
    nodes = result.nodes.rename(columns={"router": "id"})
    nodes = nodes.assign(routers_cut_off=result.failures["routers_cut_off"])
    return [
        {str(key): cell for key, cell in row.items() if pd.isna(cell) is not True}
        for row in nodes.to_dict("records")
    ]


def _links(result: Result) -> list[Properties]:
    """One for each pair of routers, with all its channels."""
    mesh, links = mesh_of(result.instance.network).with_cables, dict[tuple[str, str], Properties]()
    for row in loads_of(result).to_dict("records"):
        ends = row["source"], row["target"]
        start = {"source": ends[0], "target": ends[1], "wired": row["channel"] is None}
        link = links.setdefault(ends, start | {"channels": [], "load_mbps": 0, "bottleneck": False})
        link["channels"] += [] if link["wired"] else [row["channel"]]
        link["load_mbps"] = round(link["load_mbps"] + row["mbps"], 9)
        link["bottleneck"] |= row["bottleneck"]
        if result.instance.problem.kind in ("capacity", "reconfiguration"):
            link["rate_mbps"], link["reverse_rate_mbps"] = mesh.rates[mesh.arcs[ends][0]].tolist()
    return list(links.values())
