"""The radios and links of a map while an import works them out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import count

from optmesh.base.errors import make_printable
from optmesh.base.limits import MAX_NAME_LENGTH
from optmesh.readers.link_ends import Ends
from optmesh.readers.link_listing import LinkListing


class BandSource(Enum):
    """What tells a radio's band, the most reliable first. Each value follows a count of radios."""

    TABLE = "from your table of interfaces"
    FILE = "from a band or channel in the file"
    INTERFACE = "from the interface's name or settings"
    MODEL = "from the device model"
    NEIGHBOUR = "from a linked radio"
    OTHER_RADIO = "as the remaining band of a device"
    GUESS = "assumed for lack of evidence"


class ChannelSource(Enum):
    """What tells a radio's current channel."""

    STATED = "stated"
    NEIGHBOUR = "taken from a linked radio"
    USER = "given by you as"
    GUESS = "assumed to be"


class RateSource(Enum):
    """What a link's usable rate follows from."""

    STATED = "a stated rate"
    PHY = "a measured PHY rate"
    QUALITY = "the link's quality"
    NOTHING = "nothing"


@dataclass(eq=False, kw_only=True)
class MapRadio:
    """One radio of a router. Whatever is not known yet is None.

    Attributes
    ----------
    name
        What the user or the file calls it. The user's table may also give its address here.
    allowed_channels
        The channels that the user or the file allows. If it is None, the country decides.
    is_spare
        Whether the device has the radio, but does not mesh on it.
    is_external
        Whether it is a device of its own behind an Ethernet port, which the map does not show.
    """

    band: str
    band_source: BandSource
    name: str | None = None
    channel: int | None = None
    channel_source: ChannelSource = ChannelSource.STATED
    width_mhz: int | None = None
    allowed_channels: tuple[int, ...] | None = None
    is_spare: bool = False
    is_external: bool = False

    @property
    def is_stated(self) -> bool:
        """Whether anything other than the device model shows the radio."""
        return self.band_source is not BandSource.MODEL


@dataclass(kw_only=True)
class Equipment:
    """What a router is known to have, before its links are considered.

    Attributes
    ----------
    radios
        The radios that are stated for it, or that its model implies.
    is_complete
        Whether it has no other radio. A device that has none at all is complete and has no radios.
    meshes_on_all
        Whether all these radios belong to the mesh, as in a table. Otherwise a radio counts only
        if a link uses it.
    model_bands
        The band of each radio of its device model, if that is known.
    width_mhz, allowed_channels
        These apply to each radio that states none. The channels are pairs of a band and a number.
    outdoor
        Whether it stands outdoors, if that is stated.
    """

    radios: list[MapRadio] = field(default_factory=list)
    is_complete: bool = False
    meshes_on_all: bool = False
    model_bands: tuple[str, ...] = ()
    width_mhz: float | None = None
    allowed_channels: list[tuple[str, int]] = field(default_factory=list)
    outdoor: bool | None = None

    @property
    def band_counts(self) -> Counter[str]:
        return Counter(radio.band for radio in self.radios)

    @property
    def is_stated(self) -> bool:
        """Whether the radios are stated, rather than implied by the model or unknown."""
        return any(radio.is_stated for radio in self.radios)

    def may_have(self, band: str) -> bool:
        """Return whether the router can have a radio of this band."""
        return not self.is_complete or any(radio.band == band for radio in self.radios)


@dataclass(eq=False, kw_only=True)
class DraftLink:
    """A link between two radios, or a cable, with the rows of the file that describe it.

    Attributes
    ----------
    radios
        The radio at each of the ``ends``, or None for a link that takes no Wi-Fi channel.
    listings
        The rows, in either direction. A link that ``--range`` adds has none.
    rates_mbps
        The usable rate from the first end to the second, and back.
    has_typical_metric
        Whether the link states nothing, and so has a metric that follows from those of the others.
    """

    ends: Ends
    radios: tuple[MapRadio, MapRadio] | None
    listings: list[LinkListing] = field(default_factory=list)
    rates_mbps: tuple[float, float] = (0.0, 0.0)
    rate_source: RateSource = RateSource.NOTHING
    metric: float = 1.0
    has_measured_metric: bool = False
    has_typical_metric: bool = False

    @property
    def is_live(self) -> bool:
        """Whether it is a cable, or both its radios are currently on the same channel."""
        if self.radios is None:
            return True
        source, target = self.radios
        return source.channel == target.channel


def assign_radio_ids(radios: Sequence[MapRadio]) -> dict[MapRadio, str]:
    """Return an id for each radio of a router: its name, or else one such as "radio0"."""
    ids: dict[MapRadio, str] = {}
    for radio in radios:
        name = make_printable(radio.name or "")[:MAX_NAME_LENGTH].strip()
        if name and name not in ids.values():
            ids[radio] = name
    numbered = (f"radio{number}" for number in count())
    for radio in radios:
        if radio not in ids:
            ids[radio] = next(name for name in numbered if name not in ids.values())
    return ids
