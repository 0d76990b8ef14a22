"""The sentences that say what a deployment import has inferred or assumed, and from what."""

from collections import Counter
from collections.abc import Mapping, Sequence

from optmesh.base.errors import format_count, join_names, make_printable
from optmesh.network.channels import WIFI_BANDS
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.country_rules import describe_country_rules, describe_dfs_rule
from optmesh.readers.deployment.link_costs import (
    CABLE_ETX,
    HOP_PENALTY,
    RoutingProtocol,
    states_metric,
)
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
from optmesh.readers.wording import MAX_EXAMPLES, join_phrases

# The sentence on spare radios starts like this. It is withdrawn if they are proposed anew.
SPARE_RADIOS_OPENING = "By the device models,"


def describe_routers(
    cleaned: CleanedMap, selection: Selection, options: ImportOptions
) -> list[Assumption]:
    """Say which routers are planned, and what makes some of them gateways."""
    kept = format_count(len(selection.nodes), "router")
    count = len(selection.chosen_islands)
    sentence = f"The instance has {kept} in {count:,} {'mesh' if count == 1 else 'meshes'}."
    left_out = len(cleaned.nodes) - len(selection.nodes)
    if isinstance(options.island, int) and left_out:
        sentence += f" It leaves out {format_count(left_out, 'other online router')}."
    elif left_out:
        linked = {node.id for island in selection.all_islands for node in island.nodes}
        unlinked_gateways = sum(
            node.gateway and node.id not in linked for node in cleaned.nodes.values()
        )
        parts = []
        if left_out != unlinked_gateways:
            subject = format_count(left_out - unlinked_gateways, "router")
            parts.append(f"{subject} that no plan can connect to a gateway")
        if unlinked_gateways:
            subject = format_count(unlinked_gateways, "gateway")
            parts.append(f"{subject} without a link to another router")
        sentence += f" It leaves out {join_phrases(parts)}."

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
    in_only_band = [radio for radio in in_use if radio.band == channels.only_band]
    if any(radio.band_source is BandSource.GUESS for radio in in_only_band):
        sentence = (
            f"Where nothing tells the band, it is taken to be {channels.only_band} GHz, since all "
            "the channels that you gave are of that band."
        )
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
            f"{SPARE_RADIOS_OPENING} {format_count(len(spare), 'unused radio')} can be switched on "
            "at a price of 0. The links of such a radio copy the rates and metrics of its router's."
        )
        lines.append(Assumption("--spare-radios", sentence))
    return lines


def describe_external_radios(cleaned: CleanedMap, radios: RadiosByRouter) -> list[Assumption]:
    """Say which radios are taken to be separate devices behind Ethernet ports."""
    examples = [
        f"{cleaned.routers.label(router)} ({radio.name})"
        for router, own in radios.items()
        for radio in own
        if radio.is_external
    ]
    if not examples:
        return []
    sentence = (
        f"Wi-Fi links end on {format_count(len(examples), 'Ethernet port')}, so a separate radio "
        f"is assumed behind each: {join_names(examples, MAX_EXAMPLES)}. Such a radio keeps its "
        "current channel if that is allowed, unless your table of interfaces names its port."
    )
    return [Assumption("--interfaces", make_printable(sentence))]


def _describe_current_channels(radios: Sequence[MapRadio]) -> str:
    sources = Counter(radio.channel_source for radio in radios)
    parts = [
        f"{source.value} for {format_count(sources[source], 'radio')}"
        for source in (ChannelSource.STATED, ChannelSource.NEIGHBOUR)
        if sources[source]
    ]
    for source in (ChannelSource.USER, ChannelSource.GUESS):
        counts = Counter((one.band, one.channel) for one in radios if one.channel_source is source)
        shared = [
            f"{channel} for {format_count(count, 'radio')} at {band} GHz"
            for (band, channel), count in sorted(counts.items())
        ]
        if shared:
            parts.append(f"{source.value} {join_phrases(shared)}")
    if not (sources[ChannelSource.USER] or sources[ChannelSource.GUESS]):
        return f"The current channel is {join_phrases(parts)}."
    return f"The current channel is {', and '.join(parts)}. Any gain is measured against that."


def _describe_allowed_channels(
    radios: RadiosByRouter, equipment: Mapping[str, Equipment], channels: ChannelOptions
) -> list[Assumption]:
    lines = []
    built_in = [radio for own in radios.values() for radio in own if not radio.is_external]
    listed = [radio for radio in built_in if radio.allowed_channels]
    if listed:
        standing = "are not checked against any country's rules"
        if channels.country is not None:
            standing = f"take the place of those that {channels.country} permits"
        sentence = f"The allowed channels are listed for {_count(listed)}, and {standing}."
        lines.append(Assumption("--channels", sentence))
    is_outdoors = [
        channels.stands_outdoors(equipment[router])
        for router, own in radios.items()
        for radio in own
        if radio.allowed_channels is None
    ]
    if is_outdoors:
        rules = describe_country_rules(channels.country, is_outdoors)
        lines.append(Assumption("--country, --indoor", rules))
    if is_outdoors or not channels.allows_dfs:
        lines.append(Assumption("--no-dfs", describe_dfs_rule(channels.allows_dfs)))
    return lines


