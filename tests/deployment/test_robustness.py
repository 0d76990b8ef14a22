"""The gain under variations, against cases on paper and against instances that are built anew."""

import math

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.problems.deployment.comparison import lost_backups
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.robustness import assess_robustness
from optmesh.report.deployment_answer import comparison_in
from optmesh.report.deployment_robustness import describe_backup_cost, variation_table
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


def test_what_there_was_no_time_for_is_said():
    result = result_of(two_arms(), SPLIT)
    text = str(variation_table(result, assess_robustness(comparison_in(result), 0, Clock(0))))
    assert "There was time for 0 of 100 draws, and for the 0 busiest of 2 gateways" in text
    assert "one hop longer was not tried" in text


def test_a_router_behind_one_that_loses_its_backup_loses_its_own():
    document = two_arms()
    for key, items in line("ax", "")["network"].items():
        if isinstance(items, list):
            document["network"][key].append(items[-1])
    comparison = comparison_in(result_of(document, SPLIT))
    lost = lost_backups(comparison.data, comparison.planned.setup)
    assert lost.tolist() == [False, True, True, False, True]


def test_the_cost_of_the_backups_is_called_proven_only_if_it_is():
    kept = result_of(two_arms(keep_backup_paths=True), {})
    found = result_of(two_arms(), SPLIT).replace(bound=1.0)
    text = describe_backup_cost(kept, found)
    assert "a further 100% over this plan, and 2 routers would lose a backup path" in text
    assert "the best that a short search found. It is proven that the gain is at most 150%" in text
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
