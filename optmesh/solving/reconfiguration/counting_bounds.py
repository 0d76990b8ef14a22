"""Lower bounds on the four terms that need no solver."""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.problems.reconfiguration.data import ReconfigurationData


def least_terms(data: ReconfigurationData) -> Floats:
    """No plan has less of any term."""
    mesh, fastest = data.mesh, np.zeros(len(data.distance))
    np.maximum.at(fastest, mesh.ends, data.rates[:, None])
    # All traffic leaves the gateways, whose links on one channel all conflict.
    outlets = np.minimum(data.radios, [len(links) for links in mesh.links_at]) * fastest
    peak = max(
        data.mbps.sum() / outlets[data.gateways].sum(), (data.mbps / fastest[data.targets]).max()
    )
    # The flow of a gateway crosses no relay.
    open_to = {t: () if data.gateways[mesh.number[t]] else mesh.ids for t in data.demand}
    gone = sum(data.rerouting(target, routers) for target, routers in open_to.items())
    return np.array([peak, data.mbps.min() / data.rates.max(), 0.0, gone])
