"""``exact``, ``auto`` and the best schedules agree with independent optima.

The optima come from ``brute_force.py``, or from ``tests/cases/expected.json``, whose origin
``tests/cases/README.md`` explains.
"""

from contextlib import suppress

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock, OutOfTimeError, WorkMeter
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.topology.columns import ChannelGroups
from optmesh.problems.topology.data import data_of
from optmesh.solving.topology.bounds import endpoint_arcs, radio_time_bound
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.iteration import iterate_to_optimum
from tests import listing
from tests.support import CASES, assert_proves, expected_optima
from tests.topology import brute_force

# The throughput of a checked plan that auto finds for large/topology-100, rounded down. No valid
# bound can be lower.
KNOWN_THROUGHPUT_OF_100_ROUTERS = 669.396


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize(("name", "optimum"), expected_optima("topology"))
def test_exact_proves_the_reference_optimum(name, optimum, warm_start):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact", warm_start=warm_start), optimum)


@pytest.mark.parametrize("seed", range(30))
def test_the_methods_the_bounds_and_the_model_agree_with_brute_force(seed):
    document = brute_force.random_instance(seed, routers=4 + seed % 2)
    instance = optmesh.Instance(**document)
    optimum = brute_force.optimum(document)
    assert_proves(optmesh.solve(instance, "exact"), optimum)
    assert_proves(optmesh.solve(instance, "exact", warm_start=False), optimum)
    if optimum is None:
        return  # The instance is infeasible without relays.

    assert_proves(optmesh.solve(instance, "auto", time_limit=60), optimum)

    data = data_of(instance)
    rng = np.random.default_rng(seed)
    relaxation = ColumnGeneration(data, ChannelGroups.all_pooled(data), rng, Clock())
    iterate_to_optimum(relaxation, Clock())
    assert optimum * (1 - 1e-6) <= min(relaxation.bound, radio_time_bound(data)) < np.inf

    bounds = bounds_from_endpoint_arcs(data, rng)
    assert optimum * (1 - 1e-6) <= min(bounds) < np.inf

    model = optmesh.build_model(instance)
    assert solve_model(model, Clock()).objective == pytest.approx(optimum)


def bounds_from_endpoint_arcs(data, rng):
    """Return the bounds of that relaxation when each round is stopped early, and at its end."""
    groups = ChannelGroups.all_pooled(data)
    relaxation = ColumnGeneration(data, groups, rng, Clock(), limited_arcs=endpoint_arcs(data))
    bounds = []
    for work in (0.0, 1e-4, 1e-3):
        with suppress(OutOfTimeError):
            relaxation.prove(Clock(work, meter=WorkMeter()), target_gap=0.1)
        bounds.append(relaxation.bound)
    iterate_to_optimum(relaxation, Clock())
    return [*bounds, relaxation.bound]


def test_only_the_arcs_at_the_ends_limit_the_weaker_relaxation():
    """Five routers in a row hear each other, and reach only their neighbours, all at 54 Mb/s.

    Any two hops disturb each other far too much to gain from sending at once. So on one channel
    the four hops give 54 / 4 Mb/s, and the first and the last alone give 54 / 2.
    """
    radio = optmesh.load("topology-random-7").network.radio
    radio = radio.replace(interference_range_m=None, rates=[{"rate_mbps": 54, "sinr_db": 24.56}])
    nodes = [{"id": name, "x": 100 * place, "y": 0} for place, name in enumerate("abcde")]
    network = {"nodes": nodes, "range_m": 150, "channels": [1], "radio": radio}
    demands = [{"source": "a", "target": "e", "megabytes": 1}]
    problem = {"kind": "topology", "connectivity": 1, "demands": demands}
    instance = optmesh.Instance(network=network, problem=problem)
    bounds = bounds_from_endpoint_arcs(data_of(instance), np.random.default_rng(0))
    assert bounds[-1] == pytest.approx(54 / 2, rel=1e-5)
    assert_proves(optmesh.solve(instance), 54 / 4)


def assert_is_best_schedule(result, optimum):
    """Assert that a result reaches the optimum of its channels in time, and claims no bound."""
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.bound is None
    assert not any("too short" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_schedules_for_given_channels_and_routes_agree_with_brute_force(seed):
    document = brute_force.random_instance(seed, routers=7)
    # Longer links spare the network any relays, which brute force does not know.
    document["network"]["range_m"] *= 3
    document["network"]["radio"].pop("interference_range_m", None)
    instance = optmesh.Instance(**document)
    link_sets = listing.link_sets(document["network"])

    fitc = optmesh.solve(instance, "fitc", assignment="rc-ca")
    radios = fitc.plan.radios
    routes = fitc.flows["primary_path"].tolist()
    first_channel_only = {router: [1] for router in radios}
    assert_is_best_schedule(
        optmesh.reschedule(fitc), brute_force.best_throughput(document, link_sets, radios, routes)
    )
    assert_is_best_schedule(
        optmesh.reschedule(fitc, reroute=True),
        brute_force.best_throughput(document, link_sets, radios),
    )
    assert_is_best_schedule(
        optmesh.solve(instance, "single-channel"),
        brute_force.best_throughput(document, link_sets, first_channel_only),
    )


def test_the_optimal_plan_for_k_1_is_not_3_connected():
    plan = optmesh.solve(CASES / "topology-6-k1.json", "exact").plan
    verdict = optmesh.check(optmesh.load(CASES / "topology-6-k3.json"), plan)
    assert "the network is not 3-connected" in verdict.violations[0]


@pytest.mark.parametrize("time_limit", [1e-6, 0.1, 1])
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_large_instance_has_a_plan_and_a_valid_bound_at_any_time(method, time_limit):
    result = optmesh.solve(CASES / "large" / "topology-100.json", method, time_limit=time_limit)
    assert optmesh.check(result)
    assert result.bound >= KNOWN_THROUGHPUT_OF_100_ROUTERS


def test_auto_is_no_worse_than_the_best_schedule_on_fitcs_channels():
    case = CASES / "large" / "topology-25.json"
    rerouted = optmesh.reschedule(optmesh.solve(case, "fitc"), reroute=True)
    assert optmesh.solve(case, time_limit=60).objective >= rerouted.objective


def test_exact_without_a_warm_start_does_not_search_for_channels():
    """The network is too large for the MILP, so nothing else may improve on the first channels."""
    result = optmesh.solve("topology-random-100", "exact", warm_start=False, work_limit=0.5)
    first = optmesh.solve("topology-random-100", "exact", warm_start=False, work_limit=1e-6)
    assert result.plan.radios == first.plan.radios
