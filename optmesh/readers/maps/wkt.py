"""Parsing well-known text (WKT), in which GIS programs write a geometry into a table's cell."""

import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_NESTING
from optmesh.readers.limit_errors import nesting_error
from optmesh.readers.maps.crs import require_degrees
from optmesh.readers.maps.raw_map import check_map_size
from optmesh.readers.maps.shapes import Geometry, Point

# PostGIS puts the code of the coordinate reference system in front: SRID=4326;POINT (1 2)
_START = re.compile(
    r"(?i)\s*+(?:SRID=(?P<srid>\d{1,6});\s*+)?(?P<shape>(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE"
    r"|SURFACE)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON) ?Z?M?\s*+(\(|EMPTY$)"
)
# A bracket, a comma, or what stands between them: a keyword or the coordinates of one point.
_TOKEN = re.compile(r"[(),]|[^(),]+")
_DIMENSIONS = re.compile(r" ?Z?M?$")


def detect_wkt_shape(cell: Any) -> str | None:
    """Return the type of the geometry in a cell, such as "POINT", or None if it holds none."""
    start = _START.match(cell) if isinstance(cell, str) else None
    return start["shape"].upper() if start else None


def parse_wkt(text: str) -> Geometry:
    """Return the points and lines of a geometry. WKT has the longitude first."""
    broken = InputError(
        f"must be well-known text, such as POINT (12.37 51.34), not {quote_value(text)}"
    )
    start = _START.match(text)
    if start is None:
        raise broken
    if start["srid"] and int(start["srid"]) != 0:
        require_degrees(f"EPSG:{start['srid']}")

    geometry = Geometry()
    open_shapes: list[str] = []  # The type that each open bracket belongs to, the innermost last.
    keyword = None
    line: list[Point] = []
    for match in _TOKEN.finditer(text, start.start("shape")):
        token = match[0].strip()
        shape = open_shapes[-1] if open_shapes else None
        if token == "(":
            shape = _open_shape(geometry, keyword, shape)
            open_shapes.append(shape)
            keyword = None
            if len(open_shapes) > MAX_NESTING:
                raise nesting_error()
        elif keyword is not None and token:
            raise broken
        elif token[:1].isalpha():
            is_empty = token.upper().endswith("EMPTY")
            keyword = None if is_empty else _DIMENSIONS.sub("", token.upper())
        elif token and shape is None:
            raise broken
        elif token == ")":
            open_shapes.pop()
            if line:
                geometry.lines.append(line)
                line = []
        elif token not in ("", ","):
            point = Point.from_lon_lat(token.split())
            if point.lat is None:
                raise broken
            if shape in ("POINT", "MULTIPOINT"):
                geometry.points.append(point)
            elif shape in ("LINESTRING", "MULTILINESTRING"):
                line.append(point)
        check_map_size(routers=len(geometry.points), links=len(geometry.lines))
    if open_shapes or keyword is not None:
        raise broken
    return geometry


def _open_shape(geometry: Geometry, keyword: str | None, outer_shape: str | None) -> str:
    """Return the type that a new bracket belongs to, and count it if it is no point or line."""
    if keyword is None:
        return outer_shape or ""
    if keyword.removeprefix("MULTI") not in ("POINT", "LINESTRING", "GEOMETRYCOLLECTION"):
        geometry.other_shapes += 1
    return keyword
