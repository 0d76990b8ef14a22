"""Detecting a file's format and calling its reader. The content decides, not the file's name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.readers.archive import is_archive, open_archive, read_member
from optmesh.readers.document import parse_json
from optmesh.readers.maps import community_formats, daemon_formats
from optmesh.readers.maps.combine import concatenate_maps
from optmesh.readers.maps.formats import MapFile, MapFormat, read_each
from optmesh.readers.maps.geojson import read_geojson
from optmesh.readers.maps.gml import is_gml, read_gml
from optmesh.readers.maps.graphml import read_graphml
from optmesh.readers.maps.json_values import object_or_empty
from optmesh.readers.maps.kml import read_kml
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.tables import add_link_table, read_tables
from optmesh.readers.text import decode_text, read_bytes
from optmesh.readers.xml_text import parse_xml

# The start of a JSON object or list. It may follow a line with a comment or a Markdown fence, so
# that such a file is reported as broken JSON rather than as a table without a header.
_JSON_START = re.compile(r'\s*+((//|/\*|```).*+\s*+)?(\{|\[\s*[\[{"\]])')
_XML_START = re.compile(r"\s*<[?!\w]")
# A dump that was saved straight from a daemon's port starts with the header of the response.
_HTTP_HEADER = re.compile(r"\AHTTP/\d(\.\d)? \d{3}.*+\n([\w-]++:.*+\n){0,100}+\s*+")
_KML_ROOT_TAGS = ("kml", "Document", "Folder")


_FORMATS: tuple[MapFormat[Any], ...] = (
    MapFormat(
        name="GeoJSON",
        syntax="json",
        matches=lambda value: (
            object_or_empty(value).get("type") in ("FeatureCollection", "Feature")
        ),
        read=read_each(read_geojson),
    ),
    *daemon_formats.FORMATS,
    *community_formats.FORMATS,
    MapFormat(
        name="KML",
        syntax="xml",
        matches=lambda root: root.tag in _KML_ROOT_TAGS,
        read=read_each(read_kml),
    ),
    MapFormat(
        name="GraphML",
        syntax="xml",
        matches=lambda root: root.tag == "graphml",
        read=read_each(read_graphml),
    ),
    MapFormat(name="GML", syntax="text", matches=is_gml, read=read_each(read_gml)),
    MapFormat(name="CSV", syntax="text", matches=lambda _: True, read=read_each(read_tables)),
    MapFormat(name="xlsx", syntax="workbook", matches=lambda _: True, read=read_each(read_tables)),
)


def read_raw_map(
    paths: PathLike | Sequence[PathLike], links_path: PathLike | None, encoding: str | None
) -> RawMap:
    """Read files in any supported formats, and add the links of a further file, if there is one.

    ``encoding`` applies to all files. If it is None, the encoding of each is detected.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    files: dict[MapFormat[Any], list[MapFile[Any]]] = {}
    remarks = []
    for path in paths:
        source = make_printable(str(path)) if len(paths) > 1 else None
        with error_context(source):
            content, encoding_remark = _read_content(path, encoding)
            map_format, parsed = _detect_format(content)
        file = MapFile(source=source, stem=Path(path).stem, content=parsed)
        files.setdefault(map_format, []).append(file)
        if encoding_remark is not None:
            remarks.append(encoding_remark)
    raw_map = concatenate_maps(map_format.read(files[map_format]) for map_format in files)
    raw_map.remarks += remarks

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


def _detect_format(content: bytes | str) -> tuple[MapFormat[Any], Any]:
    """Parse a file by how it starts, and return the first format that matches, and the content."""
    if isinstance(content, str):
        content = _HTTP_HEADER.sub("", content, count=1)
        for map_format in daemon_formats.FORMATS:
            if map_format.syntax == "text" and map_format.matches(content):
                return map_format, content
    parsed: Any = content
    if isinstance(content, bytes):
        syntax = "workbook"
    elif _JSON_START.match(content):
        syntax, parsed = "json", parse_json(content)
    elif _XML_START.match(content):
        syntax, parsed = "xml", parse_xml(content)
    else:
        syntax = "text"
    for map_format in _FORMATS:
        if map_format.syntax == syntax and map_format.matches(parsed):
            return map_format, parsed
    if object_or_empty(parsed).keys() & {"network", "instance"}:
        raise InputError(
            "is already a file of optmesh; optmesh solve reads an instance without an import"
        )
    if syntax == "xml":
        raise InputError(
            f"is XML with the root element {quote_value(parsed.tag)}, not KML or GraphML"
        )
    raise InputError(
        "is JSON, but not a meshviewer map (nodes with a node_id, and links), NetJSON "
        '("type": "NetworkGraph") or GeoJSON ("type": "FeatureCollection")'
    )
