"""A deployment instance that is small enough to work out on paper, and a valid plan for it.

The routers stand in the line g - a - b - h, whose ends are gateways, and c hangs from a by a cable.
Every router wants 2 Mb/s up and 10 down. Routers a and c send through g, and b through h, so the
link a - b is idle. At a share of 1, each of the three takes 12 / 24 of the airtime of the one
channel. The three shares may therefore add up to 0.85 / 0.5 = 1.7.
"""


def radio(**keys):
    return {"id": "radio0", "band": "2.4", "current_channel": 1, **keys}


def wireless(source, target, rate_mbps, interface="radio0", **keys):
    interfaces = {"source_interface": interface, "target_interface": interface}
    return {"source": source, "target": target, "rate_mbps": rate_mbps, **interfaces, **keys}


LINE = {
    "name": "line",
    "network": {
        "country": "DE",
        "nodes": [
            {"id": "g", "gateway": True, "interfaces": [radio()]},
            {"id": "a", "interfaces": [radio()]},
            {"id": "b", "interfaces": [radio()]},
            {"id": "h", "gateway": True, "interfaces": [radio()]},
            {"id": "c"},
        ],
        "links": [
            wireless("g", "a", 24),
            wireless("a", "b", 6),
            wireless("b", "h", 24),
            {"source": "a", "target": "c", "wired": True, "rate_mbps": 100},
        ],
    },
    "problem": {"kind": "deployment"},
}

LINE_PLAN = {
    "channels": {router: {"radio0": 1} for router in "gabh"},
    "next_hops": {
        "a": {"router": "g", "link": 0},
        "b": {"router": "h", "link": 2},
        "c": {"router": "a", "link": 3},
    },
    "shares": {"a": 0.8, "b": 0.5, "c": 0.4},
    "purchases": [],
}
