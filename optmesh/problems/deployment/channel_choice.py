"""The channels that an interface may take, and which of several equally good ones is preferred."""

import math
from collections import Counter
from collections.abc import Sequence

from optmesh.network.channels import DEFAULT_WIDTH_MHZ
from optmesh.network.interfaces import Interface
from optmesh.network.model import Network, Node
from optmesh.network.regulations import LegalChannel, channel_rule, legal_channels
from optmesh.problems.deployment.problem import DeploymentProblem

# No country permits this much power.
_MORE_THAN_ANY_DBM = 100.0
# These overlap 5600 to 5650 MHz, where Europe asks for ten minutes of listening in place of one.
_WEATHER_RADAR_CHANNELS = (120, 124, 128)


def is_outdoor(node: Node) -> bool:
    """Return whether a router stands outdoors, which it does unless it says otherwise."""
    return node.outdoor is None or node.outdoor


def allowed_channels(
    network: Network, problem: DeploymentProblem, node: Node, interface: Interface
) -> tuple[int, ...]:
    """Return the numbers of the channels that a plan may give an interface of a router."""
    if interface.allowed_channels is not None:
        return interface.allowed_channels
    assert network.country is not None
    legal = legal_channels(network.country, interface.band, interface.width_mhz, is_outdoor(node))
    return tuple(channel.number for channel in legal if problem.allow_dfs or not channel.needs_dfs)


def list_channels(
    country: str | None, interfaces: Sequence[Interface], allowed: Sequence[tuple[int, ...]]
) -> list[tuple[str, int]]:
    """List the band and the number of each channel that any interface has or may have.

    Within a band, they are in the order in which the methods prefer channels that are equally good.
    First come those on which the country permits as much power as on the band's most common current
    channel, since a link may not survive with less. Then come those that need no radar detection,
    then those outside the band of weather radars, and then the lower numbers.
    """
    channels: set[tuple[str, int]] = set()
    for interface, numbers in zip(interfaces, allowed, strict=True):
        channels.update((interface.band, number) for number in numbers)
    current = Counter(
        (interface.band, interface.current_channel)
        for interface in interfaces
        if interface.current_channel is not None
    )
    channels.update(current)

    def rule_of(band: str, number: int) -> LegalChannel | None:
        if country is None:
            return None
        return channel_rule(country, band, number, DEFAULT_WIDTH_MHZ, outdoor=False)

    wanted_dbm: dict[str, float] = {}
    for (band, number), _count in current.most_common():
        if (rule := rule_of(band, number)) is not None:
            wanted_dbm.setdefault(band, rule.max_power_dbm)

    def rank(channel: tuple[str, int]) -> tuple[str, float, bool, bool, int]:
        band, number = channel
        rule = rule_of(band, number)
        if rule is None:
            return band, math.inf, False, False, number
        # Without a current channel, the most power comes first.
        lost_db = max(0.0, wanted_dbm.get(band, _MORE_THAN_ANY_DBM) - rule.max_power_dbm)
        meets_weather_radar = rule.needs_dfs and number in _WEATHER_RADAR_CHANNELS
        return band, lost_db, rule.needs_dfs, meets_weather_radar, number

    return sorted(channels, key=rank)
