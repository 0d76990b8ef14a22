"""The rules for a plan's channels per router."""

from collections.abc import Iterator, Mapping

from optmesh.network.mesh import Mesh
from optmesh.problems.verdict import duplicates

Radios = Mapping[str, tuple[int | str, ...]]


def radio_violations(mesh: Mesh, radios: Radios) -> Iterator[str]:
    for router, channels in radios.items():
        if router not in mesh.number:
            yield f"the plan names the unknown router {router!r}"
        for channel in duplicates(channels):
            yield f"router {router!r} has channel {channel!r} twice"
        for channel in channels:
            if channel not in mesh.network.channels:
                yield f"router {router!r} has the unknown channel {channel!r}"


def radio_limit_violations(mesh: Mesh, radios: Radios) -> Iterator[str]:
    for node in mesh.network.nodes:
        if (count := len(radios.get(node.id, ()))) > node.radios:
            yield f"router {node.id!r} has {count} channels but radios for {node.radios}"
