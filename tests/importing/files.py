"""One small network, and functions that write a network in each format that can be imported."""

import csv
import io
import json
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import networkx as nx
import openpyxl

import optmesh

CASES = Path(__file__).parent / "cases"
PERFECT_RATE_MBPS = 24  # The import's default rate for a link of quality 1.


class Site(NamedTuple):
    id: str
    name: str
    lat: float | str | None
    lon: float | None
    gateway: bool


# The ids are those that a careless reader would turn into equal numbers or a boolean. The names
# need a correct encoding and XML escaping.
CHURCH = Site(id="007", name="Kirche", lat=51.3401, lon=12.3702, gateway=True)
BAKERY = Site(id="7", name="Bäckerei", lat=51.3412, lon=12.3711, gateway=False)
MILL = Site(id="NO", name="Mühle & Co", lat=51.3425, lon=12.3695, gateway=False)
SITES = [CHURCH, BAKERY, MILL]
# Each link is its source, its target and its rate in Mb/s.
LINKS = [("007", "7", 18.5), ("7", "NO", 6.0)]


def sites_and_links(instance):
    """Return an instance's network in the form of SITES and LINKS."""
    network = instance.network
    sites = [
        Site(id=node.id, name=node.name, lat=node.lat, lon=node.lon, gateway=node.gateway)
        for node in network.nodes
    ]
    links = [(link.source, link.target, link.rate_mbps) for link in network.links]
    return sites, links


def save(content, name="input", encoding="utf-8"):
    """Write text or bytes to a file, and return its name, which gives no hint of the format."""
    if isinstance(content, str):
        content = content.encode(encoding)
    Path(name).write_bytes(content)
    return name


def import_case(name, **options):
    """Import a file of the folder cases, together with its table of links if it has one."""
    [path] = CASES.glob(f"{name}.*")
    links = next(CASES.glob(f"{name}-links.*"), None)
    return optmesh.import_file(path, links=links, **options)


def site_rows(sites=SITES):
    return [("id", "name", "lat", "lon", "gateway"), *sites]


def link_rows(links=LINKS):
    return [("source", "target", "rate_mbps"), *links]


def csv_text(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    """Return the bytes of an xlsx file that has a sheet of rows for each keyword."""
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    raw = io.BytesIO()
    book.save(raw)
    return raw.getvalue()


def zip_archive(members):
    """Return the bytes of a zip file, given the content of each member by its name."""
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return raw.getvalue()


def netjson(sites=SITES, links=LINKS):
    """Return a NetJSON graph, in which each link's rate is expressed as an ETX cost."""
    graph = {
        "type": "NetworkGraph",
        "metric": "etx",
        "nodes": [
            {
                "id": site.id,
                "label": site.name,
                "properties": {
                    "gateway": site.gateway,
                    "location": {"lat": site.lat, "lng": site.lon},
                },
            }
            for site in sites
        ],
        "links": [
            {"source": source, "target": target, "cost": PERFECT_RATE_MBPS / mbps}
            for source, target, mbps in links
        ],
    }
    return json.dumps(graph, ensure_ascii=False)


def geojson(sites=SITES, links=LINKS):
    """Return GeoJSON with the points first. Its lines do not name the routers at their ends."""

    def feature(shape, coordinates, **properties):
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    position = {site.id: [site.lon, site.lat] for site in sites}
    points = [
        feature("Point", position[site.id], id=site.id, Name=site.name, GW=site.gateway)
        for site in sites
    ]
    lines = [
        feature("LineString", [position[source], position[target]], rate=mbps)
        for source, target, mbps in links
    ]
    return json.dumps({"type": "FeatureCollection", "features": points + lines}, ensure_ascii=False)


def kml(sites=SITES, links=LINKS):
    """Return KML whose lines do not name the routers at their ends."""
    position = {site.id: f"{site.lon},{site.lat},0" for site in sites}

    def placemark(name, shape, routers, **data):
        fields = "".join(
            f"<Data name={quoteattr(key)}><value>{value}</value></Data>"
            for key, value in data.items()
        )
        points = " ".join(position[router] for router in routers)
        return (
            f"<Placemark><name>{escape(name)}</name><ExtendedData>{fields}</ExtendedData>"
            f"<{shape}><coordinates>\n {points}\n</coordinates></{shape}></Placemark>\n"
        )

    points = [
        placemark(site.name, "Point", [site.id], id=site.id, gateway=site.gateway) for site in sites
    ]
    lines = [
        placemark("", "LineString", [source, target], Mbps=mbps) for source, target, mbps in links
    ]
    placemarks = "".join(points + lines)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{placemarks}</Folder></kml>'


def graphml(sites=SITES, links=LINKS):
    graph = nx.Graph()
    for site in sites:
        graph.add_node(
            site.id, label=site.name, Latitude=site.lat, Longitude=site.lon, gateway=site.gateway
        )
    graph.add_weighted_edges_from(links, weight="capacity")
    return "\n".join(nx.generate_graphml(graph))


def gml(sites=SITES, links=LINKS):
    nodes = [
        f'node [ id {site.id} label "{escape(site.name)}" Latitude {site.lat} '
        f"Longitude {site.lon} gateway {int(site.gateway)} ]"
        for site in sites
    ]
    edges = [
        f"edge [ source {source} target {target} rate {mbps} ]" for source, target, mbps in links
    ]
    return "\n".join(['Creator "x"', "graph [", "# a comment", *nodes, *edges, "]"])


# The formats that hold a whole network in one text.
TEXT_WRITERS = {"netjson": netjson, "geojson": geojson, "kml": kml, "graphml": graphml, "gml": gml}
