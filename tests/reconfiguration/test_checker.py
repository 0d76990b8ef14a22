"""The checker accepts a small plan, and rejects each corruption of it for the right reason."""

import pytest

import optmesh
from tests.support import DELETE, with_changes

METHODS = ["auto", "exact", "sa-jrca", "static", "channels-only"]

# The gateway is g, and two links conflict when they share a router.
#
#       a
#     / | \
#    g  |  c --- h
#     \ | /
#       b
INSTANCE = {
    "network": {
        "nodes": [{"id": router, "radios": 2, "gateway": router == "g"} for router in "gabch"],
        "links": [{"source": a, "target": b} for a, b in ("ga", "gb", "ac", "bc", "ch", "ab")],
        "rate_mbps": 10,
        "channels": [1, 6, 11],
    },
    "problem": {
        "kind": "reconfiguration",
        "interference": {"hops": 0},
        "flows": [
            {"target": "a", "mbps": 2},
            {"target": "c", "mbps": 1},
            {"target": "h", "mbps": 0},
        ],
        "previous": {
            "radios": {"g": [1], "a": [1], "b": [1, 6], "c": [1]},
            "routes": {"a": ["g", "a"], "c": ["g", "a", "c"]},
        },
    },
}
# The plan moves the flow to c from the relay a to the relay b, and onto channel 6.
PLAN = {
    "radios": {"g": [1, 6], "a": [1], "b": [6], "c": [6]},
    "routes": {"a": ["g", "a"], "c": ["g", "b", "c"]},
    "links": [
        {"source": "g", "target": "a", "channel": 1},
        {"source": "b", "target": "g", "channel": 6},
        {"source": "b", "target": "c", "channel": 6},
    ],
}


def instance_with(changes):
    return optmesh.Instance(**with_changes(INSTANCE, changes))


def test_the_plan_passes_with_its_figures():
    # The links carry 2, 1 and 1 Mb/s. Each has 2 of its 10 Mb/s in conflict, so a utilisation of
    # 0.2. The two on channel 6 need a switch and carry half the load. The only relay is left out.
    verdict = optmesh.check(instance_with({}), PLAN)
    assert verdict.metrics == {
        "max_utilization": 0.2,
        "contention": 0.2,
        "channel_switching": 0.5,
        "rerouting": 1,
        "overloaded_links": 0,
        "radios_retuned": 2,
        "flows_moved": 1,
        "disturbed_mbps": 1,
    }
    assert verdict.objective == 1.45  # 0.2 + 0.2 + 0.1 × 0.5 + 1


def test_without_a_previous_state_only_congestion_counts():
    assert optmesh.check(instance_with({"problem.previous": DELETE}), PLAN).objective == 0.4


