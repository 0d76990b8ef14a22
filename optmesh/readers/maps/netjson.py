"""NetJSON NetworkGraph."""

from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.maps.listing import LINKS, SITES, Listing, entries, fields_of, within_limits


def read_netjson(document: dict[str, Any]) -> Listing:
    if document.get("type") == "NetworkCollection":
        graphs = [
            one for one in entries(document, "collection") if one.get("type") == "NetworkGraph"
        ]
        if len(graphs) != 1:
            raise InputError(f"must hold one NetworkGraph, not {len(graphs)}", ("collection",))
        document = graphs[0]
    nodes, links = entries(document, "nodes"), entries(document, "links")
    within_limits(nodes, links)
    metric = str(document.get("metric") or "ETX").strip()
    is_etx = metric.casefold().startswith("etx")
    remarks = [f"Costs are in {quote_value(metric)}, not ETX, so they set no rate."] * (not is_etx)
    remarks += ["It names no metric, so costs are taken as ETX."] * (not document.get("metric"))
    return Listing(
        "a NetJSON graph",
        [
            SITES.row(f"nodes[{at}]", fields_of(node, "properties", "location"))
            for at, node in enumerate(nodes)
        ],
        [
            LINKS.row(
                f"links[{at}]",
                fields_of(link, "properties"),
                etx=link.get("cost") if is_etx else None,
            )
            for at, link in enumerate(links)
        ],
        remarks=remarks,
    )
