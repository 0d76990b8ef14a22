"""Registering a user's own heuristic as a method."""

import itertools

import pytest

import optmesh
from tests.support import CASES, chain_instance

CHAIN = optmesh.Instance(**chain_instance())
# Channels for CHAIN. The first two allow 11.6 and 22 Mb/s, as tests/test_solving.py derives.
ONE_CHANNEL = {"g": [36], "a": [36], "b": [36]}
TWO_CHANNELS = {"g": [36, 40], "a": [36, 40], "b": [40]}
B_CUT_OFF = {"g": [36], "a": [36], "b": [40]}


def register_and_solve(function, instance=CHAIN, **options):
    optmesh.register(instance.problem.kind, "mine", function)
    return optmesh.solve(instance, "mine", **options)


@pytest.mark.parametrize("jobs", [1, 2])
def test_channels_alone_get_their_best_routing_and_a_gap(jobs):
    def channels_by_seed(instance, seed):
        return {"radios": ONE_CHANNEL if seed == 0 else TWO_CHANNELS}

    optmesh.register("capacity", "mine", channels_by_seed)
    table = optmesh.compare(CHAIN, ["mine", "exact"], seeds=2, jobs=jobs)
    assert table["objective"].tolist() == pytest.approx([11.6, 22, 22, 22])
    assert table["gap"][0] == pytest.approx(1 - 11.6 / 22, abs=1e-6)


@pytest.mark.parametrize("case", ["utility-6", "reconfiguration-2x3", "topology-6-k3"])
def test_a_whole_plan_of_any_kind_is_checked(case):
    best = optmesh.solve(CASES / f"{case}.json")
    result = register_and_solve(lambda instance: best.plan.to_dict(), best.instance)
    assert result.objective == best.objective
    assert result.bound is None


def test_topology_channels_get_their_best_schedule_if_they_are_connected():
    one_connected = optmesh.solve(CASES / "topology-6-k1.json")
    three_connected = optmesh.solve(CASES / "topology-6-k3.json")
    instance = three_connected.instance
    result = register_and_solve(lambda _: {"radios": three_connected.plan.radios}, instance)
    assert result.objective == pytest.approx(three_connected.objective)
    with pytest.raises(optmesh.RejectedPlanError, match="not 3-connected"):
        register_and_solve(lambda _: {"radios": one_connected.plan.radios}, instance)


def test_a_generator_runs_until_the_limit_and_its_best_plan_counts():
    def endless(instance):
        plans = [None, {"radios": B_CUT_OFF}, {"radios": TWO_CHANNELS}, {"radios": ONE_CHANNEL}]
        yield from itertools.cycle(plans)

    assert register_and_solve(endless, work_limit=0.1).objective == pytest.approx(22)


def test_other_arguments_are_options():
    def heuristic(instance, time_limit, second=False, tries=3):
        assert 0 < time_limit <= 5
        assert tries == 4
        return {"radios": TWO_CHANNELS if second else ONE_CHANNEL}

    # Options arrive as text from the command line, and take the types of their defaults.
    result = register_and_solve(heuristic, second="yes", tries="4", time_limit=5)
    assert result.objective == pytest.approx(22)
    assert result.options == {"second": True, "tries": 4}
    with pytest.raises(optmesh.InputError, match="did you mean 'tries'"):
        register_and_solve(heuristic, trys=1)


@pytest.mark.parametrize(
    ("plan", "status", "reason"),
    [
        (None, "no_solution", "gave no plan"),
        ({"radios": B_CUT_OFF}, "no_solution", "cannot carry the lower demands"),
        ({"radios": ONE_CHANNEL | {"z": [36]}}, "rejected", "unknown router 'z'"),
        ({"radios": ONE_CHANNEL | {"b": [99]}}, "rejected", "unknown channel 99"),
        ({"radios": {"g": [36]}}, "rejected", "router 'a' has no channel"),
        ({"radios": ONE_CHANNEL, "gateways": ["a"]}, "rejected", "the gateways must be"),
        ({"radio": ONE_CHANNEL}, "rejected", "did you mean 'radios'"),
        ([36], "rejected", "must be a plan"),
    ],
)
def test_a_bad_plan_is_a_row_with_its_reason(plan, status, reason):
    optmesh.register("capacity", "mine", lambda _: plan)
    row = optmesh.compare(CHAIN, ["mine", "exact"]).iloc[0]
    assert row["status"] == status
    assert reason in row["reason"]


def give_no_plan(instance):
    return None


@pytest.mark.parametrize(
    ("kind", "name", "function", "message"),
    [
        ("capacty", "mine", give_no_plan, "did you mean 'capacity'"),
        ("capacity", "ga", give_no_plan, "is a method of optmesh"),
        ("capacity", "a b", give_no_plan, "only letters"),
        ("capacity", "mine", None, "must be a function"),
        ("capacity", "mine", lambda: None, "must take the instance"),
        ("capacity", "mine", lambda instance, size: None, "'size' needs a default"),
    ],
)
def test_a_bad_registration_is_refused(kind, name, function, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.register(kind, name, function)
