"""Allowed and fixed channels, cables, and the channels that a network currently runs.

Most tests use the chain g - a - b, with the gateway g and links of 12 Mb/s. Their expected values
are worked out by hand. On one channel the chain carries 11.6 Mb/s, as test_optima.py explains.
"""

import random

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.annealing import anneal_traffic
from optmesh.heuristics.capacity.common import repair_channels
from optmesh.problems.capacity.data import Assignment, data_of
from tests.capacity import brute_force
from tests.capacity.random_cases import channel_labels, reference_value
from tests.support import assert_proves, chain_instance, with_changes, write_document

# Edits of the chain: g - a becomes a cable, and all routers currently run channel 36.
CABLE = {"network.links.0.wired": True}
CURRENT_ON_36 = {f"network.nodes.{index}.current_channels": [36] for index in range(3)}


def edited_chain(changes, **settings):
    return optmesh.Instance(**with_changes(chain_instance(**settings), changes))


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        # If a may use only one channel, both links must share it.
        ({"network.nodes.1.allowed_channels": [40]}, 11.6),
        # With both ends on 40 alone, a's second radio is of no use.
        ({f"network.nodes.{index}.allowed_channels": [40] for index in (0, 2)}, 11.6),
        # g's one radio passes 12 Mb/s, and b's link takes the other channel.
        ({"network.nodes.0.radios": 1, "network.nodes.0.fixed_channels": [40]}, 12),
        # The cable carries 12 Mb/s each way at once.
        (CABLE, 24),
        (CABLE | {"network.links.0.rate_mbps": 5, "network.links.0.reverse_rate_mbps": 1}, 6),
        # a gets its 20, and b's link has both channels: 24 Mb/s, of which b wants 20.
        (CABLE | {"network.links.0.rate_mbps": 100}, 40),
        # With two cables, the first one limits the total to 15 Mb/s each way.
        (CABLE | {"network.links.1.wired": True, "network.rate_mbps": 15}, 30),
    ],
)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_cases_worked_by_hand(changes, optimum, method):
    assert_proves(optmesh.solve(edited_chain(changes), method), optimum)


def test_channels_that_split_the_network_are_named_as_the_cause():
    apart = {"network.nodes.1.allowed_channels": [36], "network.nodes.2.allowed_channels": [40]}
    result = optmesh.solve(edited_chain(apart))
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
def test_the_checker_enforces_the_hardware(changes, plan_changes, cause):
    plan = {
        "radios": {"g": [36], "a": [36]},
        "gateways": ["g"],
        "router_traffic": [{"router": router, "downlink_mbps": 5} for router in "ga"],
        "link_traffic": [{"source": "g", "target": "a", "channel": 36, "downlink_mbps": 5}],
    }
    settings = {"routers": 2, "uplink_mbps": [0, 1]}
    assert optmesh.check(edited_chain({}, **settings), plan)
    verdict = optmesh.check(edited_chain(changes, **settings), with_changes(plan, plan_changes))
    assert cause in verdict.violations[0]


@pytest.mark.parametrize("seed", range(12))
def test_repaired_channels_are_valid_and_their_fitness_is_that_of_the_definition(seed):
    network_type = 1 + seed % 2
    document = brute_force.random_instance(seed, network_type, routers=6, channels=3)
    document = brute_force.with_hardware(document, seed)
    data = data_of(optmesh.Instance(**document))
    rng = np.random.default_rng(seed)
    # Each router gets one of the first two channels. Where a repair follows, it gets random others.
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[np.arange(6), rng.integers(2, size=6)] = True
    if data.restricted:
        tuned |= rng.random(data.shape) < 0.5
    tuned = repair_channels(data, tuned)

    radios = channel_labels(data, tuned)
    for node in document["network"]["nodes"]:
        channels = set(radios[node["id"]])
        assert channels >= set(node.get("fixed_channels", ()))
        assert channels <= set(node.get("allowed_channels", data.channels))
        assert 1 <= len(channels) <= (3 if data.total_radios else node["radios"])
    if data.total_radios:
        assert tuned.sum() <= data.total_radios

    assignment = Assignment(tuned=tuned, gateways=data.fixed_gateways)
    expected = reference_value(document, data, assignment)
    found = Fitness(data, Clock())(assignment)
    if expected is None:
        assert found == INFEASIBLE
    else:
        assert found == pytest.approx(expected, abs=1e-6)


