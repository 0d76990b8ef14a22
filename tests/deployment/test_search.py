"""The search of deployment, against the problem's own rules and against brute force."""

import itertools
import json
import math

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock, WorkMeter
from optmesh.heuristics.deployment import islands
from optmesh.heuristics.deployment.annealing import Annealer, plain_goal
from optmesh.heuristics.deployment.archive import empty_archive, offer
from optmesh.heuristics.deployment.effort import least_effort
from optmesh.heuristics.deployment.graph import choices_of, setup_of
from optmesh.heuristics.deployment.knapsack import choose_slots
from optmesh.heuristics.deployment.metropolis import SCORE
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.islands import split_into_islands
from optmesh.problems.deployment.outcome import build_plan, current_outcome, outcome_of
from optmesh.problems.deployment.plan import Purchase
from optmesh.problems.deployment.setup import current_setup, effort_of, read_setup
from tests.deployment import brute_force
from tests.deployment.random_cases import SEEDS, random_instance, random_setups
from tests.support import CASES

EXPECTED = json.loads((CASES / "deployment" / "expected.json").read_text())


@pytest.fixture
def small_windows(monkeypatch):
    """Treat islands of a few dozen routers as large."""
    monkeypatch.setattr(islands, "_MAX_WHOLE_ROUTERS", 30)


def work(limit=math.inf):
    return Clock(limit, meter=WorkMeter())


def searched(data, limit=math.inf, seed=0):
    search = Search(data, seed)
    search.improve(work(limit))
    return search.best


def checked_value(instance, setup):
    """Return the checker's objective of a setup, which must be valid."""
    data = data_of(instance)
    verdict = optmesh.check(instance, build_plan(data, outcome_of(data, setup)))
    assert verdict.violations == ()
    return verdict.objective


def generated(routers, *, for_sale=False, seed=0, islands=1, **problem):
    """Generate a mesh. What can be for sale is each second radio, and some uplinks and links."""
    instance = optmesh.generate(
        kind="deployment", routers=routers, islands=islands, seed=seed, problem=problem
    )
    document = instance.to_dict()
    if for_sale:
        for number, node in enumerate(document["network"]["nodes"]):
            for interface in node["interfaces"][1:]:
                interface["price"] = 30
                del interface["current_channel"]
            if number % 5 == 0 and not node.get("gateway"):
                node["gateway_price"] = 100
        for link in document["network"]["links"][::4]:
            if link.get("source_interface") == "radio1":
                link["price"] = 5
    return optmesh.Instance(**document)


def annealer_of(data):
    return Annealer(data, data.near, BackupPromise(data).dominator, np.random.default_rng(0))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_kernels_judge_a_setup_as_brute_force_does(seed):
    document = random_instance(seed)
    data = data_of(optmesh.Instance(**document))
    annealer = annealer_of(data)
    for channels, purchases in random_setups(document, 5):
        setup = read_setup(data, channels, [Purchase(**purchase) for purchase in purchases])
        annealer.visit(choices_of(data, setup), plain_goal(data))
        # A visit undoes the changes that have no effect, which may bring them within the limit.
        visited = setup_of(data, annealer.state.graph.choices)
        assert annealer.is_valid == (not list(setup_violations(data, visited)))
        value = brute_force.evaluate(document, channels, purchases)
        if value is not None:
            assert math.exp(annealer.state.accepted[SCORE]) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        {},
        {"objective": "fair"},
        {"keep_backup_paths": False, "gateway_mbps": {"up": 1, "down": 8}},
        {"downlink_mbps": [0, 1], "uplink_mbps": [0, 0.1], "max_changes": 9},
        {"budget": 250},
    ],
)
def test_a_hot_annealing_keeps_its_setup_valid_and_its_score_exact(problem):
    data = data_of(generated(45, for_sale="budget" in problem, **problem))
    annealer, goal = annealer_of(data), plain_goal(data)
    start = choices_of(data, current_setup(data))
    annealer.visit(start, goal)
    values = set()
    for _batch in range(10):
        annealer.anneal(goal, empty_archive(1, len(start)), 150, (0.1, 0.1), work())
        setup = setup_of(data, annealer.state.graph.choices)
        assert list(setup_violations(data, setup)) == []
        value = outcome_of(data, setup).value
        assert math.exp(annealer.state.accepted[SCORE]) == pytest.approx(value, rel=1e-8)
        values.add(round(value, 9))
    assert len(values) > 3


