"""The sentences that say what a deployment import has inferred or assumed, and from what."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import networkx as nx

from optmesh.base.errors import format_count, join_names
from optmesh.network.channels import WIFI_BANDS
from optmesh.network.regulations import table_version
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.link_costs import CABLE_ETX, HOP_PENALTY, Protocol
from optmesh.readers.deployment.records import (
    BandSource,
    ChannelSource,
    DraftLink,
    Equipment,
    MapRadio,
    RateSource,
)
from optmesh.readers.deployment.spectrum import ChannelOptions, RadiosByRouter
from optmesh.readers.import_kind import Assumption
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.links import CABLE_MBPS
from optmesh.readers.selection import Selection
from optmesh.readers.vocabulary import RADIO

_EXAMPLES = 3


def describe_routers(
    cleaned: CleanedMap, selection: Selection, options: ImportOptions
) -> list[Assumption]:
    """Say which routers are planned, and what makes some of them gateways."""
    kept = format_count(len(selection.nodes), "router")
    sentence = (
        f"The instance has {kept} on {format_count(len(selection.chosen_islands), 'island')}."
    )
    left_out = len(cleaned.nodes) - len(selection.nodes)
    if isinstance(options.island, int) and left_out:
        sentence += f" It leaves out {format_count(left_out, 'other online router')}."
    elif left_out:
        linked = {node.id for island in selection.all_islands for node in island.nodes}
        alone = sum(node.gateway and node.id not in linked for node in cleaned.nodes.values())
        counts = {
            "router": (left_out - alone, "that no plan can connect to a gateway"),
            "gateway": (alone, "without a link to another router"),
        }
        parts = [f"{format_count(n, noun)} {why}" for noun, (n, why) in counts.items() if n]
        sentence += f" It leaves out {_join(parts)}."

    inferred = cleaned.raw_map.uplink_evidence
    evidence = Counter(
        "named by you" if options.gateways else inferred.get(node.id, "marked in the file")
        for node in selection.nodes
        if node.gateway
    )
    gateways = (
        f"The network has {format_count(evidence.total(), 'gateway')}{_break_down(evidence)}."
    )
    return [Assumption("--island", sentence), Assumption("--gateways", gateways)]


def describe_radios(
    radios: RadiosByRouter,
    equipment: Mapping[str, Equipment],
    channels: ChannelOptions,
    options: ImportOptions,
) -> list[Assumption]:
    """Say where the radios' bands, widths, current channels and allowed channels come from."""
    in_use = [radio for own in radios.values() for radio in own if not radio.is_spare]
    by_band = {band: [radio for radio in in_use if radio.band == band] for band in WIFI_BANDS}
    lines = []
    for band, own in by_band.items():
        sources = Counter(radio.band_source for radio in own)
        if own:
            parts = {source.value: sources[source] for source in BandSource if sources[source]}
            sentence = f"The band is {band} GHz for {_count(own)}{_break_down(parts)}."
            lines.append(Assumption("--interfaces", sentence))
    without_width = [radio for radio in in_use if radio.width_mhz is None]
    if without_width:
        sentence = f"A width of 20 MHz is assumed for {_count(without_width)}."
        lines.append(Assumption("--interfaces", sentence))
    if in_use:
        lines.append(Assumption("--current-channels", _describe_current_channels(in_use)))
    lines += _describe_allowed_channels(radios, equipment, channels)

    spare = [radio for own in radios.values() for radio in own if radio.is_spare]
    if options.spare_radios:
        sentence = (
            f"By the device models, {format_count(len(spare), 'unused radio')} can be switched on "
            "at a price of 0. The links of such a radio copy the rates and metrics of its router's."
        )
        lines.append(Assumption("--spare-radios", sentence))
    return lines


def _describe_current_channels(radios: Sequence[MapRadio]) -> str:
    sources = Counter(radio.channel_source for radio in radios)
    parts = [
        f"{source.value} for {format_count(sources[source], 'radio')}"
        for source in (ChannelSource.STATED, ChannelSource.NEIGHBOUR)
        if sources[source]
    ]
    assumed = Counter(
        (radio.band, radio.channel)
        for radio in radios
        if radio.channel_source is ChannelSource.GUESS
    )
    guesses = [
        f"{channel} for {format_count(count, 'radio')} at {band} GHz"
        for (band, channel), count in sorted(assumed.items())
    ]
    if not guesses:
        return f"The current channel is {_join(parts)}."
    parts.append(f"assumed to be {_join(guesses)}")
    return f"The current channel is {', and '.join(parts)}. Any gain is measured against that."


