"""Upper bounds from potentials. docs/utility.md, under "The bound", has the proof.

Give every router a *potential* that is not negative, and 0 at the gateways. Price each arc at the
fall in potential along it. If no link set has a value above P at these prices, then every plan
satisfies ``sum(potential[v] * rate[v] for senders v) <= channels * P``. The best rates under this
one constraint, which ``UtilityData.fair_sender_rates`` computes, bound the optimum.
"""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.core.run import Run
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing
from optmesh.problems.utility.data import UtilityData, geometric_mean


def prove_bound(data: UtilityData, run: Run, potentials: Floats, value_bound: float) -> Floats:
    """Report the bound that follows if, at these potentials, no link set exceeds ``value_bound``.

    Returns the Mb/s by sender that the bound stands for.
    """
    sender_rates = data.fair_sender_rates(potentials, value_bound)
    run.prove(geometric_mean(data.flow_rates(sender_rates)))
    return sender_rates


def prove_initial_bounds(data: UtilityData, run: Run) -> None:
    """Give the run bounds that need neither an LP nor a search.

    They come from two simple choices of potentials. A potential of 1 at every relay prices only
    the arcs into the gateways. The least airtime to a gateway also prices the hops before them.
    """
    pool = LinkSetPool(data.signals)
    unit_potentials = data.is_relay.astype(float)
    airtime_potentials = np.where(data.is_relay, data.airtime_per_mbps, 0.0)
    for potentials in unit_potentials, airtime_potentials:
        value_bound = Pricing(pool, data.arc_prices(potentials)).matching_bound()
        prove_bound(data, run, potentials, value_bound)
