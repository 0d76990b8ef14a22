"""The steps of SA-JRCA, the baselines, and the running sums of the annealing."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.heuristics.reconfiguration import annealing
from optmesh.heuristics.reconfiguration.assignment import assign_channels, map_to_physical_channels
from optmesh.heuristics.reconfiguration.candidates import candidate_routes
from optmesh.heuristics.reconfiguration.link_state import empty_link_state
from optmesh.heuristics.reconfiguration.metropolis import COST, run_steps
from optmesh.heuristics.reconfiguration.plans import plan_of, terms_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, sa_jrca_configuration
from optmesh.problems.reconfiguration.data import NO_CHANNEL, data_of, relabel_channels
from optmesh.problems.reconfiguration.problem import CHANNEL_SWITCHING
from tests.reconfiguration.brute_force import allowed_routes, random_instance
from tests.reconfiguration.reference_assignment import ReferenceAssignment
from tests.support import CASES, chain_instance

seeds = st.integers(0, 10**6)

FEW_ROUTES = 3
MANY_ROUTES = 1000


def medium_instance(seed):
    """Draw an instance that is too large for brute force, with two to four channels."""
    return optmesh.Instance(**random_instance(seed, routers=14, flows=8, channels=2 + seed % 3))


def congestion(metrics):
    """Return the cost of equation 18 of the paper."""
    return metrics["max_utilization"] + metrics["contention"]


@settings(max_examples=40)
@given(seeds, st.sampled_from([FEW_ROUTES, MANY_ROUTES]))
def test_the_candidates_are_the_allowed_routes_or_some_of_them(seed, max_routes):
    document = random_instance(seed, routers=8)
    data = data_of(optmesh.Instance(**document))
    for target in data.targets:
        routes = candidate_routes(data, target, max_routes, np.random.default_rng(0))
        found = {data.ids_of(route) for route in routes}
        allowed = {tuple(route) for route in allowed_routes(document, data.mesh.ids[target])}

        assert found <= allowed
        if max_routes == MANY_ROUTES and len(allowed) <= max_routes:
            assert found == allowed
        assert len(found) == len(routes)
        assert 0 < len(routes) <= max_routes
        if data.old_route(target) is not None:
            assert data.old_route(target) in routes


def assign_channels_on_a_chain(radios, loads=(3.0, 1.0, 2.0), **arguments):
    """Return the cost and channels for 12 Mb/s links in a row, with interference over one hop."""
    problem = {"kind": "reconfiguration", "flows": [], "interference": {"hops": 1}}
    document = chain_instance(len(loads) + 1, radios) | {"problem": problem}
    state = empty_link_state(data_of(optmesh.Instance(**document)))
    cost = assign_channels(state, np.array(loads), **arguments)
    return cost, state.channel.tolist()


def test_algorithm_2_serves_the_heaviest_link_first():
    # The outer links take a channel each, and the middle one joins the lighter of them. Every
    # utilisation is then 3 / 12, and the cost is their maximum plus their mean.
    cost, channels = assign_channels_on_a_chain(radios=2)
    assert channels == [0, 1, 1]
    assert cost == pytest.approx(0.5)


def test_algorithm_2_merges_two_channels_when_radios_run_out():
    # The ends of the middle link have no common channel, so the two channels are merged. Every
    # utilisation is then 6 / 12.
    cost, channels = assign_channels_on_a_chain(radios=1)
    assert len(set(channels)) == 1
    assert cost == pytest.approx(1)


def test_algorithm_2_moves_an_earlier_link_although_a_channel_has_room():
    # The outer links are too far apart to conflict, so both take the first channel. The link with
    # 2 Mb/s conflicts with both, and shares a radio with the last, so only that channel has room.
    # There, the three links would sense 6, 9 and 5 Mb/s. If it takes the second channel and the
    # last link follows, they sense 4, 5 and 5 Mb/s.
    loads = (4.0, 0.0, 2.0, 3.0)
    cost, channels = assign_channels_on_a_chain(radios=1, loads=loads)
    assert channels == [0, NO_CHANNEL, 1, 1]
    assert cost == pytest.approx((5 + (4 * 4 + 2 * 5 + 3 * 5) / 9) / 12)

    # The repair of a previous state moves no link unless it has to.
    cost, channels = assign_channels_on_a_chain(radios=1, loads=loads, keep_previous=True)
    assert channels == [0, NO_CHANNEL, 0, 0]
    assert cost == pytest.approx((9 + (4 * 6 + 2 * 9 + 3 * 5) / 9) / 12)


def test_algorithm_2_equals_a_plain_reference():
    voluntary_moves = 0
    for seed in range(60):
        document = random_instance(seed, routers=12, channels=2 + seed % 3)
        data = data_of(optmesh.Instance(**document))
        loads = np.random.default_rng(seed).uniform(-0.5, 3, data.link_count).clip(min=0)
        state = empty_link_state(data)
        cost = assign_channels(state, loads)

        reference = ReferenceAssignment(document, loads)
        expected = reference.run()
        assert {link: state.channel[link] for link in np.flatnonzero(loads)} == expected
        assert cost == pytest.approx(reference.cost(expected))
        voluntary_moves += reference.voluntary_moves
    assert voluntary_moves > 20


def test_without_a_previous_state_the_baselines_start_from_sa_jrca():
    instance = "reconfiguration-grid-7x7"
    assert optmesh.solve(instance, "static").plan == optmesh.solve(instance, "sa-jrca").plan


@settings(max_examples=40)
@given(seeds)
def test_the_mapping_is_the_best_of_all_relabellings(seed):
    data = data_of(medium_instance(seed))
    chosen = sa_jrca_configuration(data, SaJrcaOptions(), np.random.default_rng(0), Clock())

    def switching(channels):
        return terms_of(data, chosen._replace(channels=channels))[CHANNEL_SWITCHING]

    permutations = itertools.permutations(range(len(data.channels)))
    relabellings = [relabel_channels(chosen.channels, order) for order in permutations]
    least_switching = min(switching(channels) for channels in relabellings)
    assert switching(chosen.channels) == pytest.approx(least_switching)

    mapped = map_to_physical_channels(data, relabellings[-1], data.loads(chosen.routes))
    assert switching(mapped) == pytest.approx(least_switching)


@settings(max_examples=40)
@given(seeds)
def test_routing_adjustment_never_raises_equation_17(seed):
    beta = 0.3

    def cost_after(iterations):
        result = optmesh.solve(medium_instance(seed), "sa-jrca", beta=beta, iterations=iterations)
        return congestion(result.metrics) + beta * result.metrics["rerouting"]

    after_one = cost_after(1)
    assert after_one <= cost_after(0) + 1e-9
    assert cost_after(5) <= after_one + 1e-9


def test_beta_trades_rerouting_for_utilisation():
    low_beta = optmesh.solve("reconfiguration-grid-3x3", "sa-jrca", beta=0).metrics
    high_beta = optmesh.solve("reconfiguration-grid-3x3", "sa-jrca", beta=99).metrics
    assert low_beta["rerouting"] > 0
    assert high_beta["rerouting"] == 0
    assert low_beta["max_utilization"] < high_beta["max_utilization"]


def test_a_heuristic_that_breaks_a_limit_has_no_plan():
    instance = optmesh.load("reconfiguration-grid-3x3")
    tight = instance.replace(problem=instance.problem.replace(limits={"max_utilization": 0.3}))
    result = optmesh.solve(tight, "static")
    assert result.status == "no_solution"
    assert "this method ignores limits" in result.reason


@pytest.mark.parametrize("switches", [0, 1, 3, 20])
def test_the_baselines_keep_routes_and_change_few_radios(switches):
    case = CASES / "large" / "reconfiguration-4x4.json"
    static = optmesh.solve(case, "static")
    assert static.changes.empty
    assert static.metrics["disturbed_mbps"] == 0

    retuned = optmesh.solve(case, "channels-only", switches=switches)
    assert retuned.metrics["flows_moved"] == 0
    assert retuned.metrics["radios_retuned"] <= switches
    assert congestion(retuned.metrics) <= congestion(static.metrics)
    if switches > 1:
        assert congestion(retuned.metrics) < congestion(static.metrics)


@settings(max_examples=60)
@given(seeds)
def test_the_annealings_running_cost_equals_the_checkers(seed):
    instance = medium_instance(seed)
    data = data_of(instance)
    rng = np.random.default_rng(seed)
    start = sa_jrca_configuration(data, SaJrcaOptions(paths=1), rng, Clock())
    incumbents = []

    def run_steps_and_record_the_incumbent(state, routes, detour, best, *other_arguments):
        incumbents.append(best)
        return run_steps(state, routes, detour, best, *other_arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealing, "run_steps", run_steps_and_record_the_incumbent)
        found = annealing.anneal(data, data.goal, start, 20_000, rng, Clock())

    checked_cost = optmesh.check(instance, plan_of(data, found)).objective
    # The annealing divides the weights by the largest of them.
    running_cost = incumbents[-1].scores[COST] * data.goal.weights.max()
    assert running_cost == pytest.approx(checked_cost, abs=1e-8)
    assert checked_cost <= data.goal.cost(terms_of(data, start)) + 1e-8
