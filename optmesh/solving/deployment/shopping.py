"""What a plan loses without each of its purchases.

Merely taking a purchase out of a plan may cut routers off, and would overstate its worth. So the
channels are chosen again, on an instance in which the plan's other purchases are free and nothing
else can be bought. That instance has only the purchase's island, since no other island is affected.
The exception is a limit on changes, which the islands share.
"""

import math
from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.core.result import Status
from optmesh.network.model import Link, Node
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.comparison import islands_by_size
from optmesh.problems.deployment.data import NONE, data_of
from optmesh.problems.deployment.islands import Part, part_numbers, whole_as_part
from optmesh.problems.deployment.items import Item, list_items
from optmesh.problems.deployment.outcome import Outcome, build_plan, outcome_of, value_of_shares
from optmesh.problems.deployment.plan import DeploymentPlan, Purchase
from optmesh.problems.deployment.routing import routes_of
from optmesh.problems.deployment.setup import (
    Setup,
    changed_interfaces,
    channels_by_name,
    list_purchases,
    read_setup,
)
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import TIE_GAP
from optmesh.solving.deployment.continuation import least_useful_seconds, solve_briefly
from optmesh.solving.deployment.plan_pool import GAIN_DECIMALS, CheckedPlan, PlanPool

# With a budget of 0, these prices say whether a thing may be used.
_KEPT = 0.0
_FORBIDDEN = 1.0
# If the islands share the changes, a trial plans the purchase's own island for this share of its
# time, and then the whole network.
_OWN_ISLAND_SHARE = 0.5


class _Trial(NamedTuple):
    """The outcome of planning a part of the network without a purchase.

    Attributes
    ----------
    part, status
        The part that was planned again, and the status of that solve.
    shares
        The share of each of the part's routers, or None if no plan was found.
    """

    part: Part
    status: Status
    shares: Floats | None


class _Loss(NamedTuple):
    """A row of the table of losses. What is not known stays empty.

    Attributes
    ----------
    loss
        The share of the plan's value that is lost without the purchase.
    gain_without, status_without
        The gain over the current channels that remains, and the status of the solve that found it.
    """

    loss: float = math.nan
    gain_without: float = math.nan
    status_without: Status | None = None


def find_losses(pool: PlanPool, clock: Clock) -> pd.DataFrame:
    """Try the pool's best plan without each purchase, starting with the dearest.

    A plan that turns out better, or as good with less effort, becomes the pool's best, and its own
    purchases are then tried. The table has a row for each item of the final plan, in their order.
    """
    trials = _Trials(pool)
    while waiting := trials.waiting(clock):
        # One share of the time is kept back, in case the last trial finds a better plan.
        sizes = [least_useful_seconds(trials.island_of(item).data) for item in waiting]
        seconds = max(sizes[0], clock.remaining * sizes[0] / (sizes[0] + sum(sizes)))
        trials.run(waiting[0], clock.portion(at_most=seconds))
    return pd.DataFrame(trials.losses(), columns=list(_Loss._fields))


