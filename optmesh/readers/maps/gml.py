"""GML. networkx refuses the repeated labels and edges that real files have, and reads 007 as 7."""

import html
import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_NESTING, MAX_XML_TAGS
from optmesh.readers.document import too_deep
from optmesh.readers.maps.listing import LINKS, SITES, Listing, within_limits

Pairs = list[tuple[str, Any]]  # A value is text, or more pairs.

_TOKEN = re.compile(r'"[^"]*"?|#[^\r\n]*|[\[\]]|[^\s\[\]"]+')


def is_gml(text: str) -> bool:
    return bool(re.search(r"(?i)(^|[\s\"])graph\s*\[", text[:5000]))


def read_gml(text: str) -> Listing:
    graph = next((own for key, own in _parse(text) if key == "graph" and isinstance(own, list)), [])
    nodes, edges = (
        [_fields(own) for key, own in graph if key == wanted and isinstance(own, list)]
        for wanted in ("node", "edge")
    )
    within_limits(nodes, edges)
    return Listing(
        "GML",
        [SITES.row(f"node {at}", node) for at, node in enumerate(nodes, 1)],
        [LINKS.row(f"edge {at}", edge) for at, edge in enumerate(edges, 1)],
    )


def _fields(pairs: Pairs) -> dict[str, Any]:
    """A list of channels is its key, repeated."""
    fields = dict(pairs)
    for key in [key for key in fields if key.endswith("channels")]:
        items = (value for own, value in pairs if own == key and value != "_networkx_list_start")
        fields[key] = " ".join(map(str, items))
    return fields


def _parse(text: str) -> Pairs:
    def broken(at: int, cause: str) -> InputError:
        return InputError(f"line {text.count(chr(10), 0, at) + 1}: broken GML: {cause}")

    stack: list[Pairs] = [[]]
    key = None
    for count, found in enumerate(_TOKEN.finditer(text)):
        token = found[0]
        if count > MAX_XML_TAGS:
            raise InputError(f"has more than the limit of {MAX_XML_TAGS:,} keys and values")
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and token[0].isalpha():
            key = token.casefold()
        elif key is None or token == "]" or token.count('"') == 1:
            raise broken(found.start(), f"{quote_value(token)} is out of place")
        elif token == "[":
            stack.append([])
            stack[-2].append((key, stack[-1]))
            key = None
            if len(stack) > MAX_NESTING:
                raise too_deep()
        else:
            stack[-1].append((key, html.unescape(token.strip('"'))))
            key = None
    if key or len(stack) > 1:
        raise broken(len(text), "it ends too early")
    return stack[0]