def test_the_annealing_alone_beats_one_channel_on_a_restricted_network():
    fair = {"objective": "fair", "uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}
    instance = optmesh.generate("grid", routers=36, channels=4, problem=fair)
    rng = random.Random(0)
    nodes = [
        node.replace(allowed_channels=rng.sample(instance.network.channels, 3))
        for node in instance.network.nodes
    ]
    data = data_of(instance.replace(network=instance.network.replace(nodes=nodes)))
    found = anneal_traffic(data, data.fixed_gateways, 50_000, np.random.default_rng(0), Clock())
    assert Fitness(data, Clock())(found) > optmesh.solve(instance, "single-channel").objective


@pytest.mark.parametrize("method", ["ga", "dim", "pso", "hyacinth", "single-channel"])
def test_other_methods_use_cables_and_refuse_restrictions(method):
    total = {"total_radios": 4} if method == "dim" else {}
    options = {"generations": 5} if method == "ga" else {}
    assert optmesh.solve(edited_chain(CABLE, **total), method, **options).objective == 24
    with pytest.raises(optmesh.InputError, match=f"{method} does not apply: it cannot honour"):
        optmesh.solve(edited_chain({"network.nodes.1.fixed_channels": [40]}, **total), method)


@pytest.mark.parametrize(
    "name", ["utility-random-10", "reconfiguration-grid-3x3", "topology-random-7"]
)
def test_other_kinds_refuse_fixed_channels_and_cables(name):
    document = optmesh.load(name).to_dict()
    cable = [{"source": "n1", "target": "n2", "wired": True}]
    for changes, message in (
        ({"network.nodes.0.fixed_channels": [36]}, "only the capacity problem honours it"),
        ({"network.links": cable}, "only the capacity and deployment problems accept cables"),
    ):
        with pytest.raises(optmesh.InputError, match=message):
            optmesh.Instance(**with_changes(document, changes))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"allowed_channels": [99]}, "channel 99, which is not in network.channels"),
        ({"allowed_channels": []}, "allowed_channels: must have at least 1"),
        ({"allowed_channels": [36], "fixed_channels": [40]}, "40 is not among the allowed"),
        ({"radios": 1, "fixed_channels": [36, 40]}, "has 2 fixed channels but radios for 1"),
    ],
)
def test_contradictory_hardware_is_refused(keys, cause):
    with pytest.raises(optmesh.InputError, match=cause):
        edited_chain({f"network.nodes.1.{key}": value for key, value in keys.items()})


def test_the_current_channels_are_scored():
    assert optmesh.solve(edited_chain(CURRENT_ON_36), "current").objective == 11.6

    split = edited_chain(CURRENT_ON_36 | {"network.nodes.2.current_channels": [40]})
    assert "cannot carry the lower demands" in optmesh.solve(split, "current").reason

    too_many = {"network.nodes.2.current_channels": [36, 40], "network.nodes.2.radios": 1}
    result = optmesh.solve(edited_chain(CURRENT_ON_36 | too_many), "current")
    assert "'b' has 2 channels" in result.reason

    with pytest.raises(optmesh.InputError, match="no current_channels for a, b"):
        optmesh.solve(edited_chain({"network.nodes.0.current_channels": [36]}), "current")


def test_the_gain_over_the_current_channels_is_shown(cli, tmp_path):
    # Two channels carry 22 Mb/s, and 22 / 11.6 is 1.90.
    gain = "1.90 times the current channels, which give 11.6 Mb/s"
    assert (
        gain
        in cli("solve", write_document("a.json", with_changes(chain_instance(), CURRENT_ON_36))).out
    )
    (tmp_path / "today.csv").write_text("Router;Channels\ng;36\na;36\nb;36\n")
    assert (
        gain
        in cli("solve", write_document("b.json", chain_instance()), "--current", "today.csv").out
    )


def test_no_radio_is_retuned_without_a_gain():
    # The gateway's capacity is the limit, so these channels are already optimal.
    current = {"g": [44], "a": [36, 44], "b": [36]}
    changes = {
        f"network.nodes.{index}.current_channels": channels
        for index, channels in enumerate(current.values())
    }
    result = optmesh.solve(edited_chain(changes, channels=3, gateway_mbps=10))
    assert {router: list(channels) for router, channels in result.plan.radios.items()} == current

    # A second channel is better here, but every router can keep the one that it has.
    current_on_44 = {key: [44] for key in CURRENT_ON_36}
    result = optmesh.solve(edited_chain(current_on_44, channels=3))
    assert result.objective > 11.6
    assert all(44 in channels for channels in result.plan.radios.values())
