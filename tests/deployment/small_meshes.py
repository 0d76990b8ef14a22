"""Short ways to write the routers and links of a deployment instance for a test on paper."""

import optmesh


def radio(channel, **keys):
    """Return an interface that has a channel and may take no other."""
    return {
        "id": "r",
        "band": "2.4",
        "current_channel": channel,
        "allowed_channels": [channel],
    } | keys


def router(name, *radios, **keys):
    return {"id": name, "interfaces": list(radios)} | keys


def link(source, target, interface="r", **keys):
    """Return a wireless link between two interfaces of the same name, by default of 12 Mb/s."""
    interfaces = {"source_interface": interface, "target_interface": interface}
    return {"source": source, "target": target, "rate_mbps": 12} | interfaces | keys


def cable(source, target, mbps, **keys):
    return {"source": source, "target": target, "wired": True, "rate_mbps": mbps} | keys


def solve_current(nodes, links, **problem):
    """Return the result for the current channels of a mesh."""
    instance = optmesh.Instance(
        network={"nodes": nodes, "links": links}, problem={"kind": "deployment", **problem}
    )
    return optmesh.solve(instance, "current")
