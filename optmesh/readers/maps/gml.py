"""The reader of GML, the Graph Modelling Language.

A GML file is a sequence of keys and values, where a value is a word, a quoted string, or another
such sequence in square brackets: ``graph [ node [ id 1 label "Mill" ] ]``.

networkx has a parser too, but it refuses the repeated labels and edges that real files have, and
it reads the id 007 as 7.
"""

import html
import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_NESTING, MAX_XML_TAGS
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.limit_errors import nesting_error
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row

# Keys and values in the order of the file. A value is text, or another block.
Block = list[tuple[str, Any]]

# A string (whose closing quote may be missing), a comment, a bracket, or a word.
_TOKEN = re.compile(r'"[^"]*"?|#[^\r\n]*|[\[\]]|[^\s\[\]"]+')
_GRAPH_START = re.compile(r"(?i)(^|[\s\"])graph\s*\[")
_GRAPH_SEARCH_LENGTH = 5000  # The graph must start within this many characters.
# networkx writes this before the only item of a list, to tell it from a single value.
_NETWORKX_LIST_MARKER = "_networkx_list_start"
_GRAPH_STRUCTURE = ("node", "edge", "directed", "multigraph")


def is_gml(text: str) -> bool:
    return _GRAPH_START.search(text[:_GRAPH_SEARCH_LENGTH]) is not None


def read_gml(text: str) -> RawMap:
    """Read the nodes of the file's first graph as routers, and its edges as links."""
    graphs = _blocks_named("graph", _parse(text))
    graph = graphs[0] if graphs else []
    nodes = _blocks_named("node", graph)
    edges = _blocks_named("edge", graph)
    check_map_size(routers=len(nodes), links=len(edges))
    raw_map = RawMap(
        format_name="GML",
        routers=[
            _make_row(ROUTER_COLUMNS, f"node {number}", node)
            for number, node in enumerate(nodes, start=1)
        ],
        links=[
            _make_row(LINK_COLUMNS, f"edge {number}", edge)
            for number, edge in enumerate(edges, start=1)
        ],
    )
    for key, _ in graph:
        if key not in _GRAPH_STRUCTURE:
            raw_map.findings.skip("graph attribute", key)
    for number in range(2, len(graphs) + 1):
        raw_map.findings.leave_out("graph", "after the first one", f"graph {number}")
    return raw_map


def _blocks_named(name: str, parent: Block) -> list[Block]:
    return [value for key, value in parent if key == name and isinstance(value, list)]


def _make_row(columns: ColumnNames, place: str, block: Block) -> Row:
    """Return the row of a node or an edge.

    GML writes a list by repeating its key. The values of channels are joined, and of any other key
    the last one is read.
    """
    values_of_key: dict[str, list[Any]] = {}
    for key, value in block:
        if value != _NETWORKX_LIST_MARKER:
            values_of_key.setdefault(key, []).append(value)
    fields = {}
    unread = []
    for key, values in values_of_key.items():
        if key.endswith(("channels", "bands")):
            fields[key] = " ".join(map(str, values))
        else:
            fields[key] = values[-1]
            if any(value != values[-1] for value in values):
                unread.append(f"earlier values of {key}")
    row = columns.make_row(place, fields)
    return row.with_unread(*unread) if unread else row


def _parse(text: str) -> Block:
    """Parse a whole file, with its keys in lower case and all its values left as text."""
    top_level: Block = []
    open_blocks = [top_level]  # The innermost block is the last.
    key = None  # The key that has been read and still awaits its value.
    for count, match in enumerate(_TOKEN.finditer(text)):
        if count > MAX_XML_TAGS:
            raise InputError(f"has more than the limit of {MAX_XML_TAGS:,} keys and values")
        token = match[0]
        if token[0] == "#":
            continue

        if key is None:
            if token == "]" and len(open_blocks) > 1:
                open_blocks.pop()
            elif token[0].isalpha():
                key = token.casefold()
            else:
                raise _misplaced_token_error(text, match)
            continue

        is_unclosed_string = token.count('"') == 1
        if token == "]" or is_unclosed_string:
            raise _misplaced_token_error(text, match)
        if token == "[":
            block: Block = []
            open_blocks[-1].append((key, block))
            open_blocks.append(block)
            if len(open_blocks) > MAX_NESTING:
                raise nesting_error()
        else:
            open_blocks[-1].append((key, html.unescape(token.strip('"'))))
        key = None

    if key is not None or len(open_blocks) > 1:
        raise _syntax_error(text, len(text), "the file ends too early")
    return top_level


def _misplaced_token_error(text: str, match: re.Match[str]) -> InputError:
    return _syntax_error(text, match.start(), f"{quote_value(match[0])} is out of place")


def _syntax_error(text: str, offset: int, cause: str) -> InputError:
    line = text.count("\n", 0, offset) + 1
    return InputError(f"line {line}: broken GML: {cause}")
