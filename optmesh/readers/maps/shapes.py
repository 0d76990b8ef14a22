"""Turning the features of a layer into rows: points are routers, and lines are links.

GeoJSON, KML and tables with well-known text differ only in how they write a geometry. Each of them
makes a ``Geometry``, and the rules for what it means are here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from optmesh.base.errors import InputError
from optmesh.base.parsing import read_number
from optmesh.readers.maps.columns import (
    LINK_COLUMNS,
    POSITION_KEYS,
    ROUTER_COLUMNS,
    names_both_ends,
)
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except

_ANTIMERIDIAN = 180
_SAME_DEGREES = 1e-6  # About 0.1 m.


class Point(NamedTuple):
    """A point with its coordinates as the file has them. A missing one is None."""

    lat: Any
    lon: Any
    altitude: Any = None

    @classmethod
    def from_lon_lat(cls, values: Sequence[Any]) -> "Point":
        """Make a point from a longitude, a latitude and an altitude, the order of all maps."""
        lon, lat, altitude, *_ = [*values, None, None, None]  # A missing value becomes None.
        return cls(lat=lat, lon=lon, altitude=altitude)


@dataclass
class Geometry:
    """The parts of one feature: its points, its lines, and the number of any other shapes."""

    points: list[Point] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)
    other_shapes: int = 0


class Layer:
    """Collects the features of a file in ``raw_map``."""

    def __init__(self, format_name: str) -> None:
        self.routers: list[Row] = []
        self.raw_map = RawMap(format_name=format_name, routers=self.routers, links=[])

    def add_feature(
        self,
        place: str,
        fields: Mapping[str, Any],
        geometry: Geometry,
        *,
        name: str | None = None,
        fallback_id: Any = None,
        folders: Sequence[str] = (),
        unread: Sequence[str] = (),
    ) -> None:
        """Add a router for each point of a feature, and a link for each line.

        A feature that names a source and a target is a single link, unless it has only points. One
        without a geometry that names no ends is a router. ``name`` takes precedence over the
        fields, and ``fallback_id`` applies if they hold no id.
        """
        links = []
        points = list(geometry.points)
        if geometry.lines or not points:
            link = LINK_COLUMNS.make_row(place, {**fields, "name": name} if name else fields)
            if names_both_ends(link):
                links, points = [link], []
            else:
                lines = _join_at_antimeridian(geometry.lines)
                check_map_size(links=len(self.raw_map.links) + len(lines))
                links = [
                    link.with_cells(path=[(point.lat, point.lon) for point in line])
                    for line in lines
                ]

        routers = []
        if points or not links:
            router = _make_router_row(place, fields, name, fallback_id, points[:1])
            has_position = not router.cells.keys().isdisjoint(POSITION_KEYS)
            if has_position or not geometry.other_shapes:
                routers = [router, *self._further_routers(router, points)]
        if geometry.other_shapes:
            self.raw_map.findings.leave_out("shape", "other than a point or a line", place)
        if routers and links:
            # An attribute has been read if either the router or the link has a use for it.
            unread_by_link = set(links[0].unread)
            unread_by_both = tuple(key for key in routers[0].unread if key in unread_by_link)
            routers = [replace(row, unread=unread_by_both) for row in routers]
            links = [replace(row, unread=()) for row in links]

        for rows, new_rows in ((self.routers, routers), (self.raw_map.links, links)):
            for index, row in enumerate(new_rows):
                # An attribute counts once, however many parts its feature has.
                names = (*row.unread, *unread) if index == 0 else ()
                rows.append(replace(row, unread=names, folders=tuple(folders)))
        check_map_size(routers=len(self.routers), links=len(self.raw_map.links))

    def _further_routers(self, first: Row, points: list[Point]) -> list[Row]:
        """Return a numbered copy of a feature's router for each point after its first one."""
        check_map_size(routers=len(self.routers) + len(points))
        routers = []
        for number, point in enumerate(points[1:], start=2):
            cells = fields_except(first.cells, *POSITION_KEYS)
            for key in cells.keys() & {"id", "name"}:
                cells[key] = f"{first.text(key)} ({number})"
            routers.append(replace(first, cells=cells).with_cells(lat=point.lat, lon=point.lon))
            description = "at a further point of a feature, whose attributes are copied"
            self.raw_map.findings.note("router", description, first.place)
        return routers


def _make_router_row(
    place: str, fields: Mapping[str, Any], name: str | None, fallback_id: Any, points: list[Point]
) -> Row:
    """Return the row of a feature's router, which lies at the first point if there is one."""
    lat, lon, altitude = points[0] if points else Point(lat=None, lon=None)
    row = ROUTER_COLUMNS.make_row(place, fields, name=name, lat=lat, lon=lon)
    if "name" in row.cells and fields.get("site") and row.cells.get("id") == fields["site"]:
        # Next to a name, "site" is the community that the router belongs to, and not its id.
        other_fields = fields_except(fields, "site")
        row = ROUTER_COLUMNS.make_row(place, other_fields, name=name, lat=lat, lon=lon)
        row = row.with_unread("site")
    if fallback_id is not None and "id" not in row.cells:
        row = row.with_cells(id=fallback_id)
    if _to_number(altitude) and "altitude" not in row.unread:
        row = row.with_unread("altitude")
    return row


def _join_at_antimeridian(lines: list[list[Point]]) -> list[list[Point]]:
    """Rejoin the parts of a line that was cut at the antimeridian, as RFC 7946 asks of a writer."""
    joined: list[list[Point]] = []
    for line in lines:
        # The two points on the antimeridian are dropped, since no router stands there.
        if joined and _continues(joined[-1], line):
            joined[-1][-1:] = line[1:]
        elif joined and _continues(line, joined[-1]):
            joined[-1][:1] = line[:-1]
        else:
            joined.append(list(line))
    return joined


def _continues(first: list[Point], second: list[Point]) -> bool:
    """Return whether one line ends on the antimeridian where another starts on its other side."""
    if len(first) < 2 or len(second) < 2:
        return False
    end, start = first[-1], second[0]
    return (
        _are_equal(abs(_to_number(end.lon)), _ANTIMERIDIAN)
        and _are_equal(_to_number(end.lon), -_to_number(start.lon))
        and _are_equal(_to_number(end.lat), _to_number(start.lat))
    )


def _are_equal(degrees: float, other_degrees: float) -> bool:
    return abs(degrees - other_degrees) < _SAME_DEGREES


def _to_number(value: Any) -> float:
    """Return a coordinate as a number, or 0 if it is missing or is not one."""
    try:
        return 0.0 if value is None else read_number(value)
    except InputError:
        return 0.0
