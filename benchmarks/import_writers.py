"""Writing one network in every format that can be imported, for ``import_speed``.

Each writer takes the sites and the links, and returns the content of each file by its name. The
ids of the sites are IPv4 addresses, since the routing daemons know a router only by its address.
"""

import json
from collections import defaultdict

from tests.importing import files

QUALITY = 0.5  # Every link has this quality in the formats that state a quality and no rate.


def list_neighbours(links):
    """Return, for each router, the number of each of its links with the router at the far end."""
    neighbours = defaultdict(list)
    for number, (source, target, _) in enumerate(links):
        neighbours[source].append((number, target))
        neighbours[target].append((number, source))
    return neighbours


def list_both_directions(links):
    return [ends for source, target, _ in links for ends in ((source, target), (target, source))]


def make_mac_address(address):
    return "02:00:" + ":".join(f"{int(part):02x}" for part in address.split("."))


def make_hostname(address):
    return "node-" + address.replace(".", "-")


def write_csv(sites, links):
    return {
        "sites": files.csv_text(files.site_rows(sites)),
        "links": files.csv_text(files.link_rows(links)),
    }


def write_xlsx(sites, links):
    return {"book": files.workbook(sites=files.site_rows(sites), links=files.link_rows(links))}


def write_wkt(sites, links):
    position = {site.id: f"{site.lon} {site.lat}" for site in sites}
    rows = [("WKT", "id", "gateway", "rate")]
    rows += [(f"POINT ({position[site.id]})", site.id, site.gateway, "") for site in sites]
    rows += [(f"LINESTRING ({position[a]}, {position[b]})", "", "", mbps) for a, b, mbps in links]
    return {"layer": files.csv_text(rows)}


def write_kmz(sites, links):
    index = "<kml><NetworkLink><Link><href>mesh.kml</href></Link></NetworkLink></kml>"
    return {"map": files.zip_archive({"doc.kml": index, "mesh.kml": files.kml(sites, links)})}


def write_plain_json(sites, links):
    index = {site.id: number for number, site in enumerate(sites)}
    edges = [{"source": index[a], "target": index[b], "rate": mbps} for a, b, mbps in links]
    return {"lists": json.dumps({"nodes": [site._asdict() for site in sites], "links": edges})}


def write_meshviewer(sites, links):
    nodes = [
        {
            "node_id": site.id,
            "hostname": site.name,
            "is_online": True,
            "vpn": site.gateway,
            "location": {"latitude": site.lat, "longitude": site.lon},
        }
        for site in sites
    ]
    edges = [
        {"type": "wifi", "source": a, "target": b, "source_tq": QUALITY, "target_tq": QUALITY}
        for a, b, _ in links
    ]
    return {"map": json.dumps({"nodes": nodes, "links": edges})}


def write_hopglass(sites, links):
    nodes = [
        {
            "flags": {"online": True},
            "nodeinfo": {
                "node_id": site.id,
                "hostname": site.name,
                "location": {"latitude": site.lat, "longitude": site.lon},
            },
        }
        for site in sites
    ]
    index = {site.id: number for number, site in enumerate(sites)}
    graph = {
        "directed": True,
        "nodes": [{"id": make_mac_address(site.id), "node_id": site.id} for site in sites],
        "links": [
            {"source": index[a], "target": index[b], "tq": 1 / QUALITY, "type": "wireless"}
            for a, b in list_both_directions(links)
        ],
    }
    return {
        "nodes": json.dumps({"version": 2, "nodes": nodes}),
        "graph": json.dumps({"version": 1, "batadv": graph}),
    }


def write_openwifimap(sites, links):
    neighbours = list_neighbours(links)
    rows = []
    for site in sites:
        own_links = [
            {"id": f"{make_hostname(other)}.olsr", "quality": QUALITY, "ifname": "wlan0-mesh-5"}
            for _, other in neighbours[site.id]
        ]
        name = make_hostname(site.id)
        router = {"hostname": name, "latlng": [site.lat, site.lon], "links": own_links}
        rows.append({"id": f"{name}.olsr", "value": router})
    return {"map": json.dumps({"rows": rows})}