@pytest.mark.parametrize("name", EXPECTED)
def test_the_search_finds_the_known_optima(name):
    instance = optmesh.load(CASES / "deployment" / f"{name}.json")
    best = searched(data_of(instance))
    assert checked_value(instance, best.setup) == pytest.approx(EXPECTED[name]["optimum"], abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_value_and_the_effort_of_brute_force(seed):
    document = random_instance(seed)
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    optimum = brute_force.optimum(document)
    best = searched(data)
    if optimum is None:
        assert best is None
        return
    assert best.value == pytest.approx(optimum.value, rel=1e-6)
    setup = least_effort(data, best.setup, best.value * (1 - 1e-6), work(), seed=0)
    assert checked_value(instance, setup) == pytest.approx(optimum.value, rel=2e-6)
    assert effort_of(data, setup) == (optimum.cost, optimum.changes_and_purchases)


def test_the_best_is_the_current_setup_until_the_clock_allows_more():
    data = data_of(generated(20))
    search = Search(data, 0)
    search.improve(Clock(stopped=lambda: True))
    assert search.best.value == current_outcome(data).value
    assert effort_of(data, search.best.setup).actions == 0


def test_a_work_limit_is_kept_and_makes_the_search_repeatable():
    data = data_of(generated(60))
    clock = work(0.05)
    search = Search(data, 1)
    search.improve(clock)
    assert 0.05 <= clock.elapsed < 0.06
    assert np.array_equal(search.best.setup.channels, searched(data, 0.05, seed=1).setup.channels)
    assert not np.array_equal(search.best.setup.channels, searched(data, 0.05).setup.channels)


def test_a_tiny_island_takes_little_of_a_long_clock():
    clock = work(100)
    Search(data_of(generated(4)), 0).improve(clock)
    assert 0 < clock.elapsed < 0.005


@pytest.mark.parametrize("island_count", [1, 3])
def test_only_a_better_setup_is_adopted(island_count):
    data = data_of(generated(30, islands=island_count))
    good = searched(data, 0.05)
    search = Search(data, 0)
    assert search.best.value < good.value
    for setup in good.setup, current_setup(data):
        search.adopt(setup)
        assert search.best.value == pytest.approx(good.value, rel=1e-9)


@pytest.mark.parametrize(
    "problem", [{"max_changes": 3}, {"budget": 130}, {"budget": 130, "objective": "fair"}]
)
def test_islands_divide_their_limits_no_worse_than_one_annealing_of_all(problem, monkeypatch):
    for_sale = "budget" in problem
    instance = generated(18, islands=3, for_sale=for_sale, keep_backup_paths=False, **problem)
    data = data_of(instance)
    divided = checked_value(instance, searched(data).setup)
    monkeypatch.setattr(islands, "_MAX_UNSPLIT_ROUTERS", 100)
    assert divided >= searched(data, 0.2).value * (1 - 1e-6)
    unlimited = searched(data.with_problem(max_changes=None, budget=10_000), 0.1).value
    assert 1.01 * current_outcome(data).value < divided < unlimited / 1.01


def test_a_small_island_is_not_starved_by_a_large_one():
    document = generated(200).to_dict()
    small = json.loads((CASES / "deployment" / "no-backups.json").read_text())
    for node in small["network"]["nodes"]:
        for coordinate in "x", "y":
            node.pop(coordinate, None)
    for key in "nodes", "links":
        document["network"][key] += small["network"][key]
    data = data_of(optmesh.Instance(**document | {"problem": small["problem"]}))
    part = split_into_islands(data)[1]
    value = outcome_of(part.data, part.extract(searched(data, 0.2).setup)).value
    assert value == pytest.approx(searched(part.data).value, rel=1e-6)
    assert value > 1.5 * current_outcome(part.data).value


@pytest.mark.parametrize(("seed", "fair"), list(itertools.product(range(5), (False, True))))
def test_the_knapsack_against_enumeration(seed, fair):
    rng = np.random.default_rng(seed)
    goal = plain_goal(data_of(generated(4)))._replace(fair=fair, max_changes=7, budget=8.0)
    weights = rng.uniform(1, 5, 4).tolist()
    archives = [empty_archive(6, 1) for _weight in weights]
    for archive, _option in itertools.product(archives, range(6)):
        offer(archive, archive.choices[0], -rng.random(), *rng.integers(5, size=2).astype(float))

    def score(slots):
        chosen = [
            (a.scores[s], a.actions[s], a.costs[s]) for a, s in zip(archives, slots, strict=True)
        ]
        scores, changes, costs = np.array(chosen).T
        if changes.sum() > goal.max_changes or costs.sum() > goal.budget:
            return -math.inf
        return scores.min() if fair else scores @ weights

    best = max(map(score, itertools.product(range(6), repeat=len(archives))))
    assert score(choose_slots(archives, weights, goal)) == pytest.approx(best)


@pytest.mark.usefixtures("small_windows")
@pytest.mark.parametrize(
    ("problem", "least_gain"),
    [({}, 1.8), ({"objective": "fair"}, 1.3), ({"max_changes": 10}, 1.15), ({"budget": 300}, 1.8)],
)
def test_windows_improve_a_large_island_within_its_limits(problem, least_gain):
    instance = generated(150, for_sale="budget" in problem, **problem)
    data = data_of(instance)
    best = searched(data, 0.4)
    assert checked_value(instance, best.setup) > least_gain * current_outcome(data).value
    assert (effort_of(data, best.setup).cost > 0) == ("budget" in problem)
    lean = least_effort(data, best.setup, best.value, work(), seed=0)
    assert checked_value(instance, lean) >= best.value * (1 - 1e-7)
    assert effort_of(data, lean) <= effort_of(data, best.setup)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_mesh_without_a_valid_start_is_repaired(is_large, monkeypatch):
    monkeypatch.setattr(islands, "_MAX_WHOLE_ROUTERS", 30 if is_large else 100)
    document = generated(50).to_dict()
    # These routers are cut off, and no one channel suits them all.
    nodes = [node for node in document["network"]["nodes"] if not node.get("gateway")]
    for node, channel in zip(nodes[::15], (6, 11, 6), strict=True):
        node["interfaces"][0] |= {"current_channel": 3, "allowed_channels": [channel]}
    document["problem"]["keep_backup_paths"] = False
    instance = optmesh.Instance(**document)
    search = Search(data_of(instance), 0)
    assert search.best is None
    search.improve(work(0.2))
    assert checked_value(instance, search.best.setup) > 0


def two_pairs(channels):
    """Return two pairs of routers that hear each other on 5 GHz, and a setup on given channels."""
    radio = {"id": "radio", "band": "5", "current_channel": 140}
    nodes = [
        {"id": name, "x": x, "y": 0, "gateway": name in "ac", "interfaces": [radio]}
        for x, name in enumerate("abcd")
    ]
    interfaces = {"source_interface": "radio", "target_interface": "radio", "rate_mbps": 6}
    links = [{"source": source, "target": target, **interfaces} for source, target in ("ab", "cd")]
    network = {"country": "DE", "nodes": nodes, "links": links}
    data = data_of(optmesh.Instance(network=network, problem={"kind": "deployment"}))
    by_name = {name: {"radio": channel} for name, channel in zip("abcd", channels, strict=True)}
    return data, read_setup(data, by_name, [])


def test_of_equal_plans_the_fewest_changes_and_the_lowest_channel_are_chosen():
    data, setup = two_pairs((120, 120, 132, 132))
    lean = least_effort(data, setup, outcome_of(data, setup).value, work(), seed=0)
    assert sorted(data.channel_number[lean.channels]) == [100, 100, 140, 140]


def test_a_target_that_the_current_channels_reach_takes_no_effort():
    data = data_of(generated(30, islands=3))
    lean = least_effort(data, searched(data, 0.05).setup, current_outcome(data).value, work(), 0)
    assert effort_of(data, lean).actions == 0


@pytest.mark.parametrize("is_large", [False, True])
def test_a_mere_renaming_of_channels_is_undone(is_large, monkeypatch):
    monkeypatch.setattr(islands, "_MAX_WHOLE_ROUTERS", 30 if is_large else 100)
    data = data_of(generated(40))
    good = searched(data, 0.1)
    lean = least_effort(data, good.setup, good.value, work(0.1), seed=0)
    one, six = (data.channel_index[0, number] for number in (1, 6))
    is_either = np.isin(lean.channels, (one, six))
    renamed = lean._replace(channels=np.where(is_either, one + six - lean.channels, lean.channels))
    assert effort_of(data, renamed) > effort_of(data, lean)
    restored = least_effort(data, renamed, good.value, work(0.1), seed=0)
    assert effort_of(data, restored) <= effort_of(data, lean)
