"""The hardware of the kinds in which any radio can take any channel, and no channels overlap.

Such a plan gives each router a set of channels, and a link exists on each channel that both of its
routers have. The plan's tables ``nodes`` and ``links`` say all that the simulation needs.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optmesh.core.result import Result
from optmesh.network.interference import Interference, near_routers
from optmesh.network.mesh import Mesh, mesh_of
from optmesh.simulation.hardware import (
    Configuration,
    Connection,
    Hardware,
    connect_by_cable,
    make_cables,
)
from optmesh.simulation.routes import Hop


class _Radio(NamedTuple):
    """A router's radio on one channel."""

    router: str
    channel: int | str


def build_hardware(results: Sequence[Result], interference: Interference) -> Hardware:
    """Give each router one radio for each channel that it has in any of the plans."""
    mesh = mesh_of(results[0].instance.network)
    radios_by_plan = [_radios_of(result) for result in results]
    port_of: dict[_Radio, int] = {}
    for radios in radios_by_plan:
        for radio in radios:
            port_of.setdefault(radio, len(port_of))

    # The cables follow the wireless links.
    cable_ends = mesh.with_cables.ends[len(mesh.links) :]
    cable_rates = mesh.with_cables.rates[len(mesh.links) :]
    connections = dict(_find_connections(mesh, port_of))
    return Hardware(
        router_number=mesh.router_number,
        radio_routers=[mesh.router_number[radio.router] for radio in port_of],
        pairs_in_range=list(_find_pairs_in_range(mesh, interference, port_of)),
        cables=make_cables(cable_ends, cable_rates),
        configurations=[
            Configuration(
                radios=[port_of[radio] for radio in radios], connections=connections, busy={}
            )
            for radios in radios_by_plan
        ],
    )


def read_utilization(result: Result, column: str) -> dict[Hop, float]:
    """Read a column of ``result.links``. Both directions of a link get the same value."""
    utilization = {}
    for link in result.links.to_dict("records"):
        hop = Hop(sender=link["source"], receiver=link["target"], channel=link["channel"])
        utilization[hop] = link[column]
        utilization[hop.opposite()] = link[column]
    return utilization


def _radios_of(result: Result) -> list[_Radio]:
    """Return the radios that a result's plan uses, in the order of the routers."""
    return [
        _Radio(router=node["router"], channel=channel)
        for node in result.nodes.to_dict("records")
        for channel in node["channels"]
    ]


def _find_connections(
    mesh: Mesh, port_of: Mapping[_Radio, int]
) -> Iterator[tuple[Hop, Connection]]:
    """Yield both directions of each cable, and of each wireless link on each of its channels."""
    radios_at: dict[str, list[_Radio]] = {router: [] for router in mesh.ids}
    for radio in port_of:
        radios_at[radio.router].append(radio)
    for (sender, receiver), (link, direction) in mesh.with_cables.arcs.items():
        if link >= len(mesh.links):
            connection = connect_by_cable(len(port_of), link - len(mesh.links), direction)
            yield Hop(sender=sender, receiver=receiver, channel=None), connection
            continue
        for radio in radios_at[sender]:
            receiver_port = port_of.get(_Radio(router=receiver, channel=radio.channel))
            if receiver_port is not None:
                connection = Connection(
                    sender_port=port_of[radio],
                    receiver_port=receiver_port,
                    wireless_mbps=float(mesh.rates[link, direction]),
                )
                yield Hop(sender=sender, receiver=receiver, channel=radio.channel), connection


def _find_pairs_in_range(
    mesh: Mesh, interference: Interference, port_of: Mapping[_Radio, int]
) -> Iterator[tuple[int, int]]:
    """Yield each pair of ports that hear each other, with the lower number first.

    Two radios hear each other if they are on the same channel, and their routers are linked or
    within the reach of interference.
    """
    for radio, port in port_of.items():
        router = mesh.router_number[radio.router]
        in_range = near_routers(mesh, interference, np.array([router], np.int32))[0]
        in_range[mesh.neighbours[router]] = True
        for other_router in np.flatnonzero(in_range):
            other_port = port_of.get(_Radio(router=mesh.ids[other_router], channel=radio.channel))
            if other_port is not None and other_port > port:
                yield port, other_port
