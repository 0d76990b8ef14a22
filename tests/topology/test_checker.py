"""A plan worked by hand passes, and each way of corrupting it is rejected for its own reason."""

import pytest

import optmesh
from tests.support import GONE, edited
from tests.topology.test_fitc import placed

# A square without diagonals.
PLACES = {"a": (0, 0), "b": (300, 0), "c": (300, 300), "d": (0, 300)}
INSTANCE = placed(PLACES, ["ac"], connectivity=2, radios=2, channels=3)


def period(channel, seconds, source, target, rate=54):
    sends = {"source": source, "target": target, "rate_mbps": rate, "power_dbm": 20}
    return {"channel": channel, "seconds": seconds, "transmissions": [sends]}


def hop(source, target, megabytes=27):
    return {"demand": 0, "source": source, "target": target, "megabytes": megabytes}


PLAN = {
    "radios": {"a": [0], "b": [0, 1], "c": [1], "d": [0, 1]},
    "schedule": [period(0, 4, "a", "b"), period(1, 2, "b", "c"), period(1, 3, "b", "c", 36)],
    "link_traffic": [hop("a", "b"), hop("b", "c")],
    "paths": [[["a", "b", "c"], ["a", "d", "c"]]],
}


def verdict(instance_changes, plan_changes):
    instance = optmesh.Instance(**edited(INSTANCE, instance_changes))
    return optmesh.check(instance, edited(PLAN, plan_changes))


def test_the_plan_passes_with_its_figures():
    found = verdict({}, {})
    assert found.objective == verdict({}, {"paths": GONE}).objective == 216 / 5
    assert found.metrics == {
        "frame_seconds": 5,
        "link_throughput_mbps": 432 / 5,
        "channel_variance": 162,  # Of 27, 27 and 0 MB.
        "node_variance": 364.5,  # Of 27, 54, 27 and 0 MB.
        "relays_added": 0,
        "transmissions": 3,
        "failing_if_all_heard": 0,
    }


def test_transmissions_that_rely_on_the_interference_range_are_counted():
    places = {"a": (0, 0), "b": (300, 0), "m": (500, 0), "c": (700, 0), "d": (1000, 0)}
    document = edited(placed(places, ["ab"]), {"network.radio.interference_range_m": 350})
    both = period(0, 4, "a", "b")
    both["transmissions"] += period(0, 4, "c", "d")["transmissions"]
    plan = {
        "radios": dict.fromkeys(places, (0,)),
        "schedule": [both],
        "link_traffic": [hop("a", "b")],
    }
    assert optmesh.check(optmesh.Instance(**document), plan).metrics["failing_if_all_heard"] == 2


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"radios.z": [0]}, "unknown router 'z'"),
        ({"radios.b": [0, 1, 2]}, "3 channels but radios for 2"),
        ({"radios.d": [0]}, "it is not 2-connected: the loss of"),
        ({"radios.d": GONE}, "no link joins 1 router (d)"),
        ({"radios.c": [0]}, "router 'c' lacks a radio on channel 1"),
        ({"schedule.0.channel": 7}, "the channel 7 is unknown"),
        ({"schedule.0.seconds": 3.999}, "but the schedule carries 215.946"),
        ({"schedule.+": period(0, -1, "a", "d")}, "negative"),
        ({"schedule.2": GONE}, "but the schedule carries 108"),
        ({"schedule": []}, "but the schedule carries 0"),
        ({"schedule.0.transmissions.0.power_dbm": -5}, "has an SINR"),
        ({"schedule.0.transmissions.0.target": "c"}, "has no link"),
        ({"link_traffic": []}, "27 MB too few leave it"),
        ({"link_traffic.1": GONE}, "not conserved at router 'b'"),
        ({"link_traffic": [hop("a", "b", 26.99), hop("b", "c", 26.99)]}, "not conserved"),
        ({"link_traffic.1.demand": 1}, "belongs to no demand"),
        ({"paths.+": []}, "paths for 2 of 1 demands"),
        ({"paths.0.1": GONE}, "has 1 path, not 2"),
        ({"paths.0.1": ["a", "d"]}, "does not run from its source to its target"),
        ({"paths.0.1": ["a", "c"]}, "a hop without a link"),
        ({"paths.0.1": ["a", "z", "c"]}, "a hop without a link"),
        ({"paths.0.1": ["a", "b", "c"]}, "not disjoint"),
        ({"relays": [{"id": "r", "x": 150, "y": 150}]}, "although the links are connected well"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, complaint):
    found = verdict({}, changes)
    assert (bool(found), found.objective) == (False, None)
    assert complaint in "\n".join(found.violations)


@pytest.mark.parametrize(
    ("relay", "complaint"),
    [
        ({"id": "r", "x": 150, "y": 150, "radios": 2}, ""),
        ({"id": "r", "x": 150, "y": 150, "radios": 3}, "has 3 radios, but a typical router 2"),
        ({"id": "r", "x": 900, "y": 150, "radios": 2}, "no link joins"),
        ({"id": "a", "x": 150, "y": 150}, "duplicate id 'a'"),
        ({"id": "r"}, "needs a position"),
    ],
)
def test_a_relay_obeys_the_rules_of_a_router(relay, complaint):
    changes = {"relays": [relay], "radios.r": [0, 1], "paths": GONE}
    found = verdict({"problem.connectivity": 3}, changes)
    assert (found.ok, complaint in "\n".join(found.violations)) == (not complaint, True)


def test_the_tables():
    figures = {"method": "mine", "status": "feasible", "sense": "max", "seconds": 0}
    result = optmesh.Result(**figures, instance=INSTANCE, plan=PLAN)
    assert result.flows.to_numpy().tolist() == [
        [0, "a", "c", 27, 2, ("a", "b", "c"), (("a", "d", "c"),)]
    ]
    assert result.links["airtime"].tolist() == [0.8, 0, 1, 0]
    assert result.nodes["neighbours"].tolist() == [2] * 4
    assert [len(getattr(result.replace(plan=None), name)) for name in ("flows", "links")] == [0, 0]