def _describe_allowed_channels(
    radios: RadiosByRouter, equipment: Mapping[str, Equipment], channels: ChannelOptions
) -> list[Assumption]:
    lines = []
    listed = [radio for own in radios.values() for radio in own if radio.allowed_channels]
    if listed:
        sentence = (
            f"The allowed channels are listed for {_count(listed)}, and are not checked against "
            "any country's rules."
        )
        lines.append(Assumption("--channels", sentence))
    settings = Counter(
        "outdoors" if channels.stands_outdoors(equipment[router]) else "indoors"
        for router, own in radios.items()
        for radio in own
        if radio.allowed_channels is None
    )
    if settings:
        where = _join(f"{format_count(n, 'radio')} {place}" for place, n in settings.most_common())
        law = f"The rules of {channels.country} in wireless-regdb {table_version()}"
        lines.append(Assumption("--country, --indoor", f"{law} give the channels of {where}."))
        verdict = "may be used" if channels.allows_dfs else "are excluded"
        lines.append(Assumption("--no-dfs", f"Channels that need radar detection (DFS) {verdict}."))
    return lines


def describe_links(
    links: Sequence[DraftLink], protocol: Protocol, options: ImportOptions
) -> list[Assumption]:
    """Say where the links' rates and metrics come from, and which links were taken as cables."""
    full = f"{options.rate_mbps:g} Mb/s"
    explanations = {
        RateSource.STATED: "is stated",
        RateSource.PHY: "is the measured PHY rate less the 802.11 overhead",
        RateSource.QUALITY: f"is {full} times the link's quality",
        RateSource.NOTHING: f"is assumed to be {full}",
    }
    sources = Counter(link.rate_source for link in links if link.radios is not None)
    lines = [
        Assumption(
            "--rate", f"The rate of {format_count(sources[source], 'wireless link')} {text}."
        )
        for source, text in explanations.items()
        if sources[source]
    ]
    cables = [link for link in links if link.radios is None]
    unrated = sum(
        link.rate_source is RateSource.NOTHING and link.rates_mbps[0] == CABLE_MBPS
        for link in cables
    )
    if unrated:
        sentence = f"The rate of {format_count(unrated, 'cable')} is assumed to be"
        lines.append(Assumption("", f"{sentence} {CABLE_MBPS:g} Mb/s each way."))
    inferred = sum(all(listing.medium == RADIO for listing in link.listings) for link in cables)
    if inferred:
        sentence = (
            f"The cables include {format_count(inferred, 'link')} that the file lists as Wi-Fi, "
            "but whose ends have no band in common."
        )
        lines.append(Assumption("--interfaces", sentence))
    lines.append(Assumption("", _describe_metrics(links, protocol)))
    return lines


def _describe_metrics(links: Sequence[DraftLink], protocol: Protocol) -> str:
    unmeasured = sum(not link.has_measured_metric for link in links)
    if protocol is Protocol.BATMAN:
        metric = f"batman-adv's metric, which is -ln(TQ) + {HOP_PENALTY:g} for a link"
    elif protocol is Protocol.STATED:
        metric = "the metric that the file states"
    else:
        metric = "the expected transmission count (ETX)"
    sentence = f"Routes minimise {metric}."
    if protocol is not Protocol.BATMAN and any(
        link.radios is None and not any(one.etx or one.metric for one in link.listings)
        for link in links
    ):
        sentence += f" A cable without a stated cost counts as an ETX of {CABLE_ETX:g}."
    if unmeasured:
        count = format_count(unmeasured, "link")
        sentence += f" No loss is assumed on {count} for which the file gives no quality."
    return sentence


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
        f"which every plan must change: {join_names(examples, _EXAMPLES)}."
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
        if link.radios is None or link.radios[0].channel == link.radios[1].channel:
            graph.add_edge(*link.ends)
        else:
            dead.append(cleaned.routers.link_label(link.ends))
    if not dead:
        return []
    line = (
        f"{format_count(len(dead), 'link')} between radios on different current channels, which "
        f"only a plan can bring up: {join_names(dead, _EXAMPLES)}."
    )
    gateways = {node.id for node in selection.nodes if node.gateway}
    cut_off = sum(len(part) for part in nx.connected_components(graph) if not part & gateways)
    if cut_off:
        line += f" The current channels leave {format_count(cut_off, 'router')} without a gateway."
    return [line]


def _count(radios: Sequence[MapRadio]) -> str:
    return format_count(len(radios), "radio")


def _break_down(counts: Mapping[str, int]) -> str:
    """Return what follows a total: its only reason, or each reason with its count."""
    if len(counts) == 1:
        return f", {next(iter(counts))}"
    return ": " + _join(f"{count:,} {reason}" for reason, count in counts.items())


def _join(parts: Iterable[str]) -> str:
    """Join phrases as in "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last
