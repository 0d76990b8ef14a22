"""The numbering of 802.11 channels: their bands, their frequencies and the spectrum they occupy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from optmesh.base.arrays import Bools

# The bands are named by their frequency in GHz.
WIFI_BANDS = ("2.4", "5", "6")
DEFAULT_WIDTH_MHZ = 20.0
WIDTHS_MHZ = (5, 10, 20, 40, 80, 160)

_CHANNEL_SPACING_MHZ = 5
# Channel n of a band is centred 5n MHz above this frequency.
_BASE_MHZ = {"2.4": 2407, "5": 5000, "6": 5950}
# The frequencies of each band, with the amateur channels below 2.4 GHz and Japan's below 5 GHz.
_RANGE_MHZ = {"2.4": (2300, 2500), "5": (4900, 5925), "6": (5925, 7125)}
_CHANNEL_14_MHZ = 2484  # This channel is off the grid.
_CHANNELS_2_4_GHZ = range(-21, 15)
_CHANNELS_5_GHZ = range(32, 197)
# By band, the lowest channel of each run of channels within which 802.11 bonds neighbours.
_BONDING_STARTS = {"2.4": (), "5": (149, 100, 36), "6": (1,)}


def band_of_frequency(mhz: float) -> str:
    """Return the Wi-Fi band of a frequency, or else the frequency in GHz, such as "60"."""
    for band, (lowest, highest) in _RANGE_MHZ.items():
        if lowest <= mhz <= highest:
            return band
    return f"{mhz / 1000:.2g}"


def band_of_channel(channel: int) -> str | None:
    """Return the band that a channel's number suggests. The 6 GHz band reuses these numbers."""
    if channel in _CHANNELS_2_4_GHZ:
        return "2.4"
    return "5" if channel in _CHANNELS_5_GHZ else None


def channel_of_frequency(mhz: float) -> int | None:
    """Return the number of the Wi-Fi channel that is centred on a frequency, if there is one."""
    if mhz == _CHANNEL_14_MHZ:
        return 14
    band = band_of_frequency(mhz)
    if band not in WIFI_BANDS:
        return None
    # The channels below 5000 MHz, 182 to 196, are counted from 4000 MHz.
    base_mhz = 4000 if band == "5" and mhz < _BASE_MHZ["5"] else _BASE_MHZ[band]
    number, remainder = divmod(mhz - base_mhz, _CHANNEL_SPACING_MHZ)
    return None if remainder else int(number)


def channels_overlap(
    first: int, first_width_mhz: float, second: int, second_width_mhz: float
) -> bool:
    """Return whether two channels share any spectrum."""
    first_spectrum = occupied_spectrum(first, first_width_mhz)
    second_spectrum = occupied_spectrum(second, second_width_mhz)
    return bool(spectra_overlap(first_spectrum, second_spectrum))


def spectra_overlap(first: ArrayLike, second: ArrayLike) -> Bools:
    """Return whether two spectra share any frequency. Spectra that only touch do not.

    The last axis of each argument has the lowest and the highest frequency. The other axes are
    broadcast against each other.
    """
    first_low, first_high = np.moveaxis(np.asarray(first), -1, 0)
    second_low, second_high = np.moveaxis(np.asarray(second), -1, 0)
    overlap: Bools = (first_low < second_high) & (second_low < first_high)
    return overlap


def occupied_spectrum(channel: int, width_mhz: float) -> tuple[float, float]:
    """Return ``spectrum_of`` a channel of 2.4 or 5 GHz whose band is known only by its number."""
    if channel == 14:
        return _CHANNEL_14_MHZ - width_mhz / 2, _CHANNEL_14_MHZ + width_mhz / 2
    band = "2.4" if channel < _CHANNELS_5_GHZ.start else "5"
    return spectrum_of(band, channel, width_mhz)


def spectrum_of(band: str, channel: int, width_mhz: float) -> tuple[float, float]:
    """Return the lowest and the highest frequency, in MHz, that a channel occupies.

    A channel that is wider than 20 MHz occupies the bonded block that holds it. Any other channel
    is centred on its number.
    """
    centre = _centre_mhz(band, channel)
    if width_mhz > DEFAULT_WIDTH_MHZ:
        for start in _BONDING_STARTS[band]:
            if channel >= start:
                edge = _centre_mhz(band, start) - DEFAULT_WIDTH_MHZ / 2
                lowest = edge + (centre - edge) // width_mhz * width_mhz
                return lowest, lowest + width_mhz
    return centre - width_mhz / 2, centre + width_mhz / 2


def channel_range(band: str) -> range:
    """Return the numbers of the channels whose centres lie in a band."""
    lowest, highest = (mhz - _BASE_MHZ[band] for mhz in _RANGE_MHZ[band])
    return range(math.ceil(lowest / _CHANNEL_SPACING_MHZ), highest // _CHANNEL_SPACING_MHZ + 1)


def _centre_mhz(band: str, channel: int) -> int:
    return _BASE_MHZ[band] + _CHANNEL_SPACING_MHZ * channel
