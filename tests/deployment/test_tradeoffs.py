"""The gain against the budget and the changes, and the losses without purchases."""

import math
from copy import deepcopy
from itertools import count

import numpy as np
import pytest
from matplotlib.figure import Figure

import optmesh
from optmesh.base.clock import Clock, never
from optmesh.report.deployment.answer import describe_changes
from optmesh.report.deployment.page import Origin
from optmesh.report.deployment.shopping import shopping_list, shopping_table
from optmesh.report.deployment.summary import summarise_plan
from optmesh.report.deployment.tradeoffs import (
    GainCurve,
    curve_table,
    describe_gain_without_money,
    format_curve,
)
from optmesh.solving.deployment import continuation
from optmesh.workflows.plan_tradeoffs import find_tradeoffs
from tests.deployment import brute_force
from tests.deployment.paper_meshes import line, result_of, two_arms
from tests.deployment.random_cases import random_instance
from tests.deployment.small_meshes import cable, link, radio, router
from tests.support import with_changes

# The line g - a - b - h, in which a can buy an uplink. On paper, the values are 0.4 today, 0.8 with
# two changes, and the root of 0.8 with the uplink and no change.
WITH_UPLINK = with_changes(two_arms(budget=9), {"network.nodes.1.gateway_price": 5})


def explore(result, seconds=60):
    return find_tradeoffs(result, Clock(seconds), never, progress=False)


def solve_and_explore(document):
    return explore(optmesh.solve(optmesh.Instance(**document)))


def optimum(document, **limits):
    best = brute_force.optimum({**document, "problem": document["problem"] | limits})
    return math.nan if best is None else best.value


def optimum_with_only(document, purchases):
    """Return the optimum if some things are free, and nothing else can be bought."""
    document = deepcopy(document)
    search = brute_force.BruteForce(document)
    kept = {brute_force.as_thing(purchase.to_dict()) for purchase in purchases}
    owners = {"interface": search.interfaces, "link": search.links, "gateway": search.routers}
    for what, key in search.prices:
        price = "gateway_price" if what == "gateway" else "price"
        owners[what][key][price] = 0 if (what, key) in kept else 7
    return optimum(document, budget=0)


def assert_agrees_with_brute_force(document):
    result, tradeoffs = solve_and_explore(document)
    today = brute_force.today(document) or math.nan
    for curve in filter(None, (tradeoffs.by_budget, tradeoffs.by_changes)):
        table = curve.table
        key = table.columns[0]
        limits = table[key].tolist()
        expected = np.array([optimum(document, **{key: limit}) for limit in limits])
        assert table["objective"].to_numpy() == pytest.approx(expected, rel=1e-5, nan_ok=True)
        assert table["gain"].to_numpy() == pytest.approx(expected / today, rel=1e-5, nan_ok=True)
        assert table["status"].tolist() == list(np.where(expected > 0, "optimal", "infeasible"))
        assert not (table["bound"] < expected * (1 - 1e-6)).any()
        assert not (table["cost" if key == "budget" else "changes"] > table[key]).any()
        assert table["objective"].dropna().is_monotonic_increasing
        assert table["objective"].iloc[-1] == result.objective
        assert not curve.untried

    purchases = result.plan.purchases
    without = np.array([optimum_with_only(document, {*purchases} - {each}) for each in purchases])
    if purchases:
        losses = pytest.approx(1 - without / result.objective, abs=1e-5, nan_ok=True)
        assert tradeoffs.losses["loss"].to_numpy() == losses
        statuses = np.where(without > 0, "optimal", "infeasible")
        assert tradeoffs.losses["status_without"].tolist() == list(statuses)
    return result, tradeoffs


@pytest.mark.parametrize("seed", [9, 19, 29, 49, 64, 84])
def test_curves_and_losses_agree_with_brute_force(seed):
    result, tradeoffs = assert_agrees_with_brute_force(random_instance(seed))
    assert tradeoffs.by_budget.table["budget"].iloc[0] == 0
    assert (tradeoffs.by_changes is not None) == (result.metrics["changes"] > 1)


