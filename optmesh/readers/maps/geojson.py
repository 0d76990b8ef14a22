"""The reader of GeoJSON, in which points are routers and lines are links."""

from typing import Any

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.readers.maps.crs import require_degrees
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile, skip_reference
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.shapes import Geometry, Layer, Point
from optmesh.readers.rows import fields_except

_FEATURE_MEMBERS = ("type", "id", "geometry", "properties", "bbox", "crs")
_COLLECTION_MEMBERS = ("type", "name", "features", "bbox", "crs")


def is_geojson(value: Any) -> bool:
    """Return whether a JSON value is a FeatureCollection, a Feature, or a list of Features."""
    if isinstance(value, list):
        return bool(value) and object_or_empty(value[0]).get("type") == "Feature"
    return object_or_empty(value).get("type") in ("FeatureCollection", "Feature")


def read_geojson(file: MapFile[Any]) -> RawMap:
    """Read the features of a file. Among several files, a collection's name is that of a layer."""
    document = file.content
    layer = Layer("GeoJSON")
    findings = layer.raw_map.findings
    if isinstance(document, list):
        document = {"features": document}
    elif document["type"] == "Feature":
        document = {"features": [document]}
    _check_crs(document, findings)
    for name in fields_except(document, *_COLLECTION_MEMBERS):
        findings.skip("section", name)

    features = list_of_objects(document, "features")
    shapes = [object_or_empty(feature.get("geometry")).get("type") for feature in features]
    check_map_size(routers=shapes.count("Point"), links=shapes.count("LineString"))

    name = document.get("name")
    is_named_layer = file.source is not None and isinstance(name, str) and name not in file.layers
    for index, feature in enumerate(features):
        geometry = Geometry()
        with error_context(None, "features", index):
            _check_crs(feature, findings)
            add_geometry(geometry, feature.get("geometry"))
        layer.add_feature(
            f"features[{index}]",
            object_or_empty(feature.get("properties")),
            geometry,
            fallback_id=feature.get("id"),
            folders=[name] if is_named_layer else [],
            unread=list(fields_except(feature, *_FEATURE_MEMBERS)),
        )
    return layer.raw_map


def add_geometry(geometry: Geometry, value: Any) -> None:
    """Add the points and lines of a GeoJSON geometry, which may be a collection or null."""
    members = object_or_empty(value)
    shape = members.get("type")
    coordinates = members.get("coordinates")
    if shape == "Point":
        geometry.points.append(_read_point(coordinates or []))
    elif shape == "MultiPoint":
        check_map_size(routers=len(_require_list(coordinates)))
        geometry.points += _read_points(coordinates)
    elif shape == "LineString":
        geometry.lines.append(_read_points(coordinates or []))
    elif shape == "MultiLineString":
        check_map_size(links=len(_require_list(coordinates)))
        geometry.lines += [_read_points(line) for line in coordinates or ()]
    elif shape == "GeometryCollection":
        for part in list_of_objects(members, "geometries"):
            add_geometry(geometry, part)
    elif value:
        geometry.other_shapes += 1


def _check_crs(owner: JsonObject, findings: Findings) -> None:
    """Check the member ``crs``, which GeoJSON had before RFC 7946, and which GDAL still writes."""
    crs = owner.get("crs")
    if not crs:
        return
    properties = object_or_empty(crs) | object_or_empty(object_or_empty(crs).get("properties"))
    if "href" in properties:
        skip_reference(findings, str(properties["href"]))
        return
    name = f"EPSG:{properties['code']}" if "code" in properties else properties.get("name", crs)
    with error_context(None, "crs"):
        require_degrees(str(name))


def _read_points(coordinates: Any) -> list[Point]:
    return [_read_point(point) for point in _require_list(coordinates)]


def _read_point(coordinates: Any) -> Point:
    return Point.from_lon_lat(_require_list(coordinates))


def _require_list(coordinates: Any) -> list[Any]:
    if not isinstance(coordinates, list):
        cause = f"must be a list, not {quote_value(coordinates)}"
        raise InputError(cause, ("geometry", "coordinates"))
    return coordinates
