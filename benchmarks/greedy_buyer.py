"""Buying greedily by gain per price: the baseline for ``auto`` under a budget.

The buyer starts from the best channels without purchases. In each step it tries every *offer* that
the rest of the budget can pay, chooses the channels around it anew, and buys the offer that raises
the logarithm of the value most for its price. An offer is one item, or a link together with the
radios that it lacks, because a radio of a new band gains nothing without a partner.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock, WorkMeter
from optmesh.heuristics.deployment.annealing import Annealer, average_weight, plain_goal
from optmesh.heuristics.deployment.archive import empty_archive
from optmesh.heuristics.deployment.graph import EXISTS, choices_of, setup_of
from optmesh.heuristics.deployment.islands import ball_around
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.outcome import Outcome, outcome_of
from optmesh.problems.deployment.setup import Setup, current_setup, possible_links

# Trying an offer is an annealing of so many routers around it, with these steps and temperatures.
_TRIAL_ROUTERS = 12
_TRIAL_STEPS = 1500
_TRIAL_TEMPERATURES = (0.5, 0.02)
# After each purchase, the whole network is searched for so much work.
_SEARCH_WORK = 1.0
# A smaller rise of the logarithm is rounding noise, and no reason to buy.
_LEAST_GAIN = 1e-6

# Items are numbered as in ``DeploymentData.item_prices``.
Items = frozenset[int]


class _Trial(NamedTuple):
    """The best setup that was found with an offer, and the logarithm of its value."""

    log_value: float
    setup: Setup


class GreedyBuyer:
    """Buys for one network at any budget. Budgets share the trials that they have in common."""

    def __init__(self, data: DeploymentData, seed: int) -> None:
        self._data = data
        self._seed = seed
        self._prices = data.item_prices
        self._promised = BackupPromise(data).dominator
        self._plans: dict[Items, Outcome] = {}
        self._trials: dict[tuple[Items, Items], _Trial] = {}

    def buy(self, budget: float) -> Outcome:
        """Return the plan that the buyer ends with."""
        owned = frozenset(np.flatnonzero(self._prices == 0).tolist())
        plan = self._search(owned, current_setup(self._data))
        while True:
            best_ratio, best_offer = 0.0, None
            for offer in self._list_offers(owned):
                if self._price(owned | offer) <= budget:
                    gain = self._try_offer(owned, offer, plan.setup).log_value - math.log(
                        plan.value
                    )
                    if gain > _LEAST_GAIN and gain / self._price(offer) > best_ratio:
                        best_ratio, best_offer = gain / self._price(offer), offer
            if best_offer is None:
                return plan
            trial = self._try_offer(owned, best_offer, plan.setup)
            owned |= best_offer
            plan = self._search(owned, trial.setup)

    def _price(self, items: Items) -> float:
        return float(self._prices[list(items)].sum())

    def _list_offers(self, owned: Items) -> list[Items]:
        data = self._data
        for_sale = frozenset(np.flatnonzero(~np.isnan(self._prices)).tolist()) - owned
        offers = {frozenset([item]) for item in for_sale}
        for link, interfaces in enumerate(data.link_interfaces.tolist()):
            offers.add(for_sale & {len(data.router_of) + link, *interfaces})
        return sorted(offers - {frozenset()}, key=sorted)

    def _search(self, owned: Items, start: Setup) -> Outcome:
        """Search all channels, given what has been bought."""
        if owned not in self._plans:
            data, links = self._restrict(owned)
            search = Search(data, self._seed)
            search.adopt(start._replace(bought_links=start.bought_links[links]))
            search.improve(Clock(_SEARCH_WORK, meter=WorkMeter()))
            assert search.best is not None
            self._plans[owned] = outcome_of(self._data, self._widen(search.best.setup, links))
        return self._plans[owned]

    def _try_offer(self, owned: Items, offer: Items, start: Setup) -> _Trial:
        """Add an offer to what is owned, and anneal the channels around it."""
        if (owned, offer) in self._trials:
            return self._trials[owned, offer]
        data, links = self._restrict(owned | offer)
        annealer = Annealer(data, data.near, self._promised, np.random.default_rng(self._seed))
        annealer.focus(ball_around(data, int(self._data.item_routers[min(offer)]), _TRIAL_ROUTERS))
        choices = choices_of(data, start._replace(bought_links=start.bought_links[links]))
        goal, archive = plain_goal(data), empty_archive(1, len(choices))
        annealer.visit(choices, goal, archive)
        # The second start has all the links and uplinks that are paid for.
        choices[(choices == NONE) & np.isfinite(data.item_prices) & ~_is_radio(data)] = EXISTS
        annealer.visit(choices, goal, archive)
        first, last = np.multiply(_TRIAL_TEMPERATURES, average_weight(data))
        steps = min(_TRIAL_STEPS, annealer.planned_steps)
        annealer.anneal(goal, archive, steps, (first, last), Clock(meter=WorkMeter()))
        setup = self._widen(setup_of(data, archive.choices[0]), links)
        self._trials[owned, offer] = _Trial(log_value=float(archive.scores[0]), setup=setup)
        return self._trials[owned, offer]

    def _restrict(self, items: Items) -> tuple[DeploymentData, Ints]:
        """Return the network in which only some items are to be had, and the links that it has."""
        whole = self._data
        prices = np.where(np.isnan(self._prices), np.nan, np.inf)
        prices[list(items)] = 0.0
        radios, links, uplinks = np.split(
            prices, np.cumsum([len(whole.router_of), len(whole.ends)])
        )
        data = replace(whole, interface_price=radios, link_price=links, gateway_price=uplinks)
        kept = np.flatnonzero(possible_links(data)).astype(np.int32)
        data = replace(
            data,
            ends=data.ends[kept],
            link_interfaces=data.link_interfaces[kept],
            rates=data.rates[kept],
            metric=data.metric[kept],
            link_price=data.link_price[kept],
        )
        # The links that are left out still say who can hear whom. So the cached property is filled
        # in from the whole network.
        vars(data)["near"] = whole.near[kept][:, kept]
        return data, kept

    def _widen(self, setup: Setup, links: Ints) -> Setup:
        """Turn a setup of a network from ``_restrict`` into one of the whole network."""
        bought = np.zeros(len(self._data.ends), dtype=bool)
        bought[links] = setup.bought_links
        return setup._replace(bought_links=bought)


def _is_radio(data: DeploymentData) -> np.ndarray:
    return np.arange(len(data.item_prices)) < len(data.router_of)