@pytest.mark.parametrize("limit", [{}, {"max_changes": 2}])
def test_a_loss_counts_the_whole_network_and_may_take_changes_from_another_island(limit):
    """Without the uplink, the two changes gain more on its island than on the other."""
    document, other = line("gabh", "gh", allowed_channels=[1, 6]), line("GABH", "GH")
    for node in other["network"]["nodes"]:
        node["gateway_mbps"] = 6
        node["interfaces"][0]["allowed_channels"] = [1, 6]
    for key in "nodes", "links":
        document["network"][key] += other["network"][key]
    document["network"]["nodes"][1]["gateway_price"] = 5
    document["problem"] |= {"keep_backup_paths": False, "budget": 5, **limit}
    _result, tradeoffs = assert_agrees_with_brute_force(document)
    other_share = 0.4 if limit else 0.6
    expected = (0.8 * other_share) ** 0.5 / 0.4
    assert tradeoffs.losses["gain_without"].tolist() == pytest.approx([expected])


def test_a_better_plan_under_a_lower_limit_is_delivered():
    result, tradeoffs = explore(result_of(WITH_UPLINK, {}))
    assert result.objective == pytest.approx(0.8**0.5)
    assert optmesh.check(result).ok
    assert result.history["objective"].iloc[-1] == result.objective
    assert tradeoffs.by_budget.table["gain"].tolist() == pytest.approx([2, 5**0.5])


def test_a_purchase_that_adds_nothing_is_dropped():
    """With links of 30 Mb/s, both routers get all that they ask for in any case."""
    document = with_changes(WITH_UPLINK, {"network.rate_mbps": 30, "problem.budget": 0})
    document["network"]["nodes"][1]["gateway_price"] = 0
    result, tradeoffs = explore(result_of(document, {}, uplinks="a"))
    assert (result.objective, result.plan.purchases, tradeoffs.losses) == (1, (), None)


def test_the_answer_says_how_much_comes_from_buying():
    result, tradeoffs = solve_and_explore(WITH_UPLINK)
    assert describe_gain_without_money(tradeoffs) == (
        "Retuning alone gives 2.00 times today's value, and spending 5 adds 11.8% to that."
    )
    text = str(shopping_table(result, tradeoffs.losses))
    assert text.splitlines()[1].split() == ["get", "an", "uplink", "for", "a", "5", "10.6%"]
    assert "leaves 4 of the budget of 9 unspent" in text


def test_too_few_changes_for_a_plan_are_told_from_a_search_that_found_none(monkeypatch):
    """The gateway must leave its channel, and both routers must follow it."""
    forced = {"network.nodes.0.interfaces.0.allowed_channels": [6]}
    result = optmesh.solve(optmesh.Instance(**with_changes(line("gab", "g"), forced)))
    curve = explore(result)[1].by_changes
    assert curve.table["status"].tolist() == ["infeasible"] * 3 + ["optimal"]
    monkeypatch.setattr(continuation, "auto", lambda *_: None)
    curve = explore(result)[1].by_changes
    assert curve.table["status"].tolist() == ["infeasible", *["no_solution"] * 2, "optimal"]
    verdicts = [row[-1] for row in curve_table(curve).rows[1:]]
    assert verdicts == ["no plan exists", "no plan found", "no plan found", "this one"]
    legend = optmesh.plot_gain(curve.table, Figure().add_subplot()).get_legend()
    assert {"none exists", "none found"} <= {text.get_text() for text in legend.get_texts()}


def test_a_plan_that_beats_a_bound_withdraws_all_bounds():
    wrong = result_of(with_changes(WITH_UPLINK, {"network.nodes.1.gateway_price": 50}), {}).replace(
        bound=0.5, gap=0.2
    )
    result, tradeoffs = explore(wrong)
    assert (result.status, result.bound) == ("feasible", None)
    assert "no bound is given" in result.notes[-1]
    assert tradeoffs.by_budget.table["bound"].isna().all()


def test_without_time_the_plan_stays_and_the_gaps_are_named():
    given = result_of(WITH_UPLINK, {"b": 6, "h": 6}, uplinks="a")
    result, tradeoffs = explore(given, seconds=0)
    assert result is given
    assert tradeoffs.by_changes.table["max_changes"].tolist() == [2]
    assert "no time to try these limits: 0" in str(curve_table(tradeoffs.by_changes))
    assert "Retuning alone gives 2.00 times" in describe_gain_without_money(tradeoffs)
    summary = summarise_plan(result, Origin([]), None, tradeoffs)
    assert "A cheaper plan may be as good" in summary
    assert "What fewer changes gain:\nThere was no time to try these limits: 0" in summary
    text = str(shopping_table(result, tradeoffs.losses))
    assert "not tried" in text
    assert "no time to try the plan without 1 item" in text


