"""Reading the positions of routers. A defective one is repaired if that is safe, or left out."""

import re
from collections.abc import Mapping
from statistics import median
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.parsing import read_degrees
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.rows import NumberParser, Row, make_number_parser

Position = dict[str, float]  # Either "lat" and "lon" in degrees, or "x" and "y" in metres.
Positions = dict[str, Position]  # By the router's id.

MAX_DEGREES = {"lat": 90, "lon": 180}

# A position counts as near the others if both coordinates are this close to the median ones.
_NEAR_DEGREES = 1.0
# The routers count as one local network if this share of them, and at least two, are that near.
_LOCAL_SHARE = 0.6
# A repair tries to move the decimal point from 2 places to the right up to 17 places to the left.
_DECIMAL_SHIFTS = range(-2, 18)
_REPAIR_DECIMALS = 12  # Rounding to this many decimals removes the error of the division.
# If all x and y fit into a square with this side, they cannot be metres.
_MIN_EXTENT_M = 2

# A point in well-known text (WKT), which has the longitude first: POINT (13.4 52.5)
_WKT_POINT = re.compile(r"(?i)point ?z? ?\( ?(?P<lon>\S+) (?P<lat>\S+)")
# What may stand between a latitude and a longitude in one cell. The least ambiguous come first.
_COORDINATE_SEPARATORS = (
    r"[;/]",  # 51,5; -0,25
    r",\s",  # 51.5, -0.25
    r"\s+(?=[EW]\s?\d)",  # N 51 30 W 0 15
    r"(?<=[NS])[\s,]+(?=\d)",  # 51°30'N 0°15'W
    r",",  # 51.5,-0.25
    r"\s+",  # 51.5 -0.25
)
_MAX_POSITION_LENGTH = 200  # Only this many characters of such a cell are read.


def read_positions(rows: Mapping[str, Row], raw_map: RawMap) -> Positions:
    """Return the position of each router that has a usable one, given the rows by router id.

    If any row has a position in degrees, all positions are read in degrees, and x and y are
    ignored. Whatever is repaired or left out is added to the map's findings.
    """
    in_degrees = any(row.cells.keys() & {"lat", "lon", "position"} for row in rows.values())
    parsers = {axis: make_number_parser(list(rows.values()), axis) for axis in ("x", "y")}
    findings = raw_map.findings
    positions: Positions = {}
    for router, row in rows.items():
        try:
            coordinates = _read_lat_lon(row) if in_degrees else _read_x_y(row, parsers)
        except InputError:
            if raw_map.is_typed_by_hand:
                raise
            findings.leave_out("position", "that cannot be read", router)
            continue
        position = {axis: value for axis, value in coordinates.items() if value is not None}
        if len(position) == 1:
            findings.leave_out("position", "with only one of the two coordinates", router)
        elif position == {"lat": 0, "lon": 0}:
            findings.leave_out("position", "at latitude 0 and longitude 0", router)
        elif position:
            positions[router] = position

    if in_degrees:
        positions = _repair_decimal_points(positions, findings)
    elif _is_too_small_for_metres(positions):
        cause = (
            f"x and y span less than {_MIN_EXTENT_M} m; if they are degrees, name them lon and lat"
        )
        if not raw_map.links:  # The links would have to come from these positions.
            raise InputError(cause)
        raw_map.remarks.append(f"No position is kept, because {cause}.")
        positions = {}
    _note_shared_positions(positions, findings)
    return positions


def _read_x_y(row: Row, parsers: Mapping[str, NumberParser]) -> dict[str, float | None]:
    return {"x": row.read("x", parsers["x"]), "y": row.read("y", parsers["y"])}


def _read_lat_lon(row: Row) -> dict[str, float | None]:
    """Read the cells ``lat`` and ``lon``, or else the single cell ``position``."""
    if "lat" in row.cells or "lon" in row.cells:
        return {
            "lat": row.read("lat", lambda cell: read_degrees(cell, "lat")),
            "lon": row.read("lon", lambda cell: read_degrees(cell, "lon")),
        }
    coordinates = row.read("position", _parse_coordinate_pair)
    return {} if coordinates is None else coordinates


