"""Reading the positions of routers. A defective one is repaired if that is safe, or left out."""

import math
import re
from collections.abc import Mapping
from statistics import median_low
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.parsing import read_degrees, read_number
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.wkt import detect_wkt_shape, parse_wkt
from optmesh.readers.quantities import NumberParser, make_number_parser
from optmesh.readers.rows import Row

Position = dict[str, float]  # Either "lat" and "lon" in degrees, or "x" and "y" in metres.
Positions = dict[str, Position]  # By the router's id.

MAX_DEGREES = {"lat": 90, "lon": 180}
FULL_CIRCLE = 360
_LOOKS_PROJECTED = (
    "whose coordinates look projected, in metres rather than degrees (export the file with the CRS "
    "WGS 84, or name a table's columns x and y)"
)

# A position counts as near the others if both coordinates are this close to the median ones.
_NEAR_DEGREES = 1.0
# The routers count as one local network if this share of them, and at least two, are that near.
_LOCAL_SHARE = 0.6
# A repair tries to move the decimal point from 2 places to the right up to 17 places to the left.
_DECIMAL_SHIFTS = range(-2, 18)
_REPAIR_DECIMALS = 12  # Rounding to this many decimals removes the error of the division.
# If all x and y fit into a square with this side, they cannot be metres.
_MIN_EXTENT_M = 2

# What may stand between a latitude and a longitude in one cell. The least ambiguous come first.
_COORDINATE_SEPARATORS = (
    r"[;/]",  # 51,5; -0,25
    r",\s",  # 51.5, -0.25
    r"\s+(?=[EW]\s?\d)",  # N 51 30 W 0 15
    r"(?<=[NS])[\s,]+(?=\d)",  # 51°30'N 0°15'W
    r",",  # 51.5,-0.25
    r"\s+",  # 51.5 -0.25
)
_DEGREE_KEYS = {"lat", "lon", "position"}
_MAX_POSITION_LENGTH = 200  # Only this many characters of such a cell are read.


def read_positions(rows: Mapping[str, Row], raw_map: RawMap) -> Positions:
    """Return the position of each router that has a usable one, given the rows by router id.

    If any row has a position in degrees, all positions are read in degrees, and x and y are
    ignored. Whatever is repaired or left out is added to the map's findings.
    """
    in_degrees = any(row.cells.keys() & _DEGREE_KEYS for row in rows.values())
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
        elif in_degrees and row.cells.keys() & {"x", "y"}:
            findings.leave_out("position", "in x and y, while others are in degrees", router)

    if in_degrees:
        positions = _remove_projected(positions, rows, findings)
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


def read_stated_position(row: Row) -> Position | None:
    """Return a row's position as it stands, or None if it is incomplete or at 0 degrees."""
    if row.cells.keys() & _DEGREE_KEYS:
        coordinates = _read_lat_lon(row)
    else:
        coordinates = _read_x_y(row, {"x": read_number, "y": read_number})
    position = {axis: value for axis, value in coordinates.items() if value is not None}
    return position if len(position) == 2 and position != {"lat": 0, "lon": 0} else None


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
    if detect_wkt_shape(cell) == "POINT":
        for lat, lon, _ in parse_wkt(cell).points:
            return {"lat": read_degrees(lat, "lat"), "lon": read_degrees(lon, "lon")}
        return {}
    text = str(cell).strip("()[] ")
    for separator in _COORDINATE_SEPARATORS:
        parts = re.split(separator, text[:_MAX_POSITION_LENGTH])
        if len(parts) == 2:
            return {"lat": read_degrees(parts[0], "lat"), "lon": read_degrees(parts[1], "lon")}
    raise InputError(f"must be a latitude and a longitude, not {quote_value(cell)}")


def _remove_projected(
    positions: Positions, rows: Mapping[str, Row], findings: Findings
) -> Positions:
    """Leave out the positions of each file in which none is valid and most are far out of range.

    Such coordinates are most likely metres in a map projection. Moving their decimal points could
    bring them near the routers of another file by mere chance.
    """
    routers_of_file: dict[str | None, list[str]] = {}
    for router in positions:
        routers_of_file.setdefault(rows[router].source, []).append(router)
    kept = dict(positions)
    for routers in routers_of_file.values():
        stated = [positions[router] for router in routers]
        far_out = sum(max(map(abs, position.values())) > FULL_CIRCLE for position in stated)
        if far_out > len(stated) / 2 and not any(map(_is_in_range, stated)):
            for router in routers:
                findings.leave_out("position", _LOOKS_PROJECTED, router)
                del kept[router]
    return kept


def _repair_decimal_points(positions: Positions, findings: Findings) -> Positions:
    """Return the positions that are valid degrees, or become so when a decimal point is moved.

    Spreadsheets often turn 51.3425 into 513425. A position that is out of range is repaired if
    exactly one place of the decimal point brings it near the median position, and is left out
    otherwise. A valid position is never changed, since the router may really be there. It is only
    pointed out if it is far from the others in a network that is otherwise local.
    """
    valid = {router: position for router, position in positions.items() if _is_in_range(position)}
    if positions and not valid and all(map(_looks_swapped, positions.values())):
        raise InputError("every latitude is above 90; are latitude and longitude swapped?")

    centre = _median_position(valid) if valid else None
    for router in _find_outliers(valid, centre) if centre else ():
        findings.note("position", f"far from the rest (over {_NEAR_DEGREES:g}°)", router)
    kept = dict(valid)
    for router, position in positions.items():
        if router in valid:
            continue
        repaired = _repair_position(position, centre) if centre else None
        if repaired is not None and _is_in_range(repaired):
            kept[router] = repaired
            findings.note("position", "with a lost decimal point, which was restored", router)
        else:
            description = "out of range, perhaps because of a lost decimal point"
            findings.leave_out("position", description, router)
    return kept


def _is_in_range(position: Position) -> bool:
    return all(abs(degrees) <= MAX_DEGREES[axis] for axis, degrees in position.items())


def _looks_swapped(position: Position) -> bool:
    """Return whether the latitude is impossible, but would be a valid longitude."""
    return MAX_DEGREES["lat"] < abs(position["lat"]) <= MAX_DEGREES["lon"]


def _median_position(positions: Positions) -> Position:
    """Return the lower medians. The mean of 179 and -179 would lie on the other side of Earth."""
    return {
        axis: median_low(position[axis] for position in positions.values()) for axis in MAX_DEGREES
    }


def _find_outliers(valid: Positions, centre: Position) -> list[str]:
    """Return the routers that are far from the centre, if the network is otherwise local."""
    far = [
        router
        for router, position in valid.items()
        if not _is_near(position["lat"], centre["lat"])
        or not _is_near(math.remainder(position["lon"] - centre["lon"], FULL_CIRCLE), 0)
    ]
    is_local = len(valid) - len(far) >= max(2, _LOCAL_SHARE * len(valid))
    return far if is_local else []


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
