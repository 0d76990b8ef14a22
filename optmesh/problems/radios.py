"""The checks on the channels that a plan gives to each router, which several kinds share."""

from collections.abc import Iterator, Mapping

from optmesh.network.mesh import Mesh
from optmesh.problems.verdict import duplicates

# A channel assignment: by the id of a router, the channels to which its radios are tuned.
Radios = Mapping[str, tuple[int | str, ...]]


def radio_violations(mesh: Mesh, radios: Radios) -> Iterator[str]:
    """Yield a message for each unknown router, repeated channel and unknown channel."""
    for router, channels in radios.items():
        if router not in mesh.router_number:
            yield f"the plan names the unknown router {router!r}"
        for channel in duplicates(channels):
            yield f"router {router!r} has channel {channel!r} twice"
        for channel in channels:
            if channel not in mesh.network.channels:
                yield f"router {router!r} has the unknown channel {channel!r}"


def radio_limit_violations(mesh: Mesh, radios: Radios) -> Iterator[str]:
    """Yield a message for each router that has more channels than radios."""
    for node in mesh.network.nodes:
        count = len(radios.get(node.id, ()))
        if count > node.radios:
            yield f"router {node.id!r} has {count} channels but radios for {node.radios}"
