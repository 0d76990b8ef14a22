"""The positions that a file lists: read, mended where that is safe, or else dropped."""

import re
from collections.abc import Mapping
from statistics import median
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.parsing import read_degrees
from optmesh.readers.maps.listing import Listing
from optmesh.readers.rows import Row, number_reader

Positions = dict[str, dict[str, float]]  # By router: lat and lon, or x and y.

_REACH = {"lat": 90, "lon": 180}
_NEAR_DEGREES = 1.0  # A mended position must lie this near to the middle of the others.


def positions_of(rows: Mapping[str, Row], listing: Listing) -> Positions:
    in_degrees = any(row.cells.keys() & {"lat", "lon", "position"} for row in rows.values())
    numbers = {key: number_reader(list(rows.values()), key) for key in "xy"}
    found: Positions = {}
    for router, row in rows.items():
        try:
            read = _degrees(row) if in_degrees else {k: row.read(k, numbers[k]) for k in "xy"}
        except InputError:
            if listing.typed:
                raise
            listing.findings.leave_out("position", "that cannot be read", router)
            continue
        position = {key: value for key, value in read.items() if value is not None}
        if len(position) == 1:
            listing.findings.leave_out("position", "with only one of its two coordinates", router)
        elif position == {"lat": 0, "lon": 0}:
            listing.findings.leave_out("position", "at 0/0", router)
        elif position:
            found[router] = position
    found = _mended(found, listing) if in_degrees else _in_metres(found, listing)
    sharing: dict[tuple[float, ...], list[str]] = {}
    for router, position in found.items():
        sharing.setdefault(tuple(position.values()), []).append(router)
    for router in (router for group in sharing.values() if len(group) > 1 for router in group):
        listing.findings.note("router", "at the position of another, and kept apart", router)
    return found


def _degrees(row: Row) -> dict[str, float | None]:
    if not row.cells.keys() & _REACH.keys():
        return row.read("position", _pair) or {}
    return {
        "lat": row.read("lat", lambda cell: read_degrees(cell, "lat")),
        "lon": row.read("lon", lambda cell: read_degrees(cell, "lon")),
    }


def _pair(cell: Any) -> dict[str, float | None]:
    """Latitude, then longitude, as maps copy them."""
    text = str(cell).strip("()[] ")
    if point := re.match(r"(?i)point ?z? ?\( ?(\S+) (\S+)", text):  # WKT, with longitude first.
        text = f"{point[2]};{point[1]}"
    for separator in r"[;/]", r",\s", r"\s+(?=[EW]\s?\d)", r"(?<=[NS])[\s,]+(?=\d)", ",", r"\s+":
        if len(parts := re.split(separator, text[:200])) == 2:
            return {"lat": read_degrees(parts[0], "lat"), "lon": read_degrees(parts[1], "lon")}
    raise InputError(f"must be a latitude and a longitude, not {quote_value(cell)}")


def _mended(found: Positions, listing: Listing) -> Positions:
    sound = {r: p for r, p in found.items() if all(abs(p[key]) <= _REACH[key] for key in p)}
    if not sound and found and all(90 < abs(p["lat"]) <= 180 for p in found.values()):
        raise InputError("every latitude is above 90; are latitude and longitude swapped?")
    middle = {key: median(p[key] for p in sound.values()) for key in _REACH if sound}
    near = {r for r, p in sound.items() if all(abs(p[k] - middle[k]) <= _NEAR_DEGREES for k in p)}
    clustered = len(near) >= max(2, 0.6 * len(sound))
    for router, position in found.items():
        if router in near or (router in sound and not clustered):
            continue
        mended = {key: _shifted(position[key], there) for key, there in middle.items()}
        if sound and None not in mended.values():
            sound[router] = {key: value or 0.0 for key, value in mended.items()}
            listing.findings.note("position", "with a lost decimal point, put back", router)
        elif router not in sound:
            why = "out of range, as after a lost decimal point"
            listing.findings.leave_out("position", why, router)
    return sound


def _shifted(degrees: float, near: float) -> float | None:
    """With its decimal point at the one place where it comes near the others."""
    if abs(degrees - near) <= _NEAR_DEGREES:
        return degrees
    tries = [round(degrees / 10**shift, 12) for shift in range(-2, 18)]
    fitting = [one for one in tries if abs(one - near) <= _NEAR_DEGREES]
    return fitting[0] if len(fitting) == 1 else None


def _in_metres(found: Positions, listing: Listing) -> Positions:
    """Degrees or a drawing's units under the names x and y would put all within a step."""
    points = [point for point in found.values() if any(point.values())]
    if all(value.is_integer() for point in points for value in point.values()):
        return found
    values = [[point[key] for point in points] for key in "xy"]
    if not 0 < max(max(own) - min(own) for own in values) < 2:
        return found
    cause = "x and y span less than 2 m; if they are degrees, name them lon and lat"
    if not listing.links:
        raise InputError(cause)
    listing.remarks.append(f"No position is kept: {cause}.")
    return {}
