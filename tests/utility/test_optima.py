"""The methods exact, auto and tdma reach optima that were found independently.

The optima of the stored cases come from tests/cases/expected.json, which tests/cases/README.md
explains. Those of random instances come from the full listing in cases.py. The others are worked
out in the comments.
"""

import math

import pyomo.environ as pyo
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.linksets.pricing import Pricing
from tests.support import CASES, assert_proves, expected_optima, with_changes
from tests.utility import cases
from tests.utility.cases import line

# These cases are not in expected.json. The figures are their best known values, which docs/auto.md
# lists, and which column generation proves optimal.
LARGE_OPTIMA = [("large/utility-15", 9.011432), ("large/utility-20", 9.386342)]


@pytest.mark.parametrize(("name", "optimum"), expected_optima("utility") + LARGE_OPTIMA)
def test_exact_proves_the_reference_optimum(name, optimum):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact"), optimum)


# The MILP is slow, so it solves only the three smallest cases.
@pytest.mark.parametrize(("name", "optimum"), expected_optima("utility")[1:4])
def test_exact_proves_the_reference_optimum_with_the_pricing_milp(name, optimum):
    assert_proves(optmesh.solve(CASES / f"{name}.json", "exact", pricing="milp"), optimum)


@pytest.mark.parametrize("heuristic_pricing", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_exact_equals_a_full_listing(seed, heuristic_pricing, monkeypatch):
    if not heuristic_pricing:  # Then the exact search has to find every link set.
        monkeypatch.setattr(Pricing, Pricing.random_walks.__name__, lambda *_: [])
    document = cases.random_instance(seed, 4 + seed % 3)
    instance = optmesh.Instance(**document)
    result = optmesh.solve(instance, "exact")
    optimum = cases.optimum(document)
    assert_proves(result, optimum)
    assert result.history["bound"].min() >= optimum * (1 - 1e-5)
    one_at_a_time = cases.optimum(document, largest_set=1)
    assert optmesh.solve(instance, "tdma").objective == pytest.approx(one_at_a_time, rel=1e-5)


@pytest.mark.parametrize(
    ("document", "rates"),
    [
        # A link of 100 m carries the highest rate, once on each channel.
        (line({"g": 0, "a": 100}, "a"), [54]),
        (line({"g": 0, "a": 100}, "a", channels=2), [108]),
        # Two flows share the limit of their router.
        (line({"g": 0, "a": 100}, "aa", max_source_mbps=10), [5, 5]),
        # Each flow gets half of the time, and b's needs it for two hops.
        (line({"g": 0, "a": 100, "b": 200}, "ab"), [27, 13.5]),
        # At its limit, a needs only 20 / 54 of the time. The rest goes to b's two hops.
        (line({"g": 0, "a": 100, "b": 200}, "ab", max_source_mbps=20), [20, 17]),
        # Two pairs 10 km apart do not disturb each other.
        (line({"g": 0, "a": 9, "b": 1e4, "h": 1e4 + 9}, "ab", gateways="gh"), [54, 54]),
        # Routers at one position count as 1 m apart.
        (line({"g": 0, "a": 0, "b": 0}, "ab"), [27, 27]),
        # A source that is a gateway needs no airtime.
        (line({"g": 0, "a": 100}, "ga"), [188.16, 54]),
        (line({"g": 0}, "g"), [188.16]),
        # A router out of range matters only if it is a source.
        (line({"g": 0, "a": 100, "b": 900}, "a"), [54]),
        (line({"g": 0, "a": 100, "b": 900}, "ab"), [54, 0]),
        (line({"g": 0, "b": 900}, "b"), [0]),
        # At 10 km the SNR is 110 - 90 = 20 dB, which is enough for 36 Mb/s.
        (with_changes(line({"g": 0, "a": 1e4}, "a"), {"network.range_m": 1e5}), [36]),
        # At 50 km it is below 0 dB, which is too weak for any rate.
        (with_changes(line({"g": 0, "a": 5e4}, "a"), {"network.range_m": 1e5}), [0]),
    ],
)
def test_cases_worked_by_hand(document, rates):
    instance = optmesh.Instance(**document)
    result = optmesh.solve(instance)
    assert_proves(result, math.prod(rates) ** (1 / len(rates)))
    assert result.plan.rates == pytest.approx(rates, rel=1e-3)
    assert optmesh.solve(instance, "jgrp", slots=200).objective <= result.bound * (1 + 1e-6)


@pytest.mark.parametrize(
    ("document", "note"),
    [
        (line({"g": 0, "a": 100, "b": 900}, "ab"), "no gateway can be reached from 1 source (b)"),
        (line({"g": 0, "a": 100}, "ga"), "only max_source_mbps limits"),
        (with_changes(line({"g": 0, "a": 5e4}, "g"), {"network.range_m": 1e5}), "too weak"),
        (line({"g": 0, "a": 100}, "a", channels=2), "allows 2 channels"),
    ],
)
def test_an_unusual_instance_gets_a_note(document, note):
    assert note in " ".join(optmesh.solve(optmesh.Instance(**document)).notes)


@pytest.mark.parametrize("time_limit", [1e-6, 0.03, 0.1, 0.3])
def test_a_run_that_is_stopped_at_any_time_has_a_plan_and_a_valid_bound(time_limit):
    result = optmesh.solve(CASES / "large" / "utility-20.json", "exact", time_limit=time_limit)
    assert optmesh.check(result)
    # The run starts from the plan of tdma, which is above 6.7. The optimum is in LARGE_OPTIMA.
    assert 6.7 < result.objective <= 9.38635
    assert result.bound >= 9.38634


def test_the_built_models_are_those_at_which_the_generation_ends():
    case = CASES / "utility-10.json"
    master = optmesh.build_model(case)
    flow_count = 8
    optimum = 8.741695  # From expected.json.
    sum_of_logarithms = solve_model(master, Clock()).objective
    assert math.exp(sum_of_logarithms / flow_count) == pytest.approx(optimum, rel=1e-6)
    passed = sum(pyo.value(expression) for expression in master.passed.values())
    assert passed == pytest.approx(sum(sent.value for sent in master.sent.values()))
    # Each flow spends 1 at the optimal prices. So the one channel's time, and with it the best link
    # set, is worth as much as there are flows.
    best_value = solve_model(optmesh.build_model(case, "pricing"), Clock()).objective
    assert best_value == pytest.approx(flow_count, rel=1e-3)
