"""The generator of changing traffic from section 5.2 of Zakaria and others."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from optmesh.base.arrays import Floats
from optmesh.base.defaults import DEFAULT_INTERVALS, DEFAULT_VARIATION
from optmesh.base.errors import InputError
from optmesh.base.records import Fraction, PositiveInt, Record
from optmesh.core.result import Seed
from optmesh.problems.instance import require_kind
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance


class _Settings(Record):
    """The arguments of ``vary_traffic``, as a record that validates them."""

    intervals: Annotated[PositiveInt, Field(le=10_000)]
    variation: Fraction
    seed: Seed


def vary_traffic(
    instance: InstanceLike,
    intervals: int = DEFAULT_INTERVALS,
    *,
    variation: float = DEFAULT_VARIATION,
    seed: int = 0,
) -> pd.DataFrame:
    """Generate traffic that changes from interval to interval, for use with ``replan``.

    In the first interval, the instance's flows share their total rate equally. In each later one, a
    random half of the flows gain ``variation`` times the mean rate, and the other half lose as
    much. If the number of flows is odd, one neither gains nor loses. A rate stops at 0, and all
    rates are then scaled so that the total stays the same.

    Parameters
    ----------
    instance : Instance, str or path
        A reconfiguration instance, its file, or the name of a bundled one. It gives the targets and
        the total rate.
    intervals : int, default 8
        The number of intervals, from 1 to 10,000.
    variation : float, default 0.4
        The change of a flow from one interval to the next, as a share of the mean rate, from 0
        to 1.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        One row per interval and flow, with the columns ``interval`` (counted from 1), ``router``
        and ``mbps`` (in Mb/s).

    Raises
    ------
    InputError
        If the instance is of another kind or has no traffic, or if an argument is out of range.

    Examples
    --------
    >>> import optmesh
    >>> traffic = optmesh.vary_traffic("reconfiguration-grid-3x3", intervals=2, variation=0.5)
    >>> traffic.groupby("interval")["mbps"].agg(["min", "max", "sum"])
               min   max  sum
    interval
    1         0.50  0.50  2.5
    2         0.25  0.75  2.5
    """
    settings = _Settings(intervals=intervals, variation=variation, seed=seed)
    with open_instance(instance) as loaded:
        flows = require_kind(loaded, ReconfigurationProblem, "varying traffic").flows
        total_mbps = sum(flow.mbps for flow in flows)
        if total_mbps == 0:
            raise InputError("has no traffic to vary", ("problem", "flows"))

    relative_rates = np.concatenate(_draw_relative_rates(len(flows), settings))
    return pd.DataFrame(
        {
            "interval": np.repeat(np.arange(1, settings.intervals + 1), len(flows)),
            "router": [flow.target for flow in flows] * settings.intervals,
            "mbps": (relative_rates * total_mbps / len(flows)).round(9),
        }
    )


def _draw_relative_rates(flow_count: int, settings: _Settings) -> list[Floats]:
    """Return for each interval the rates of the flows, as multiples of their mean."""
    half = flow_count // 2
    changes = np.zeros(flow_count)
    changes[:half] = settings.variation
    changes[half : 2 * half] = -settings.variation

    rng = np.random.default_rng(settings.seed)
    rates = [np.ones(flow_count)]
    for _ in range(settings.intervals - 1):
        # The rounding makes a rate that should fall to 0 exactly 0.
        changed = (rates[-1] + rng.permutation(changes)).round(12).clip(min=0)
        rates.append(changed / changed.mean())
    return rates
