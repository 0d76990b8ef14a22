"""Lower bounds on the four terms that need no solver. docs/reconfiguration.md has the proofs."""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.problems.reconfiguration.data import ReconfigurationData
from optmesh.problems.reconfiguration.problem import CONTENTION, MAX_UTILIZATION, REROUTING, TERMS


def term_lower_bounds(data: ReconfigurationData) -> Floats:
    """Return for each term a value that no plan can go below. There must be an active flow."""
    bounds = np.zeros(len(TERMS))  # For the channel switching, nothing better than 0 is known.
    bounds[MAX_UTILIZATION] = _max_utilization_bound(data)
    # Every loaded link carries at least the smallest flow, and a mean is at least the minimum.
    bounds[CONTENTION] = data.mbps.min() / data.rates.max()
    bounds[REROUTING] = _rerouting_bound(data)
    return bounds


def _max_utilization_bound(data: ReconfigurationData) -> float:
    """Bound the highest utilisation by the first hops and by the last hops of the routes."""
    best_rate = np.zeros(data.router_count)  # Among the links of each router.
    np.maximum.at(best_rate, data.mesh.ends, data.rates[:, None])

    # All traffic leaves the gateways, and a gateway's links on one channel all conflict. So at a
    # utilisation of 1, a gateway sends at most its best rate on each channel that it can use.
    link_counts = [len(links) for links in data.mesh.links_at]
    capacity = np.minimum(data.radios, link_counts) * best_rate
    at_gateways = data.mbps.sum() / capacity[data.is_gateway].sum()

    # A flow does not split, so all of it crosses one link of its target.
    at_targets = (data.mbps / best_rate[data.targets]).max()
    return float(max(at_gateways, at_targets))


def _rerouting_bound(data: ReconfigurationData) -> float:
    """Count the previous relays that no route can keep.

    Those are the relays that are no longer in the network, and all relays of a flow whose target
    has become a gateway.
    """
    parts = []
    for target in data.demand:
        if data.is_gateway[data.mesh.router_number[target]]:
            parts.append(data.rerouting(target, route=()))
        else:
            parts.append(data.rerouting(target, route=data.mesh.ids))
    return sum(parts)
