"""Feasibility, least powers and pricing agree with a full listing, and with the pricing MILP.

The expected values come from tests/listing.py, which shares no code with optmesh.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.linksets import cliques, item_search
from optmesh.formulations.linksets.milp_search import price_by_milp
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing, PricingResult
from optmesh.network.paths import split_into_paths
from optmesh.network.signals import sinr_model_of
from tests import listing

MAX_POWER_MW = 100  # The 20 dBm of listing.random_network.


def empty_pool(network):
    return LinkSetPool(sinr_model_of(optmesh.Network(**network)))


def arc_lengths(signals):
    senders, receivers = signals.arcs.T
    return signals.distance[senders, receivers]


def random_pricing(pool, seed, priced_share=0.7):
    """Return a pricing problem in which a random share of the arcs has a random price."""
    rng = np.random.default_rng(seed)
    arc_count = len(pool.signals.arcs)
    # Long arcs cost more, as they do at an optimum, so that no short one wins outright.
    prices = rng.uniform(0.5, 1, arc_count) * (1 + arc_lengths(pool.signals))
    is_priced = rng.random(arc_count) < priced_share
    return Pricing(pool, np.where(is_priced, prices, 0.0))


def best_listed_value(pricing, link_sets):
    price = dict(zip(pricing.signals.arc_ids, pricing.prices, strict=True))
    values = [
        sum(price[sender, receiver] * rate for sender, receiver, rate in transmissions)
        for transmissions in link_sets
    ]
    return max(values, default=0)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_least_powers_follow_the_definition(seed):
    network = listing.random_network(seed, 12)
    rng = np.random.default_rng(seed)
    pool = empty_pool(network)
    signals = pool.signals
    # Short arcs tend to come first, so that the set grows large.
    arcs = np.argsort(arc_lengths(signals) * rng.uniform(1, 3, len(signals.arcs)))
    members = ()
    for new_arc in arcs.tolist():
        new_level = int(rng.integers(len(signals.rates)))
        larger = (*members, (new_arc, new_level))
        transmissions = [(*signals.arc_ids[arc], signals.rates[level]) for arc, level in larger]
        expected_mw = None
        if len(listing.routers_of(transmissions)) == 2 * len(transmissions):
            expected_mw = listing.least_powers(network, transmissions)
        powers = pool.least_powers(larger)
        if expected_mw is None:
            assert powers is None
        else:
            assert MAX_POWER_MW * powers == pytest.approx(expected_mw, rel=1e-5, abs=0)
            members = larger


@pytest.mark.parametrize("seed", range(24))
def test_pricing_agrees_with_a_full_listing(seed):
    network = listing.random_network(seed, 5 + seed % 4)
    pool = empty_pool(network)
    link_sets = listing.link_sets(network)
    for draw in range(3):
        pricing = random_pricing(pool, [seed, draw])
        best = best_listed_value(pricing, link_sets)
        found, bound = pricing.search(0.0, Clock())
        assert bound == pytest.approx(best)
        assert max(map(pricing.value, found), default=0) == pytest.approx(best)
        # A floor just below the best value leaves the bound as it is, and one just above is proven.
        assert pricing.search(best * 0.999, Clock()).bound == pytest.approx(best)
        assert pricing.search(best * 1.001, Clock()) == PricingResult(found=[], bound=best * 1.001)
        assert pricing.matching_bound() >= best * (1 - 1e-9)
        for members in pricing.random_walks([()], 30, np.random.default_rng(0), Clock()):
            assert pool.least_powers(members) is not None
    # The MILP is slow, so it solves only the last draw.
    assert price_by_milp(pricing, 0.0, Clock()).bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_agrees_with_the_milp_where_sets_are_large(seed):
    network = listing.random_network(seed, 22)
    network["range_m"] = 0.25 * max(node["x"] for node in network["nodes"])
    pricing = random_pricing(empty_pool(network), seed, priced_share=0.35)
    milp = price_by_milp(pricing, 0.0, Clock())
    assert pricing.search(0.0, Clock()).bound == pytest.approx(milp.bound, rel=1e-5)
    assert len(milp.found) == 1
    assert pricing.value(milp.found[0]) == pytest.approx(milp.bound, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_dominated_item_has_a_replacement_in_every_link_set(seed):
    network = listing.random_network(seed, 6 + seed % 2)
    pricing = random_pricing(empty_pool(network), seed, priced_share=1)
    signals = pricing.signals
    items = pricing.undominated_items(Clock())
    weight = {
        (*signals.arc_ids[arc], signals.rates[level]): weight
        for arc, level, weight in zip(*items, strict=True)
    }
    price = dict(zip(signals.arc_ids, pricing.prices, strict=True))
    link_sets = {frozenset(members) for members in listing.link_sets(network)}
    dropped = {item for members in link_sets for item in members} - set(weight)
    assert dropped
    for item in dropped:
        companions = [members - {item} for members in link_sets if item in members]
        assert any(
            weight[kept] >= price[item[:2]] * item[2]
            and all(others | {kept} in link_sets and kept not in others for others in companions)
            for kept in weight
        )


@pytest.mark.parametrize("seed", range(8))
def test_a_clique_holds_items_of_which_no_two_are_in_a_listed_set(seed):
    network = listing.random_network(seed, 7)
    pool = empty_pool(network)
    signals = pool.signals
    items = random_pricing(pool, seed).undominated_items(Clock())
    names = [
        (*signals.arc_ids[arc], signals.rates[level])
        for arc, level in zip(items.arcs, items.levels, strict=True)
    ]
    pairs = {frozenset(members) for members in listing.link_sets(network) if len(members) == 2}
    expected = np.array([[a != b and {a, b} not in pairs for b in names] for a in names])
    search = cliques.new_clique_search(pool.stacks, items)
    assert (cliques.unpack_cliques(search.conflicts, len(names)) == expected).all()

    order = np.arange(len(names), dtype=np.int32)
    bit_sets = cliques.pack_cliques(np.zeros((1, len(names)), bool))
    weight = cliques.improve_clique(search, bit_sets[0], items.weights, order, 5, np.array([99]))
    is_member = cliques.unpack_cliques(bit_sets, len(names))[0]
    assert weight == pytest.approx(items.weights[is_member].sum())
    conflicts_with_members = expected[:, is_member].sum(axis=1)
    assert (conflicts_with_members[is_member] == is_member.sum() - 1).all()
    assert (conflicts_with_members[~is_member] < is_member.sum()).all()  # No item could join.


@pytest.mark.parametrize("seed", range(4))
def test_dominance_keeps_the_best_value_of_a_larger_network(seed, monkeypatch):
    pool = empty_pool(listing.random_network(seed, 24))
    monkeypatch.setattr(item_search, "_MIN_ITEMS_FOR_DOMINANCE", 10**9)
    best_of_all_items = random_pricing(pool, seed).search(0.0, Clock())
    monkeypatch.setattr(item_search, "_MIN_ITEMS_FOR_DOMINANCE", 0)
    best_of_fewer = random_pricing(pool, seed).search(0.0, Clock())
    assert best_of_all_items.bound > 0
    assert best_of_fewer.bound == pytest.approx(best_of_all_items.bound)


@pytest.mark.parametrize("seed", range(6))
def test_pricing_with_fees_and_thresholds_below_0_db_agrees_with_a_full_listing(seed, monkeypatch):
    monkeypatch.setattr(item_search, "_MIN_ITEMS_FOR_DOMINANCE", 0)
    network = listing.random_network(seed, 6)
    network["radio"]["rates"] = [{"rate_mbps": 1, "sinr_db": -8}, {"rate_mbps": 4, "sinr_db": 4}]
    pool = empty_pool(network)
    prices = random_pricing(pool, seed).prices
    fees = prices * np.random.default_rng(seed).uniform(0, 2, len(prices))
    arc_number = {ends: arc for arc, ends in enumerate(pool.signals.arc_ids)}
    values = [
        sum(prices[arc_number[a, b]] * rate - fees[arc_number[a, b]] for a, b, rate in members)
        for members in listing.link_sets(network)
    ]
    assert Pricing(pool, prices, fees).search(0.0, Clock()).bound == pytest.approx(max(values))


def test_a_search_that_is_cut_short_proves_nothing():
    instance = optmesh.generate(kind="utility", routers=80, range_m=200)
    pricing = random_pricing(LinkSetPool(sinr_model_of(instance.network)), seed=0)
    assert pricing.search(0.0, Clock(), budget=1).bound is None
    assert pricing.search(0.0, Clock(0)).bound is None


# A path from router 0 to router 6: an order of the routers between, how many of them it visits,
# and the amount that it carries.
RANDOM_PATH = st.tuples(st.permutations(range(1, 6)), st.integers(1, 5), st.integers(1, 9))


@given(st.lists(RANDOM_PATH))
def test_a_flow_splits_into_paths_without_its_loops(paths):
    source = 0
    sink = 6
    flow = dict.fromkeys(itertools.permutations(range(7), 2), 0)
    for arc in (1, 2), (2, 3), (3, 1):  # This is a loop.
        flow[arc] = 20
    supply = 0
    for relays, relay_count, amount in paths:
        supply += amount
        for arc in itertools.pairwise([source, *relays[:relay_count], sink]):
            flow[arc] += amount

    for path, amount in split_into_paths(dict(flow), {source: supply}, {sink}):
        assert path[0] == source
        assert path[-1] == sink
        assert len(set(path)) == len(path)
        supply -= amount
        for arc in itertools.pairwise(path):
            flow[arc] -= amount
    assert supply == 0
    assert min(flow.values()) == 0  # No arc has given more than it had.
