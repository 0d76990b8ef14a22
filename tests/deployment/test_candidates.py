"""The radios, cables and uplinks that are proposed for a plan to buy."""

import math
import random
from itertools import combinations

import pytest

import optmesh
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import current_outcome
from optmesh.readers.candidates import offers
from optmesh.readers.candidates.propose import add_candidates
from optmesh.readers.candidates.radio_ids import is_spare_radio
from optmesh.report.deployment.assumptions import describe_model
from optmesh.report.deployment.shopping import shopping_list
from tests.deployment.candidates import cable, chain, mesh, new_links, offered, radio, wireless
from tests.importing.deployment import DUAL, ONLY_2, has_assumptions, save_map, to_deployment, wifi

pytestmark = pytest.mark.usefixtures("cli")  # This moves into an empty folder.


def test_a_chain_gets_the_radios_and_links_worked_out_on_paper():
    proposed = add_candidates(chain())
    assert offered(proposed) == {
        "a.new-5": 60,
        "b.second-2.4": 60,
        "b.new-5": 60,
        "c.new-5": 60,
        "b": 400,
        "c": 400,
    }
    assert new_links(proposed, 2) == {
        ("a.2.4", "b.second-2.4"): (20, 10, 1, None),
        ("a.new-5", "b.new-5"): (20, 10, 1, None),
        ("b.second-2.4", "c.2.4"): (8, None, 2, None),
        ("b.new-5", "c.new-5"): (8, None, 2, None),
    }
    assert has_assumptions(
        proposed,
        "among 4 new radios at 60 and 2 uplinks at 400. There is no spare radio and no cable on",
        "are assumptions",
    )
    assert has_assumptions(
        proposed, "The budget is below the price of 2 uplinks", "pass at most 100 Mb/s"
    )
    assert any("are assumptions" in line for line in describe_model(proposed.instance))


def test_the_second_radio_is_bought_and_gains_what_it_should():
    # The link b-c needs 10/8 of the time for c, and a-b needs 10/20 for each of b and c.
    problem = {"objective": "fair", "uplink_mbps": [0, 0], "budget": 60}
    instance = add_candidates(chain(**problem)).instance
    result = optmesh.solve(instance, "exact")
    assert current_outcome(data_of(instance)).value == pytest.approx(0.85 / (1 + 10 / 8))
    assert result.objective == pytest.approx(0.85 / (10 / 8))
    assert [(one.router, one.interface) for one in result.plan.purchases] == [("b", "second-2.4")]


@pytest.mark.parametrize(
    ("model", "prices", "action"), [(DUAL, {"spare-radio": 5}, "switch on"), (ONLY_2, {}, "buy")]
)
def test_the_shopping_list_tells_switching_on_from_buying_at_any_price(model, prices, action):
    links = [wifi("a:0", "b:0", 0.3), wifi("b:0", "c:0", 0.3)]
    imported = to_deployment(save_map(dict.fromkeys("abc", model), links), problem={"budget": 10})
    prices = prices or {"radio": 0}
    instance = add_candidates(imported, propose=list(prices), prices=prices).instance
    assert set(shopping_list(optmesh.solve(instance, "exact"))["action"]) == {action}


def test_a_second_radio_copies_its_own_radio_and_a_new_band_the_best_link():
    wide = radio("5", width_mhz=40, allowed_channels=[100, 108], busy={100: 0.3})
    routers = {"a": [radio(), wide], "b": [radio(), wide], "c": [wide]}
    links = [
        wireless("a", "b", rate_mbps=5, metric=1),
        wireless("a", "b", "5", rate_mbps=50, metric=3),
        wireless("b", "c", "5", rate_mbps=70, metric=2),
    ]
    proposed = add_candidates(mesh(routers, links), propose=["radio"])
    assert new_links(proposed, 3) == {
        ("a.5", "b.second-5"): (50, None, 3, None),
        ("b.second-5", "c.5"): (70, None, 2, None),
        ("b.2.4", "c.new-2.4"): (70, None, 2, None),
    }
    second = proposed.instance.network.nodes[1].interfaces[-1]
    assert (second.width_mhz, second.allowed_channels, second.busy) == (40, (100, 108), {100: 0.3})
    assert has_assumptions(proposed, "too high for 1 link")


def test_no_radio_is_proposed_that_would_lack_a_channel_or_a_link():
    listed = radio(allowed_channels=[1, 6])
    pair = mesh(
        {"a": [listed], "b": [listed], "c": []}, [wireless("a", "b"), cable("b", "c")], None
    )
    proposed = add_candidates(pair, propose=["radio"])
    assert offered(proposed) == {}
    assert has_assumptions(proposed, "No 5 GHz radio is proposed for 2 routers")

    narrow = radio("5", width_mhz=10, allowed_channels=[100])
    routers = {"a": [radio()], "b": [radio(), narrow], "c": [radio(), narrow]}
    links = [wireless("a", "b"), wireless("b", "c", "5")]
    assert offered(add_candidates(mesh(routers, links), propose=["radio"])) == {}