def test_under_an_order_the_objective_is_the_first_term():
    instance = instance_with({"problem.order": ["channel_switching", "contention"]})
    assert optmesh.check(instance, PLAN).objective == 0.5


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"radios.z": [1]}, "unknown router 'z'"),
        ({"radios.a": [1, 2]}, "unknown channel 2"),
        ({"radios.a": [1, 1]}, "channel 1 twice"),
        ({"radios.a": [1, 6, 11]}, "3 channels but radios for 2"),
        ({"radios.c": [1]}, "lacks a radio on channel 6"),
        ({"routes.c": DELETE}, "the flow to 'c' has no route"),
        ({"routes.b": ["g", "b"]}, "has no flow"),
        ({"routes.c": []}, "does not end at that router"),
        ({"routes.c": ["g", "b"]}, "does not end at that router"),
        ({"routes.c": ["b", "c"]}, "does not start at a gateway"),
        ({"routes.c": ["g", "c"]}, "has no link from 'g' to 'c'"),
        ({"routes.c": ["g", "z", "c"]}, "unknown router 'z'"),
        ({"routes.c": ["g", "a", "b", "c"]}, "3 hops, but max_stretch allows 2"),
        ({"routes.c": ["g", "b", "c", "b", "c"]}, "passes a router twice"),
        ({"routes.c": ["g", "a", "c"]}, "'a'–'c' has traffic but no channel"),
        ({"routes.h": ["g", "h"]}, "has no link"),
        ({"links.2": DELETE}, "has traffic but no channel"),
        ({"links.2.source": "g"}, "does not exist"),
        ({"links.0.channel": 6}, "lacks a radio"),
        ({"links.+": {"source": "a", "target": "g", "channel": 1}}, "given a channel twice"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, violation):
    verdict = optmesh.check(instance_with({}), with_changes(PLAN, changes))
    assert not verdict
    assert verdict.objective is None
    assert violation in "\n".join(verdict.violations)


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"network.nodes.0.radios": 1}, "radios for 1"),
        ({"network.nodes.2.gateway": True, "problem.max_stretch": 9}, "passes a second gateway"),
        ({"network.nodes.4.gateway": True}, "max_stretch allows 1"),
        ({"problem.flows.2.mbps": 0.1}, "the flow to 'h' has no route"),
        ({"problem.limits": {"rerouting": 0.999}}, "rerouting is 1, above its limit of 0.999"),
    ],
)
def test_each_limit_of_the_instance_is_enforced(changes, violation):
    verdict = optmesh.check(instance_with(changes), PLAN)
    assert violation in "\n".join(verdict.violations)


def test_the_change_list_and_the_tables():
    result = optmesh.Result(
        instance=INSTANCE, method="mine", status="feasible", sense="min", seconds=0, plan=PLAN
    )
    assert result.changes.to_numpy().tolist() == [
        ["radio", "g", None, 6, 1],
        ["radio", "c", 1, 6, 1],
        ["route", "c", ("g", "a", "c"), ("g", "b", "c"), 1],
    ]
    assert result.links["switched"].tolist() == [False, True, True]
    assert result.flows["disturbed"].tolist() == [False, True, False]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"network.links.2": DELETE}, "the route to 'c' has no link from 'a' to 'c'"),
        (
            {"problem.previous.routes.c": ["g", "old", "c"]},
            "routers that are not in the network: old",
        ),
        ({"problem.previous.radios.g": [13]}, "channels that are not available: 13"),
        ({"problem.flows.0.mbps": 15}, "the plan overloads "),
        ({"problem.flows": []}, ""),
        ({"problem.flows.0.target": "g", "network.links.4": DELETE}, ""),
    ],
)
def test_an_awkward_instance_still_gets_a_plan_and_a_note(method, changes, note):
    result = optmesh.solve(instance_with(changes), method)
    assert optmesh.check(result)
    assert note in " ".join(result.notes)
    assert result.links["overloaded"].any() == ("overloads" in note)


@pytest.mark.parametrize("method", METHODS)
def test_a_target_that_cannot_be_reached_is_named(method):
    changes = {"network.links.4": DELETE, "problem.flows.2.mbps": 1}
    result = optmesh.solve(instance_with(changes), method)
    assert result.status == "infeasible"
    assert result.reason == "no gateway can reach 1 target (h)"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"problem.flows.1.target": "a"},
            r"flows\[1\].target: router 'a' is already the target of flows\[0\]",
        ),
        ({"problem.flows.1.target": "z"}, "unknown router 'z'"),
        ({"problem.flows.1.mbps": -1}, r"flows\[1\].mbps: must be greater"),
        ({"problem.max_stretch": 0.9}, "max_stretch: must be greater"),
        ({"problem.weights": {"contension": 1}}, "did you mean 'contention'"),
        ({"problem.order": ["rerouting"] * 2}, "names a term twice"),
        ({"problem.previous.routes.c": ["c", "a", "g"]}, "must run from a gateway to 'c'"),
        ({"problem.interference": {"range_m": 510}}, "needs a position"),
    ],
)
def test_a_bad_instance_is_refused(changes, message):
    with pytest.raises(optmesh.InputError, match=message):
        instance_with(changes)
