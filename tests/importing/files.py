"""One small network, written in every format."""

import csv
import io
import json
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import networkx as nx
import openpyxl

SITES = [
    ("007", "Kirche", 51.3401, 12.3702, True),
    ("7", "Bäckerei", 51.3412, 12.3711, False),
    ("NO", "Mühle & Co", 51.3425, 12.3695, False),
]
LINKS = [("007", "7", 18.5), ("7", "NO", 6.0)]


def essence(instance):
    network = instance.network
    sites = [(n.id, n.name, n.lat, n.lon, n.gateway) for n in network.nodes]
    return sites, [(k.source, k.target, k.rate_mbps) for k in network.links]


def site_rows():
    return [("id", "name", "lat", "lon", "gateway"), *SITES]


def link_rows():
    return [("source", "target", "rate_mbps"), *LINKS]


def table(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book, raw = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(raw)
    return raw.getvalue()


def zipped(**members):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return raw.getvalue()


def netjson(sites=SITES, links=LINKS):
    nodes = [
        {"id": i, "label": name, "properties": {"gateway": gw, "location": {"lat": a, "lng": o}}}
        for i, name, a, o, gw in sites
    ]
    links = [{"source": a, "target": b, "cost": 24 / mbps} for a, b, mbps in links]
    graph = {"type": "NetworkGraph", "metric": "etx", "nodes": nodes, "links": links}
    return json.dumps(graph, ensure_ascii=False)


def geojson(sites=SITES, links=LINKS):
    def feature(shape, coordinates, **properties):
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    where = {site[0]: [site[3], site[2]] for site in sites}
    features = [feature("Point", where[i], id=i, Name=name, GW=gw) for i, name, _, _, gw in sites]
    features += [feature("LineString", [where[a], where[b]], rate=mbps) for a, b, mbps in links]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def kml(sites=SITES, links=LINKS):
    def mark(name, shape, ids, **data):
        fields = (f"<Data name={quoteattr(k)}><value>{v}</value></Data>" for k, v in data.items())
        points = " ".join(where[one] for one in ids)
        return (
            f"<Placemark><name>{escape(name)}</name><ExtendedData>{''.join(fields)}</ExtendedData>"
            f"<{shape}><coordinates>\n {points}\n</coordinates></{shape}></Placemark>\n"
        )

    where = {site[0]: f"{site[3]},{site[2]},0" for site in sites}
    marks = [mark(name, "Point", [i], id=i, gateway=gw) for i, name, _, _, gw in sites]
    marks += [mark("", "LineString", [a, b], Mbps=mbps) for a, b, mbps in links]
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{"".join(marks)}</Folder></kml>'


def graphml(sites=SITES, links=LINKS):
    graph = nx.Graph()
    for i, name, lat, lon, gateway in sites:
        graph.add_node(i, label=name, Latitude=lat, Longitude=lon, gateway=gateway)
    graph.add_weighted_edges_from(links, weight="capacity")
    return "\n".join(nx.generate_graphml(graph))


def gml(sites=SITES, links=LINKS):
    nodes = (
        f'node [ id {i} label "{escape(name)}" Latitude {lat} Longitude {lon} gateway {int(gw)} ]'
        for i, name, lat, lon, gw in sites
    )
    edges = (f"edge [ source {a} target {b} rate {mbps} ]" for a, b, mbps in links)
    return "\n".join(['Creator "x"', "graph [", "# a comment", *nodes, *edges, "]"])


TEXTS = {"netjson": netjson, "geojson": geojson, "kml": kml, "graphml": graphml, "gml": gml}


def saved(content, name="input", encoding="utf-8"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name