def test_the_links_of_an_external_radio_are_not_copied():
    routers = {"a": [radio(id="radio behind eth0")], "b": [radio()]}
    link = wireless("a", "b") | {"source_interface": "radio behind eth0"}
    assert offered(add_candidates(mesh(routers, [link]), propose=["radio"])) == {}


@pytest.mark.parametrize(
    ("country", "outdoor", "channels"),
    [(None, True, (36, 100)), ("DE", True, (100,)), ("DE", False, None), (None, False, "no radio")],
)
def test_a_borrowed_list_of_channels_is_legal_for_the_new_radio(country, outdoor, channels):
    two, five = radio(allowed_channels=[1]), radio("5", allowed_channels=[36, 100])
    routers = {"a": {"interfaces": [two, five], "outdoor": outdoor}, "b": [two]}
    proposed = add_candidates(mesh(routers, [wireless("a", "b")], country))
    added = proposed.instance.network.nodes[1].interfaces[1:]
    assert (added[0].allowed_channels if added else "no radio") == channels


def dual_band_map():
    return save_map({"a": DUAL, "b": ONLY_2, "c": ONLY_2, "far": DUAL}, [wifi("a:0", "b:0")])


@pytest.mark.parametrize("flag", [False, True])
def test_a_map_gets_its_spare_radios_at_their_price_with_or_without_the_flag(flag):
    imported = to_deployment(dual_band_map(), spare_radios=flag)
    proposed = add_candidates(imported, prices={"spare-radio": 5, "radio": 0})
    assert offered(proposed) == {"a.spare-5": 5, "b.new-5": 0, "b": 400}
    a, b = (node.interfaces for node in proposed.instance.network.nodes)
    assert [is_spare_radio(one) for one in (*a, *b)] == [False, True, False, False]
    assert has_assumptions(proposed, "1 spare radio at 5", "the 2 routers that the import left out")
    assert not has_assumptions(proposed, "at a price of 0")
    assert add_candidates(proposed).instance == proposed.instance


def test_a_router_with_a_spare_radio_is_not_sold_one_in_that_band():
    assert offered(add_candidates(to_deployment(dual_band_map()), propose=["radio"])) == {}
    spare = (
        to_deployment(dual_band_map(), spare_radios=True).instance.network.nodes[0].interfaces[1]
    )
    assert (spare.id, is_spare_radio(spare)) == ("radio1", True)


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ({"country": None, "channels": [1, 6, 36, 40]}, [(36, 40)]),
        ({"channels": [36, 100], "problem": {"allow_dfs": False}}, [(36,)]),
        ({"channels": [100], "problem": {"allow_dfs": False}}, []),
        ({"country": None, "channels": [1, 6]}, []),
    ],
)
def test_the_imports_channels_hold_for_a_band_that_no_radio_uses_yet(options, channels):
    proposed = add_candidates(to_deployment(dual_band_map(), **options))
    for node in proposed.instance.network.nodes:
        assert [one.allowed_channels for one in node.interfaces[1:]] == channels


def placed(*points):
    return {
        f"r{number}": {"interfaces": [radio()], "x": x, "y": y}
        for number, (x, y) in enumerate(points)
    }


def test_cables_join_close_routers_that_no_cables_join_yet():
    routers = placed((0, 0), (10, 0), (20, 0), (70, 0), (120.1, 0))
    links = [cable("r0", "r1", rate_mbps=900, metric=0.3)]
    links.append(cable("r1", "r2", rate_mbps=1000, metric=0.3))
    network = mesh(routers, [*links, wireless("r2", "r3"), wireless("r3", "r4")])
    proposed = add_candidates(network, propose=["cable"])
    assert new_links(proposed, 4) == {("r2", "r3"): (900, None, 0.3, 150)}
    farther = add_candidates(network, propose=["cable"], cable_range_m=60)
    assert set(new_links(farther, 4)) == {("r1", "r3"), ("r2", "r3"), ("r3", "r4")}


@pytest.mark.parametrize(("spacing_m", "count"), [(1, 59), (0, 0)])
def test_a_house_gets_few_cables_and_a_placeholder_position_none(spacing_m, count):
    routers = placed(*((spacing_m * number, 0) for number in range(30)))
    links = [wireless("r0", router, metric=0.06) for router in list(routers)[1:]]
    proposed = add_candidates(mesh(routers, links), propose=["cable"])
    # In a row: 29 next neighbours, 28 pairs at two steps, and three steps from each end.
    cables = new_links(proposed, 29)
    assert len(cables) == count
    assert set(cables.values()) <= {(100, None, 0.006, 150)}
    assert has_assumptions(proposed, "30 routers whose position") == (count == 0)


