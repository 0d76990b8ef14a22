"""The widths, the allowed channels and the current channels of the radios."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import multimode

from optmesh.base.errors import InputError, join_names, quote_value
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, WIFI_BANDS
from optmesh.network.regulations import channel_rule, legal_channels
from optmesh.readers.bands import are_widths_compatible, sort_into_bands
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import (
    BandSource,
    ChannelSource,
    DraftLink,
    Equipment,
    MapRadio,
)
from optmesh.readers.import_options import ImportOptions

RadiosByRouter = Mapping[str, Sequence[MapRadio]]


class ChannelOptions:
    """What the user's options say about channels.

    Attributes
    ----------
    allowed
        By band, the channels of ``--channels``.
    current
        By band, the channel of ``--current-channels``.
    only_band
        The band of all the channels of those two flags, if they have just one.
    default_band
        The band of a radio about which nothing is known. It is ``only_band``, or else the lowest
        that has allowed channels.
    """

    def __init__(self, options: ImportOptions) -> None:
        self.country = options.country
        self.is_outdoor = not options.indoor
        self.allows_dfs = options.allows_dfs
        self.allowed = sort_into_bands(options.channels or ())
        current = sort_into_bands(options.current_channels or ())
        self.current = {band: number for band, (number,) in current.items()}
        usable = self.allowed if self.allowed and self.country is None else WIFI_BANDS
        named = {*self.allowed, *self.current}
        self.only_band = named.pop() if len(named) == 1 else None
        self.default_band = self.only_band or min(usable, key=WIFI_BANDS.index)

    def stands_outdoors(self, equipment: Equipment) -> bool:
        return self.is_outdoor if equipment.outdoor is None else equipment.outdoor

    def needs_dfs(self, radio: MapRadio, channel: int) -> bool:
        """Return whether the country, if there is one, demands radar detection on a channel."""
        if self.country is None:
            return False
        # The indoor rules cover the most channels, and 20 MHz may be permitted where more is not.
        widths = (width_of(radio), min(width_of(radio), DEFAULT_WIDTH_MHZ))
        rules = (
            channel_rule(self.country, radio.band, channel, mhz, outdoor=False) for mhz in widths
        )
        return any(rule is not None and rule.needs_dfs for rule in rules)

    def list_allowed(self, band: str, equipment: Equipment) -> tuple[int, ...] | None:
        """Return the channels of a band that a router lists, or else the user, or else None."""
        of_router = (number for own, number in equipment.allowed_channels if own == band)
        return tuple(dict.fromkeys(of_router)) or self.allowed.get(band)

    def list_allowed_for_new_radio(self, band: str, equipment: Equipment) -> tuple[int, ...] | None:
        """Return ``list_allowed``, without the channels that need DFS if the user excludes them."""
        listed = self.list_allowed(band, equipment)
        if listed is None or self.allows_dfs:
            return listed
        radio = MapRadio(band=band, band_source=BandSource.GUESS)
        return tuple(channel for channel in listed if not self.needs_dfs(radio, channel))

    def choices(self, radio: MapRadio, equipment: Equipment) -> tuple[int, ...]:
        """Return the channels that a plan may give a radio."""
        if radio.allowed_channels is not None or self.country is None:
            return radio.allowed_channels or ()
        outdoor = self.stands_outdoors(equipment)
        legal = legal_channels(self.country, radio.band, width_of(radio), outdoor)
        return tuple(one.number for one in legal if self.allows_dfs or not one.needs_dfs)


def width_of(radio: MapRadio) -> int:
    return radio.width_mhz or int(DEFAULT_WIDTH_MHZ)


def share_stated_settings(links: Sequence[DraftLink]) -> None:
    """Pass stated channels and narrow widths on to linked radios, which must share them."""

    def pass_channel(known: MapRadio, other: MapRadio) -> bool:
        if known.channel is None or other.channel is not None:
            return False
        other.channel, other.channel_source = known.channel, ChannelSource.NEIGHBOUR
        return True

    def pass_width(known: MapRadio, other: MapRadio) -> bool:
        if width_of(known) >= DEFAULT_WIDTH_MHZ or other.width_mhz is not None:
            return False
        other.width_mhz = known.width_mhz
        return True

    neighbours: dict[MapRadio, list[MapRadio]] = {}
    for link in links:
        if link.radios is not None:
            source, target = link.radios
            neighbours.setdefault(source, []).append(target)
            neighbours.setdefault(target, []).append(source)
    _spread(neighbours, [radio for radio in neighbours if radio.channel is not None], pass_channel)
    _spread(neighbours, [radio for radio in neighbours if radio.width_mhz is not None], pass_width)


def set_allowed_channels(
    cleaned: CleanedMap, router: str, radio: MapRadio, known: Equipment, options: ChannelOptions
) -> None:
    """Give a radio that lists no channels those of its router, or else those of the user.

    If the user excludes DFS, the channels that need it are removed, whoever has listed them.
    """
    radio.allowed_channels = radio.allowed_channels or options.list_allowed(radio.band, known)
    is_narrow = width_of(radio) < DEFAULT_WIDTH_MHZ
    if is_narrow and radio.allowed_channels is None and radio.channel is not None:
        radio.allowed_channels = (radio.channel,)
        description = "narrower than 20 MHz, and held on the current channel (see --channels)"
        cleaned.findings.note("radio", description, cleaned.routers.label(router))
    if radio.allowed_channels and not options.allows_dfs:
        listed = radio.allowed_channels
        radio.allowed_channels = tuple(one for one in listed if not options.needs_dfs(radio, one))
        dropped = [one for one in listed if one not in radio.allowed_channels]
        if dropped:
            description = (
                f"for which --no-dfs removes {join_names(dropped)} from the allowed channels"
            )
            cleaned.findings.note("radio", description, cleaned.routers.label(router))


def keep_possible_links(
    cleaned: CleanedMap,
    links: Iterable[DraftLink],
    equipment: Mapping[str, Equipment],
    options: ChannelOptions,
) -> list[DraftLink]:
    """Return the links that some plan can make live, and report the others."""
    kept = []
    for link in links:
        obstacle = find_obstacle(link, equipment, options)
        if obstacle is None:
            kept.append(link)
        else:
            cleaned.findings.leave_out("link", obstacle, cleaned.routers.link_label(link.ends))
    return kept


def find_obstacle(
    link: DraftLink, equipment: Mapping[str, Equipment], options: ChannelOptions
) -> str | None:
    """Describe why no plan can make a link live, or return None if one can."""
    if link.radios is None:
        return None
    source, target = link.radios
    if not are_widths_compatible(width_of(source), width_of(target)):
        return "between a radio narrower than 20 MHz and one of another width"
    first, second = (
        options.choices(radio, equipment[router])
        for router, radio in zip(link.ends, link.radios, strict=True)
    )
    # A radio without any channel is reported as an error, if its island is chosen.
    if first and second and set(first).isdisjoint(second):
        return "between radios that have no allowed channel in common"
    return None


def set_current_channels(
    cleaned: CleanedMap,
    radios: RadiosByRouter,
    equipment: Mapping[str, Equipment],
    options: ChannelOptions,
) -> None:
    """Put the radios whose channel is unknown on one channel per band.

    It is the user's, or else the lowest of the channels that most of those radios may use.
    """
    unknown = []
    possible: dict[str, list[int]] = {band: [] for band in WIFI_BANDS}
    for router, own in radios.items():
        for radio in own:
            choices = options.choices(radio, equipment[router])
            if not choices:
                name = quote_value(cleaned.routers.label(router))
                raise _no_channel_error(name, radio, equipment[router], options)
            if radio.channel is None and not radio.is_spare:
                unknown.append(radio)
                possible[radio.band] += choices
    channel_of = {band: min(multimode(channels)) for band, channels in possible.items() if channels}
    channel_of |= options.current
    for radio in unknown:
        radio.channel = channel_of[radio.band]
        is_given = radio.band in options.current
        radio.channel_source = ChannelSource.USER if is_given else ChannelSource.GUESS


def hold_external_radios(
    radios: RadiosByRouter, equipment: Mapping[str, Equipment], options: ChannelOptions
) -> None:
    """Allow each external radio only its current channel, unless it has to leave that."""
    for router, own in radios.items():
        for radio in own:
            if radio.is_external and radio.channel in options.choices(radio, equipment[router]):
                assert radio.channel is not None
                radio.allowed_channels = (radio.channel,)


def _no_channel_error(
    name: str, radio: MapRadio, equipment: Equipment, options: ChannelOptions
) -> InputError:
    subject = f"the {radio.band} GHz radio of router {name}"
    if radio.allowed_channels == ():
        return InputError(
            f"every allowed channel of {subject} needs radar detection in {options.country}; "
            "allow it another channel, or leave out --no-dfs"
        )
    if width_of(radio) < DEFAULT_WIDTH_MHZ:
        return InputError(
            f"{subject} is {radio.width_mhz} MHz wide, for which there are no standard channels; "
            "list the allowed channels with --channels"
        )
    if options.country is None:
        return InputError(
            f"nothing says which channels {subject} may use; name the country, as in "
            "--country DE, or list the allowed channels of each band, as in --channels 1,6,11,36,40"
        )
    is_outdoor = options.stands_outdoors(equipment)
    terms = "outdoors" if is_outdoor else "indoors"
    advice = ["use --indoor"] if is_outdoor else []
    if not options.allows_dfs:
        terms += " without radar detection"
        advice.append("leave out --no-dfs")
    if width_of(radio) > DEFAULT_WIDTH_MHZ:
        advice.append("state a smaller width with --interfaces")
    advice.append("list the allowed channels with --channels")
    return InputError(
        f"{options.country} permits no channel of {width_of(radio)} MHz {terms} for {subject}; "
        + ", or ".join(advice)
    )


def _spread(
    neighbours: Mapping[MapRadio, Sequence[MapRadio]],
    starts: Iterable[MapRadio],
    pass_on: Callable[[MapRadio, MapRadio], bool],
) -> None:
    """Search breadth first, and go on from each radio that ``pass_on`` has changed."""
    queue = deque(starts)
    while queue:
        radio = queue.popleft()
        queue.extend(other for other in neighbours[radio] if pass_on(radio, other))
