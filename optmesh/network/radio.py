"""The parameters of a network's radios, for the problems that work with SINR."""

from typing import Annotated

from pydantic import AfterValidator, Field

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_RATES
from optmesh.base.records import FAIL_FAST, NUMERIC, PositiveFloat, Rate, Record


class RateThreshold(Record):
    """A rate at which the radios can send, and the SINR that a receiver needs for it."""

    rate_mbps: Rate = Field(description="The data rate, in Mb/s.")
    sinr_db: Annotated[float, Field(ge=-30, le=60), NUMERIC] = Field(
        description="The lowest signal-to-interference-plus-noise ratio (SINR) at which this rate "
        "can be received, in dB."
    )


def _refuse_duplicate_rates(rates: tuple[RateThreshold, ...]) -> tuple[RateThreshold, ...]:
    seen = set()
    for index, entry in enumerate(rates):
        if entry.rate_mbps in seen:
            raise InputError(f"has the duplicate rate {entry.rate_mbps:g} Mb/s", (index,))
        seen.add(entry.rate_mbps)
    return rates


_RateTable = Annotated[
    tuple[RateThreshold, ...],
    Field(min_length=1, max_length=MAX_RATES),
    FAIL_FAST,
    AfterValidator(_refuse_duplicate_rates),
]

_IEEE_802_11A_RATES = (
    RateThreshold(rate_mbps=6, sinr_db=6.02),
    RateThreshold(rate_mbps=9, sinr_db=7.78),
    RateThreshold(rate_mbps=12, sinr_db=9.03),
    RateThreshold(rate_mbps=18, sinr_db=10.79),
    RateThreshold(rate_mbps=24, sinr_db=17.04),
    RateThreshold(rate_mbps=36, sinr_db=18.8),
    RateThreshold(rate_mbps=48, sinr_db=24.05),
    RateThreshold(rate_mbps=54, sinr_db=24.56),
)


class Radio(Record):
    """The power, the noise, the path loss and the rates that all radios of a network share.

    The gain over a distance is (distance / reference distance) to the power of minus the path loss
    exponent. A distance below 1 m counts as 1 m.
    """

    max_power_dbm: Annotated[float, Field(ge=-50, le=80), NUMERIC] = Field(
        description="The highest power with which a router can send, in dBm."
    )
    noise_dbm: Annotated[float, Field(ge=-200, le=0), NUMERIC] = Field(
        description="The power of the noise at a receiver, in dBm."
    )
    path_loss_exponent: Annotated[float, Field(gt=0, le=8), NUMERIC] = Field(
        description="The received power falls with the distance to the power of this exponent."
    )
    reference_distance_m: Annotated[float, Field(ge=0.001, le=100_000), NUMERIC] = Field(
        description="The distance at which the gain is 1, in metres."
    )
    interference_range_m: PositiveFloat | None = Field(
        default=None,
        description="Nothing is received from beyond this distance, in metres. By default there is "
        "no such limit.",
    )
    rates: _RateTable = Field(
        default=_IEEE_802_11A_RATES,
        description="The rates of the radios, each with the SINR that it needs. The default is the "
        "table of IEEE 802.11a.",
    )
