"""The methods exact and auto reach and prove optima that were found independently.

The optima come from tests/cases/expected.json (see tests/cases/README.md), from brute_force.py, or
from the arithmetic in the comments. The chain is g - a - b, with the gateway g, links of 12 Mb/s,
and demands from 0.2 to 10 Mb/s each way.
"""

import random

import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.capacity.joint import joint_model
from optmesh.formulations.capacity.relaxation import relaxed_model
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import data_of
from tests.capacity import brute_force
from tests.support import CASES, assert_proves, chain_instance, expected_optima, with_changes


@pytest.mark.parametrize(("name", "optimum"), expected_optima("capacity"))
def test_exact_proves_the_reference_optimum(name, optimum):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact"), optimum)


@pytest.mark.parametrize("network_type", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(16))
def test_every_method_and_bound_agrees_with_brute_force(seed, network_type):
    document = brute_force.random_instance(seed, network_type)
    if seed >= 8:
        document = brute_force.with_hardware(document, 4 * seed + network_type)
    instance = optmesh.Instance(**document)
    optimum = brute_force.optimum(document)
    assert_proves(optmesh.solve(instance, "exact"), optimum)
    assert_proves(optmesh.solve(instance, "exact", warm_start=False), optimum)
    assert_proves(optmesh.solve(instance, "auto", time_limit=60), optimum)

    data = data_of(instance)
    joint = solve_model(joint_model(data), Clock())
    if optimum is None:
        assert joint.termination == "infeasible"
        return
    assert joint.objective == pytest.approx(optimum, rel=1e-5, abs=1e-9)

    # Every region gives a valid bound, and the region of all routers gives the optimum.
    cliques = Cliques(data.mesh.links_at, data.conflicts, Clock())
    routers = random.Random(seed).sample(range(data.router_count), data.router_count)
    region_bounds = [
        solve_model(relaxed_model(data, cliques, routers[:size]), Clock()).bound
        for size in range(data.router_count + 1)
    ]
    assert data.counting_bound >= optimum - 1e-6
    assert min(region_bounds) >= optimum - 1e-6
    assert region_bounds[-1] == pytest.approx(optimum, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("document", "optimum"),
    [
        # One channel: b's 0.4 Mb/s cross both links, and a gets the other 12 - 0.8.
        (chain_instance(channels=1), 11.6),
        # Two channels give 24 Mb/s. a takes its 20, and the other 4 bring b 2.
        (chain_instance(channels=2), 22),
        # Up and down are 20 Mb/s per router, and b's count twice: 12 / 60.
        (chain_instance(channels=1, objective="fair"), 0.2),
        (chain_instance(channels=2, objective="fair"), 0.4),
        # The capacity of the gateway is the limit.
        (chain_instance(gateway_mbps=5), 5),
        (chain_instance(gateway_mbps={"up": 1, "down": 3}), 4),
        # The gateway moves to the middle, and has a channel for each side.
        (chain_instance(total_radios=4, place_gateways=1), 24),
        # Uplink at 3 Mb/s takes 0.2 / 3 of the airtime; the rest carries downlink at 6 Mb/s.
        (
            with_changes(
                chain_instance(2, channels=1),
                {"network.links.0.rate_mbps": 6, "network.links.0.reverse_rate_mbps": 3},
            ),
            0.2 + 6 * (1 - 0.2 / 3),
        ),
        # b's own demand of 2 + 0.2 crosses both links.
        (
            with_changes(chain_instance(channels=1), {"network.nodes.2.uplink_mbps": [2, 2]}),
            12 - 2.2,
        ),
        # A gateway alone has nobody to serve.
        (chain_instance(1), 0),
    ],
)
def test_cases_worked_by_hand(document, optimum):
    assert_proves(optmesh.solve(optmesh.Instance(**document), "exact"), optimum)


