"""GeoJSON: points are routers, and lines are links."""

import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.maps.listing import LINKS, SITES, Listing, entries, fields_of, within_limits
from optmesh.readers.rows import Row


def read_geojson(document: dict[str, Any]) -> Listing:
    if (system := document.get("crs")) and not re.search("CRS84|4326|4258|4269", str(system)):
        raise InputError("is not in degrees; export it with the CRS WGS 84 (EPSG:4326)", ("crs",))
    features = [document] if document.get("type") == "Feature" else entries(document, "features")
    kinds = [
        fields_of({"geometry": one.get("geometry")}, "geometry").get("type") for one in features
    ]
    within_limits(range(kinds.count("Point")), range(len(kinds) - kinds.count("Point")))
    sites: list[Row] = []
    listing = Listing("GeoJSON", sites, [])
    for at, (feature, kind) in enumerate(zip(features, kinds, strict=True)):
        place = f"features[{at}]"
        fields = fields_of({"properties": feature.get("properties")}, "properties")
        points = feature["geometry"].get("coordinates") if kind else None
        if (
            kind in ("MultiPoint", "MultiLineString")
            and isinstance(points, list)
            and len(points) == 1
        ):
            kind, points = kind.removeprefix("Multi"), points[0]
        named = {"source", "target"} <= LINKS.row(place, fields).cells.keys()
        if kind == "Point" or (kind is None and not named):
            lat, lon = _point(points or [], at)
            if "name" in SITES.row(place, fields).cells:
                fields.pop("site", None)  # Beside a name, that is the community.
            own = {} if "id" in SITES.row(place, fields).cells else {"id": feature.get("id")}
            sites.append(SITES.row(place, fields, lat=lat, lon=lon, **own))
        elif named and kind != "MultiLineString":
            listing.links.append(LINKS.row(place, fields))
        elif kind in ("LineString", "MultiLineString"):
            for line in [points] if kind == "LineString" else _list(points, at):
                path = [_point(point, at) for point in _list(line, at)]
                listing.links.append(LINKS.row(place, fields, path=path))
        else:
            listing.findings.leave_out("shape", "other than a point or a line", place)
    return listing


def _list(points: Any, at: int) -> list[Any]:
    if not isinstance(points, list):
        cause = f"must be a list, not {quote_value(points)}"
        raise InputError(cause, ("features", at, "geometry", "coordinates"))
    return points


def _point(point: Any, at: int) -> tuple[Any, Any]:
    lon, lat, *_ = *_list(point, at), None, None
    return lat, lon
