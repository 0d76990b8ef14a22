"""Which format a file has. Its contents decide, not its name."""

import re
from typing import Any

from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.readers.archive import is_archive, member, unpacking
from optmesh.readers.document import parse_json
from optmesh.readers.maps.geojson import read_geojson
from optmesh.readers.maps.gml import is_gml, read_gml
from optmesh.readers.maps.graphml import read_graphml
from optmesh.readers.maps.kml import read_kml
from optmesh.readers.maps.listing import Listing
from optmesh.readers.maps.meshviewer import read_meshviewer
from optmesh.readers.maps.netjson import read_netjson
from optmesh.readers.maps.sheets import add_link_table, read_sheets
from optmesh.readers.text import decode_text, read_bytes
from optmesh.readers.xml_text import parse_xml


def read_listing(path: PathLike, links: PathLike | None, encoding: str | None) -> Listing:
    content, remarks = _content(path, encoding)
    listing = _of_any_format(content)
    listing.remarks += remarks
    if links is not None:
        with error_context(make_printable(str(links))):
            content, remarks = _content(links, encoding)
            add_link_table(listing, content, make_printable(str(links)))
        listing.remarks += [remark for remark in remarks if remark not in listing.remarks]
    return listing


def _content(path: PathLike, encoding: str | None) -> tuple[bytes | str, list[str]]:
    """A workbook's bytes, or text."""
    raw = read_bytes(path)
    if is_archive(raw):
        with unpacking(raw) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if not names:
                return raw, []
            raw = member(archive, min(names, key=lambda name: (name != "doc.kml", "/" in name)))
    text, guessed = decode_text(raw, encoding)
    remark = f"It is not UTF-8, and was read as {guessed}; if names look wrong, set --encoding."
    return text, [remark] * bool(guessed)


def _of_any_format(content: bytes | str) -> Listing:
    if isinstance(content, bytes):
        return read_sheets(content)
    if re.match(r'\s*+((//|/\*|```).*+\s*+)?(\{|\[\s*[\[{"\]])', content):
        return _of_json(parse_json(content))
    if re.match(r"\s*<[?!\w]", content):
        root = parse_xml(content)
        if root.tag not in ("kml", "Document", "Folder", "graphml"):
            raise InputError(f"is XML of the sort {quote_value(root.tag)}, not KML or GraphML")
        return read_graphml(root) if root.tag == "graphml" else read_kml(root)
    return read_gml(content) if is_gml(content) else read_sheets(content)


def _of_json(document: Any) -> Listing:
    document = document if isinstance(document, dict) else {}
    nodes = document.get("nodes")
    if "network" in document or "instance" in document:
        raise InputError("is a file of optmesh already; optmesh solve reads instances as they are")
    if document.get("type") in ("FeatureCollection", "Feature"):
        return read_geojson(document)
    if document.get("type") in ("NetworkGraph", "NetworkCollection"):
        return read_netjson(document)
    if isinstance(nodes, list) and any(isinstance(n, dict) and "node_id" in n for n in nodes):
        return read_meshviewer(document)
    raise InputError(
        "is JSON, but not a meshviewer map (nodes with a node_id, and links), NetJSON "
        '("type": "NetworkGraph") or GeoJSON ("type": "FeatureCollection")'
    )
