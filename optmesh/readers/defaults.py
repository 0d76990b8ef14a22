"""Building the imported instance, with defaults for what the file does not state.

The defaults of the hardware are here. Those of the problem are declared by each kind.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, channels_overlap
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.problems.instance import Instance
from optmesh.readers.assembly import assemble_instance
from optmesh.readers.bands import to_channel_number
from optmesh.readers.import_kind import ImportKind, import_kind
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.link_ends import Ends
from optmesh.readers.links import MapLink, reverse
from optmesh.readers.selection import Selection

_USUAL_CHANNELS_5_GHZ = (36, 40, 44, 48)
_USUAL_CHANNELS_2_4_GHZ = (1, 6, 11)
_LAST_CHANNEL_2_4_GHZ = 14

_DEFAULT_RADIO = {
    "max_power_dbm": 20,
    "noise_dbm": -90,
    "path_loss_exponent": 2.5,
    "reference_distance_m": 1,
}


def build_instance(
    selection: Selection,
    options: ImportOptions,
    name: str,
    *,
    file_lists_links: bool,
    widths_mhz: Mapping[int, float],
) -> Instance:
    """Build the instance of the selected routers and links.

    If the file lists no links, they all come from ``options.range_m``. The instance then states
    that range in place of a list of links. ``widths_mhz`` holds the channels' known widths.
    """
    kind = import_kind(options.kind)
    channels: Sequence[int | str]
    if options.channels is not None:
        channels = list(dict.fromkeys(map(to_channel_number, options.channels)))
    else:
        channels = _default_channels(selection.nodes, widths_mhz)

    problem = kind.default_problem(selection.nodes, list(selection.links))
    if options.place_gateways is not None:
        problem["place_gateways"] = options.place_gateways
    problem.update(options.problem)
    problem["kind"] = options.kind

    links = None
    network_rate_mbps = None
    if file_lists_links:
        links = [_link_keys(ends, link, kind) for ends, link in selection.links.items()]
    elif not kind.uses_sinr:
        network_rate_mbps = options.rate_mbps

    return assemble_instance(
        name=name,
        problem=problem,
        nodes=[
            _node_keys(node, options.default_radios, channels, kind) for node in selection.nodes
        ],
        links=links,
        channels=channels,
        range_m=options.range_m,
        rate_mbps=network_rate_mbps,
        radio={**_DEFAULT_RADIO, **options.radio} if kind.uses_sinr else None,
    )


def _default_channels(nodes: Sequence[Node], widths_mhz: Mapping[int, float]) -> list[int]:
    """Return the channels that routers name, and those usual in their band that overlap none."""
    named = _channels_named_by(nodes)
    is_2_4_ghz = bool(named) and max(named) <= _LAST_CHANNEL_2_4_GHZ
    usual = _USUAL_CHANNELS_2_4_GHZ if is_2_4_ghz else _USUAL_CHANNELS_5_GHZ

    def is_free(channel: int) -> bool:
        return not any(
            channels_overlap(
                channel, DEFAULT_WIDTH_MHZ, other, widths_mhz.get(other, DEFAULT_WIDTH_MHZ)
            )
            for other in named
        )

    return sorted(named.union(filter(is_free, usual)))


def _channels_named_by(nodes: Sequence[Node]) -> set[int]:
    """Return all allowed, fixed and current channels. A word among them may be a mistake."""
    named = set()
    for node in nodes:
        for key in CHANNEL_KEYS:
            for channel in getattr(node, key) or ():
                if isinstance(channel, str):
                    raise InputError(
                        f"router {node.id!r} has {quote_value(channel)} among its {key}; if that "
                        "is a channel's name, list all channels with --channels"
                    )
                named.add(channel)
    return named


def _node_keys(
    node: Node, default_radios: int, channels: Sequence[int | str], kind: ImportKind
) -> dict[str, Any]:
    """Return a router's keys for the instance.

    A router that does not state its radios gets the default number, or as many as it needs for its
    current or fixed channels. Its allowed channels are narrowed to those of the instance, unless
    that leaves none; the instance's validation then reports the mismatch.
    """
    keys = node.model_dump(exclude_unset=True, exclude_none=True)
    radios_in_use = max(len(node.current_channels or ()), len(node.fixed_channels or ()))
    keys.setdefault("radios", max(default_radios, radios_in_use))
    usable_channels = [channel for channel in node.allowed_channels or () if channel in channels]
    if usable_channels:
        keys["allowed_channels"] = usable_channels
    if not kind.keeps_current_channels:
        keys.pop("current_channels", None)
    return keys


def _link_keys(ends: Ends, link: MapLink, kind: ImportKind) -> dict[str, Any]:
    """Return a link's keys for the instance. It states a reverse rate only if that differs."""
    source, target = ends
    keys: dict[str, Any] = {"source": source, "target": target, "wired": link.wired}
    if kind.uses_sinr:
        return keys
    forward_mbps = link.rates.get(ends)
    reverse_mbps = link.rates.get(reverse(ends))
    if forward_mbps is None:
        keys["rate_mbps"] = reverse_mbps
    else:
        keys["rate_mbps"] = forward_mbps
        if reverse_mbps != forward_mbps:
            keys["reverse_rate_mbps"] = reverse_mbps
    return keys
