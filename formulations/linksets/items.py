"""Items: arcs at levels, with what each adds to the value of a link set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optmesh.base.arrays import Floats, Ints
from optmesh.network.signals import SinrModel

# The searches order the items by their weight times this power of their need, so that the heavy
# items that leave little room for others come last. The value is tuned.
_NEED_EXPONENT = 0.14


class Items(NamedTuple):
    """Some items of a pricing problem. All three arrays are by item."""

    arcs: Ints
    levels: Ints
    weights: Floats

    def select(self, indices: ArrayLike) -> "Items":
        """Return the items that some indices or a mask choose."""
        chosen = np.asarray(indices)
        return Items(
            arcs=self.arcs[chosen], levels=self.levels[chosen], weights=self.weights[chosen]
        )


def needed_power(signals: SinrModel, items: Items) -> Floats:
    """Return by item its least power against the noise alone, as a share of the maximum."""
    senders, receivers = signals.arcs[items.arcs].T
    return np.asarray(signals.thresholds[items.levels] / signals.snr[senders, receivers])


def sort_for_search(signals: SinrModel, items: Items) -> Items:
    """Return the items in the order in which the exact search is quickest."""
    keys = items.weights * needed_power(signals, items) ** _NEED_EXPONENT
    return items.select(np.argsort(keys, kind="stable"))
