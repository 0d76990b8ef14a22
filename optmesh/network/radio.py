"""The radios of a network, for the problems that work with SINR."""

from typing import Annotated

from pydantic import AfterValidator, Field

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_RATES
from optmesh.base.records import FAIL_FAST, NUMERIC, PositiveFloat, Rate, Record


class RateThreshold(Record):
    """A rate, and the SINR that it needs."""

    rate_mbps: Rate
    sinr_db: Annotated[float, Field(ge=-30, le=60), NUMERIC]


def _distinct(rates: tuple[RateThreshold, ...]) -> tuple[RateThreshold, ...]:
    for at, entry in enumerate(rates):
        if any(entry.rate_mbps == earlier.rate_mbps for earlier in rates[:at]):
            raise InputError(f"duplicate rate {entry.rate_mbps:g}", (at,))
    return rates


_802_11A = {6: 6.02, 9: 7.78, 12: 9.03, 18: 10.79, 24: 17.04, 36: 18.8, 48: 24.05, 54: 24.56}


class Radio(Record):
    """Gain is (distance / reference distance) to the power of minus the exponent."""

    max_power_dbm: Annotated[float, Field(ge=-50, le=80), NUMERIC]
    noise_dbm: Annotated[float, Field(ge=-200, le=0), NUMERIC]
    path_loss_exponent: Annotated[float, Field(gt=0, le=8), NUMERIC]
    reference_distance_m: Annotated[float, Field(ge=0.001, le=100_000), NUMERIC]
    interference_range_m: PositiveFloat | None = None
    rates: Annotated[
        tuple[RateThreshold, ...],
        Field(min_length=1, max_length=MAX_RATES),
        FAIL_FAST,
        AfterValidator(_distinct),
    ] = tuple(RateThreshold(rate_mbps=rate, sinr_db=db) for rate, db in _802_11A.items())