def describe_links(
    links: Sequence[DraftLink], protocol: RoutingProtocol, options: ImportOptions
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
    lines = _describe_range(links, options.range_m)
    lines += [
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
        sentence = (
            f"The rate of {format_count(unrated, 'cable')} is assumed to be {CABLE_MBPS:g} Mb/s "
            "each way."
        )
        lines.append(Assumption("", sentence))
    inferred = sum(all(listing.medium == RADIO for listing in link.listings) for link in cables)
    if inferred:
        sentence = (
            f"The cables include {format_count(inferred, 'link')} that the file lists as Wi-Fi, "
            "but whose ends have no band in common."
        )
        lines.append(Assumption("--interfaces", sentence))
    lines.append(Assumption("", _describe_metrics(links, protocol)))
    return lines + _describe_ties(links)


def _describe_range(links: Sequence[DraftLink], range_m: float | None) -> list[Assumption]:
    count = sum(not link.listings for link in links)
    if not count:
        return []
    subject = (
        "1 link is assumed, because its"
        if count == 1
        else f"{count:,} links are assumed, because their"
    )
    sentence = f"{subject} routers are within {range_m:g} m. Nothing shows a line of sight."
    return [Assumption("--range", sentence)]


def _describe_ties(links: Sequence[DraftLink]) -> list[Assumption]:
    """Say which link is taken to carry the traffic where parallel ones cost the same."""
    live: dict[frozenset[str], list[DraftLink]] = {}
    for link in links:
        if link.is_live:
            live.setdefault(frozenset(link.ends), []).append(link)
    ties = Counter[tuple[str, str]]()
    for parallel in live.values():
        least = min(link.metric for link in parallel)
        media = [_name_medium(link) for link in parallel if link.metric == least]
        if len(set(media)) > 1:
            ties[f"by {join_phrases(sorted(set(media)))}", media[0]] += 1
        elif len(media) > 1:
            ties[f"more than once by {media[0]}", "the first link"] += 1

    lines = []
    for (how_linked, used_link), count in ties.items():
        verb = "is" if count == 1 else "are"
        sentence = (
            f"{format_count(count, 'pair')} of routers {verb} linked {how_linked} at equal cost, "
            f"so the current traffic is taken to use only {used_link} there. If it does not, the "
            "gain may be far off; give each link its band and its metric to settle this."
        )
        lines.append(Assumption("--links", sentence))
    return lines


def _name_medium(link: DraftLink) -> str:
    return "cable" if link.radios is None else f"{link.radios[0].band} GHz"


def _describe_metrics(links: Sequence[DraftLink], protocol: RoutingProtocol) -> str:
    unmeasured = sum(not (link.has_measured_metric or link.has_typical_metric) for link in links)
    if protocol is RoutingProtocol.BATMAN:
        metric = f"batman-adv's metric, which is -ln(TQ) + {HOP_PENALTY:g} for a link"
    elif protocol is RoutingProtocol.STATED:
        metric = "the metric that the file states"
    else:
        metric = "the expected transmission count (ETX)"
    sentence = f"Routes minimise {metric}."
    if protocol is RoutingProtocol.STATED:
        sentence += _describe_missing_metrics(links)
    if protocol is RoutingProtocol.ETX and any(
        link.radios is None and not any(one.etx or one.metric for one in link.listings)
        for link in links
    ):
        sentence += f" A cable without a stated cost counts as an ETX of {CABLE_ETX:g}."
    if unmeasured:
        count = format_count(unmeasured, "link")
        sentence += f" No loss is assumed on {count} for which the file gives no quality."
    return sentence


def _describe_missing_metrics(links: Sequence[DraftLink]) -> str:
    """Return the sentences on the links that lack a metric, where other links state one."""
    text = ""
    for noun, is_cable in (("wireless link", False), ("cable", True)):
        own = [link for link in links if (link.radios is None) == is_cable]
        blank = [link for link in own if link.has_typical_metric]
        if blank:
            count = format_count(len(blank), noun)
            text += (
                f" For {count} without one, it is {blank[0].metric:g}, going by the median of the "
                "stated ones."
            )
    scaled = sum(link.has_measured_metric and not states_metric(link) for link in links)
    if scaled:
        text += f" For {format_count(scaled, 'link')}, it is the ETX scaled to the stated metrics."
    return text


def _count(radios: Sequence[MapRadio]) -> str:
    return format_count(len(radios), "radio")


def _break_down(counts: Mapping[str, int]) -> str:
    """Return what follows a total: its only reason, or each reason with its count."""
    if len(counts) == 1:
        return f", {next(iter(counts))}"
    return ": " + join_phrases(f"{count:,} {reason}" for reason, count in counts.items())
