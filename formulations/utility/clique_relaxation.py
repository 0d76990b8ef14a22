"""A relaxation of the utility problem in which link sets give way to cliques.

An *item* is an arc at one level, and a *clique* is a group of items that conflict pairwise. The
relaxation gives each item i a share x[i] of one channel's time::

    maximise    sum(k[v] * log(y[v]) for senders v)
    subject to  sum(rate[i] * x[i] for i out of v) - sum(rate[i] * x[i] for i into v) >= y[v]
                sum(x[i] for i in Q) <= 1                                    for each clique Q

Only its duals are used: a potential for each router, and a price for each clique. They guide the
bound from overlapping regions, which holds whatever they are. So nothing here has to be exact.

The simplex method would give vertices, which violate ever new cliques. Entropic regularisation
gives smooth solutions, for which a few hundred cliques suffice. It sets::

    x[i] = exp((rate[i] * fall in potential along i - prices of the cliques of i) / smoothing)

The prices are adjusted one at a time, as in Sinkhorn's algorithm, and the potentials by Newton's
method. The smoothing falls from round to round, and each round adds the cliques that x violates.
"""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, vstack

from optmesh.base.arrays import Bools2, Floats, Ints
from optmesh.base.clock import Clock
from optmesh.base.compilation import kernel
from optmesh.formulations.linksets import cliques
from optmesh.formulations.linksets.items import Items
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing
from optmesh.problems.utility.data import UtilityData

# These constants are tuned.
# The smoothing falls geometrically between these two, in units of flows per router.
_FIRST_SMOOTHING = 2.0
_LAST_SMOOTHING = 0.15
_ROUNDS = 24
# The items are chosen anew at the present potentials after this many rounds.
_ROUNDS_PER_RENEWAL = 4
# An item with at least this share of the time stays when they are.
_KEPT_SHARE = 1e-4
_STEPS_PER_ROUND = 30
# Cliques are sought among so many of the items with the most time, per router.
_SEARCHED_ITEMS_PER_ROUTER = 12
# The local search starts from so many known cliques, and as many empty ones, per router and round.
_STARTS_PER_ROUTER = 0.3
_MIN_STARTS = 10
_MOVES = 20
# A clique is added if its items have more time than the first value. One without a price is
# dropped if they have less than the second.
_VIOLATED_LOAD = 1.01
_SLACK_LOAD = 0.9

# These keep the arithmetic finite while x is far from feasible.
_MAX_EXPONENT = 50.0
_MIN_LOAD = 0.05
_DAMPING = 1e-3
# What the steps cost on a clock with a work limit, whose unit is roughly a second.
_SECONDS_PER_PAIR = 1e-9
_SECONDS_PER_MEMBER = 4e-9
_SECONDS_PER_MOVE_AND_ITEM = 6e-9


