"""The gain under variations, against cases on paper and against instances that are built anew."""

import math
from dataclasses import replace

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.problems.deployment.comparison import lost_backups
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.robustness import assess_robustness
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.robustness import (
    describe_backup_cost,
    variation_table,
    warn_of_unsure_gain,
)
from tests.deployment.paper_meshes import line, result_of, two_arms
from tests.support import with_changes

SPLIT = {"b": 6, "h": 6}


def robustness_of(result, seed=0):
    return assess_robustness(comparison_in(result), seed, Clock())


def test_shorter_interference_takes_the_gain_away():
    """The two busy links are one hop apart, so at 0 hops they never shared a channel's time."""
    result = result_of(two_arms(interference={"hops": 1}), SPLIT)
    assert robustness_of(result).hops == pytest.approx({0: 1, 2: 2})


def test_interference_of_no_hops_is_only_made_longer():
    result = result_of(two_arms(interference={"range_m": 10}), SPLIT)
    robustness = robustness_of(result)
    assert robustness.hops == pytest.approx({1: 2})
    assert "cannot be one hop shorter" in str(variation_table(result, robustness))


def test_a_failed_gateway_is_compared_over_the_routers_that_stay_connected():
    """Without g, today b gets 4 Mb/s and a gets 2 through b. In the plan, b alone gets 8."""
    failure = robustness_of(result_of(two_arms(), SPLIT)).failures[0]
    assert failure == pytest.approx((0, 2, 2, 0, 1))


def test_a_failed_gateway_does_not_relay_and_leaves_other_islands_alone():
    """On the line x - y - z, only the gateway y joins x to the gateway z."""
    document = two_arms()
    for key in "nodes", "links":
        document["network"][key] += line("xyz", "yz")["network"][key]
    result = result_of(document, SPLIT)
    failures = {failure.router: failure for failure in robustness_of(result).failures}
    assert failures[5] == pytest.approx((5, 2, math.nan, 1, 1), nan_ok=True)
    # Without g, the gain is 2 for b and 1 for x.
    assert failures[0] == pytest.approx((0, math.sqrt(2), 2, 0, 1))


def test_the_draws_agree_with_instances_that_have_those_metrics():
    """The router m is equally far from both gateways, so the draw decides its route."""
    document = with_changes(line("gambh", "gh"), {"network.links.1.rate_mbps": 2})
    document["problem"]["keep_backup_paths"] = False
    result = result_of(document, SPLIT)
    comparison = comparison_in(result)
    robustness = robustness_of(result, seed=3)

    rng = np.random.default_rng(3)
    expected = []
    for _ in range(100):
        metrics = rng.uniform(0.9, 1.1, 4).tolist()
        changes = {f"network.links.{link}.metric": value for link, value in enumerate(metrics)}
        data = data_of(optmesh.Instance(**with_changes(document, changes)))
        current, planned = (
            outcome_of(data, outcome.setup) for outcome in (comparison.current, comparison.planned)
        )
        expected.append(planned.value / current.value)
    assert max(expected) > 1.1 * min(expected)
    assert robustness.draws == pytest.approx(expected)
    assert robustness.percentile_gain == pytest.approx(sorted(expected)[9])


@pytest.mark.parametrize("objective", ["proportional", "fair"])
def test_draws_by_island_agree_with_draws_on_the_whole(objective, monkeypatch):
    """The plan changes two of three islands with tied routes. Any may have the worst router."""
    monkeypatch.setattr("optmesh.problems.deployment.robustness.DRAWS", 20)
    document = line("gambh", "gh")
    document["problem"] |= {"objective": objective, "keep_backup_paths": False}
    for routers in "GAMBH", "vwxyz":
        for key in "nodes", "links":
            document["network"][key] += line(routers, routers[::4])["network"][key]
    rates = {f"network.links.{link}.rate_mbps": rate for link, rate in ((1, 2), (6, 3), (9, 2.5))}
    comparison = comparison_in(result_of(with_changes(document, rates), dict.fromkeys("bhGA", 6)))
    data, current, setup = comparison.data, comparison.current, comparison.planned.setup

    rng = np.random.default_rng(0)
    expected = []
    for _ in range(20):
        varied = replace(data, metric=data.metric * rng.uniform(0.9, 1.1, len(data.metric)))
        before, after = outcome_of(varied, current.setup), outcome_of(varied, setup)
        expected.append(after.value / before.value)
    assert max(expected) > 1.05 * min(expected)
    assert assess_robustness(comparison, 0, Clock()).draws == pytest.approx(expected, rel=1e-5)


