"""Tiny networks for the tests of the candidates, and short ways to state what is on offer."""

import optmesh
from optmesh.readers.import_file import Imported


def radio(band="2.4", **keys):
    """Return a radio, whose id is its band by default."""
    return {"id": band, "band": band, "current_channel": 1 if band == "2.4" else 100, **keys}


def wireless(source, target, band="2.4", **keys):
    ends = {"source_interface": band, "target_interface": band}
    return {"source": source, "target": target, **ends, **keys}


def cable(source, target, **keys):
    return {"source": source, "target": target, "wired": True, **keys}


def mesh(routers, links, country="DE", **problem):
    """Return an instance, given each router's radios or keys. The first router is the gateway."""
    nodes = [
        {"id": name, **(keys if isinstance(keys, dict) else {"interfaces": keys})}
        for name, keys in routers.items()
    ]
    nodes[0]["gateway"] = True
    instance = optmesh.Instance(
        network={"nodes": nodes, "links": links, "country": country, "rate_mbps": 24},
        problem={"kind": "deployment", "budget": 200, **problem},
    )
    return Imported(instance=instance, summary="")


def chain(**problem):
    """Return the routers a, b and c in a line, each with one radio of 2.4 GHz."""
    names = {"a": "Church", "b": "Old Mill", "c": "Farm"}
    links = [
        wireless("a", "b", rate_mbps=20, reverse_rate_mbps=10, metric=1),
        wireless("b", "c", rate_mbps=8, metric=2),
    ]
    routers = {router: {"name": name, "interfaces": [radio()]} for router, name in names.items()}
    return mesh(routers, links, **problem)


def offered(imported):
    """Return the prices of the radios, by names such as "a.new-5", and of uplinks, by router."""
    prices = {}
    for node in imported.instance.network.nodes:
        prices |= {f"{node.id}.{one.id}": one.price for one in node.interfaces or ()}
        prices[node.id] = node.gateway_price
    return {name: price for name, price in prices.items() if price is not None}


def new_links(imported, old_count):
    """Return the rate, the reverse rate, the metric and the price of each added link."""
    links = {}
    for link in imported.instance.network.links[old_count:]:
        ends = (link.source, link.source_interface), (link.target, link.target_interface)
        key = tuple(".".join(filter(None, end)) for end in ends)
        links[key] = (link.rate_mbps, link.reverse_rate_mbps, link.metric, link.price)
    return links
