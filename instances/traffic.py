"""The traffic generator of Zakaria and others, section 5.2."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.records import Fraction, PositiveInt, Record
from optmesh.core.result import Seed
from optmesh.problems.instance import require_kind
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance


class _Settings(Record):
    intervals: Annotated[PositiveInt, Field(le=10_000)]
    variation: Fraction
    seed: Seed


def vary_traffic(
    instance: InstanceLike, intervals: int = 8, *, variation: float = 0.4, seed: int = 0
) -> pd.DataFrame:
    """The flows' total, shared equally at first. Then, each time, half gain what half lose.

    That is `variation` times the mean rate. A rate stops at 0, and the total stays.
    """
    given = _Settings(intervals=intervals, variation=variation, seed=seed)
    with open_instance(instance) as loaded:
        flows = require_kind(loaded, ReconfigurationProblem, "varying traffic").flows
        if not (total := sum(flow.mbps for flow in flows)):
            raise InputError("has no traffic to vary", ("problem", "flows"))
    rng, half = np.random.default_rng(given.seed), len(flows) // 2
    steps = np.repeat([1, -1, 0], [half, half, len(flows) % 2]) * given.variation
    rates = [np.ones(len(flows))]
    for _ in range(given.intervals - 1):
        moved = (rates[-1] + rng.permutation(steps)).round(12).clip(min=0)
        rates.append(moved / moved.mean())
    return pd.DataFrame(
        {
            "interval": np.repeat(np.arange(1, given.intervals + 1), len(flows)),
            "router": [flow.target for flow in flows] * given.intervals,
            "mbps": (np.concatenate(rates) * total / len(flows)).round(9),
        }
    )
