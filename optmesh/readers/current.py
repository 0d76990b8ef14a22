"""Reading a table of the routers' channels, for the flag ``--current`` and for decisions."""

import re
from typing import Any, NamedTuple

from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.network.model import Network
from optmesh.problems.instance import Instance
from optmesh.readers.bands import to_channel_number
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.import_kind import import_kind, name_kinds_where
from optmesh.readers.maps.columns import ROUTER_COLUMNS, parse_channel_list
from optmesh.readers.quantities import parse_whole_number
from optmesh.readers.router_finder import RouterFinder
from optmesh.readers.routers import is_gateway
from optmesh.readers.rows import Row
from optmesh.readers.table import read_table

_INTERFACE_COLUMNS = ColumnNames(router="router id, node", interface="radio", channel="to channel")


def add_current_channels(instance: Instance, path: PathLike) -> Instance:
    """Return a copy of an instance with ``current_channels`` from a table of routers.

    The table names each router by its id or its name. A router may have several rows, as in a list
    of radios. A router for which the table lists no channel stays as it is.
    """
    kind_name = instance.problem.kind
    if not import_kind(kind_name).keeps_current_channels:
        suitable = name_kinds_where(lambda kind: kind.keeps_current_channels)
        cause = f"--current needs a {suitable} instance, and this is a {kind_name} one"
        raise InputError(cause, ("problem", "kind"))

    network = instance.network
    with error_context(make_printable(str(path))):
        channels_of = read_router_table(network, path).channels
        nodes = [
            node.replace(current_channels=channels_of[node.id]) if node.id in channels_of else node
            for node in network.nodes
        ]
        return instance.replace(network=network.replace(nodes=nodes))


class RouterTable(NamedTuple):
    """What a table says about the routers of a network, by their ids."""

    channels: dict[str, list[int | str]]
    rows: list[tuple[str, Row]]

    @property
    def gateways(self) -> list[str]:
        """The routers that the table marks as gateways."""
        return list(dict.fromkeys(router for router, row in self.rows if is_gateway(row)))


def read_router_table(network: Network, path: PathLike) -> RouterTable:
    """Read a table of routers, and collect the distinct channels that it lists for each."""
    routers = RouterFinder(network.nodes)
    # A channel may be named by its number or its frequency, whichever the instance uses.
    channel_by_label = {_number_label(channel): channel for channel in network.channels}
    channel_by_label |= {str(channel): channel for channel in network.channels}
    table = RouterTable(channels={}, rows=[])
    for row in read_table(path, ROUTER_COLUMNS, required=["current_channels"]):
        key = "id" if "id" in row.cells else "name"
        with row.cell_context(key):
            router = routers.require(row.text(key))
        table.rows.append((router, row))
        for listed in row.read("current_channels", parse_channel_list) or ():
            label = str(listed) if str(listed) in channel_by_label else _number_label(listed)
            if label not in channel_by_label:
                cause = (
                    f"{quote_value(str(listed))} is not among the instance's channels; add it there"
                )
                raise row.error("channels", cause)
            channels = table.channels.setdefault(router, [])
            if channel_by_label[label] not in channels:
                channels.append(channel_by_label[label])
    return table


def read_interface_channels(network: Network, path: PathLike) -> dict[str, dict[str, Any]]:
    """Read a table with the columns router, interface and channel. An empty channel is skipped."""
    routers = RouterFinder(network.nodes)
    channels: dict[str, dict[str, Any]] = {}
    for row in read_table(path, _INTERFACE_COLUMNS, required=["router", "interface", "channel"]):
        with row.cell_context("router"):
            of_router = channels.setdefault(routers.require(row.text("router")), {})
        interface = row.text("interface")
        if interface in of_router:
            raise row.error("interface", "is listed twice for this router")
        channel = row.read("channel", parse_whole_number)
        if channel is not None:
            of_router[interface] = channel
    return channels


def _number_label(channel: int | str) -> str:
    """Return a channel's label, with a frequency in MHz turned into the channel's number."""
    label = str(channel)
    return str(to_channel_number(int(label))) if re.fullmatch("[0-9]{4}", label) else label
