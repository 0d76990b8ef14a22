"""The reader of NetJSON's NetworkGraph, in which routing daemons publish their topology."""

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size


def read_netjson(document: JsonObject) -> RawMap:
    """Read a NetworkGraph, or a NetworkCollection that holds exactly one.

    A link's ``cost`` is used only if the graph's metric is the expected transmission count (ETX),
    since no rate can be derived from the other metrics.
    """
    graph = _find_graph(document)
    nodes = list_of_objects(graph, "nodes")
    links = list_of_objects(graph, "links")
    check_map_size(routers=len(nodes), links=len(links))

    remarks = []
    if graph.get("metric"):
        metric = str(graph["metric"]).strip()
    else:
        metric = "ETX"
        remarks.append("It names no metric, so the costs of its links are taken as ETX.")
    is_etx = metric.casefold().startswith("etx")
    if not is_etx:
        remarks.append(
            f"The costs of its links are in {quote_value(metric)}, not ETX, so they set no rates."
        )

    router_rows = []
    for index, node in enumerate(nodes):
        # The location may stand in the node itself or among its properties.
        fields = _flatten(_flatten(node, "properties"), "location")
        router_rows.append(ROUTER_COLUMNS.make_row(f"nodes[{index}]", fields))
    link_rows = []
    for index, link in enumerate(links):
        fields = _flatten(link, "properties")
        etx = link.get("cost") if is_etx else None
        link_rows.append(LINK_COLUMNS.make_row(f"links[{index}]", fields, etx=etx))
    return RawMap(
        format_name="a NetJSON graph", routers=router_rows, links=link_rows, remarks=remarks
    )


def _find_graph(document: JsonObject) -> JsonObject:
    """Return the document itself or, if it is a collection, its only graph."""
    if document.get("type") != "NetworkCollection":
        return document
    members = list_of_objects(document, "collection")
    graphs = [member for member in members if member.get("type") == "NetworkGraph"]
    if len(graphs) != 1:
        raise InputError(f"must hold one NetworkGraph, not {len(graphs)}", ("collection",))
    return graphs[0]


def _flatten(outer: JsonObject, key: str) -> JsonObject:
    """Return an object's fields together with those of the object under a key. Outer fields win."""
    return object_or_empty(outer.get(key)) | outer
