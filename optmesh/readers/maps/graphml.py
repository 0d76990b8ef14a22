"""The reader of GraphML, in which nodes are routers and edges are links."""

from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from optmesh.readers.column_names import ColumnNames
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import skip_reference
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, clean_cell

_YED_LABEL_PATH = "data//NodeLabel"  # The editor yEd keeps a node's label here.
_HREF = "{http://www.w3.org/1999/xlink}href"


def is_graphml(root: Element) -> bool:
    return root.tag == "graphml"


def read_graphml(root: Element) -> RawMap:
    """Read all nodes and edges of a file, including those of nested graphs.

    A node that holds a graph and is the end of no edge is a group, whose name counts as a folder.
    """
    edges = list(root.iter("edge"))
    check_map_size(routers=len(list(root.iter("node"))), links=len(edges))
    findings = Findings()

    links = []
    edge_attributes = _Attributes(root, "edge", LINK_COLUMNS, findings)
    for number, edge in enumerate(edges, start=1):
        ends = {"source": edge.get("source"), "target": edge.get("target")}
        links.append(edge_attributes.make_row(f"edge {number}", edge, **ends))

    routers = []
    node_attributes = _Attributes(root, "node", ROUTER_COLUMNS, findings)
    linked_ids = {edge.get(end) for edge in edges for end in ("source", "target")}
    folders_within: dict[Element | None, tuple[str, ...]] = {None: ()}
    for number, (node, parent) in enumerate(_list_nodes(root), start=1):
        row = node_attributes.make_row(f"node {number}", node, id=node.get("id"))
        if "name" not in row.cells:
            row = row.with_cells(name=node.findtext(_YED_LABEL_PATH))
        folders_within[node] = folders_within[parent]
        if node.find("graph") is not None and node.get("id") not in linked_ids:
            findings.leave_out("node", "that only groups others", row.place)
            folders_within[node] += (str(row.cells.get("name", node.get("id", row.place))),)
        else:
            routers.append(row.in_folders(folders_within[parent]))

    _list_unread_parts(root, findings)
    return RawMap(format_name="GraphML", routers=routers, links=links, findings=findings)


def _list_nodes(
    element: Element, parent: Element | None = None
) -> Iterator[tuple[Element, Element | None]]:
    """Yield each node in the order of the file, with the node that holds it, if there is one."""
    for child in element:
        if child.tag == "node":
            yield child, parent
        if len(child):
            yield from _list_nodes(child, child if child.tag == "node" else parent)


def _list_unread_parts(root: Element, findings: Findings) -> None:
    """Record the hyperedges, the ports, the attributes of whole graphs, and the other files."""
    for number, _ in enumerate(root.iter("hyperedge"), start=1):
        findings.leave_out("hyperedge", "between any number of nodes", f"hyperedge {number}")
    for _ in root.iter("port"):
        findings.skip("element", "port")
    names = _name_attributes(root)
    for graph in (root, *root.iter("graph")):
        for data in graph.findall("data"):
            findings.skip("graph attribute", names.get(data.get("key", ""), data.get("key", "")))
    for locator in root.iter("locator"):
        skip_reference(findings, locator.get(_HREF, ""))


def _name_attributes(root: Element, tag: str | None = None) -> dict[str, str]:
    """Return the name of each attribute by its id, either for one tag or for all."""
    return {
        key.get("id", ""): key.get("attr.name", key.get("yfiles.type", key.get("id", "")))
        for key in root.iter("key")
        if tag is None or key.get("for", "all") in (tag, "all")
    }


class _Attributes:
    """The attributes that a file declares for the elements with one tag, "node" or "edge".

    A ``<key>`` element declares an attribute with an id, a name and perhaps a default. A ``<data>``
    element within a node or an edge refers to that id, and gives the value.
    """

    def __init__(self, root: Element, tag: str, columns: ColumnNames, findings: Findings) -> None:
        self._columns = columns
        self._name_of_id = _name_attributes(root, tag)
        defaults = {
            self._name_of_id[key.get("id", "")]: key.findtext("default")
            for key in root.iter("key")
            if key.get("for", "all") in (tag, "all")
        }
        default_row = columns.make_row("", defaults)
        self._default_cells = default_row.cells
        for name in default_row.unread:
            findings.skip("default value", name)

    def make_row(self, place: str, element: Element, **overrides: str | None) -> Row:
        """Return the row of a node or an edge, with the default for each cell that it lacks."""
        fields = {}
        structured = []  # The attributes that hold further XML, such as the graphics of yEd.
        for data in element.findall("data"):
            attribute_id = data.get("key", "")
            name = self._name_of_id.get(attribute_id, attribute_id)
            fields[name] = data.text
            if len(data) and clean_cell(data.text) is None:
                structured.append(name)
        row = self._columns.make_row(place, fields, **overrides)
        cells = {**self._default_cells, **row.cells}
        return replace(row, cells=cells, unread=(*row.unread, *structured))