def test_even_without_time_nothing_is_bought_that_retuning_can_replace():
    """With links of 12 Mb/s on two channels, both routers get all that they ask for."""
    document = with_changes(WITH_UPLINK, {"network.rate_mbps": 12})
    result, tradeoffs = explore(result_of(document, {}, uplinks="a"), seconds=0)
    assert (result.objective, result.metrics["cost"]) == (1, 0)
    assert format_curve("Budgets", tradeoffs.by_budget) == []


@pytest.mark.parametrize(
    ("time_limit", "advice"),
    [(None, "a larger --work-limit."), (5, "a longer --time-limit and a larger --work-limit.")],
)
def test_the_advice_names_the_limit_that_applies(time_limit, advice):
    given = result_of(WITH_UPLINK, {"b": 6, "h": 6}, uplinks="a")
    result, tradeoffs = explore(given.replace(time_limit=time_limit, work_limit=1), seconds=0)
    for table in curve_table(tradeoffs.by_changes), shopping_table(result, tradeoffs.losses):
        assert table.notes[-1].endswith(f"give optmesh plan {advice}")


def test_rows_with_the_same_plan_are_merged_under_the_highest_bound():
    table = solve_and_explore(WITH_UPLINK)[1].by_budget.table.iloc[[0, 0, 0, 1]]
    table = table.assign(budget=[0, 1, 2, 9], gain_bound=[2, 2, 2.1, 5**0.5])
    table["status"] = ["optimal", "optimal", "feasible", "optimal"]
    rows = curve_table(GainCurve(table)).rows[1:]
    assert [(row[0], row[-1]) for row in rows] == [("0 to 2", "at most 2.10"), ("9", "this one")]


def test_ctrl_c_ends_the_further_solves():
    calls = count()
    given = result_of(WITH_UPLINK, {}, uplinks="a")

    def stopped():
        return next(calls) > 5

    result, tradeoffs = find_tradeoffs(given, Clock(60, stopped), stopped, progress=False)
    assert result.interrupted
    assert result.plan == given.plan
    assert "did not get to find out" in describe_gain_without_money(tradeoffs)
    assert "interrupted before it tried" in str(curve_table(tradeoffs.by_budget))
    assert shopping_list(result, tradeoffs.losses)["status_without"].isna().all()


def test_the_chart_puts_each_plan_at_its_cost():
    table = solve_and_explore(WITH_UPLINK)[1].by_budget.table
    ax = optmesh.plot_gain(table, Figure().add_subplot())
    steps, dots, _today = ax.get_lines()
    assert dots.get_xydata() == pytest.approx(np.array([[0, 2], [5, 5**0.5]]))
    assert steps.get_xydata()[-1] == pytest.approx([9, 5**0.5])
    for wrong in None, table.drop(columns="budget"):
        with pytest.raises(optmesh.InputError, match="gain_by_budget or gain_by_changes"):
            optmesh.plot_gain(wrong)


def test_each_kind_of_item_is_named_with_its_place_and_channel():
    """Each purchase is the only way to connect one router."""
    new = {"id": "new", "band": "5", "allowed_channels": [100]}
    nodes = [
        router("g", radio(1), new | {"price": 0}, gateway=True, x=0, y=0),
        router("a", new | {"price": 30}) | {"name": "Mill"},
        router("b", x=30, y=40),
        router("c", radio(1)),
    ]
    links = [link("g", "a", "new"), cable("g", "b", 100, price=20), link("g", "c", price=10)]
    problem = {"kind": "deployment", "budget": 60}
    result = optmesh.solve(
        optmesh.Instance(network={"nodes": nodes, "links": links}, problem=problem)
    )
    rows = shopping_table(result, explore(result)[1].losses).rows[1:]
    assert [" ".join(row[:3]) for row in rows] == [
        "buy a 5 GHz radio for Mill (new), on channel 100 30",
        "lay a cable between g and b (50 m apart) 20",
        "set up a 2.4 GHz link between g and c, on channel 1 10",
        "switch on the unused 5 GHz radio of g (new), on channel 100 0",
    ]
    assert {row[3] for row in rows} == {"no plan exists"}
    assert "switches on 1 unused radio and makes 3 purchases, for 60" in describe_changes(result)


def test_a_step_of_the_budget_pays_for_an_item_whose_price_is_no_round_number():
    prices = {f"network.nodes.{router}.gateway_price": 100 / 3 for router in (1, 2)}
    _result, tradeoffs = solve_and_explore(with_changes(two_arms(budget=70), prices))
    assert tradeoffs.by_budget.table["purchases"].tolist() == [0, 1, 2]
