"""exact, auto and the best schedules against independent optima."""

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.problems.topology.data import data_of
from optmesh.solving.topology.column_generation import ColumnGeneration, pooled
from optmesh.solving.topology.optimizer import most_throughput
from optmesh.solving.topology.scheduling import optimize
from tests import listing
from tests.support import CASES, assert_proves, expected_optima
from tests.topology import brute_force


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize(("name", "optimum"), expected_optima("topology"))
def test_exact_proves_the_reference_optimum(name, optimum, warm_start):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact", warm_start=warm_start), optimum)


@pytest.mark.parametrize("seed", range(30))
def test_exact_equals_brute_force(seed):
    document = brute_force.random_instance(seed, 4 + seed % 2)
    instance, optimum = optmesh.Instance(**document), brute_force.optimum(document)
    assert_proves(optmesh.solve(instance, "exact"), optimum)
    assert_proves(optmesh.solve(instance, "exact", warm_start=False), optimum)
    if optimum:
        assert_proves(optmesh.solve(instance, "auto", time_limit=60), optimum)
        data = data_of(instance)
        relaxed = ColumnGeneration(data, pooled(data), np.random.default_rng(seed), Clock())
        optimize(relaxed, Clock())
        assert optimum * (1 - 1e-6) <= min(relaxed.bound, most_throughput(data)) < np.inf
        assert solve_model(optmesh.build_model(instance), Clock()).objective == pytest.approx(
            optimum
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_best_schedules_for_given_channels_and_routes(seed):
    document = brute_force.random_instance(seed, 7)
    document["network"]["range_m"] *= 3
    document["network"]["radio"].pop("interference_range_m", None)
    instance, sets = optmesh.Instance(**document), listing.link_sets(document["network"])
    fitc = optmesh.solve(instance, "fitc", assignment="rc-ca")
    radios, routes = fitc.plan.radios, fitc.flows["primary_path"].tolist()
    on_one = dict.fromkeys(radios, (1,))
    for result, optimum in [
        (optmesh.reschedule(fitc), brute_force.throughput(document, sets, radios, routes)),
        (optmesh.reschedule(fitc, reroute=True), brute_force.throughput(document, sets, radios)),
        (optmesh.solve(instance, "single-channel"), brute_force.throughput(document, sets, on_one)),
    ]:
        assert (result.objective, result.bound) == (pytest.approx(optimum, rel=1e-5), None)
        assert not any("too short" in note for note in result.notes)


def test_connectivity_decides_between_two_optima():
    one, three = (optmesh.load(CASES / f"topology-6-k{k}.json") for k in (1, 3))
    plan = optmesh.solve(one, "exact").plan
    assert "it is not 3-connected" in optmesh.check(three, plan).violations[0]


@pytest.mark.parametrize("time_limit", [1e-6, 0.1, 1])
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_large_instance_has_a_plan_and_a_valid_bound_at_any_time(method, time_limit):
    result = optmesh.solve(CASES / "large" / "topology-100.json", method, time_limit=time_limit)
    assert optmesh.check(result)
    assert result.bound >= 669.396  # A plan of this value is known.


def test_auto_is_no_worse_than_the_best_schedule_on_fitcs_channels():
    case = CASES / "large" / "topology-25.json"
    rerouted = optmesh.reschedule(optmesh.solve(case, "fitc"), reroute=True)
    assert optmesh.solve(case, time_limit=60).objective >= rerouted.objective
