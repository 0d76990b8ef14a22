"""Writing and importing a chain of routers 0, 1, 2, ... whose links have the given attributes."""

import json

import networkx as nx

import optmesh
from tests.importing import files
from tests.importing.files import save


def list_links(attributes):
    return [{"source": str(n), "target": str(n + 1), **own} for n, own in enumerate(attributes)]


def as_table(attributes):
    links = list_links(attributes)
    return files.csv_text([list(links[0]), *(link.values() for link in links)])


def as_netjson(attributes):
    nodes = [{"id": str(n)} for n in range(len(attributes) + 1)]
    return json.dumps({"type": "NetworkGraph", "nodes": nodes, "links": list_links(attributes)})


def as_geojson(attributes):
    objects = [{"id": str(n)} for n in range(len(attributes) + 1)] + list_links(attributes)
    features = [{"type": "Feature", "geometry": None, "properties": own} for own in objects]
    return json.dumps({"type": "FeatureCollection", "features": features})


def chain(attributes):
    return nx.Graph([(n, n + 1, own) for n, own in enumerate(attributes)])


def as_graphml(attributes):
    return "\n".join(nx.generate_graphml(chain(attributes)))


def as_gml(attributes):
    return "\n".join(nx.generate_gml(chain(attributes)))


def import_chain(attributes, write=as_table, **options):
    return optmesh.import_file(save(write(attributes)), gateways="0", **options)


def rates(imported):
    return [link.rate_mbps for link in imported.instance.network.links]
