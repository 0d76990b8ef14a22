"""A user's own heuristic."""

import itertools

import pytest

import optmesh
from tests.support import CASES, chain

CHAIN = optmesh.Instance(**chain())
ONE, TWO = {"g": [36], "a": [36], "b": [36]}, {"g": [36, 40], "a": [36, 40], "b": [40]}


def run(function, instance=CHAIN, **options):
    optmesh.register(instance.problem.kind, "mine", function)
    return optmesh.solve(instance, "mine", **options)


def test_channels_alone_get_their_best_routing_and_a_gap_also_in_other_processes():
    optmesh.register("capacity", "mine", lambda instance, seed: {"radios": [ONE, TWO][seed]})
    for jobs in 1, 2:
        table = optmesh.compare(CHAIN, ["mine", "exact"], seeds=2, jobs=jobs)
        assert table["objective"].tolist() == pytest.approx([11.6, 22, 22, 22])
        assert table["gap"][0] == pytest.approx(1 - 11.6 / 22, abs=1e-6)


@pytest.mark.parametrize("case", ["utility-6", "reconfiguration-2x3", "topology-6-k3"])
def test_a_whole_plan_of_any_kind_is_checked(case):
    best = optmesh.solve(CASES / f"{case}.json")
    result = run(lambda instance: best.plan.to_dict(), best.instance)
    assert (result.objective, result.bound) == (best.objective, None)


def test_topology_channels_get_their_best_schedule_if_they_are_connected():
    one, three = (optmesh.solve(CASES / f"topology-6-k{k}.json") for k in (1, 3))
    result = run(lambda _: {"radios": three.plan.radios}, three.instance)
    assert result.objective == pytest.approx(three.objective)
    with pytest.raises(optmesh.RejectedPlanError, match="not 3-connected"):
        run(lambda _: {"radios": one.plan.radios}, three.instance)


def test_a_generator_runs_until_the_limit_and_its_best_plan_counts():
    def endless(instance):
        yield from itertools.cycle(
            [None, {"radios": ONE | {"b": [40]}}, {"radios": TWO}, {"radios": ONE}]
        )

    assert run(endless, work_limit=0.1).objective == pytest.approx(22)


def test_other_arguments_are_options():
    def mine(instance, time_limit, second=False, tries=3):
        assert (0 < time_limit <= 5, tries) == (True, 4)
        return {"radios": TWO if second else ONE}

    result = run(mine, second="yes", tries="4", time_limit=5)
    assert (result.objective, result.options) == (pytest.approx(22), {"second": True, "tries": 4})
    with pytest.raises(optmesh.InputError, match="did you mean 'tries'"):
        run(mine, trys=1)


@pytest.mark.parametrize(
    ("plan", "status", "reason"),
    [
        (None, "no_solution", "gave no plan"),
        ({"radios": ONE | {"b": [40]}}, "no_solution", "cannot carry the lower demands"),
        ({"radios": ONE | {"z": [36]}}, "rejected", "unknown router 'z'"),
        ({"radios": ONE | {"b": [99]}}, "rejected", "unknown channel 99"),
        ({"radios": {"g": [36]}}, "rejected", "router 'a' has no channel"),
        ({"radios": ONE, "gateways": ["a"]}, "rejected", "the gateways must be"),
        ({"radio": ONE}, "rejected", "did you mean 'radios'"),
        ([36], "rejected", "must be a plan"),
    ],
)
def test_a_bad_plan_is_a_row_with_its_reason(plan, status, reason):
    optmesh.register("capacity", "mine", lambda _: plan)
    row = optmesh.compare(CHAIN, ["mine", "exact"]).iloc[0]
    assert (row["status"], reason in row["reason"]) == (status, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("capacty", "mine", len), "did you mean 'capacity'"),
        (("capacity", "ga", len), "is a method of optmesh"),
        (("capacity", "a b", len), "only letters"),
        (("capacity", "mine", None), "must be a function"),
        (("capacity", "mine", lambda: 0), "must take the instance"),
        (("capacity", "mine", lambda _, size: 0), "'size' needs a default"),
    ],
)
def test_what_cannot_be_registered(arguments, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.register(*arguments)
