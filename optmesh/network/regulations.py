"""The channels that each country permits, from a bundled copy of the rules of wireless-regdb.

The rules are applied as the Linux kernel applies them. A wide channel is judged by each of the
20 MHz channels that it bonds. Each of those must lie within one rule, or within two rules that
adjoin, and the strictest of all these rules holds for the whole channel.

``make_regulations.py`` makes the table.
"""

import json
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from optmesh.base.errors import InputError, quote_value
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, spectrum_of

TABLE_PATH = Path(__file__).with_name("regulations.json")

# The 20 MHz channels among which a plan chooses. At 2.4 GHz they are those that do not overlap.
_STANDARD_CHANNELS = {
    "2.4": (1, 6, 11),
    "5": (*range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4)),
    "6": tuple(range(1, 234, 4)),
}
# A mesh radio must be free to transmit first (IR is "initiating radiation"), and it uses OFDM.
_UNUSABLE = frozenset({"NO-IR", "NO-OFDM"})
# Common ways to name a country that are neither its code nor close to its name in the table.
_OTHER_NAMES = {"uk": "GB", "united kingdom": "GB", "great britain": "GB", "usa": "US", "el": "GR"}
_NAME_SIMILARITY = 0.8  # At difflib's default of 0.6, "Deutschland" would suggest the Netherlands.
_MAX_NAME_LENGTH = 60  # No name is longer, and comparing a huge text would be slow.


class LegalChannel(NamedTuple):
    """A channel that a country permits.

    Attributes
    ----------
    number
        The channel's number within its band.
    needs_dfs
        Whether a radio on it must detect radar, and leave the channel when it does.
    max_power_dbm
        The largest radiated power (EIRP), which includes the antenna's gain.
    """

    number: int
    needs_dfs: bool
    max_power_dbm: float


class _Rule(NamedTuple):
    start_mhz: float
    end_mhz: float
    max_width_mhz: float
    max_power_dbm: float
    flags: list[str]


class _Country(NamedTuple):
    name: str
    rules: list[_Rule]  # In ascending order. There are none if the database lacks the country.


class _Table(NamedTuple):
    version: str
    countries: dict[str, _Country]


@cache
def legal_channels(
    country: str, band: str, width_mhz: float, outdoor: bool
) -> tuple[LegalChannel, ...]:
    """Return the channels among which a radio may choose, in ascending order.

    These are 1, 6 and 11 at 2.4 GHz, and the lowest channel of each block of that width in the
    other bands, as far as the country permits them. Widths below 20 MHz have no standard channels.
    """
    if width_mhz < DEFAULT_WIDTH_MHZ:
        return ()
    lowest_of_block: dict[tuple[float, float], int] = {}
    for channel in _STANDARD_CHANNELS[band]:
        lowest_of_block.setdefault(spectrum_of(band, channel, width_mhz), channel)
    found = (
        channel_rule(country, band, channel, width_mhz, outdoor)
        for channel in lowest_of_block.values()
    )
    return tuple(channel for channel in found if channel is not None)


@cache
def channel_rule(
    country: str, band: str, channel: int, width_mhz: float, outdoor: bool
) -> LegalChannel | None:
    """Return the terms on which a country permits any one channel, or None if it does not."""
    rules = _load_table().countries[read_country(country)].rules
    applying: list[_Rule] = []
    for low, high in _split_into_bonded_channels(band, channel, width_mhz):
        covering = _find_covering_rules(rules, low, high)
        if not covering:
            return None
        applying += covering
    if not applying or any(_widest_channel(rules, rule) < width_mhz for rule in applying):
        return None
    flags = {flag for rule in applying for flag in rule.flags}
    if flags & _UNUSABLE or (outdoor and "NO-OUTDOOR" in flags):
        return None
    return LegalChannel(
        number=channel,
        needs_dfs="DFS" in flags,
        max_power_dbm=float(min(rule.max_power_dbm for rule in applying)),
    )


def read_country(text: str) -> str:
    """Return a country's code in upper case. Raise ``InputError`` if the table has no rules."""
    code = text.strip().upper()
    countries = _load_table().countries
    if code not in countries:
        unknown = f"unknown country {quote_value(text)}"
        meant = _guess_country(text)
        if meant is None:
            raise InputError(f"{unknown}; give its two-letter ISO 3166 code, such as DE or US")
        raise InputError(f"{unknown}; did you mean {meant!r}, the code of {countries[meant].name}?")
    if not countries[code].rules:
        raise InputError(
            f"wireless-regdb {table_version()} has no rules for {code} ({countries[code].name}); "
            "leave the country out, and give the allowed channels instead"
        )
    return code


def table_version() -> str:
    """Return the version of wireless-regdb that the table was made from, which is a date."""
    return _load_table().version


@cache
def _load_table() -> _Table:
    document = json.loads(TABLE_PATH.read_text(encoding="utf-8"))
    countries = {
        entry["code"]: _Country(entry["name"], [_Rule(*rule) for rule in entry["rules"]])
        for entry in document["countries"]
    }
    return _Table(document["version"], countries)


def _guess_country(text: str) -> str | None:
    """Return the code of the country whose name is spelt most like a text, if one is close."""
    codes = {country.name.lower(): code for code, country in _load_table().countries.items()}
    codes |= _OTHER_NAMES
    name = text[:_MAX_NAME_LENGTH].strip().lower()
    matches = get_close_matches(name, codes, n=1, cutoff=_NAME_SIMILARITY)
    return codes[matches[0]] if matches else None


def _split_into_bonded_channels(
    band: str, channel: int, width_mhz: float
) -> list[tuple[float, float]]:
    """Return the spectrum of each 20 MHz channel that a channel bonds, or of a narrow one itself.

    The list is empty if 802.11 has no block of that width around the channel.
    """
    low, high = spectrum_of(band, channel, width_mhz)
    if width_mhz <= DEFAULT_WIDTH_MHZ:
        return [(low, high)]
    standard = (spectrum_of(band, number, DEFAULT_WIDTH_MHZ) for number in _STANDARD_CHANNELS[band])
    parts = [part for part in standard if low <= part[0] and part[1] <= high]
    return parts if len(parts) * DEFAULT_WIDTH_MHZ == width_mhz else []


def _find_covering_rules(rules: list[_Rule], low: float, high: float) -> list[_Rule]:
    """Return the first rule that holds a range of frequencies, or else two that do so together."""
    for rule in rules:
        if rule.start_mhz <= low and high <= rule.end_mhz:
            return [rule]
    for lower, upper in pairwise(rules):
        if lower.end_mhz == upper.start_mhz and lower.start_mhz <= low and high <= upper.end_mhz:
            return [lower, upper]
    return []


def _widest_channel(rules: list[_Rule], rule: _Rule) -> float:
    """Return the largest width that a rule permits.

    With AUTO-BW, that is the width of the whole run of rules that adjoin or overlap it.
    """
    if "AUTO-BW" not in rule.flags:
        return rule.max_width_mhz
    start, end = rule.start_mhz, rule.end_mhz
    for other in rules:
        if other.start_mhz <= end:
            end = max(end, other.end_mhz)
    for other in reversed(rules):
        if other.end_mhz >= start:
            start = min(start, other.start_mhz)
    return end - start
