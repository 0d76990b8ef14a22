"""The annealing of link sets and the slot search agree with a full listing and with brute force."""

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock, WorkMeter, never
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.heuristics.topology import slot_search
from optmesh.heuristics.topology.channels import random_common_assignment
from optmesh.heuristics.topology.plans import plan_from_shares
from optmesh.heuristics.topology.slot_search import search_slots
from optmesh.problems.topology.data import data_of
from optmesh.solving.topology import bounds, optimizer
from tests import listing
from tests.topology import brute_force


def search(instance, work, stopped=never, tuned=None):
    clock = Clock(work, stopped, WorkMeter())
    return search_slots(data_of(instance), 10.0, np.random.default_rng(0), clock, tuned)


def checked_throughput(instance, found):
    data = data_of(instance)
    plan = plan_from_shares(data, found.tuned, found.route_mbps, found.time_shares)
    verdict = optmesh.check(instance, plan)
    assert not verdict.violations
    return verdict.objective


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("given_channels", [False, True])
def test_the_search_comes_close_to_the_best_schedule_on_its_channels(seed, given_channels):
    document = brute_force.random_instance(seed, routers=6)
    document["network"]["range_m"] *= 3  # Longer links spare the network any relays.
    document["network"]["radio"].pop("interference_range_m", None)
    if not given_channels:
        for node in document["network"]["nodes"]:
            node["radios"] = 2  # Any two routers then share one of the 3 channels.
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    tuned = random_common_assignment(data, np.random.default_rng(seed)) if given_channels else None
    found = search(instance, work=0.2, tuned=tuned)
    assert tuned is None or (found.tuned == tuned).all()

    radios = {
        router: [data.channels[channel] for channel in np.flatnonzero(has_channel)]
        for router, has_channel in zip(data.mesh.ids, found.tuned, strict=True)
    }
    optimum = brute_force.best_throughput(document, listing.link_sets(document["network"]), radios)
    assert checked_throughput(instance, found) == pytest.approx(found.throughput)
    assert 0.85 * optimum <= found.throughput <= optimum * (1 + 1e-6)


@pytest.mark.parametrize(("routers", "interference_range_m"), [(400, 350), (60, None)])
def test_large_link_sets_are_feasible_and_carry_the_traffic(routers, interference_range_m):
    """With the range, a link set has more members than one word of a bit set holds."""
    instance = optmesh.generate(
        kind="topology", routers=routers, flows=routers // 2, channels=2, spacing_m=130
    )
    radio = instance.network.radio.replace(interference_range_m=interference_range_m)
    instance = instance.replace(network=instance.network.replace(radio=radio))
    data = data_of(instance)
    found = search(instance, work=0.3)

    pool = LinkSetPool(data.signals)
    capacities = np.zeros(len(data.signals.arcs))
    for (channel, link_set), share in found.time_shares.items():
        assert pool.least_powers(link_set) is not None
        for arc, rate in pool.rates(link_set).items():
            assert found.tuned[data.signals.arcs[arc], channel].all()
            capacities[arc] += share * rate
    for route, mbps in found.route_mbps.items():
        capacities[route.arcs] -= mbps
    assert capacities.min() > -1e-9
    if interference_range_m is not None:
        assert max(len(column.link_set) for column in found.time_shares) > 64


def test_a_demand_that_is_too_small_for_a_slot_is_delivered():
    instance = optmesh.load("topology-random-20")
    first, *others = instance.problem.demands
    with_tiny, without = (
        instance.replace(problem=instance.problem.replace(demands=demands))
        for demands in [(first.replace(megabytes=1e-3), *others), tuple(others)]
    )
    found = search(with_tiny, work=0.2)
    assert checked_throughput(with_tiny, found) == pytest.approx(found.throughput)
    assert found.throughput > 0.8 * bounds.radio_time_bound(data_of(without))


def test_demands_without_a_scheduled_path_do_not_stop_the_others():
    """The smallest demands earn no slot, and the fitting is as long as that of a long search."""
    instance = optmesh.generate(kind="topology", routers=36, flows=8, channels=1, radios=1)
    demands = [
        {"source": f"n{1 + number}", "target": f"n{36 - number}", "megabytes": 100 / 2.2**number}
        for number in range(14)
    ]
    instance = instance.replace(problem=instance.problem.replace(demands=demands))
    data = data_of(instance)
    tuned = np.ones(data.assignment_shape, dtype=bool)
    state = slot_search._SlotSearch(data, 10.0, np.random.default_rng(0))
    state.anneal(Clock(0.2, never, WorkMeter()), until=1.0)
    annealed_throughput = state._flows.throughput[0]
    state.fit_traffic(Clock(0.8, never, WorkMeter()))
    found = state.solution(tuned)
    assert checked_throughput(instance, found) == pytest.approx(found.throughput)
    assert state._flows.throughput[0] > 0.9 * annealed_throughput
    assert found.throughput > 0.9 * annealed_throughput


def test_a_search_that_is_stopped_has_no_result():
    answers = iter([False] * 10)
    instance = optmesh.load("topology-random-20")
    assert search(instance, work=1, stopped=lambda: next(answers, True)) is None


def test_auto_with_the_slot_search_repeats_exactly_under_a_work_limit(monkeypatch):
    results = []

    def search_and_note(*arguments):
        results.append(search_slots(*arguments))
        return results[-1]

    monkeypatch.setattr(optimizer, "search_slots", search_and_note)
    instance = optmesh.generate(kind="topology", routers=60, channels=4, radios=2, flows=15)
    first, second = (optmesh.solve(instance, work_limit=0.4) for _ in range(2))
    assert first.plan == second.plan
    assert first.objective >= max(found.throughput for found in results) * (1 - 1e-6)
