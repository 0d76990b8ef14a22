"""Helpers for the tests of what routing daemons print."""

import json
from pathlib import Path

import optmesh
from optmesh.network.mesh import mesh_of
from optmesh.readers.maps.read_files import read_raw_map


def save_dump(name, content):
    """Write a text or a JSON value to a file, and return the file's name."""
    Path(name).parent.mkdir(exist_ok=True)
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    Path(name).write_bytes(text.encode())
    return name


class ImportedMesh:
    """An import, in the terms in which the tests state their results."""

    def __init__(self, paths, **options):
        imported = optmesh.import_file(paths, **options)
        network = imported.instance.network
        self.summary = " ".join(imported.summary.split())
        self.nodes = {node.id: node for node in network.nodes}
        self.gateways = {node.id for node in network.nodes if node.gateway}
        self.cables = {pair(link) for link in network.links if link.wired}
        mesh = mesh_of(network).with_cables
        self.rates = {
            pair(link): round(float(min(mesh.rates[mesh.arcs[link.source, link.target][0]])), 3)
            for link in network.links
            if not link.wired
        }


def pair(link):
    return " ".join(sorted([link.source, link.target]))


def link_cells(paths):
    """Return the cells of each link as the reader hands them over."""
    return [dict(row.cells) for row in read_raw_map(paths, None, None).links]
