"""Reading bands, frequencies and channels as files write them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.network.channels import (
    DEFAULT_WIDTH_MHZ,
    WIFI_BANDS,
    band_of_channel,
    band_of_frequency,
    channel_of_frequency,
    channel_range,
)

BandAndChannel = tuple[str, int]

_MHZ_PER_GHZ = 1000
# A bare number is in MHz from here on, and in GHz below. A smaller number of MHz is a width.
_LOWEST_BAND_MHZ = 300
_NUMBER = r"\d{1,6}(?:[.,]\d{1,6})?"
# One or more frequencies with their unit, as in "60 GHz" and "2.4/5 GHz".
FREQUENCIES = re.compile(rf"(?<![\d.])({_NUMBER}(?: ?[/+&] ?{_NUMBER}){{0,3}})[ _-]?([gm])hz", re.I)


def find_bands(text: str) -> list[str]:
    """Return the bands of the frequencies that a text gives with their unit."""
    bands = []
    for numbers, prefix in FREQUENCIES.findall(text):
        scale = _MHZ_PER_GHZ if prefix.lower() == "g" else 1
        frequencies = [scale * number for number in _find_numbers(numbers)]
        bands += [_name_band(mhz) for mhz in frequencies if mhz >= _LOWEST_BAND_MHZ]
    return bands


def parse_bands(cell: Any) -> list[str]:
    """Return the bands in a list, or in text such as "2.4; 5", "5 GHz" or "5180"."""
    text = re.sub(r"(?<=[.,]4),", " ", str(cell))  # The second mark of "2.4,5" is a separator.
    bands = [_name_band(_to_mhz(number)) for number in _find_numbers(_remove_widths(text))]
    # Neither the number 0 nor the name of a standard, such as "802.11ac", is a frequency.
    if not bands or "0" in bands or "802.11" in text:
        raise InputError(f"must be a band, such as 2.4 or 5 GHz, not {quote_value(cell)}")
    return bands


def parse_frequency(cell: Any) -> float:
    """Return a frequency in MHz, given a cell in MHz or GHz."""
    numbers = _find_numbers(_remove_widths(str(cell)))
    if len(numbers) != 1 or numbers[0] == 0:
        raise InputError(f"must be a frequency in MHz or GHz, not {quote_value(cell)}")
    return _to_mhz(numbers[0])


def parse_width(cell: Any) -> float:
    """Return a channel's width in MHz, given a cell such as 40, "40 MHz" or "HT40"."""
    numbers = _find_numbers(str(cell))
    if len(numbers) != 1 or numbers[0] == 0:
        raise InputError(f"must be a width in MHz, not {quote_value(cell)}")
    return numbers[0]


def to_channel_number(label: int | str) -> int | str:
    """Turn a frequency in MHz into its channel's number, and return any other label as it is.

    A frequency of the 6 GHz band stays too, since its number would name a channel of another band.
    """
    if isinstance(label, str):
        return label
    number = channel_of_frequency(label)
    if number is None or band_of_channel(number) != band_of_frequency(label):
        return label
    return number


def band_of_label(label: int | str) -> str | None:
    """Return the band of a channel's label, if that is an 802.11 number or a frequency in MHz."""
    if isinstance(label, str):
        return None
    return band_of_frequency(label) if label >= _LOWEST_BAND_MHZ else band_of_channel(label)


def locate_channel(label: int | str, bands: Sequence[str] = ()) -> BandAndChannel:
    """Return the band and the number of a channel that is given by its number or in MHz.

    The 6 GHz band reuses the numbers of the others. A number is of that band only if ``bands``, the
    bands that the router is stated to have, include it and lack the band that the number suggests.
    """
    band = band_of_label(label)
    number = label if isinstance(label, int) else None
    if number is not None and band == band_of_frequency(number):
        number = channel_of_frequency(number)
    elif "6" in bands and band not in bands:
        band = "6"
    if number is None or band not in WIFI_BANDS or number not in channel_range(band):
        cause = f"{quote_value(label)} is not the number or the frequency of a Wi-Fi channel"
        raise InputError(cause)
    return band, number


def sort_into_bands(labels: Iterable[int | str]) -> dict[str, tuple[int, ...]]:
    """Return the distinct numbers of some channels, by their bands."""
    numbers: dict[str, dict[int, None]] = {}
    for band, number in map(locate_channel, labels):
        numbers.setdefault(band, {})[number] = None
    return {band: tuple(listed) for band, listed in numbers.items()}


def are_widths_compatible(first_mhz: float, second_mhz: float) -> bool:
    """Return whether radios of these widths can link. Below 20 MHz, both need the same width."""
    return first_mhz == second_mhz or min(first_mhz, second_mhz) >= DEFAULT_WIDTH_MHZ


def _remove_widths(text: str) -> str:
    """Remove the frequencies that are too low for any band, such as the "40 MHz" of a width."""
    return FREQUENCIES.sub(lambda match: match[0] if find_bands(match[0]) else " ", text)


def _find_numbers(text: str) -> list[float]:
    return [float(number.replace(",", ".")) for number in re.findall(_NUMBER, text)]


def _to_mhz(number: float) -> float:
    return number if number >= _LOWEST_BAND_MHZ else round(number * _MHZ_PER_GHZ, 3)


def _name_band(mhz: float) -> str:
    band = band_of_frequency(mhz)
    return "2.4" if band == "2" else band  # People shorten 2.4 GHz to 2 GHz.
