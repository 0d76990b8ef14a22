"""The reader of KML, in which placemarks with a point are routers and those with a line links."""

import re
from xml.etree.ElementTree import Element

from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS, names_both_ends
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row


def read_kml(root: Element) -> RawMap:
    """Read all placemarks of a file, in whichever folder they are.

    A placemark may have both a point and lines. It then gives a router as well as links, unless it
    names a source and a target, which shows that it is only a link.
    """
    check_map_size(routers=len(list(root.iter("Point"))), links=len(list(root.iter("LineString"))))
    routers: list[Row] = []
    links: list[Row] = []
    findings = Findings()
    for number, placemark in enumerate(root.iter("Placemark"), start=1):
        place = f"placemark {number}"
        fields = _read_fields(placemark)
        lines = [
            LINK_COLUMNS.make_row(place, fields, path=_read_coordinates(line))
            for line in placemark.iter("LineString")
        ]
        links += lines

        point = next(placemark.iter("Point"), None)
        is_only_a_link = any(names_both_ends(line) for line in lines)
        if point is not None and not is_only_a_link:
            coordinates = _read_coordinates(point)
            lat, lon = coordinates[0] if coordinates else (None, None)
            name = placemark.findtext("name")
            routers.append(ROUTER_COLUMNS.make_row(place, fields, name=name, lat=lat, lon=lon))
        elif not lines:
            findings.leave_out("shape", "other than a point or a line", place)

    raw_map = RawMap(format_name="KML", routers=routers, links=links, findings=findings)
    if next(root.iter("NetworkLink"), None) is not None:
        raw_map.remarks.append("Its network links, which point to other files, are not followed.")
    return raw_map


def _read_fields(placemark: Element) -> dict[str, str | None]:
    """Return a placemark's extended data, which KML can hold in two kinds of element."""
    fields = {}
    for data in placemark.iter("Data"):
        fields[data.get("name", "")] = data.findtext("value")
    for data in placemark.iter("SimpleData"):
        fields[data.get("name", "")] = data.text
    return fields


def _read_coordinates(shape: Element) -> list[tuple[str | None, str | None]]:
    """Return the (latitude, longitude) of each point of a shape, with None for a missing value.

    KML writes a point as "longitude,latitude,altitude", and puts white space between points.
    """
    text = " ".join(shape.findtext("coordinates", default="").split())
    text = re.sub(" ?, ?", ",", text)  # Some files also put spaces around the commas.
    points = []
    for point in text.split():
        values = point.split(",")
        lon = values[0]
        lat = values[1] if len(values) > 1 else ""
        points.append((lat or None, lon or None))
    return points
