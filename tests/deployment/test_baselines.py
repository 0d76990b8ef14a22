"""The baselines of deployment, on cases that can be worked out on paper."""

import itertools

import pytest

import optmesh
from tests.deployment import brute_force
from tests.deployment.random_cases import SEEDS, random_instance


def chains(*groups, **problem):
    """Return chains of routers that stand close together. The first of each is a gateway.

    Each group maps its routers' ids to the keys of their one radio.
    """
    radio = {"id": "radio", "band": "2.4", "current_channel": 1}
    link = {"source_interface": "radio", "target_interface": "radio", "rate_mbps": 6}
    nodes, links = [], []
    for group in groups:
        names = list(group)
        for name, keys in group.items():
            place = {"x": len(nodes), "y": 0, "gateway": name == names[0]}
            nodes.append({"id": name, "interfaces": [radio | keys], **place})
        links += [link | {"source": a, "target": b} for a, b in itertools.pairwise(names)]
    network = {"country": "DE", "nodes": nodes, "links": links}
    return optmesh.Instance(network=network, problem={"kind": "deployment", **problem})


def plain(names, **keys):
    return dict.fromkeys(names, keys)


def channels(instance, method):
    result = optmesh.solve(instance, method)
    return [radios["radio"] for radios in result.plan.channels.values()]


def test_single_channel_needs_the_fewest_changes():
    instance = chains(plain("ab"), plain("cde", current_channel=11))
    assert channels(instance, "single-channel") == [11] * 5


def test_single_channel_prefers_a_channel_that_all_radios_may_use():
    instance = chains(plain("abc"), plain("de", allowed_channels=[6]))
    assert channels(instance, "single-channel") == [6] * 5


def test_single_channel_says_when_no_channel_suits_all():
    instance = chains(plain("abc"), plain("de", allowed_channels=[13]))
    assert channels(instance, "single-channel") == [1, 1, 1, 13, 13]
    notes = optmesh.solve(instance, "single-channel").notes
    assert any("so they use the channels 1, 13" in note for note in notes)


def test_single_channel_says_why_it_has_no_plan():
    instance = chains(plain("ab"), plain("cde", current_channel=11), max_changes=1)
    result = optmesh.solve(instance, "single-channel")
    assert result.status == "no_solution"
    assert "changes the channel of 2 interfaces, above the limit of 1" in result.reason


@pytest.mark.parametrize(
    ("groups", "problem", "expected"),
    [
        # The largest group stays, and each of the others takes the lowest empty channel.
        ([plain("ab"), plain("cde"), plain("fg")], {}, [6, 6, 1, 1, 1, 11, 11]),
        ([plain("ab"), plain("cde"), plain("fg")], {"max_changes": 3}, [6, 6, 1, 1, 1, 1, 1]),
        ([plain("ab"), plain("cde")], {"interference": {"hops": 2}}, [1] * 5),
        ([plain("ab", busy={"1": 0.5, "6": 0.2, "11": 0.3})], {}, [6, 6]),
        # Channel 3 overlaps channel 1, and channel 5 only touches it.
        ([plain("abc"), plain("de", allowed_channels=[1, 3, 5])], {}, [1, 1, 1, 5, 5]),
        # A group moves only to a channel that all of its radios may use.
        ([plain("abc"), {"d": {}, "e": {"allowed_channels": [1, 11]}}], {}, [1, 1, 1, 11, 11]),
        ([plain("ab", current_channel=3)], {}, [1, 1]),
    ],
)
def test_least_congested(groups, problem, expected):
    assert channels(chains(*groups, **problem), "least-congested") == expected


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_least_congested_has_a_plan_whenever_the_current_channels_are_one(seed):
    document = random_instance(seed)
    instance = optmesh.Instance(**document)
    result = optmesh.solve(instance, "least-congested")
    if result.plan is None:
        assert optmesh.solve(instance, "current").plan is None
    else:
        value = brute_force.evaluate(document, result.plan.to_dict()["channels"])
        assert result.objective == pytest.approx(value, rel=1e-6)
