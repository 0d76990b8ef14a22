"""GraphML."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

from optmesh.readers.maps.listing import LINKS, SITES, Listing, within_limits


def read_graphml(root: Element) -> Listing:
    nodes, edges = list(root.iter("node")), list(root.iter("edge"))
    within_limits(nodes, edges)
    of_node, of_edge = _field_reader(root, "node"), _field_reader(root, "edge")
    return Listing(
        "GraphML",
        [
            SITES.row(f"node {at}", of_node(node), id=node.get("id"))
            for at, node in enumerate(nodes, 1)
        ],
        [
            LINKS.row(
                f"edge {at}", of_edge(edge), source=edge.get("source"), target=edge.get("target")
            )
            for at, edge in enumerate(edges, 1)
        ],
    )


def _field_reader(root: Element, domain: str) -> Callable[[Element], dict[str, str | None]]:
    keys = [key for key in root.iter("key") if key.get("for", "all") in (domain, "all")]
    names = {key.get("id", ""): str(key.get("attr.name", key.get("id"))) for key in keys}
    stated = {names[key.get("id", "")]: key.findtext("default") for key in keys}
    defaults = (SITES if domain == "node" else LINKS).row("", stated).cells

    def fields(element: Element) -> dict[str, str | None]:
        own = {
            names.get(k := data.get("key", ""), k): data.text for data in element.findall("data")
        }
        label = element.findtext("data/*/NodeLabel")  # As yEd keeps it.
        return {
            **defaults,
            "label": label,
            **(SITES if domain == "node" else LINKS).row("", own).cells,
        }

    return fields