class CliqueRelaxation:
    """The relaxation, over the items that are not dominated at its potentials.

    Parameters
    ----------
    data
        The instance. It must have at least one sender.
    potentials
        By router, the potential to start from.
    rng
        The random numbers for the search for cliques.

    Attributes
    ----------
    potentials
        By router, the potential. It is 0 at the gateways, and nowhere negative.
    items
        After ``solve``, items that suffice for a most valuable link set at these potentials, with
        their weights there.
    prices
        By clique, its price.
    """

    def __init__(self, data: UtilityData, potentials: Floats, rng: Generator) -> None:
        self._data = data
        self._rng = rng
        self._pool = LinkSetPool(data.signals)
        self._flow_counts = np.where(data.is_relay, data.flow_counts, 0)
        self._unit = self._flow_counts.sum() / len(potentials)
        self._smoothing = _FIRST_SMOOTHING * self._unit
        self.potentials = potentials.copy()
        no_numbers = np.zeros(0, np.int32)
        self.items = Items(arcs=no_numbers, levels=no_numbers, weights=np.zeros(0))
        self._matrix = csr_array((0, 0), dtype=bool)
        self.prices: Floats = np.zeros(0)
        self._search: cliques.CliqueSearch

    @property
    def members(self) -> Bools2:
        """By clique and item, whether the item is in the clique."""
        return np.asarray(self._matrix.toarray())

    def solve(self, pace: Clock, clock: Clock) -> bool:
        """Solve the relaxation roughly. Return False if it cannot be, as with too many items.

        Rounds are skipped if that is needed to finish within the time of ``pace``. This raises
        ``OutOfTimeError`` only if ``clock`` runs out.
        """
        progress = 0.0
        rounds = 0
        while progress < 1:
            if rounds % _ROUNDS_PER_RENEWAL == 0 and not self._renew_items(_KEPT_SHARE, clock):
                return False
            rounds += 1
            progress = max(rounds / _ROUNDS, pace.progress)
            decay = (_LAST_SMOOTHING / _FIRST_SMOOTHING) ** progress
            self._smoothing = _FIRST_SMOOTHING * self._unit * decay
            self._add_violated_cliques(clock)
            self._adjust_duals(clock)
        return self._renew_items(np.inf, clock)

    def _time_shares(self) -> Floats:
        """Return x by item."""
        rates = self._data.signals.rates[self.items.levels]
        senders, receivers = self._data.signals.arcs[self.items.arcs].T
        earned = rates * (self.potentials[senders] - self.potentials[receivers])
        exponents = (earned - self.prices @ self._matrix) / self._smoothing
        return np.asarray(np.exp(exponents.clip(max=_MAX_EXPONENT)))

    def _renew_items(self, kept_share: float, clock: Clock) -> bool:
        """Take the undominated items, and the present ones with at least that share of the time.

        The cliques keep their members, and take in the new items that fit. Returns False if there
        are too many items, or if the potentials give none a weight.
        """
        signals = self._data.signals
        if not (np.isfinite(self.potentials).all() and self.potentials.any()):
            return False
        pricing = Pricing(self._pool, self._data.arc_prices(self.potentials))
        undominated = pricing.undominated_items(clock)
        if undominated is None:
            return False
        level_count = len(signals.rates)
        old_keys = self.items.arcs * level_count + self.items.levels
        new_keys = undominated.arcs * level_count + undominated.levels
        kept_keys = old_keys[self._time_shares() >= kept_share]
        # A router needs a way out among the items, or nothing would limit its potential.
        exits = np.array(list(self._data.next_hop_arcs().values()))
        exit_keys = exits * level_count + signals.top_level[exits]
        keys = np.unique(np.concatenate([new_keys, kept_keys, exit_keys]))
        arcs, levels = np.divmod(keys.astype(np.int32), level_count)
        weights = pricing.prices[arcs] * signals.rates[levels]
        self.items = Items(arcs=arcs, levels=levels, weights=weights)
        self._search = cliques.new_clique_search(self._pool.stacks, self.items)
        clock.spend(_SECONDS_PER_PAIR * len(keys) ** 2)

        _, old_places, new_places = np.intersect1d(old_keys, keys, return_indices=True)
        members = np.zeros((len(self.prices), len(keys)), bool)
        members[:, new_places] = self.members[:, old_places]
        self._matrix = csr_array(members)
        order = np.argsort(-self._time_shares(), kind="stable").astype(np.int32)
        bit_sets = cliques.pack_cliques(members)
        for clique in bit_sets:
            cliques.complete_clique(self._search, clique, order)
        self._matrix = csr_array(cliques.unpack_cliques(bit_sets, len(keys)))
        return True

    def _add_violated_cliques(self, clock: Clock) -> None:
        """Add cliques whose items have too much time, each at the price that mends this."""
        time_shares = self._time_shares()
        routers = len(self.potentials)
        order = np.argsort(-time_shares, kind="stable").astype(np.int32)
        searched = order[: _SEARCHED_ITEMS_PER_ROUTER * routers]
        count = max(int(_STARTS_PER_ROUTER * routers), _MIN_STARTS)
        known = self._matrix[self._rng.permutation(len(self.prices))[:count]].toarray()
        starts = np.vstack([np.zeros((count, len(order)), bool), known])

        rng_state = self._rng.integers(1, 2**63, size=1)
        rows = [self._matrix]
        prices = [self.prices]
        for clique in cliques.pack_cliques(starts):
            clock.check()
            clock.spend(_SECONDS_PER_MOVE_AND_ITEM * _MOVES * len(searched))
            load = cliques.improve_clique(
                self._search, clique, time_shares, searched, _MOVES, rng_state
            )
            if load > _VIOLATED_LOAD:
                cliques.complete_clique(self._search, clique, order)
                row = cliques.unpack_cliques(clique[None], len(order))
                time_shares[row[0]] /= load
                rows.append(csr_array(row))
                prices.append(np.array([self._smoothing * np.log(load)]))
        self._matrix = vstack(rows, format="csr")
        self.prices = np.concatenate(prices)

    def _adjust_duals(self, clock: Clock) -> None:
        """Adjust the prices and the potentials in turn, and drop the cliques that are slack."""
        time_shares = self._time_shares()
        matrix = self._matrix
        starts = matrix.indptr.astype(np.int32)
        members = matrix.indices.astype(np.int32)
        for _ in range(_STEPS_PER_ROUND):
            clock.check()
            clock.spend(_SECONDS_PER_MEMBER * len(members))
            _adjust_prices(starts, members, self.prices, time_shares, self._smoothing)
            self._adjust_potentials(time_shares)
        is_needed = (self.prices > 0) | (np.asarray(matrix @ time_shares) > _SLACK_LOAD)
        self._matrix = matrix[np.flatnonzero(is_needed)]
        self.prices = self.prices[is_needed]

    def _adjust_potentials(self, time_shares: Floats) -> None:
        """Take a damped Newton step towards conservation of flow, and update ``time_shares``."""
        data = self._data
        routers = len(self.potentials)
        rates = data.signals.rates[self.items.levels]
        senders, receivers = data.signals.arcs[self.items.arcs].T
        traffic = rates * time_shares
        outflow = np.bincount(senders, traffic, routers) - np.bincount(receivers, traffic, routers)

        # A router wants to send its number of flows divided by its potential, up to its limit.
        limit = data.max_source_mbps / len(data.channels)
        wanted = np.where(self._flow_counts > 0, limit, 0.0)
        is_elastic = (self._flow_counts > 0) & (self.potentials * limit > self._flow_counts)
        wanted[is_elastic] = self._flow_counts[is_elastic] / self.potentials[is_elastic]

        # The derivative of the outflow by the potentials is the Laplacian of these conductances.
        pairs = senders * routers + receivers
        conductance = np.bincount(pairs, traffic * rates / self._smoothing, routers**2)
        conductance = conductance.reshape(routers, routers)
        conductance = conductance + conductance.T
        diagonal = conductance.sum(axis=1) * (1 + _DAMPING**2)
        diagonal += _DAMPING * data.signals.rates[0] ** 2 / self._smoothing
        diagonal[is_elastic] += wanted[is_elastic] / self.potentials[is_elastic]
        relays = np.flatnonzero(data.is_relay)
        derivative = (np.diag(diagonal) - conductance)[np.ix_(relays, relays)]

        step = np.zeros(routers)
        step[relays] = np.linalg.solve(derivative, (wanted - outflow)[relays])
        # No share of the time may change by more than a factor of e squared, and no potential may
        # become negative.
        largest_step = self._smoothing / data.signals.rates[-1]
        step = np.maximum(step.clip(-largest_step, largest_step), -self.potentials / 2)
        self.potentials += step
        time_shares *= np.exp(rates * (step[senders] - step[receivers]) / self._smoothing)


@kernel
def _adjust_prices(
    starts: Ints, members: Ints, prices: Floats, time_shares: Floats, smoothing: float
) -> None:
    """Give each clique in turn the price at which its items have the time 1, or else the price 0.

    The items of clique c are ``members[starts[c]:starts[c + 1]]``.
    """
    for clique in range(len(prices)):
        load = 0.0
        for item in members[starts[clique] : starts[clique + 1]]:
            load += time_shares[item]
        change = max(smoothing * np.log(max(load, _MIN_LOAD)), -prices[clique])
        prices[clique] += change
        factor = np.exp(-change / smoothing)
        for item in members[starts[clique] : starts[clique + 1]]:
            time_shares[item] *= factor