def write_cnml(sites, links):
    neighbours = list_neighbours(links)
    index = {site.id: number for number, site in enumerate(sites, start=1)}
    nodes = []
    for site in sites:
        own_links = "".join(
            f'<link id="{number}" linked_node_id="{index[other]}" link_type="wds" '
            'link_status="Working"/>'
            for number, other in neighbours[site.id]
        )
        nodes.append(
            f'<node id="{index[site.id]}" title="{site.name}" lat="{site.lat}" lon="{site.lon}" '
            f'status="Working"><device id="{index[site.id]}" type="radio" status="Working">'
            f'<radio id="0" protocol="802.11a"><interface>{own_links}</interface></radio>'
            "</device></node>"
        )
    return {"zone": f"<cnml><network><zone>{''.join(nodes)}</zone></network></cnml>"}


def write_jsoninfo(_sites, links):
    costs = {"linkQuality": QUALITY, "neighborLinkQuality": 1, "tcEdgeCost": 1 / QUALITY}
    topology = [
        {"lastHopIP": a, "destinationIP": b, **costs} for a, b in list_both_directions(links)
    ]
    return {"dump": json.dumps({"topology": topology})}


def write_txtinfo(_sites, links):
    lines = ["Table: Topology", "Dest. IP\tLast hop IP\tLQ\tNLQ\tCost"]
    lines += [f"{a}\t{b}\t{QUALITY}\t1.000\t{1 / QUALITY}" for a, b in list_both_directions(links)]
    return {"dump": "\n".join(lines)}


def write_txtinfo_with_positions(sites, links):
    return {**write_txtinfo(sites, links), "sites": files.csv_text(files.site_rows(sites))}


def write_batman_vis(sites, links):
    neighbours = list_neighbours(links)
    routers = []
    for site in sites:
        own = make_mac_address(site.id)
        own_links = [
            {"router": own, "neighbor": make_mac_address(other), "metric": f"{1 / QUALITY:.3f}"}
            for _, other in neighbours[site.id]
        ]
        routers.append({"primary": own, "neighbors": own_links, "clients": []})
    return {"dump": json.dumps({"source_version": "2023.1", "algorithm": 4, "vis": routers})}


def write_aredn(sites, links):
    neighbours = list_neighbours(links)
    radio_link = {"linkType": "RF", "olsrInterface": "wlan0", "linkCost": 1 / QUALITY}
    members = {}
    for site in sites:
        sysinfo = {
            "api_version": "1.13",
            "node": make_hostname(site.id),
            "lat": site.lat,
            "lon": site.lon,
            "node_details": {"mesh_gateway": str(int(site.gateway))},
            "meshrf": {"status": "on", "channel": "149", "chanbw": "20"},
            "interfaces": [{"name": "wlan0", "ip": site.id}],
            "link_info": {
                other: {"hostname": make_hostname(other), **radio_link}
                for _, other in neighbours[site.id]
            },
        }
        members[f"{make_hostname(site.id)}.json"] = json.dumps(sysinfo)
    return {"nodes": files.zip_archive(members)}


def make_single_file_writer(write):
    return lambda sites, links: {"map": write(sites, links)}


WRITERS = {
    "CSV": write_csv,
    "xlsx": write_xlsx,
    "CSV with WKT": write_wkt,
    "GeoJSON": make_single_file_writer(files.geojson),
    "KML": make_single_file_writer(files.kml),
    "KMZ": write_kmz,
    "GraphML": make_single_file_writer(files.graphml),
    "GML": make_single_file_writer(files.gml),
    "Plain JSON": write_plain_json,
    "meshviewer": write_meshviewer,
    "hopglass": write_hopglass,
    "OpenWifiMap": write_openwifimap,
    "CNML": write_cnml,
    "NetJSON": make_single_file_writer(files.netjson),
    "OLSR jsoninfo": write_jsoninfo,
    "OLSR txtinfo": write_txtinfo,
    "OLSR txtinfo and CSV": write_txtinfo_with_positions,
    "batadv-vis": write_batman_vis,
    "AREDN, zipped": write_aredn,
}