class _Trials:
    """The trials so far. Each stays valid while the part that it has planned stays the same."""

    def __init__(self, pool: PlanPool) -> None:
        self._pool = pool
        self._data = data = pool.data
        self._islands = islands_by_size(data)
        self._island_numbers = part_numbers(data, self._islands)
        self._whole = whole_as_part(data)
        self._shares_changes = data.problem.max_changes is not None and len(self._islands) > 1
        self._done: dict[tuple[Purchase, bytes], _Trial] = {}

    def island_of(self, item: Item) -> Part:
        """Return the island on which an item is installed."""
        island: Part = self._islands[self._island_numbers[item.routers[0]]]
        return island

    def waiting(self, clock: Clock) -> list[Item]:
        """List the best plan's items that have no trial, and for which there is still time."""
        best = self._pool.best
        seconds = clock.remaining
        waiting = [
            item
            for item in list_items(self._data, best.setup)
            if self._key(item, best) not in self._done
            and least_useful_seconds(self.island_of(item).data) <= seconds
        ]
        return sorted(waiting, key=lambda item: -item.price)

    def run(self, item: Item, clock: Clock) -> None:
        """Plan without an item of the best plan."""
        best = self._pool.best
        island = self.island_of(item)
        if not self._shares_changes:
            trial = self._plan_part(island, best, item, clock)
        else:
            trial = self._plan_part(island, best, item, clock.portion(_OWN_ISLAND_SHARE))
            # The other islands have kept their changes so far, so nothing is proven yet.
            trial = trial._replace(status="no_solution" if trial.shares is None else "feasible")
            if clock.remaining >= least_useful_seconds(self._data):
                trial = self._plan_part(self._whole, best, item, clock)
        if not clock.stopped():
            self._done[self._key(item, best)] = trial

    def losses(self) -> list[_Loss]:
        """Return a row for each item of the best plan."""
        best = self._pool.best
        return [self._loss_without(item, best) for item in list_items(self._data, best.setup)]

    def _loss_without(self, item: Item, best: CheckedPlan) -> _Loss:
        trial = self._done.get(self._key(item, best))
        if trial is None:
            return _Loss()
        if trial.shares is None:
            return _Loss(status_without=trial.status)
        value = value_of_shares(self._data, _with_shares(best, trial.part, trial.shares))
        loss = 1 - value / best.value
        current_value = self._pool.current_value
        gain = value / current_value if current_value > 0 else math.nan
        return _Loss(
            loss=round(loss, GAIN_DECIMALS) if loss > TIE_GAP else 0.0,
            gain_without=round(gain, GAIN_DECIMALS),
            status_without=trial.status,
        )

    def _key(self, item: Item, best: CheckedPlan) -> tuple[Purchase, bytes]:
        part = self._whole if self._shares_changes else self.island_of(item)
        return item.purchase, b"".join(array.tobytes() for array in part.extract(best.setup))

    def _plan_part(self, part: Part, best: CheckedPlan, omitted: Item, clock: Clock) -> _Trial:
        """Choose the channels of a part again, while the rest of the network stays as planned."""
        data = self._data
        kept = set(best.plan.purchases) - {omitted.purchase}
        max_changes = data.problem.max_changes
        if max_changes is not None:
            changed = changed_interfaces(data, best.setup)
            max_changes -= int(changed.sum() - changed[part.interfaces].sum())
        instance = _instance_of_part(self._pool.instance, part, kept, max_changes)
        start = self._choose_start(instance, part, best, omitted.purchase)
        result = solve_briefly(instance, start, self._pool.seed, clock)
        if not isinstance(result.plan, DeploymentPlan):
            return _Trial(part, result.status, None)

        own_shares = np.array([result.plan.shares.get(router, 1.0) for router in part.data.ids])
        shares = _with_shares(best, part, own_shares)
        value = value_of_shares(data, shares)
        # A plan that is worse and no cheaper is of no use to the pool, and slow to check in a city.
        if omitted.price > 0 or self._shares_changes or value >= best.value * (1 - TIE_GAP):
            setup = deepcopy(best.setup)
            part.insert(read_setup(part.data, result.plan.channels, result.plan.purchases), setup)
            routes = routes_of(data, setup)
            self._pool.add_outcome(Outcome(setup, routes, shares, value))
        return _Trial(part, result.status, own_shares)

    def _choose_start(
        self, instance: Instance, part: Part, best: CheckedPlan, omitted: Purchase
    ) -> DeploymentPlan | None:
        """Return the best valid plan of a part that is known, or that only drops a purchase."""
        channels = channels_by_name(self._data, best.setup)
        if omitted.router is not None:
            del channels[omitted.router][str(omitted.interface)]
        dropped = part.extract(read_setup(self._data, channels, {*best.plan.purchases} - {omitted}))
        known = sorted(
            (each for each in self._pool.plans if _buys_within(part.extract(each.setup), dropped)),
            key=lambda each: -value_of_shares(part.data, each.shares[part.routers]),
        )
        data = data_of(instance)

        def first_valid(setups: Iterable[Setup]) -> Outcome | None:
            for setup in setups:
                # The instance of the part numbers its channels in its own way.
                named_channels = channels_by_name(part.data, setup)
                own = read_setup(data, named_channels, list_purchases(part.data, setup))
                if not any(setup_violations(data, own)):
                    return outcome_of(data, own)
            return None

        candidates = first_valid([dropped]), first_valid(part.extract(each.setup) for each in known)
        starts = [start for start in candidates if start is not None]
        if not starts:
            return None
        return build_plan(data, max(starts, key=lambda start: start.value))


def _with_shares(plan: CheckedPlan, part: Part, own_shares: Floats) -> Floats:
    """Return the shares of a plan, with those of one part replaced."""
    shares = plan.shares.copy()
    shares[part.routers] = own_shares
    return shares


def _buys_within(setup: Setup, allowed: Setup) -> bool:
    """Return whether a setup has no radio, link or uplink that another one lacks."""
    return not (
        ((setup.channels != NONE) & (allowed.channels == NONE)).any()
        or (setup.bought_links & ~allowed.bought_links).any()
        or (setup.bought_uplinks & ~allowed.bought_uplinks).any()
    )


def _instance_of_part(
    whole: Instance, part: Part, kept: set[Purchase], max_changes: int | None
) -> Instance:
    """Return a part as an instance in which some purchases are free, and no others are possible.

    The other things stay listed, because their links say who can hear whom.
    """

    def price_of(**thing: Any) -> float:
        return _KEPT if Purchase(**thing) in kept else _FORBIDDEN

    def reprice_node(node: Node) -> Node:
        prices: dict[str, object] = {}
        if node.gateway_price is not None:
            prices["gateway_price"] = price_of(gateway=node.id)
        if any(radio.price is not None for radio in node.interfaces or ()):
            prices["interfaces"] = [
                radio
                if radio.price is None
                else radio.replace(price=price_of(router=node.id, interface=radio.id))
                for radio in node.interfaces or ()
            ]
        return node.replace(**prices) if prices else node

    def reprice_link(number: int) -> Link:
        link = (network.links or ())[number]
        return link if link.price is None else link.replace(price=price_of(link=number))

    network = whole.network
    nodes = [reprice_node(network.nodes[router]) for router in part.routers.tolist()]
    links = [reprice_link(link) for link in part.links.tolist()]
    return whole.replace(
        network=network.replace(nodes=nodes, links=links),
        problem=whole.problem.replace(budget=0, max_changes=max_changes),
    )
