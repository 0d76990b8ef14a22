"""The reader of GraphML, in which nodes are routers and edges are links."""

from typing import Any
from xml.etree.ElementTree import Element

from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import ColumnNames, Row, clean_cell

_YED_LABEL_PATH = "data/*/NodeLabel"  # The editor yEd keeps a node's label here.


def read_graphml(root: Element) -> RawMap:
    """Read all nodes and edges of a file, including those of nested graphs."""
    nodes = list(root.iter("node"))
    edges = list(root.iter("edge"))
    check_map_size(routers=len(nodes), links=len(edges))

    routers = []
    node_attributes = _Attributes(root, "node", ROUTER_COLUMNS)
    for number, node in enumerate(nodes, start=1):
        cells = node_attributes.read_cells(node, id=node.get("id"))
        label = clean_cell(node.findtext(_YED_LABEL_PATH))
        if label is not None:
            cells.setdefault("name", label)
        routers.append(Row(place=f"node {number}", cells=cells))

    links = []
    edge_attributes = _Attributes(root, "edge", LINK_COLUMNS)
    for number, edge in enumerate(edges, start=1):
        cells = edge_attributes.read_cells(
            edge, source=edge.get("source"), target=edge.get("target")
        )
        links.append(Row(place=f"edge {number}", cells=cells))
    return RawMap(format_name="GraphML", routers=routers, links=links)


class _Attributes:
    """The attributes that a file declares for the elements with one tag, "node" or "edge".

    A ``<key>`` element declares an attribute with an id, a name and perhaps a default. A ``<data>``
    element within a node or an edge refers to that id, and gives the value.
    """

    def __init__(self, root: Element, tag: str, columns: ColumnNames) -> None:
        self._columns = columns
        self._name_of_id: dict[str, str] = {}
        defaults = {}
        for declaration in root.iter("key"):
            if declaration.get("for", "all") in (tag, "all"):
                attribute_id = declaration.get("id", "")
                name = declaration.get("attr.name", attribute_id)
                self._name_of_id[attribute_id] = name
                defaults[name] = declaration.findtext("default")
        self._default_cells = columns.make_row("", defaults).cells

    def read_cells(self, element: Element, **overrides: str | None) -> dict[str, Any]:
        """Return the cells of a node or an edge, with the default for each that it lacks."""
        fields = {}
        for data in element.findall("data"):
            attribute_id = data.get("key", "")
            fields[self._name_of_id.get(attribute_id, attribute_id)] = data.text
        stated_cells = self._columns.make_row("", fields, **overrides).cells
        return {**self._default_cells, **stated_cells}
