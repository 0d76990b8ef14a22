"""The reader of GeoJSON, in which points are routers and lines are links."""

import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS, names_both_ends
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row

# Coordinate reference systems in degrees: WGS 84 under two names, ETRS89 and NAD83.
_CRS_IN_DEGREES = re.compile("CRS84|4326|4258|4269")


def read_geojson(document: JsonObject) -> RawMap:
    """Read a FeatureCollection, or a single Feature.

    A line is a link between the routers that its properties name, or else between those that lie
    on it. A feature without a geometry is a link if it names both ends, and a router otherwise.
    """
    features = _list_features(document)
    routers: list[Row] = []
    links: list[Row] = []
    findings = Findings()
    for index, feature in enumerate(features):
        place = f"features[{index}]"
        properties = object_or_empty(feature.get("properties"))
        shape, coordinates = _read_geometry(feature)
        link = LINK_COLUMNS.make_row(place, properties)
        if shape == "Point" or (shape is None and not names_both_ends(link)):
            lat, lon = _read_point(coordinates or [], index)
            routers.append(_make_router_row(place, feature, lat, lon))
        elif names_both_ends(link) and shape != "MultiLineString":
            links.append(link)
        elif shape in ("LineString", "MultiLineString"):
            lines = [coordinates] if shape == "LineString" else _require_list(coordinates, index)
            for line in lines:
                path = [_read_point(point, index) for point in _require_list(line, index)]
                links.append(Row(place=place, cells={**link.cells, "path": path}))
        else:
            findings.leave_out("shape", "other than a point or a line", place)
    return RawMap(format_name="GeoJSON", routers=routers, links=links, findings=findings)


def _list_features(document: JsonObject) -> list[JsonObject]:
    """Return the features, after checking that they are in degrees and are not too many."""
    crs = document.get("crs")
    if crs and not _CRS_IN_DEGREES.search(str(crs)):
        raise InputError(
            "is not in degrees; export the file with the CRS WGS 84 (EPSG:4326)", ("crs",)
        )
    if document.get("type") == "Feature":
        features = [document]
    else:
        features = list_of_objects(document, "features")
    shapes = [object_or_empty(feature.get("geometry")).get("type") for feature in features]
    points = shapes.count("Point")
    check_map_size(routers=points, links=len(features) - points)
    return features


def _read_geometry(feature: JsonObject) -> tuple[Any, Any]:
    """Return the type and the coordinates of a feature's geometry, where it has one.

    A MultiPoint or MultiLineString with a single part counts as a Point or LineString.
    """
    geometry = object_or_empty(feature.get("geometry"))
    shape = geometry.get("type")
    coordinates = geometry.get("coordinates") if shape else None
    is_multipart = shape in ("MultiPoint", "MultiLineString")
    if is_multipart and isinstance(coordinates, list) and len(coordinates) == 1:
        return str(shape).removeprefix("Multi"), coordinates[0]
    return shape, coordinates


def _make_router_row(place: str, feature: JsonObject, lat: Any, lon: Any) -> Row:
    """Return a router's row. Its id comes from the properties, or else from the feature itself."""
    properties = dict(object_or_empty(feature.get("properties")))
    row = ROUTER_COLUMNS.make_row(place, properties, lat=lat, lon=lon)
    if "name" in row.cells and "site" in properties:
        # Next to a name, "site" is the community that the router belongs to, and not its id.
        del properties["site"]
        row = ROUTER_COLUMNS.make_row(place, properties, lat=lat, lon=lon)
    if "id" not in row.cells:
        row = ROUTER_COLUMNS.make_row(place, properties, lat=lat, lon=lon, id=feature.get("id"))
    return row


def _read_point(point: Any, feature_index: int) -> tuple[Any, Any]:
    """Return (latitude, longitude) from GeoJSON's [longitude, latitude], with None for a gap."""
    coordinates = _require_list(point, feature_index)
    lon = coordinates[0] if len(coordinates) > 0 else None
    lat = coordinates[1] if len(coordinates) > 1 else None
    return lat, lon


def _require_list(coordinates: Any, feature_index: int) -> list[Any]:
    if not isinstance(coordinates, list):
        place = ("features", feature_index, "geometry", "coordinates")
        raise InputError(f"must be a list, not {quote_value(coordinates)}", place)
    return coordinates
