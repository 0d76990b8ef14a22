"""What the tests of deployment imports share: small maps, and views of the imported network."""

import json

import optmesh
from tests.importing.files import save

ONLY_2 = "TP-Link TL-WR841N/ND v11"
ONLY_5 = "Ubiquiti NanoStation M5"
DUAL = "TP-Link Archer C7 v2"


def to_deployment(path, country="DE", **options):
    return optmesh.import_file(path, kind="deployment", country=country, **options)


def wifi(source, target, tq=1, **fields):
    """Return a meshviewer link. An end such as "a:0" is an address of the router "a"."""
    link = {"type": "wifi", "source_tq": tq, "target_tq": tq, **fields}
    for key, end in (("source", source), ("target", target)):
        link[key], _, number = end.partition(":")
        if number:
            link[f"{key}_addr"] = end
    return link


def save_map(models, links, gateways="a"):
    """Save a meshviewer map, given the model of each router by its id."""
    nodes = [
        {"node_id": router, "is_online": True, "vpn": router in list(gateways), "model": model}
        for router, model in models.items()
    ]
    return save(json.dumps({"nodes": nodes, "links": links}), "map.json")


def radios_of(imported):
    """Return the band and the current channel of each radio, by router."""
    return {
        node.id: [(radio.band, radio.current_channel) for radio in node.interfaces]
        for node in imported.instance.network.nodes
    }


def links_of(imported):
    """Return the ends of each link, and its band or "cable"."""
    network = imported.instance.network
    bands = {(node.id, one.id): one.band for node in network.nodes for one in node.interfaces}
    return [
        (link.source, link.target, bands.get((link.source, link.source_interface), "cable"))
        for link in network.links
    ]


def has_assumptions(imported, *texts):
    """Return whether each text is part of one of the assumptions."""
    return all(any(text in sentence for sentence in imported.assumptions) for text in texts)