def test_what_was_left_out_is_said_with_its_cause():
    result = result_of(two_arms(), SPLIT)

    def notes_of(robustness):
        return " ".join(variation_table(result, robustness).notes)

    late = notes_of(assess_robustness(comparison_in(result), 0, Clock(0)))
    assert late.startswith("There was no time to try: 100 of the 100 draws")
    assert "one hop longer; the failure of any gateway" in late
    stopped = notes_of(assess_robustness(comparison_in(result), 0, Clock(9, lambda: True)))
    assert stopped.startswith("The run was interrupted")
    assert "time" not in stopped
    full = robustness_of(result)
    assert "gateway" not in notes_of(replace(full, draws=full.draws[:5])).split(".")[0]
    assert "the 1 busiest of 2 gateways" in notes_of(replace(full, failures=full.failures[:1]))
    assert "too much memory" in notes_of(replace(full, hops={1: 2.0}, too_far=(3,)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"draws": (1.6,)}, ""),
        (
            {"draws": (0.84,)},
            "If link metrics vary by ±10%, the plan can be 16.0% worse than today",
        ),
        ({"hops": {1: 1.0}}, "one hop shorter, the plan can be no better than today"),
        ({"hops": {3: 1.4}}, "one hop longer, the plan can be only 40.0% better"),
        ({"draws": (1.2,), "hops": {1: 1.1}}, "also falls far if link metrics vary"),
    ],
)
def test_a_gain_of_two_is_in_doubt_if_a_variation_halves_what_it_adds(changes, words):
    result = result_of(two_arms(), SPLIT)
    warning = warn_of_unsure_gain(result, replace(robustness_of(result), **changes))
    assert words in warning
    assert bool(warning) == bool(words)


def test_a_router_behind_one_that_loses_its_backup_loses_its_own():
    document = two_arms()
    branch = line("ax", "")["network"]  # The router x hangs from a.
    for key in "nodes", "links":
        document["network"][key].append(branch[key][-1])
    comparison = comparison_in(result_of(document, SPLIT))
    lost = lost_backups(comparison.data, comparison.planned.setup)
    assert lost.tolist() == [False, True, True, False, True]


def test_the_cost_of_the_backups_is_called_proven_only_if_it_is():
    kept = result_of(two_arms(keep_backup_paths=True), {})
    found = result_of(two_arms(), SPLIT).replace(bound=1.0)
    text = describe_backup_cost(kept, found)
    assert "a further 100% over this plan, and 2 routers would lose a backup path" in text
    assert "the best that a short search found" in text
    assert "no plan without them beats this plan by more than 150%" in text
    assert "no plan gains more" in describe_backup_cost(kept, found.replace(status="optimal"))
    assert "found no gain" in describe_backup_cost(kept, result_of(two_arms(), {}))


@pytest.mark.parametrize("seed", range(8))
def test_a_gateway_cuts_off_the_routers_that_the_table_of_failures_lists(seed, monkeypatch):
    """The table finds them from connected components, and the variation from the routes."""
    monkeypatch.setattr("optmesh.problems.deployment.robustness.DRAWS", 1)
    instance = optmesh.generate("clustered", kind="deployment", routers=24, islands=2, seed=seed)
    result = optmesh.solve(instance, "least-congested")
    table = result.failures[["current_routers_cut_off", "routers_cut_off"]].to_numpy()
    failures = robustness_of(result).failures
    assert len(failures) == result.nodes["gateway"].sum()
    for failure in failures:
        assert [failure.current_cut_off, failure.planned_cut_off] == table[failure.router].tolist()
