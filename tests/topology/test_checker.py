"""The checker accepts a valid plan, and rejects each corruption of it for the right reason.

The expected figures follow from the arithmetic in the comments.
"""

import pytest

import optmesh
from tests.support import DELETE, with_changes
from tests.topology.cases import instance_document

# A square whose diagonals are out of range. It has one demand of 27 MB, or 216 Mb, from a to c.
SQUARE = {"a": (0, 0), "b": (300, 0), "c": (300, 300), "d": (0, 300)}
INSTANCE = instance_document(SQUARE, [("a", "c")], connectivity=2, radios=2, channels=3)


def transmission(source, target, rate_mbps=54):
    return {"source": source, "target": target, "rate_mbps": rate_mbps, "power_dbm": 20}


def period(channel, seconds, *transmissions):
    return {"channel": channel, "seconds": seconds, "transmissions": list(transmissions)}


def hop(source, target, megabytes=27):
    return {"demand": 0, "source": source, "target": target, "megabytes": megabytes}


# Channel 0 carries 4 s × 54 Mb/s = 216 Mb from a to b. Channel 1 carries 2 s × 54 Mb/s and then
# 3 s × 36 Mb/s from b to c, which is 216 Mb too. So the frame lasts 5 s.
PLAN = {
    "radios": {"a": [0], "b": [0, 1], "c": [1], "d": [0, 1]},
    "schedule": [
        period(0, 4, transmission("a", "b")),
        period(1, 2, transmission("b", "c")),
        period(1, 3, transmission("b", "c", rate_mbps=36)),
    ],
    "link_traffic": [hop("a", "b"), hop("b", "c")],
    "paths": [[["a", "b", "c"], ["a", "d", "c"]]],
}


def check_edited_plan(changes, instance=INSTANCE):
    return optmesh.check(optmesh.Instance(**instance), with_changes(PLAN, changes))


def test_the_valid_plan_passes_with_its_objective_and_metrics():
    verdict = check_edited_plan({})
    assert verdict.objective == 216 / 5
    assert verdict.metrics == {
        "frame_seconds": 5,
        "link_throughput_mbps": 432 / 5,  # The 216 Mb make two hops.
        "channel_variance": 162,  # The channels carry 27, 27 and 0 MB.
        "node_variance": 364.5,  # The routers handle 27, 54, 27 and 0 MB.
        "relays_added": 0,
        "transmissions": 3,
        "failing_if_all_heard": 0,
        "failing_share": 0,
    }


def test_a_plan_need_not_list_paths():
    assert check_edited_plan({"paths": DELETE}).objective == 216 / 5


def test_transmissions_that_rely_on_the_interference_range_are_counted():
    # The senders are 400 m and 1,000 m from the other receiver. That is out of range, but too close
    # for 54 Mb/s.
    positions = {"a": (0, 0), "b": (300, 0), "m": (500, 0), "c": (700, 0), "d": (1000, 0)}
    document = with_changes(
        instance_document(positions, [("a", "b")]), {"network.radio.interference_range_m": 350}
    )
    plan = {
        "radios": {router: [0] for router in positions},
        "schedule": [period(0, 4, transmission("a", "b"), transmission("c", "d"))],
        "link_traffic": [hop("a", "b")],
    }
    assert optmesh.check(optmesh.Instance(**document), plan).metrics["failing_if_all_heard"] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radios.z": [0]}, "unknown router 'z'"),
        ({"radios.b": [0, 1, 2]}, "3 channels but radios for 2"),
        ({"radios.d": [0]}, "the network is not 2-connected: the loss of"),
        ({"radios.d": DELETE}, "no link joins 1 router (d)"),
        ({"radios.c": [0]}, "router 'c' lacks a radio on channel 1"),
        ({"schedule.0.channel": 7}, "the channel 7 is unknown"),
        ({"schedule.0.seconds": 3.999}, "but the schedule carries 215.946"),
        ({"schedule.+": period(0, -1, transmission("a", "d"))}, "negative"),
        ({"schedule.2": DELETE}, "but the schedule carries 108"),
        ({"schedule": []}, "but the schedule carries 0"),
        ({"schedule.0.transmissions.0.power_dbm": -5}, "has an SINR"),
        ({"schedule.0.transmissions.0.target": "c"}, "has no link"),
        ({"link_traffic": []}, "router 'a': its net outflow there is 27 MB too low"),
        ({"link_traffic.1": DELETE}, "not conserved at router 'b'"),
        ({"link_traffic": [hop("a", "b", 26.99), hop("b", "c", 26.99)]}, "not conserved"),
        ({"link_traffic.1.demand": 1}, "belongs to no demand"),
        ({"paths.+": []}, "paths for 2 of 1 demand"),
        ({"paths.0.1": DELETE}, "has 1 path, but needs 2"),
        ({"paths.0.1": ["a", "d"]}, "does not run from its source to its target"),
        ({"paths.0.1": ["a", "c"]}, "a hop without a link"),
        ({"paths.0.1": ["a", "z", "c"]}, "a hop without a link"),
        ({"paths.0.1": ["a", "b", "c"]}, "not disjoint"),
        ({"relays": [{"id": "r", "x": 150, "y": 150}]}, "the required connectivity without them"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, message):
    verdict = check_edited_plan(changes)
    assert not verdict
    assert verdict.objective is None
    assert message in "\n".join(verdict.violations)


def check_plan_with_relay(relay):
    """Check the plan for K = 3, which the square can only reach with a relay."""
    instance = with_changes(INSTANCE, {"problem.connectivity": 3})
    return check_edited_plan({"relays": [relay], "radios.r": [0, 1], "paths": DELETE}, instance)


def test_a_relay_in_the_centre_makes_the_square_3_connected():
    assert check_plan_with_relay({"id": "r", "x": 150, "y": 150, "radios": 2}).ok


@pytest.mark.parametrize(
    ("relay", "message"),
    [
        ({"id": "r", "x": 150, "y": 150, "radios": 3}, "has 3 radios, but may have at most 2"),
        ({"id": "r", "x": 900, "y": 150, "radios": 2}, "no link joins"),
        ({"id": "a", "x": 150, "y": 150}, "duplicate id 'a'"),
        ({"id": "r"}, "needs a position"),
    ],
)
def test_a_relay_must_obey_the_rules_of_a_router(relay, message):
    verdict = check_plan_with_relay(relay)
    assert not verdict.ok
    assert message in "\n".join(verdict.violations)


def test_the_tables_describe_the_plan():
    result = optmesh.Result(
        instance=INSTANCE, plan=PLAN, method="mine", status="feasible", sense="max", seconds=0
    )
    assert result.flows.to_numpy().tolist() == [
        [0, "a", "c", 27, 2, ("a", "b", "c"), (("a", "d", "c"),)]
    ]
    assert result.links["airtime"].tolist() == [0.8, 0, 1, 0]  # Links a-b, a-d, b-c and c-d.
    assert result.nodes["neighbours"].tolist() == [2, 2, 2, 2]

    without_plan = result.replace(plan=None)
    assert len(without_plan.flows) == 0
    assert len(without_plan.links) == 0