@pytest.mark.parametrize("factor", [0.01, 1000])
def test_the_optimum_scales_with_the_unit(factor):
    demand = [0.2 * factor, 10 * factor]
    problem = {"uplink_mbps": demand, "downlink_mbps": demand, "gateway_mbps": 100 * factor}
    document = with_changes(chain_instance(**problem), {"network.rate_mbps": 12 * factor})
    result = optmesh.solve(optmesh.Instance(**document), "exact", warm_start=False)
    assert_proves(result, 22 * factor)


def test_a_fair_plan_spends_what_is_left_on_throughput():
    # The slow link holds b to 0.1 of its demand; a can still have all of its own.
    document = with_changes(chain_instance(objective="fair"), {"network.links.1.rate_mbps": 2})
    document = with_changes(
        document, {"network.links.0.rate_mbps": 54, "network.nodes.2.radios": 1}
    )
    result = optmesh.solve(optmesh.Instance(**document), "exact")
    assert result.objective == pytest.approx(0.1)
    assert result.metrics["throughput_mbps"] == pytest.approx(22)


def test_each_type_is_at_least_as_good_as_the_one_before():
    # The paper reports this order of its types I, II and III.
    names = [f"capacity-grid-3x3{ending}" for ending in ("", "-total", "-place")]
    values = [optmesh.solve(name, "exact").objective for name in names]
    assert values[0] < values[1] < values[2]


@pytest.mark.parametrize("seed", range(12))
def test_auto_has_a_plan_whenever_one_channel_has_one(seed):
    document = brute_force.random_instance(seed, 1 + seed % 2, routers=12, channels=3)
    document["problem"] |= {"uplink_mbps": [0.01, 5], "downlink_mbps": [0, 10]}
    nodes = document["network"]["nodes"]
    gateways = [node["id"] for node in nodes if node.get("gateway")]
    one_channel = {node["id"]: [36] for node in nodes}
    one_channel_value = brute_force.routing_value(document, one_channel, gateways)
    hurried = optmesh.solve(optmesh.Instance(**document), time_limit=1e-6)
    baseline = optmesh.solve(optmesh.Instance(**document), "single-channel")
    if one_channel_value is None:
        assert baseline.objective is None
    else:
        assert baseline.objective == pytest.approx(one_channel_value, abs=1e-7)
        assert hurried.objective >= one_channel_value - 1e-7


class TestInfeasible:
    def test_names_the_routers_that_reach_no_gateway(self):
        document = chain_instance(4)
        del document["network"]["links"][1]
        for method in "auto", "exact", "ga":
            result = optmesh.solve(optmesh.Instance(**document), method)
            assert result.status == "infeasible"
            assert "2 routers (b, c)" in result.reason

    def test_gives_the_share_of_the_lower_demands_that_can_be_met(self):
        # The lower demands need (4 + 2 × 4) × 2 = 24 Mb/s of a channel's 12.
        document = chain_instance(channels=1, uplink_mbps=[4, 10], downlink_mbps=[4, 10])
        result = optmesh.solve(optmesh.Instance(**document), "exact")
        assert result.status == "infeasible"
        assert "gives every router 50% of them" in result.reason

    def test_counts_the_islands_for_placed_gateways(self):
        document = chain_instance(4, place_gateways=1)
        del document["network"]["links"][1]
        assert "2 separate islands" in optmesh.solve(optmesh.Instance(**document)).reason

    def test_a_heuristic_that_fails_claims_no_proof(self):
        document = chain_instance(uplink_mbps=[3, 10], downlink_mbps=[3, 10])
        instance = optmesh.Instance(**document)
        assert optmesh.solve(instance, "single-channel").status == "no_solution"
        assert optmesh.solve(instance).status == "optimal"

    def test_a_cut_off_router_without_lower_demand_is_only_a_note(self):
        document = chain_instance(uplink_mbps=[0, 1], downlink_mbps=[0, 1])
        del document["network"]["links"][1]
        result = optmesh.solve(optmesh.Instance(**document))
        assert result.objective == pytest.approx(2)
        assert "1 router (b)" in result.notes[0]