def test_an_instance_with_offers_gets_more_only_on_request():
    first = add_candidates(chain(), propose=["uplink"], prices={"uplink": 7})
    again = add_candidates(first)
    assert again.instance == first.instance
    assert has_assumptions(again, "nothing more is proposed")
    more = add_candidates(first, propose="radio, uplink")
    assert offered(more) == offered(add_candidates(chain(), prices={"uplink": 7}))
    with pytest.raises(optmesh.InputError, match=r"prices\.radio: has no effect.*offers things"):
        add_candidates(first, prices={"radio": 1})


def test_a_lower_current_value_is_reported():
    # The links of a 5 GHz radio for e put the ends of a-b and c-d two hops apart.
    two, five = radio(), radio("5")
    routers = {"a": [five], "b": [two, five], "e": [two], "c": [two, five], "d": [five]}
    links = [wireless(*ends, "5", rate_mbps=10) for ends in ("ab", "cd")]
    links += [wireless(*ends, rate_mbps=1000) for ends in ("be", "ec")]
    proposed = add_candidates(mesh(routers, links, objective="fair", uplink_mbps=[0, 0]))
    # a-b carries four routers. It then shares its time with c-d, which carries one.
    assert has_assumptions(proposed, "by 20%, from 0.2125 to 0.17,")
    assert not has_assumptions(add_candidates(chain()), "lowers")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"propose": ["cabel"]}, "propose: unknown kind 'cabel'; did you mean 'cable'"),
        ({"propose": ["none", "cable"]}, "propose: cannot have none"),
        ({"propose": 3}, "propose: must be a list"),
        ({"prices": {"mast": 1}}, "prices: unknown kind 'mast'"),
        ({"prices": {"radio": -1}}, "prices.radio: must be from 0"),
        ({"prices": {"radio": math.nan}}, "prices.radio: must be a number"),
        ({"prices": [60]}, "prices: must be a mapping"),
        ({"prices": {"radio": 1}, "propose": []}, "prices.radio: has no effect"),
        ({"cable_range_m": 0}, "cable_range_m: must be greater than 0"),
        ({"candidates": 3}, "candidates: must be a path or a DataFrame"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(optmesh.InputError) as raised:
        add_candidates(chain(), **arguments)
    assert str(raised.value).startswith(message)


def test_too_many_links_are_refused_with_advice(monkeypatch):
    monkeypatch.setattr(offers, "MAX_LINKS", 5)
    with pytest.raises(optmesh.InputError, match=r"has 6 links.*propose fewer kinds"):
        add_candidates(chain())


def random_mesh(rng):
    choices = [radio(), radio(id="other"), radio("5"), radio("5", id="new-5", width_mhz=40)]
    routers = {
        name: {
            "interfaces": rng.sample(choices, rng.randint(0, 3)),
            "x": rng.uniform(0, 150),
            "y": 0,
        }
        for name in "abcdef"
    }
    links = []
    for source, target in combinations(routers, 2):
        if rng.random() < 0.15:
            links.append(cable(source, target))
        for one in routers[source]["interfaces"]:
            for other in routers[target]["interfaces"]:
                if one["band"] == other["band"] and rng.random() < 0.5:
                    ends = {"source_interface": one["id"], "target_interface": other["id"]}
                    rate, metric = rng.randint(1, 50), rng.randint(1, 3)
                    links.append(wireless(source, target, rate_mbps=rate, metric=metric) | ends)
    return mesh(routers, links)


@pytest.mark.parametrize("seed", range(25))
def test_proposals_leave_the_network_as_it_is_and_are_never_repeated(seed):
    original = random_mesh(random.Random(seed))
    proposed = add_candidates(original)
    old, new = original.instance.network.links, proposed.instance.network.links
    assert new[: len(old)] == old
    before, after = (current_outcome(data_of(one.instance)) for one in (original, proposed))
    assert before.routes.next_link.tolist() == after.routes.next_link.tolist()

    added = new_links(proposed, len(old))
    assert len({frozenset(ends) for ends in added}) == len(new) - len(old)
    radios = {name for name in offered(proposed) if "." in name}
    assert radios <= {end for ends in added for end in ends}
    measured = {(link.source, link.target, link.rate_mbps, link.metric) for link in old}
    for (source, target), (rate, _reverse, metric, price) in added.items():
        if price is None:
            assert radios & {source, target}
            assert (source[0], target[0], rate, metric) in measured

    again = add_candidates(proposed, propose=["radio", "cable", "uplink"])
    assert again.instance == proposed.instance
