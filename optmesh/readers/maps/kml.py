"""KML: placemarks with a point are routers, and those with a line are links."""

import re
from xml.etree.ElementTree import Element

from optmesh.readers.maps.listing import LINKS, SITES, Listing, within_limits
from optmesh.readers.rows import Row


def read_kml(root: Element) -> Listing:
    within_limits(list(root.iter("Point")), list(root.iter("LineString")))
    sites: list[Row] = []
    listing = Listing("KML", sites, [])
    for at, mark in enumerate(root.iter("Placemark"), 1):
        place = f"placemark {at}"
        fields = {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
        fields |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        lines, point = list(mark.iter("LineString")), next(mark.iter("Point"), None)
        listing.links += [LINKS.row(place, fields, path=_points(line)) for line in lines]
        named = {"source", "target"} <= LINKS.row(place, fields).cells.keys()
        if point is not None and not (lines and named):
            lat, lon = [*_points(point), (None, None)][0]
            sites.append(SITES.row(place, fields, name=mark.findtext("name"), lat=lat, lon=lon))
        elif not lines:
            listing.findings.leave_out("shape", "other than a point or a line", place)
    if next(root.iter("NetworkLink"), None) is not None:
        listing.remarks.append("Its network links to other files are not followed.")
    return listing


def _points(shape: Element) -> list[tuple[str | None, str | None]]:
    """Latitudes and longitudes, from words such as 13.4,52.5,0."""
    text = re.sub(" ?, ?", ",", " ".join((shape.findtext("coordinates") or "").split()))
    parts = [[*word.split(","), ""] for word in text.split()]
    return [(part[1] or None, part[0] or None) for part in parts]
