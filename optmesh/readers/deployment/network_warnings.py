"""The warnings of a deployment import: the reasons to doubt its channels and its links."""

from collections.abc import Mapping, Sequence

import networkx as nx

from optmesh.base.errors import format_count, join_names
from optmesh.network.regulations import channel_rule
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import ChannelSource, DraftLink, Equipment
from optmesh.readers.deployment.spectrum import ChannelOptions, RadiosByRouter, width_of
from optmesh.readers.selection import Selection
from optmesh.readers.wording import MAX_EXAMPLES


def warn_of_unused_flags(radios: RadiosByRouter, channels: ChannelOptions) -> list[str]:
    """Return a line for each band in which the channels of a flag apply to no radio."""
    every = [radio for own in radios.values() for radio in own]
    bands = {radio.band for radio in every}
    on_given_channel = {one.band for one in every if one.channel_source is ChannelSource.USER}
    lacking = "no radio is of that band; state the bands in the file, or with --interfaces"
    lines = [
        f"The {band} GHz channels of --channels ({join_names(numbers)}) have no effect, since "
        f"{lacking}."
        for band, numbers in channels.allowed.items()
        if band not in bands
    ]
    for band, number in channels.current.items():
        if band not in on_given_channel:
            cause = "the file tells the channels of that band" if band in bands else lacking
            lines.append(
                f"The {band} GHz channel of --current-channels ({number}) has no effect, since "
                f"{cause}."
            )
    return lines


def warn_of_illegal_lists(
    radios: RadiosByRouter, equipment: Mapping[str, Equipment], channels: ChannelOptions
) -> list[str]:
    """Return a line for each sort of radio that is allowed channels which the country forbids."""
    if channels.country is None:
        return []
    forbidden: dict[tuple[str, int, bool], set[int]] = {}
    for router, own in radios.items():
        for radio in own:
            band, width_mhz = radio.band, width_of(radio)
            outdoor = channels.stands_outdoors(equipment[router])
            for number in radio.allowed_channels or ():
                if channel_rule(channels.country, band, number, width_mhz, outdoor) is None:
                    forbidden.setdefault((band, width_mhz, outdoor), set()).add(number)
    return [
        f"The allowed channels at {band} GHz include {join_names(sorted(numbers))}, which "
        f"{channels.country} does not permit {'outdoors' if outdoor else 'indoors'} at a width of "
        f"{width_mhz} MHz. A plan may use any channel that is listed."
        for (band, width_mhz, outdoor), numbers in forbidden.items()
    ]


def warn_of_forbidden_channels(
    cleaned: CleanedMap,
    radios: RadiosByRouter,
    equipment: Mapping[str, Equipment],
    channels: ChannelOptions,
) -> list[str]:
    """Return a line if any radio is on a channel that plans may not give it."""
    examples = [
        f"{cleaned.routers.label(router)} (channel {radio.channel})"
        for router, own in radios.items()
        for radio in own
        if not radio.is_spare and radio.channel not in channels.choices(radio, equipment[router])
    ]
    if not examples:
        return []
    return [
        f"{format_count(len(examples), 'radio')} on a channel that is not among the allowed ones, "
        f"which every plan must change: {join_names(examples, MAX_EXAMPLES)}."
    ]


def warn_of_exported_plan(cleaned: CleanedMap) -> list[str]:
    """Return a line if the file holds the tables of a plan, which are less than its instance."""
    if not any("radios_used" in row.cells for row in cleaned.routers.rows.values()):
        return []
    return [
        "The file is an exported plan, whose channels are taken as the current ones. It lacks the "
        "links that the plan took down, and the widths and the demands. The plan's "
        "instance has all of these."
    ]


def warn_of_dead_links(
    cleaned: CleanedMap, selection: Selection, links: Sequence[DraftLink]
) -> list[str]:
    """Return a line if the ends of any link are on different channels, and what that cuts off."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in selection.nodes)
    dead = []
    for link in links:
        if link.is_live:
            graph.add_edge(*link.ends)
        else:
            dead.append(cleaned.routers.link_label(link.ends))
    if not dead:
        return []
    line = (
        f"{format_count(len(dead), 'link')} between radios on different current channels, which "
        f"only a plan can bring up: {join_names(dead, MAX_EXAMPLES)}."
    )
    gateways = {node.id for node in selection.nodes if node.gateway}
    cut_off = sum(len(part) for part in nx.connected_components(graph) if not part & gateways)
    if cut_off:
        line += f" The current channels leave {format_count(cut_off, 'router')} without a gateway."
    return [line]
