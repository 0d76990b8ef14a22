"""All formats that can be imported, and which of them a file is in. Its name plays no part."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.document import parse_json
from optmesh.readers.maps import community_formats, daemon_formats
from optmesh.readers.maps.dump_text import remove_http_header
from optmesh.readers.maps.formats import MapFile, MapFormat, Syntax, read_separately
from optmesh.readers.maps.geojson import is_geojson, read_geojson
from optmesh.readers.maps.gml import is_gml, read_gml
from optmesh.readers.maps.graphml import is_graphml, read_graphml
from optmesh.readers.maps.json_values import object_or_empty
from optmesh.readers.maps.kml import is_kml, read_kml
from optmesh.readers.maps.plain_json import is_plain_json, read_plain_json
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.size_limits import SizeLimits
from optmesh.readers.maps.tables import has_table, read_link_table, read_tables, split_sheets
from optmesh.readers.wording import join_phrases
from optmesh.readers.xml_text import parse_xml

# The start of a JSON object or list. It may follow a line with a comment or a Markdown fence, so
# that such a file is reported as broken JSON rather than as a table without a header.
_JSON_START = re.compile(r'\s*+((//|/\*|```).*+\s*+)?(\{|\[\s*[\[{"\]])')
_XML_START = re.compile(r"\s*<[?!\w]")


class UnknownFormatError(InputError):
    """A file is in no format that can be imported. In a folder or an archive, it is only listed."""


def _make_layer_format(
    name: str,
    syntax: Syntax,
    matches: Callable[[Any], bool],
    read_file: Callable[[MapFile[Any]], RawMap],
) -> MapFormat[Any]:
    """Declare a format in which each file is a layer, so that its name may say what it holds."""

    def read_layer(file: MapFile[Any]) -> RawMap:
        raw_map = read_file(file)
        if raw_map.links and not raw_map.routers:
            raw_map.routers = None  # The ends that its links name may serve as the routers.
        for rows in (raw_map.routers, raw_map.links):
            if rows and file.layers:
                rows[:] = [row.in_folders(file.layers) for row in rows]
        return raw_map

    return MapFormat(
        name=name,
        syntax=syntax,
        matches=matches,
        read=lambda files: read_separately(files, read_layer),
    )


KML = _make_layer_format("KML", "xml", is_kml, read_kml)
_PLAIN_JSON = _make_layer_format(
    "lists of nodes and links", "json", is_plain_json, lambda file: read_plain_json(file.content)
)
_TABLES = _make_layer_format("a table", "table", has_table, lambda file: read_tables(file.content))
_LINK_TABLE = replace(
    _TABLES, read=lambda files: read_separately(files, lambda file: read_link_table(file.content))
)
# The first format that matches is taken.
_FORMATS = (
    _make_layer_format("GeoJSON", "json", is_geojson, read_geojson),
    *daemon_formats.FORMATS,
    *community_formats.FORMATS,
    KML,
    _make_layer_format(
        "GraphML",
        "xml",
        is_graphml,
        lambda file: read_graphml(file.content),
    ),
    _make_layer_format("GML", "text", is_gml, lambda file: read_gml(file.content)),
    _PLAIN_JSON,
)


def detect_format(
    content: bytes | str, limits: SizeLimits, *, only_links: bool
) -> tuple[MapFormat[Any], Any]:
    """Return the format of a text or of a workbook's bytes, and the content that its reader takes.

    What is nothing else is taken for a table. With ``only_links``, that must be a table of links.
    """
    if isinstance(content, str):
        content = remove_http_header(content)
        # These come first, since a dump with one JSON object on each line is not valid JSON.
        for map_format in daemon_formats.FORMATS:
            if map_format.syntax == "text" and map_format.matches(content):
                return map_format, content
        if _JSON_START.match(content):
            return _detect_json_format(parse_json(content))
        if _XML_START.match(content):
            limits.count_tags(content.count("<"))
            return _detect_xml_format(parse_xml(content))
        if text_format := _find_format("text", content):
            return text_format, content
        if not content.strip():
            raise UnknownFormatError("is empty")

    book = split_sheets(content)
    limits.count_rows(sum(len(sheet.rows) for sheet in book.sheets))
    if only_links:
        return _LINK_TABLE, book
    if not _TABLES.matches(book):
        raise UnknownFormatError(
            "is in no format that optmesh imports. To be read as a table, it needs a header row "
            "with id or name, or with lat and lon, or with source and target; "
            '--column "HEADER=id" names a column'
        )
    return _TABLES, book


def _detect_json_format(value: Any) -> tuple[MapFormat[Any], Any]:
    map_format = _find_format("json", value)
    document = object_or_empty(value)
    is_own_file = any(isinstance(document.get(key), dict) for key in ("network", "instance"))
    if is_own_file and map_format in (None, _PLAIN_JSON):
        raise UnknownFormatError(
            "is already a file of optmesh; optmesh solve reads an instance without an import"
        )
    if map_format is None:
        raise UnknownFormatError(f"is JSON, but not {_list_names('json')}")
    return map_format, value


def _detect_xml_format(root: Any) -> tuple[MapFormat[Any], Any]:
    map_format = _find_format("xml", root)
    if map_format is None:
        raise UnknownFormatError(
            f"is XML with the root element {quote_value(root.tag)}, not {_list_names('xml')}"
        )
    return map_format, root


def _find_format(syntax: Syntax, content: Any) -> MapFormat[Any] | None:
    for map_format in _FORMATS:
        if map_format.syntax == syntax and map_format.matches(content):
            return map_format
    return None


def _list_names(syntax: Syntax) -> str:
    names = dict.fromkeys(entry.name for entry in _FORMATS if entry.syntax == syntax)
    return join_phrases(names, "or")
