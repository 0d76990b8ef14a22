"""A plan worked by hand passes, and each way of corrupting it is rejected for its own reason."""

import pytest

import optmesh
from tests.support import GONE, edited

# g - a - c     Links conflict when they share a router.
#   \ b /  \ h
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
PLAN = {
    "radios": {"g": [1, 6], "a": [1], "b": [6], "c": [6]},
    "routes": {"a": ["g", "a"], "c": ["g", "b", "c"]},
    "links": [
        {"source": a, "target": b, "channel": c}
        for a, b, c in (("g", "a", 1), ("b", "g", 6), ("b", "c", 6))
    ],
}


def verdict(instance_changes, plan_changes):
    instance = optmesh.Instance(**edited(INSTANCE, instance_changes))
    return optmesh.check(instance, edited(PLAN, plan_changes))


def test_the_plan_passes_with_its_figures():
    found = verdict({}, {})
    terms = {"max_utilization": 0.2, "contention": 0.2, "channel_switching": 0.5, "rerouting": 1}
    counts = {"overloaded_links": 0, "radios_retuned": 2, "flows_moved": 1, "disturbed_mbps": 1}
    assert (found.objective, found.metrics) == (1.45, terms | counts)
    assert verdict({"problem.previous": GONE}, {}).objective == 0.4
    assert verdict({"problem.order": ["channel_switching", "contention"]}, {}).objective == 0.5


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"radios.z": [1]}, "unknown router 'z'"),
        ({"radios.a": [1, 2]}, "unknown channel 2"),
        ({"radios.a": [1, 1]}, "channel 1 twice"),
        ({"radios.a": [1, 6, 11]}, "3 channels but radios for 2"),
        ({"radios.c": [1]}, "lacks a radio on channel 6"),
        ({"routes.c": GONE}, "the flow to 'c' has no route"),
        ({"routes.b": ["g", "b"]}, "has no flow"),
        ({"routes.c": []}, "does not end there"),
        ({"routes.c": ["g", "b"]}, "does not end there"),
        ({"routes.c": ["b", "c"]}, "does not start at a gateway"),
        ({"routes.c": ["g", "c"]}, "has no link from 'g' to 'c'"),
        ({"routes.c": ["g", "z", "c"]}, "unknown router 'z'"),
        ({"routes.c": ["g", "a", "b", "c"]}, "3 hops, but max_stretch allows 2"),
        ({"routes.c": ["g", "b", "c", "b", "c"]}, "passes a router twice"),
        ({"routes.c": ["g", "a", "c"]}, "'a'–'c' has traffic but no channel"),
        ({"routes.h": ["g", "h"]}, "has no link"),
        ({"links.2": GONE}, "has traffic but no channel"),
        ({"links.2.source": "g"}, "does not exist"),
        ({"links.0.channel": 6}, "lacks a radio"),
        ({"links.+": {"source": "a", "target": "g", "channel": 1}}, "given a channel twice"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, complaint):
    found = verdict({}, changes)
    assert (bool(found), found.objective) == (False, None)
    assert complaint in "\n".join(found.violations)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"network.nodes.0.radios": 1}, "radios for 1"),
        ({"network.nodes.2.gateway": True, "problem.max_stretch": 9}, "passes a second gateway"),
        ({"network.nodes.4.gateway": True}, "max_stretch allows 1"),
        ({"problem.flows.2.mbps": 0.1}, "the flow to 'h' has no route"),
        ({"problem.limits": {"rerouting": 0.999}}, "rerouting is 1, above its limit of 0.999"),
    ],
)
def test_each_limit_of_the_instance_is_enforced(changes, complaint):
    assert complaint in "\n".join(verdict(changes, {}).violations)


def test_the_change_list_and_the_tables():
    figures = {"method": "mine", "status": "feasible", "sense": "min", "seconds": 0}
    result = optmesh.Result(**figures, instance=INSTANCE, plan=PLAN)
    assert result.changes.to_numpy().tolist() == [
        ["radio", "g", None, 6, 1],
        ["radio", "c", 1, 6, 1],
        ["route", "c", ("g", "a", "c"), ("g", "b", "c"), 1],
    ]
    assert result.links["switched"].tolist() == [False, True, True]
    assert result.flows["disturbed"].tolist() == [False, True, False]


METHODS = ["auto", "exact", "sa-jrca", "static", "channels-only"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"network.links.2": GONE}, "that to 'c' has no link from 'a' to 'c'"),
        ({"problem.previous.routes.c": ["g", "old", "c"]}, "routers that are gone: old"),
        ({"problem.previous.radios.g": [13]}, "channels that are gone: 13"),
        ({"problem.flows.0.mbps": 15}, "overload: "),
        ({"problem.flows": []}, ""),
        ({"problem.flows.0.target": "g", "network.links.4": GONE}, ""),
    ],
)
def test_a_broken_state_is_planned_around(method, changes, note):
    result = optmesh.solve(optmesh.Instance(**edited(INSTANCE, changes)), method)
    assert optmesh.check(result)
    assert note in " ".join(result.notes)
    assert result.links["overloaded"].any() == note.startswith("overload")


@pytest.mark.parametrize("method", METHODS)
def test_a_target_that_cannot_be_reached_is_named(method):
    changes = {"network.links.4": GONE, "problem.flows.2.mbps": 1}
    result = optmesh.solve(optmesh.Instance(**edited(INSTANCE, changes)), method)
    assert (result.status, result.reason) == ("infeasible", "no gateway can reach 1 target (h)")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem.flows.1.target": "a"}, r"flows\[1\].target: router 'a' already has flows\[0\]"),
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
        optmesh.Instance(**edited(INSTANCE, changes))
