"""Allowed and fixed channels, cables, and the channels that run today."""

import random

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.common import within_limits
from optmesh.heuristics.capacity.traffic_search import cool_traffic
from optmesh.problems.capacity.data import Assignment, data_of
from tests.capacity import brute_force
from tests.support import assert_proves, chain, edited, written

CABLE = {"network.links.0.wired": True}
TODAY = {f"network.nodes.{at}.current_channels": [36] for at in range(3)}


def instance_with(changes, **settings):
    return optmesh.Instance(**edited(chain(**settings), changes))


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        # Held to one channel, the chain is the one-channel chain.
        ({"network.nodes.1.allowed_channels": [40]}, 11.6),
        # With both ends on 40 alone, a's second radio is of no use.
        ({f"network.nodes.{at}.allowed_channels": [40] for at in (0, 2)}, 11.6),
        # g's one radio passes 12 Mb/s, and b's link takes the other channel.
        ({"network.nodes.0.radios": 1, "network.nodes.0.fixed_channels": [40]}, 12),
        # The cable carries 12 Mb/s each way at once.
        (CABLE, 24),
        (CABLE | {"network.links.0.rate_mbps": 5, "network.links.0.reverse_rate_mbps": 1}, 6),
        # a gets its 20, and b has the air to itself: 24 Mb/s, of which it wants 20.
        (CABLE | {"network.links.0.rate_mbps": 100}, 40),
        (CABLE | {"network.links.1.wired": True, "network.rate_mbps": 15}, 30),
    ],
)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_cases_worked_by_hand(changes, optimum, method):
    assert_proves(optmesh.solve(instance_with(changes), method), optimum)


def test_channels_that_part_the_network_are_named_as_the_cause():
    apart = {"network.nodes.1.allowed_channels": [36], "network.nodes.2.allowed_channels": [40]}
    result = optmesh.solve(instance_with(apart))
    assert result.status == "infeasible"
    assert "1 router (b) on the channels that are allowed" in result.reason


