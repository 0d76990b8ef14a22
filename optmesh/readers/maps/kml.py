"""The reader of KML, in which placemarks with a point are routers and those with a line links."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from optmesh.readers.maps.formats import MapFile, skip_reference
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.shapes import Geometry, Layer, Point

_CONTAINERS = ("kml", "Document", "Folder")
_OTHER_SHAPES = ("Polygon", "LinearRing", "Model", "Track", "MultiTrack")
_SHAPES = ("Point", "LineString", "MultiGeometry", *_OTHER_SHAPES)
_UNREAD_FEATURES = ("GroundOverlay", "ScreenOverlay", "PhotoOverlay", "Tour")
_DATA_TAGS = ("Data", "SchemaData")


class NetworkLink(NamedTuple):
    """A reference to a further KML file, with the names of the folders that its content lies in."""

    href: str
    folders: tuple[str, ...]


def is_kml(root: Element) -> bool:
    return root.tag in (*_CONTAINERS, "Placemark")


def list_network_links(root: Element) -> list[NetworkLink]:
    """Return a file's network links. A link's own name counts as its innermost folder."""
    return [
        NetworkLink(
            href=element.findtext("*/href", default="").strip(), folders=folders + _name_of(element)
        )
        for element, folders in _walk(root)
        if element.tag == "NetworkLink"
    ]


def read_kml(file: MapFile[Element]) -> RawMap:
    """Read all placemarks of a file, each with the names of the folders that it lies in."""
    root = file.content
    check_map_size(routers=len(list(root.iter("Point"))), links=len(list(root.iter("LineString"))))
    layer = Layer("KML")
    findings = layer.raw_map.findings
    number = 0
    for element, folders in _walk(root, _layer_name(file)):
        if element.tag in _UNREAD_FEATURES:
            findings.skip("element", element.tag)
        elif element.tag == "Placemark":
            number += 1
            _add_placemark(layer, element, f"placemark {number}", folders)
    for href in _list_references(root):
        if href not in file.followed_links:
            skip_reference(findings, href)
    return layer.raw_map


def _layer_name(file: MapFile[Element]) -> tuple[str, ...]:
    """Return the outermost document's name, which among several files is that of a layer."""
    document = file.content.find("Document") if file.content.tag == "kml" else file.content
    if file.source is None or document is None or document.tag != "Document":
        return ()
    # Programs often name a document after its file.
    names = (re.sub(r"(?i)\.km[lz]$", "", name) for name in _name_of(document))
    return tuple(name for name in names if name not in file.layers)


def _walk(
    element: Element, folders: tuple[str, ...] = (), *, is_outermost: bool = True
) -> Iterator[tuple[Element, tuple[str, ...]]]:
    """Yield the features with their folders. The outermost document is not among them."""
    if element.tag in ("Placemark", "NetworkLink", *_UNREAD_FEATURES):
        yield element, folders
        return
    if element.tag == "Folder" or (element.tag == "Document" and not is_outermost):
        folders += _name_of(element)
    for child in element:
        yield from _walk(child, folders, is_outermost=element.tag == "kml")


def _name_of(element: Element) -> tuple[str, ...]:
    name = element.findtext("name", default="").strip()
    return (name,) if name else ()


def _add_placemark(layer: Layer, placemark: Element, place: str, folders: tuple[str, ...]) -> None:
    """Add a placemark, unless it has an address in place of coordinates."""
    geometry = Geometry(
        points=[_read_point(shape) for shape in placemark.iter("Point")],
        lines=[_read_coordinates(shape) for shape in placemark.iter("LineString")],
        other_shapes=sum(element.tag in _OTHER_SHAPES for element in placemark.iter()),
    )
    fields = _read_fields(placemark)
    if geometry == Geometry() and fields.keys() & {"address", "AddressDetails"}:
        description = "with an address and no coordinates (addresses are not looked up)"
        layer.raw_map.findings.leave_out("placemark", description, place)
        return
    name = placemark.findtext("name")
    layer.add_feature(place, fields, geometry, name=name, folders=folders)


def _read_fields(placemark: Element) -> dict[str, str | None]:
    """Return a placemark's own elements, such as its description, and its extended data."""
    elements = [child for child in placemark if child.tag not in ("name", "ExtendedData", *_SHAPES)]
    elements += [data for data in placemark.findall("ExtendedData/*") if data.tag not in _DATA_TAGS]
    fields: dict[str, str | None] = {
        element.tag: "".join(element.itertext()) for element in elements
    }
    for data in placemark.iter("Data"):
        fields[data.get("name", "")] = data.findtext("value")
    for data in placemark.iter("SimpleData"):
        fields[data.get("name", "")] = data.text
    return fields


def _read_point(shape: Element) -> Point:
    """Return the position of a ``Point`` element, which may have no coordinates."""
    points = _read_coordinates(shape)
    return points[0] if points else Point(lat=None, lon=None)


def _read_coordinates(shape: Element) -> list[Point]:
    """Return the points of a shape.

    KML writes a point as "longitude,latitude,altitude", and puts white space between points.
    """
    text = " ".join(shape.findtext("coordinates", default="").split())
    text = re.sub(" ?, ?", ",", text)  # Some files also put spaces around the commas.
    return [
        Point.from_lon_lat([value or None for value in point.split(",")]) for point in text.split()
    ]


def _list_references(root: Element) -> list[str]:
    """Return the other files that a file points to: layers, icons, images, styles and schemas."""
    references = [element.text for element in root.iter() if element.tag in ("href", "styleUrl")]
    references += [element.get("schemaUrl") for element in root.iter("SchemaData")]
    stripped = dict.fromkeys((reference or "").strip() for reference in references)
    return [reference for reference in stripped if reference and not reference.startswith("#")]
