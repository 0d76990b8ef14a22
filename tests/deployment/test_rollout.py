"""The order of a plan's changes, its checker, and its section of the report."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

import optmesh
from optmesh.problems.deployment import rollout
from optmesh.problems.deployment.rollout import order_changes
from optmesh.problems.deployment.rollout_checker import rollout_violations
from optmesh.problems.deployment.rollout_steps import Step
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.rollout import describe_rollout, rollout_table
from optmesh.report.deployment.rollout_files import rollout_files
from optmesh.report.deployment.rollout_section import add_rollout
from optmesh.report.page import Page
from tests.deployment.rollout_cases import chain_result, random_simulation, result_of, tunable
from tests.deployment.small_meshes import link, radio, router


def order(simulation):
    data, setup = simulation.arrays()
    return order_changes(data, setup, rank=np.zeros(len(data.ids), dtype=np.int32))


def section_of(result):
    page = Page("title")
    add_rollout(page, result)
    return str(page)


def replay(simulation, ordered):
    """Assert every promise of a roll-out in the simulation, and count what has occurred in it."""
    seen = Counter()
    retuned = set()
    connected_today = simulation.connected(retuned, with_purchases=False)
    for stage, steps in itertools.groupby(ordered.steps, lambda step: step.stage):
        before, at_start = simulation.connected(retuned), set(retuned)
        members = []
        for name, own_steps in itertools.groupby(steps, lambda step: step.router):
            members.append(name)
            was_connected = name in simulation.connected(retuned)
            for step in own_steps:
                key = (name, step.interface)
                assert step.needs_visit == (not was_connected)
                assert step.needs_visit or name in simulation.connected(retuned)
                if name in connected_today:
                    assert name in simulation.connected(retuned, with_purchases=False)
                channels = (simulation.at_first[key], simulation.planned[key])
                assert (step.from_channel, step.to_channel) == channels
                retuned.add(key)
                seen.update(visit=step.needs_visit, purchase=step.needs_purchases)
            seen.update(later=was_connected and name not in simulation.connected(set()))
        after, peers = simulation.connected(retuned), set(ordered.peers[stage - 1])
        assert before | peers <= after
        # Whichever routers of the stage fail to change, any harm shows at one of the peers.
        for done in itertools.combinations(members, len(members) - 1):
            partly = simulation.connected(at_start | simulation.radios_of(done))
            assert before <= partly or not peers <= partly
        seen.update(large=len(members) > 2)
    assert (retuned, len(ordered.steps)) == (simulation.changes, len(simulation.changes))
    return seen


def test_random_orders_hold_in_an_independent_simulation():
    seen = Counter()
    for simulation in map(random_simulation, range(200)):
        seen += replay(simulation, order(simulation))
    assert min(seen[case] for case in ("visit", "purchase", "later", "large")) >= 5


@pytest.mark.parametrize("work", [0, 60])
def test_a_search_that_runs_out_of_work_still_gives_a_safe_order(monkeypatch, work):
    monkeypatch.setattr(rollout, "_MAX_WORK", work)
    for simulation in map(random_simulation, range(30)):
        replay(simulation, order(simulation))


def test_the_checker_agrees_with_the_simulation_on_random_orders():
    verdicts = Counter()
    for seed in range(150):
        simulation, rng = random_simulation(seed), random.Random(seed)
        names = rng.sample(sorted(simulation.routers), len(simulation.routers))
        cut = rng.randint(1, len(names) + 1)
        steps, retuned, is_safe = [], set(), True
        for stage, members in enumerate(filter(None, [names[:cut], names[cut:]]), start=1):
            before = simulation.connected(retuned)
            for name in members:
                for key in sorted(simulation.radios_of([name])):
                    is_safe &= name in simulation.connected(retuned, with_purchases=False)
                    retuned.add(key)
                    channels = (simulation.at_first[key], simulation.planned[key])
                    steps.append(Step(stage, *key, *channels))
            is_safe &= before <= simulation.connected(retuned)
        assert (rollout_violations(*simulation.arrays(), steps) == []) == is_safe
        verdicts[is_safe] += 1
    assert min(verdicts[True], verdicts[False]) >= 20


FAR, NEAR, GATEWAY = (Step(1, name, "r", 1, 6) for name in "bag")


@pytest.fixture(scope="module")
def chain():
    return chain_result("g", "a", "b")


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([NEAR, FAR, GATEWAY], "at step 2, router 'b' cannot be reached from a gateway"),
        ([FAR, NEAR], "no step moves interface 'r' of router 'g' from channel 1 to 6"),
        ([FAR, FAR, NEAR, GATEWAY], "a surplus step moves interface 'r' of router 'b'"),
        ([FAR._replace(to_channel=11), NEAR, GATEWAY], "from channel 1 to 11"),
        ([FAR._replace(from_channel=11), NEAR, GATEWAY], "from channel 11 to 6"),
        ([FAR, NEAR, GATEWAY, Step(1, "x", "r", 1, 6)], "router 'x'"),
        ([FAR, NEAR, GATEWAY._replace(stage=2)], "stage 1 leaves router 'a' cut off"),
        ([FAR, NEAR, GATEWAY._replace(stage=3)], "the stages are not numbered"),
        ([NEAR, FAR._replace(needs_visit=True), GATEWAY], "although it is connected at present"),
    ],
)
def test_the_checker_rejects_a_bad_order(chain, steps, message):
    comparison = comparison_in(chain)
    plan = (comparison.data, comparison.planned.setup)
    assert rollout_violations(*plan, [FAR, NEAR, GATEWAY]) == []
    assert message in "; ".join(rollout_violations(*plan, steps))


def test_an_order_that_the_checker_rejects_is_never_written(monkeypatch):
    ordered = rollout._StageSearch._order
    monkeypatch.setattr(rollout._StageSearch, "_order", lambda *given: ordered(*given)[::-1])
    with pytest.raises(optmesh.RejectedPlanError, match="cannot be reached"):
        rollout_files(chain_result("g", "rejected"))


def test_the_file_has_the_farthest_router_first(chain):
    assert rollout_files(chain)["changes.csv"] == (
        "step,router,interface,from_channel,to_channel\n1,b,r,1,6\n2,a,r,1,6\n3,g,r,1,6\n"
    )
    assert describe_rollout(chain) == ["The roll-out retunes 3 routers in one stage."]
    assert "every router can be reached" in section_of(chain)


def test_the_radio_that_leads_to_a_router_changes_last():
    nodes = [
        router("g", tunable(), gateway=True),
        router("a", tunable(), tunable(id="s")),
        router("b", tunable()),
    ]
    links = [link("g", "a"), link("a", "b", "s", target_interface="r")]
    result = result_of(nodes, links, {"g": 6, "a": {"r": 6, "s": 11}, "b": 11})
    table = rollout_table(result)
    assert (table["router"] + table["interface"]).tolist() == ["br", "as", "ar", "gr"]
    assert list(rollout_files(result))[1:] == [f"openwrt/{x}.sh" for x in ("1-b", "2-a", "4-g")]

    comparison = comparison_in(result)
    apart = [Step(1, "a", "s", 1, 11), Step(1, "b", "r", 1, 11), NEAR, GATEWAY]
    (violation,) = rollout_violations(comparison.data, comparison.planned.setup, apart)
    assert "the steps of router 'a' do not follow each other" in violation


def test_stages_are_small_and_the_island_that_gains_comes_first():
    """Moving x and y together gains nothing. h can leave alone, and a can then follow it."""
    nodes = [router(name, tunable(), gateway=name in "xgh") for name in "xyghab"]
    links = [link(*ends) for ends in ("xy", "ga", "ha", "gb")]
    result = result_of(nodes, links, {"x": 6, "y": 6, "g": 1, "h": 6, "a": 6, "b": 1})
    table = rollout_table(result)
    assert list(zip(table["router"], table["stage"], strict=True)) == [
        ("h", 1),
        ("a", 2),
        ("y", 3),
        ("x", 3),
    ]
    assert table["peers"].tolist()[:2] == [("h", "a"), ("g", "a")]


def test_routers_that_are_cut_off_today_are_named():
    """The gateway moves to channel 6, where it meets a. Nothing ever meets b on channel 11."""
    nodes = [
        router("g", tunable(1), gateway=True),
        router("a", tunable(6), tunable(6, id="s")),
        router("b", tunable(11)),
    ]
    links = [link("g", "a"), link("g", "b")]
    result = result_of(nodes, links, {"g": 6, "a": {"r": 6, "s": 1}, "b": 6})
    table = rollout_table(result)
    assert table["router"].tolist() == ["g", "a", "b"]
    assert table["needs_visit"].tolist() == [False, False, True]
    assert describe_rollout(result)[1:] == [
        "This router is cut off today, and needs a visit: b.",
        "This router is cut off today, and is reached after earlier steps: a.",
    ]
    assert "needs a visit: b." in section_of(result)
    assert "every other router can be reached" in section_of(result)
    assert "This router needs a visit." in rollout_files(result)["openwrt/3-b.sh"]


def test_a_bought_radio_has_its_channel_stated_and_no_step():
    spare = {"id": "s", "band": "5", "allowed_channels": [44], "price": 0}
    nodes = [router("g", tunable(), spare, gateway=True), router("a", tunable(), spare)]
    channels = {name: {"r": 1, "s": 44} for name in "ga"}
    purchases = [{"router": name, "interface": "s"} for name in "ga"]
    result = result_of(nodes, [link("g", "a"), link("g", "a", "s")], channels, purchases)
    assert rollout_files(result) == {
        "changes.csv": "step,router,interface,from_channel,to_channel\n"
    }
    assert describe_rollout(result) == []
    assert "Set up the new radios first" in section_of(result)
    assert section_of(result).count(">44<") == 2


@pytest.mark.parametrize(
    ("band", "channel", "wait"), [("5", 44, 330), ("5", 100, 930), ("6", 101, 330)]
)
def test_the_wait_allows_for_the_size_of_the_stage_and_for_radar(band, channel, wait):
    own = radio(40, band=band, allowed_channels=[40, channel])
    nodes = [router("g", own, gateway=True), router("a", own)]
    _table, *scripts = rollout_files(
        result_of(nodes, [link("g", "a")], {"g": channel, "a": channel})
    ).values()
    assert [f":{band}g:20:40:{channel}'\nWAIT={wait}\n" in text for text in scripts] == [True] * 2