@pytest.mark.parametrize(
    ("changes", "plan_changes", "cause"),
    [
        ({"network.nodes.1.allowed_channels": [40]}, {}, "'a' has channel 36, which it is not"),
        ({"network.nodes.1.fixed_channels": [40]}, {}, "'a' lacks its fixed channel 40"),
        (CABLE, {}, "on channel 36 is on a wired link"),
        ({}, {"link_traffic.0.channel": None}, "by cable is on a wireless link"),
        (
            CABLE | {"network.links.0.rate_mbps": 4},
            {"link_traffic.0.channel": None},
            "the cable from 'g' to 'a' carries 5 Mb/s",
        ),
    ],
)
def test_the_checker(changes, plan_changes, cause):
    plan = {
        "radios": {"g": [36], "a": [36]},
        "gateways": ["g"],
        "router_traffic": [{"router": router, "downlink_mbps": 5} for router in "ga"],
        "link_traffic": [{"source": "g", "target": "a", "channel": 36, "downlink_mbps": 5}],
    }
    settings = {"routers": 2, "uplink_mbps": [0, 1]}
    assert optmesh.check(instance_with({}, **settings), plan)
    verdict = optmesh.check(instance_with(changes, **settings), edited(plan, plan_changes))
    assert cause in verdict.violations[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_lp_and_mended_channels_agree_with_the_definition(seed):
    document = brute_force.with_hardware(
        brute_force.random_instance(seed, 1 + seed % 2, 6, 3), seed
    )
    data, rng = data_of(optmesh.Instance(**document)), np.random.default_rng(seed)
    tuned = np.eye(3, dtype=bool)[rng.integers(2, size=6)]
    tuned = within_limits(data, tuned | (data.restricted & (rng.random((6, 3)) < 0.5)))
    radios = {
        r: np.compress(own, data.channels).tolist()
        for r, own in zip(data.mesh.ids, tuned, strict=True)
    }
    for node in document["network"]["nodes"]:
        own = set(radios[node["id"]])
        assert set(node.get("fixed_channels", ())) <= own <= set(node.get("allowed_channels", own))
        assert 1 <= len(own) <= (3 if data.total_radios else node["radios"])
    assert tuned.sum() <= (data.total_radios or 99)
    gateways = np.compress(data.fixed_gateways, data.mesh.ids).tolist()
    expected = brute_force.routing_value(document, radios, gateways)
    found = Fitness(data, Clock())(Assignment(tuned, data.fixed_gateways))
    assert found == (INFEASIBLE if expected is None else pytest.approx(expected, abs=1e-6))


def test_the_annealing_alone_serves_a_restricted_network():
    fair = {"objective": "fair", "uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}
    instance = optmesh.generate("grid", routers=36, channels=4, problem=fair)
    rng, channels = random.Random(0), instance.network.channels
    nodes = [n.replace(allowed_channels=rng.sample(channels, 3)) for n in instance.network.nodes]
    data = data_of(instance.replace(network=instance.network.replace(nodes=nodes)))
    found = cool_traffic(data, data.fixed_gateways, 50_000, np.random.default_rng(0), Clock())
    assert Fitness(data, Clock())(found) > optmesh.solve(instance, "single-channel").objective


@pytest.mark.parametrize("method", ["ga", "dim", "pso", "hyacinth", "single-channel"])
def test_other_methods_use_cables_and_refuse_restrictions(method):
    total = {"total_radios": 4} if method == "dim" else {}
    options = {"generations": 5} if method == "ga" else {}
    assert optmesh.solve(instance_with(CABLE, **total), method, **options).objective == 24
    with pytest.raises(optmesh.InputError, match=f"{method} does not apply: it cannot honour"):
        optmesh.solve(instance_with({"network.nodes.1.fixed_channels": [40]}, **total), method)


@pytest.mark.parametrize(
    "name", ["utility-random-10", "reconfiguration-grid-3x3", "topology-random-7"]
)
def test_other_kinds_refuse_them(name):
    document = optmesh.load(name).to_dict()
    cable = [{"source": "n1", "target": "n2", "wired": True}]
    for changes in {"network.nodes.0.fixed_channels": [36]}, {"network.links": cable}:
        with pytest.raises(optmesh.InputError, match="only the capacity problem honours it"):
            optmesh.Instance(**edited(document, changes))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"allowed_channels": [99]}, "channel 99, which is not in network.channels"),
        ({"allowed_channels": []}, "allowed_channels: must have at least 1"),
        ({"allowed_channels": [36], "fixed_channels": [40]}, "40 is not among the allowed"),
        ({"radios": 1, "fixed_channels": [36, 40]}, "has 2 of them but radios for 1"),
    ],
)
def test_hardware_that_cannot_be(keys, cause):
    with pytest.raises(optmesh.InputError, match=cause):
        instance_with({f"network.nodes.1.{key}": value for key, value in keys.items()})


def test_todays_plan_is_scored():
    assert optmesh.solve(instance_with(TODAY), "current").objective == 11.6
    parted = instance_with(TODAY | {"network.nodes.2.current_channels": [40]})
    assert "cannot carry the lower demands" in optmesh.solve(parted, "current").reason
    more = {"network.nodes.2.current_channels": [36, 40], "network.nodes.2.radios": 1}
    assert "'b' has 2 channels" in optmesh.solve(instance_with(TODAY | more), "current").reason
    with pytest.raises(optmesh.InputError, match="no current_channels for a, b"):
        optmesh.solve(instance_with({"network.nodes.0.current_channels": [36]}), "current")


def test_the_gain_over_todays_plan_is_shown(cli, tmp_path):
    gain = "1.90 times today's channels, which give 11.6 Mb/s"
    assert gain in cli("solve", written("a.json", edited(chain(), TODAY))).out
    (tmp_path / "today.csv").write_text("Router;Channels\ng;36\na;36\nb;36\n")
    assert gain in cli("solve", written("b.json", chain()), "--current", "today.csv").out


def test_no_radio_is_retuned_for_nothing():
    best = {"g": [44], "a": [36, 44], "b": [36]}
    changes = {f"network.nodes.{at}.current_channels": own for at, own in enumerate(best.values())}
    result = optmesh.solve(instance_with(changes, channels=3, gateway_mbps=10))
    assert {router: list(own) for router, own in result.plan.radios.items()} == best
    on_44 = {key: [44] for key in TODAY}
    result = optmesh.solve(instance_with(on_44, channels=3))
    assert result.objective > 11.6
    assert all(44 in own for own in result.plan.radios.values())
