"""Removing the items that the most valuable link set does not need.

An *item* is an arc at one level. Item i *dominates* item j if it is at least as heavy, and can take
the place of j in every link set. In a dense network most items are dominated, because a long arc
silences so many routers that a better arc fits among them. docs/utility.md has the proof.

The *need* of an item is the power at which it meets its threshold against the noise alone, as a
share of the maximum. In a set, the item's power is its need times all that its receiver hears.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints
from optmesh.base.compilation import kernel, kernel_helper
from optmesh.formulations.linksets.items import Items, needed_power
from optmesh.network.signals import RECEIVER, SENDER, SinrModel

# Work is counted in tests of an item against a set. So many of the loops' steps count as one.
_STEPS_PER_WORK = 8
# The value of a ratio that has not been computed yet for the present item.
_UNKNOWN = -1.0
_NO_ITEM = -1


class DominanceScan(NamedTuple):
    """Items in falling order of weight, and what is known about them so far.

    The routers are numbered afresh, so that only those of the items count.

    Attributes
    ----------
    snr
        ``[router, router]``: the signal-to-noise ratio at full power. It is symmetric.
    senders, receivers, need
        ``[item]``: the item's two routers and its need.
    sending_cost
        ``[a, v]``: the least of ``need[k] * snr[a, receiver of k]`` over the items k that v sends.
    receiving_cost
        ``[b, v]``: the least of ``need[k] * snr[b, sender of k]`` over the items k that v receives.
        Both costs leave out the items that end at the router of the first index.
    kept
        The items that have been scanned and found not to be dominated, at the start of the array.
    kept_count
        One number: how many there are.
    last_kept, previous_kept
        The kept items of each sender as a linked list: ``[router]`` its last, and ``[item]`` the
        one before that.
    other_senders, other_receivers
        Working memory for the routers that may send or receive in a set with the present item.
    may_be_busy
        ``[router]``: working memory for whether the router is in one of those lists.
    heard_ratio
        ``[router]``: working memory for how many times as much the router may hear as the present
        item's receiver.
    """

    snr: Floats2
    senders: Ints
    receivers: Ints
    need: Floats
    sending_cost: Floats2
    receiving_cost: Floats2
    kept: Ints
    kept_count: Ints
    last_kept: Ints
    previous_kept: Ints
    other_senders: Ints
    other_receivers: Ints
    may_be_busy: Bools
    heard_ratio: Floats


def new_scan(signals: SinrModel, items: Items) -> DominanceScan:
    """Prepare the scan of some items, which must be given in falling order of weight."""
    routers, numbers = np.unique(signals.arcs[items.arcs], return_inverse=True)
    ends = numbers.reshape(-1, 2).astype(np.int32)
    senders = ends[:, SENDER].copy()
    receivers = ends[:, RECEIVER].copy()
    snr = signals.snr[np.ix_(routers, routers)]
    need = needed_power(signals, items)
    least_need = np.full(snr.shape, np.inf)  # By sender and receiver.
    np.minimum.at(least_need, (senders, receivers), need)
    return DominanceScan(
        snr=snr,
        senders=senders,
        receivers=receivers,
        need=need,
        sending_cost=_least_costs(snr, least_need),
        receiving_cost=_least_costs(snr, least_need.T),
        kept=np.zeros(len(need), np.int32),
        kept_count=np.zeros(1, np.int32),
        last_kept=np.full(len(routers), _NO_ITEM, np.int32),
        previous_kept=np.full(len(need), _NO_ITEM, np.int32),
        other_senders=np.zeros(len(routers), np.int32),
        other_receivers=np.zeros(len(routers), np.int32),
        may_be_busy=np.zeros(len(routers), bool),
        heard_ratio=np.zeros(len(routers)),
    )


def _least_costs(snr: Floats2, least_need: Floats2) -> Floats2:
    """Return, by a and v, the least ``least_need[v, u] * snr[u, a]`` over the routers u but a."""
    costs = np.full(snr.shape, np.inf)
    for router, needs in enumerate(least_need):
        partners = np.flatnonzero(np.isfinite(needs))
        products = needs[partners, None] * snr[partners]
        products[np.arange(len(partners)), partners] = np.inf
        costs[:, router] = products.min(axis=0, initial=np.inf)
    return costs


@kernel
def scan_items(scan: DominanceScan, start: int, budget: int) -> tuple[int, int]:
    """Keep each item from ``start`` on that no kept item dominates, until the budget is spent.

    Returns the first item that has not been scanned, and the work done.
    """
    steps = 0
    item = start
    while item < len(scan.need) and steps < budget * _STEPS_PER_WORK:
        is_dominated, item_steps = _is_dominated(scan, item)
        if not is_dominated:
            scan.kept[scan.kept_count[0]] = item
            scan.kept_count[0] += 1
            scan.previous_kept[item] = scan.last_kept[scan.senders[item]]
            scan.last_kept[scan.senders[item]] = item
        steps += item_steps
        item += 1
    return item, steps // _STEPS_PER_WORK


@kernel_helper
def _is_dominated(scan: DominanceScan, item: int) -> tuple[bool, int]:
    """Say whether a kept item dominates an item, and count the steps that it took to find out.

    The kept item would have to send with at most ``power_ratio`` times the item's power. That must
    not exceed the item's power, and must not be louder at any other receiver of the set.
    """
    sender = scan.senders[item]
    receiver = scan.receivers[item]
    need = scan.need[item]
    other_senders, other_receivers = _find_compatible_routers(scan, item)
    routers = len(scan.snr)
    steps = 3 * routers
    for offset in range(routers):
        new_sender = (sender + offset) % routers  # The item's own sender is the most promising.
        if scan.may_be_busy[new_sender]:
            continue
        caused_ratio = _UNKNOWN
        kept = scan.last_kept[new_sender]
        while kept != _NO_ITEM:
            steps += 1
            new_receiver = scan.receivers[kept]
            new_need = scan.need[kept]
            kept = scan.previous_kept[kept]
            if new_need > need or scan.may_be_busy[new_receiver]:
                continue
            if scan.heard_ratio[new_receiver] == _UNKNOWN:
                ratio = _largest_ratio(scan.snr[new_receiver], scan.snr[receiver], other_senders)
                scan.heard_ratio[new_receiver] = max(ratio, 1.0)  # The noise is the same for both.
                steps += len(other_senders)
            power_ratio = new_need / need * scan.heard_ratio[new_receiver]
            if power_ratio > 1:
                continue
            if caused_ratio == _UNKNOWN:
                gains = scan.snr[new_sender]
                caused_ratio = _largest_ratio(gains, scan.snr[sender], other_receivers)
                steps += len(other_receivers)
            if power_ratio * caused_ratio <= 1:
                return True, steps
    return False, steps


@kernel_helper
def _find_compatible_routers(scan: DominanceScan, item: int) -> tuple[Ints, Ints]:
    """Return the routers that may send, and those that may receive, in a set with an item.

    Two items j and k can be in one set only if ``need[j] * snr[sender of k, receiver of j]`` times
    ``need[k] * snr[sender of j, receiver of k]`` is below 1. The lists hold every router that has
    an item for which this product may be that low. This also resets the working memory by router.
    """
    sender = scan.senders[item]
    receiver = scan.receivers[item]
    need = scan.need[item]
    sender_count = 0
    receiver_count = 0
    for router in range(len(scan.snr)):
        scan.heard_ratio[router] = _UNKNOWN
        scan.may_be_busy[router] = False
        if router == sender or router == receiver:
            continue
        # A router without items has an infinite cost. The product is then infinite or NaN.
        if need * scan.snr[receiver, router] * scan.sending_cost[sender, router] <= 1:
            scan.other_senders[sender_count] = router
            sender_count += 1
            scan.may_be_busy[router] = True
        if need * scan.snr[sender, router] * scan.receiving_cost[receiver, router] <= 1:
            scan.other_receivers[receiver_count] = router
            receiver_count += 1
            scan.may_be_busy[router] = True
    return scan.other_senders[:sender_count], scan.other_receivers[:receiver_count]


@kernel_helper
def _largest_ratio(new_gains: Floats, old_gains: Floats, routers: Ints) -> float:
    """Return the least factor by which the old gain covers the new one at all of these routers."""
    ratio = 0.0
    for router in routers:
        # If the old gain is 0, the division gives infinity. If both are 0, the test is not true.
        if new_gains[router] > ratio * old_gains[router]:
            ratio = new_gains[router] / old_gains[router]
    return ratio
