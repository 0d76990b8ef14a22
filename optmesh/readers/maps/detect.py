"""Detecting a file's format and calling its reader. The content decides, not the file's name."""

import re
from typing import Any

from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.readers.archive import is_archive, open_archive, read_member
from optmesh.readers.document import parse_json
from optmesh.readers.maps.geojson import read_geojson
from optmesh.readers.maps.gml import is_gml, read_gml
from optmesh.readers.maps.graphml import read_graphml
from optmesh.readers.maps.json_values import object_or_empty
from optmesh.readers.maps.kml import read_kml
from optmesh.readers.maps.meshviewer import is_meshviewer, read_meshviewer
from optmesh.readers.maps.netjson import read_netjson
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.tables import add_link_table, read_tables
from optmesh.readers.text import decode_text, read_bytes
from optmesh.readers.xml_text import parse_xml

# The start of a JSON object or list. It may follow a line with a comment or a Markdown fence, so
# that such a file is reported as broken JSON rather than as a table without a header.
_JSON_START = re.compile(r'\s*+((//|/\*|```).*+\s*+)?(\{|\[\s*[\[{"\]])')
_XML_START = re.compile(r"\s*<[?!\w]")
_KML_ROOT_TAGS = ("kml", "Document", "Folder")


def read_raw_map(path: PathLike, links_path: PathLike | None, encoding: str | None) -> RawMap:
    """Read a file in any supported format, and add the links of a second file, if there is one.

    ``encoding`` applies to both files. If it is None, the encoding of each is detected.
    """
    content, encoding_remark = _read_content(path, encoding)
    raw_map = _read_any_format(content)
    if encoding_remark is not None:
        raw_map.remarks.append(encoding_remark)

    if links_path is not None:
        source = make_printable(str(links_path))
        with error_context(source):
            content, encoding_remark = _read_content(links_path, encoding)
            add_link_table(raw_map, content, source)
        if encoding_remark is not None and encoding_remark not in raw_map.remarks:
            raw_map.remarks.append(encoding_remark)
    return raw_map


def _read_content(path: PathLike, encoding: str | None) -> tuple[bytes | str, str | None]:
    """Return a workbook's bytes or a file's text, and a remark if the encoding was guessed.

    For a KMZ archive, the text is that of the KML file in it.
    """
    raw = read_bytes(path)
    if is_archive(raw):
        kml = _unpack_kml(raw)
        if kml is None:
            return raw, None
        raw = kml
    text, code_page = decode_text(raw, encoding)
    if code_page is None:
        return text, None
    remark = (
        f"The text is not UTF-8, and was read as {code_page}. If names look wrong, set --encoding."
    )
    return text, remark


def _unpack_kml(raw: bytes) -> bytes | None:
    """Return the main KML file of an archive, or None if it holds no KML file.

    The main file is ``doc.kml``, or else the first one outside any folder, or else the first one.
    """
    with open_archive(raw) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        if not names:
            return None
        if "doc.kml" in names:
            return read_member(archive, "doc.kml")
        top_level = [name for name in names if "/" not in name]
        return read_member(archive, top_level[0] if top_level else names[0])


def _read_any_format(content: bytes | str) -> RawMap:
    """Choose the reader by how the content starts. What is nothing else is read as a table."""
    if isinstance(content, bytes):
        return read_tables(content)
    if _JSON_START.match(content):
        return _read_json_format(parse_json(content))
    if _XML_START.match(content):
        return _read_xml_format(content)
    if is_gml(content):
        return read_gml(content)
    return read_tables(content)


def _read_json_format(parsed: Any) -> RawMap:
    """Choose between GeoJSON, NetJSON and meshviewer by the keys at the top level."""
    document = object_or_empty(parsed)
    if "network" in document or "instance" in document:
        raise InputError(
            "is already a file of optmesh; optmesh solve reads an instance without an import"
        )
    if document.get("type") in ("FeatureCollection", "Feature"):
        return read_geojson(document)
    if document.get("type") in ("NetworkGraph", "NetworkCollection"):
        return read_netjson(document)
    if is_meshviewer(document):
        return read_meshviewer(document)
    raise InputError(
        "is JSON, but not a meshviewer map (nodes with a node_id, and links), NetJSON "
        '("type": "NetworkGraph") or GeoJSON ("type": "FeatureCollection")'
    )


def _read_xml_format(text: str) -> RawMap:
    """Choose between GraphML and KML by the root element."""
    root = parse_xml(text)
    if root.tag == "graphml":
        return read_graphml(root)
    if root.tag in _KML_ROOT_TAGS:
        return read_kml(root)
    raise InputError(f"is XML with the root element {quote_value(root.tag)}, not KML or GraphML")
