"""Feasibility, least powers and pricing, against a full listing and against the MILP."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing
from optmesh.formulations.linksets.pricing_model import price_by_milp
from optmesh.network.paths import split_into_paths
from optmesh.network.signals import sinr_model_of
from tests import listing


def pool_of(network):
    return LinkSetPool(sinr_model_of(optmesh.Network(**network)))


def pricing_of(pool, seed, priced=0.7):
    rng, arcs = np.random.default_rng(seed), pool.signals.arcs
    # Long arcs cost more, as they do at an optimum, so that no short one wins outright.
    lengths = 1 + pool.signals.distance[*arcs.T]
    return Pricing(
        pool, rng.uniform(0.5, 1, len(arcs)) * lengths * (rng.random(len(arcs)) < priced)
    )


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_least_powers_follow_the_definition(seed):
    network, rng = listing.random_network(seed, 12), np.random.default_rng(seed)
    pool = pool_of(network)
    signals, members = pool.signals, ()
    for arc in np.argsort(signals.distance[*signals.arcs.T] * rng.uniform(1, 3, len(signals.arcs))):
        larger = (*members, (int(arc), int(rng.integers(len(signals.rates)))))
        sending = [(*signals.names[a], signals.rates[level]) for a, level in larger]
        apart = len({router for one in sending for router in one[:2]}) == 2 * len(sending)
        milliwatts = listing.least_powers(network, sending) if apart else None
        if milliwatts is None:
            assert pool.least_powers(larger) is None
        else:
            assert 100 * pool.least_powers(larger) == pytest.approx(milliwatts, rel=1e-5, abs=0)
            members = larger


@pytest.mark.parametrize("seed", range(24))
def test_pricing_agrees_with_a_full_listing(seed):
    network = listing.random_network(seed, 5 + seed % 4)
    pool, listed = pool_of(network), listing.link_sets(network)
    for prices in range(3):
        pricing = pricing_of(pool, [seed, prices])
        price = dict(zip(pool.signals.names, pricing.prices, strict=True))
        best = max((sum(price[a, b] * rate for a, b, rate in one) for one in listed), default=0)
        found, bound = pricing.search(0.0, Clock())
        assert bound == pytest.approx(best)
        assert max(map(pricing.value, found), default=0) == pytest.approx(best)
        assert pricing.search(best * 0.999, Clock()).bound == pytest.approx(best)
        assert pricing.search(best * 1.001, Clock()) == ([], best * 1.001)
        assert pricing.matching_bound() >= best * (1 - 1e-9)
        for members in pricing.climb([()], 30, np.random.default_rng(0), Clock()):
            assert pool.least_powers(members) is not None
    assert price_by_milp(pricing, 0.0, Clock()).bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_agrees_with_the_milp_where_sets_are_large(seed):
    network = listing.random_network(seed, 22)
    network["range_m"] = 0.25 * max(node["x"] for node in network["nodes"])
    pricing = pricing_of(pool_of(network), seed, priced=0.35)
    (members,), by_milp = price_by_milp(pricing, 0.0, Clock())
    assert pricing.search(0.0, Clock()).bound == pytest.approx(by_milp, rel=1e-5)
    assert pricing.value(members) == pytest.approx(by_milp, rel=1e-5)


def test_a_search_that_is_cut_short_proves_nothing():
    instance = optmesh.generate(kind="utility", routers=80, range_m=200)
    pricing = pricing_of(LinkSetPool(sinr_model_of(instance.network)), 0)
    assert pricing.search(0.0, Clock(), budget=1).bound is None
    assert pricing.search(0.0, Clock(0)).bound is None


@given(st.lists(st.tuples(st.permutations(range(1, 6)), st.integers(1, 5), st.integers(1, 9))))
def test_a_flow_splits_into_paths_without_its_loops(walks):
    flow = dict.fromkeys(itertools.permutations(range(7), 2), 0)
    flow[1, 2] = flow[2, 3] = flow[3, 1] = 20
    for relays, length, amount in walks:
        for arc in itertools.pairwise([0, *relays[:length], 6]):
            flow[arc] += amount
    supply = sum(amount for *_, amount in walks)
    for path, amount in split_into_paths(dict(flow), {0: supply}, {6}):
        assert (path[0], path[-1], len(set(path))) == (0, 6, len(path))
        supply -= amount
        for arc in itertools.pairwise(path):
            flow[arc] -= amount
    assert (supply, min(flow.values())) == (0, 0)