def _parse_coordinate_pair(cell: Any) -> dict[str, float | None]:
    """Parse a latitude followed by a longitude, as copied from an online map, or a WKT point."""
    text = str(cell).strip("()[] ")
    wkt_point = _WKT_POINT.match(text)
    if wkt_point:
        text = f"{wkt_point['lat']};{wkt_point['lon']}"
    for separator in _COORDINATE_SEPARATORS:
        parts = re.split(separator, text[:_MAX_POSITION_LENGTH])
        if len(parts) == 2:
            return {"lat": read_degrees(parts[0], "lat"), "lon": read_degrees(parts[1], "lon")}
    raise InputError(f"must be a latitude and a longitude, not {quote_value(cell)}")


def _repair_decimal_points(positions: Positions, findings: Findings) -> Positions:
    """Return the positions that are valid degrees, or become so when a decimal point is moved.

    Spreadsheets often turn 51.3425 into 513425. A position is suspect if it is out of range, or if
    it is far from the others in a network that is otherwise local. It is repaired if exactly one
    place of the decimal point brings it near the median position. If not, it is kept as it is when
    it is in range, and left out when it is not.
    """
    valid = {router: position for router, position in positions.items() if _is_in_range(position)}
    if positions and not valid and all(map(_looks_swapped, positions.values())):
        raise InputError("every latitude is above 90; are latitude and longitude swapped?")

    centre = _median_position(valid) if valid else None
    trusted = _find_trusted_routers(valid, centre) if centre else set()
    kept = dict(valid)
    for router, position in positions.items():
        if router in trusted:
            continue
        repaired = _repair_position(position, centre) if centre else None
        if repaired is not None:
            kept[router] = repaired
            findings.note("position", "with a lost decimal point, which was restored", router)
        elif router not in valid:
            description = "out of range, perhaps because of a lost decimal point"
            findings.leave_out("position", description, router)
    return kept


def _is_in_range(position: Position) -> bool:
    return all(abs(degrees) <= MAX_DEGREES[axis] for axis, degrees in position.items())


def _looks_swapped(position: Position) -> bool:
    """Return whether the latitude is impossible, but would be a valid longitude."""
    return MAX_DEGREES["lat"] < abs(position["lat"]) <= MAX_DEGREES["lon"]


def _median_position(positions: Positions) -> Position:
    return {axis: median(position[axis] for position in positions.values()) for axis in MAX_DEGREES}


def _find_trusted_routers(valid: Positions, centre: Position) -> set[str]:
    """Return the routers near the centre if the network is local, and otherwise all of them."""
    near = {
        router
        for router, position in valid.items()
        if _is_near(position["lat"], centre["lat"]) and _is_near(position["lon"], centre["lon"])
    }
    is_local = len(near) >= max(2, _LOCAL_SHARE * len(valid))
    return near if is_local else set(valid)


def _is_near(degrees: float, centre_degrees: float) -> bool:
    return abs(degrees - centre_degrees) <= _NEAR_DEGREES


def _repair_position(position: Position, centre: Position) -> Position | None:
    """Move decimal points until both coordinates are near the centre, if only one way does it."""
    repaired = {}
    for axis, degrees in position.items():
        if _is_near(degrees, centre[axis]):
            repaired[axis] = degrees
            continue
        shifted = [round(degrees / 10**shift, _REPAIR_DECIMALS) for shift in _DECIMAL_SHIFTS]
        fitting = [candidate for candidate in shifted if _is_near(candidate, centre[axis])]
        if len(fitting) != 1:
            return None
        repaired[axis] = fitting[0]
    return repaired


def _is_too_small_for_metres(positions: Positions) -> bool:
    """Return whether x and y seem to be degrees, or the units of a drawing, rather than metres.

    Points at the origin are disregarded, and whole numbers are always accepted as metres.
    """
    points = [point for point in positions.values() if point != {"x": 0, "y": 0}]
    xs = [point["x"] for point in points]
    ys = [point["y"] for point in points]
    if all(value.is_integer() for value in xs + ys):
        return False
    extent = max(max(xs) - min(xs), max(ys) - min(ys))
    return 0 < extent < _MIN_EXTENT_M


def _note_shared_positions(positions: Positions, findings: Findings) -> None:
    """Tell the user about routers that have exactly the same position."""
    routers_at: dict[tuple[float, ...], list[str]] = {}
    for router, position in positions.items():
        routers_at.setdefault(tuple(position.values()), []).append(router)
    for routers in routers_at.values():
        if len(routers) > 1:
            for router in routers:
                findings.note("router", "at the same position as another, but not merged", router)
