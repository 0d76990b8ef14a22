"""Islands, the Lagrangian and the meshes' bounds, and the best shares on given routes."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import optmesh
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.problems.deployment import shares
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.islands import independent_parts
from optmesh.problems.deployment.outcome import build_plan, outcome_of
from optmesh.problems.deployment.setup import read_setup
from optmesh.solving.deployment import optimizer, prover
from optmesh.solving.deployment.lagrangian import lagrangian_bounds
from tests.deployment.random_cases import SEEDS
from tests.deployment.test_optima import case
from tests.support import assert_proves


def pairs(count, spacing_m, channels=(1, 6, 11), **problem):
    """Return pairs of a gateway and a router in a row. A pair alone gets a share of 0.425."""
    radio = {"id": "r", "band": "2.4", "current_channel": 1, "allowed_channels": channels}
    nodes = [
        {
            "id": f"{role}{pair}",
            "x": spacing_m * pair,
            "y": y,
            "gateway": y == 0,
            "interfaces": [radio],
        }
        for pair in range(count)
        for role, y in (("g", 0), ("v", 10))
    ]
    ends = {"source_interface": "r", "target_interface": "r"}
    links = [{"source": f"g{pair}", "target": f"v{pair}", **ends} for pair in range(count)]
    return optmesh.Instance(
        network={"nodes": nodes, "links": links, "rate_mbps": 6},
        problem={"kind": "deployment", **problem},
    )


@pytest.mark.parametrize(
    ("spacing_m", "problem", "sizes"),
    [
        (51, {}, [2, 2, 2]),
        (50, {}, [6]),
        (51, {"max_changes": 5}, [6]),
        (51, {"max_changes": 6}, [2, 2, 2]),
    ],
)
def test_only_what_cannot_interact_is_split(spacing_m, problem, sizes):
    parts = independent_parts(data_of(pairs(3, spacing_m, **problem)))
    assert [len(part.routers) for part in parts] == sizes


@pytest.mark.parametrize(
    ("instance", "optimum", "changes"),
    [
        # Three pairs that hear each other take a channel each, so the meshes' bound is exact.
        (pairs(3, 20), 0.425, 4),
        # On two channels, two of them halve their shares, which only the joint model can prove.
        (pairs(3, 20, channels=(1, 6)), 0.425 / 4 ** (1 / 3), 2),
        (pairs(3, 20, max_changes=3), 0.425 / 4 ** (1 / 3), 2),
        (pairs(3, 20, channels=(1, 6), objective="fair"), 0.425 / 2, 2),
        (pairs(12, 100), 0.425, 0),
    ],
)
@pytest.mark.parametrize("warm_start", [True, False])
def test_pairs_that_interfere_with_each_other(instance, optimum, changes, warm_start):
    result = optmesh.solve(instance, "exact", warm_start=warm_start)
    assert_proves(result, optimum)
    assert result.metrics["changes"] == changes


def test_an_island_that_is_too_large_for_one_model_is_bounded_by_its_meshes(monkeypatch):
    monkeypatch.setattr(optimizer, "_MAX_AUTO_MODEL_SIZE", 10)
    result = optmesh.solve(pairs(3, 20, channels=(1, 6)), work_limit=0.3)
    assert result.objective == pytest.approx(0.425 / 4 ** (1 / 3))
    assert result.bound == pytest.approx(0.425)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lagrangian_bound_holds(seed):
    instance, best = case(seed)
    if best is not None:
        data = data_of(instance)
        (bound,) = lagrangian_bounds(data, np.zeros(len(data.ids), dtype=np.int32), Clock())
        assert best.value * (1 - 1e-9) <= bound <= 1


@pytest.mark.parametrize("objective", ["proportional", "fair"])
def test_the_lagrangian_bound_is_tight_where_one_radio_is_the_only_limit(objective):
    data = data_of(pairs(2, 100, objective=objective))
    bounds = lagrangian_bounds(data, np.array([0, 0, 1, 1], dtype=np.int32), Clock())
    assert bounds == pytest.approx([0.425, 0.425], rel=1e-3)


@pytest.mark.parametrize("claim", [{"bound": 0.01}, {"is_infeasible": True}])
def test_a_solvers_claim_that_a_plan_contradicts_is_ignored(claim, monkeypatch):
    wrong = prover.Round(is_finished=True, **claim)
    monkeypatch.setattr(prover.Prover, "solve_round", lambda *_: wrong)
    result = optmesh.solve("deployment-village", work_limit=0.3)
    assert (result.status, result.notes) == ("feasible", (prover.CONTRADICTED,))
    assert result.bound > result.objective


def test_a_bound_that_a_later_plan_beats_on_one_island_is_withdrawn(monkeypatch):
    instance = optmesh.load("deployment-village")
    current = optmesh.solve(instance, "current").objective
    monkeypatch.setattr(optimizer, "lagrangian_bounds", lambda *_: np.array([current * 1.01]))
    result = optmesh.solve(instance, work_limit=0.3)
    assert (result.status, result.bound) == ("feasible", None)
    assert "cannot be trusted" in result.notes[0]


def test_a_run_keeps_the_equal_plan_with_the_fewest_changes():
    instance = pairs(1, 0)
    data = data_of(instance)
    run = Run(instance, seed=0, clock=Clock())
    for channel in 6, 1, 11:
        setup = read_setup(data, {"g0": {"r": channel}, "v0": {"r": channel}}, ())
        run.offer(build_plan(data, outcome_of(data, setup)))
    assert run.best[0].channels["g0"] == {"r": 1}


def random_limits(seed):
    rng = np.random.default_rng(seed)
    rows, routers = rng.integers(1, 40, size=2)
    matrix = 10 ** rng.uniform(-2, 2, (rows, routers)) * (rng.random((rows, routers)) < 0.3)
    # Equal rows are common in a mesh, and make the Newton system singular.
    return np.vstack([matrix, matrix[:3]]), 10 ** rng.uniform(-2, 3, routers)


@pytest.mark.parametrize("dense_entries", [0, 10**6])
@pytest.mark.parametrize("seed", range(15))
def test_no_direction_improves_the_proportional_shares(seed, dense_entries, monkeypatch):
    monkeypatch.setattr(shares, "_DENSE_ENTRIES", dense_entries)
    matrix, weights = random_limits(seed)
    found = shares.proportional_shares(csr_array(matrix), weights)
    assert (matrix @ found).max() <= 1 + 1e-9
    assert 0 < found.min() <= found.max() <= 1
    # A concave function is at its maximum where its linearisation is.
    gradient = weights / found / weights.sum()
    best = linprog(-gradient, matrix, np.ones(len(matrix)), bounds=(0, 1))
    assert -best.fun == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_each_max_min_share_has_a_bottleneck(seed):
    matrix, _weights = random_limits(seed)
    found = shares.max_min_shares(csr_array(matrix))
    utilization = matrix @ found
    assert utilization.max() <= 1 + 1e-9
    for router, share in enumerate(found):
        tight_rows = matrix[(utilization > 1 - 1e-9) & (matrix[:, router] > 0)]
        assert share == 1 or any(found[row > 0].max() <= share * (1 + 1e-9) for row in tight_rows)


@pytest.mark.parametrize(
    ("country", "outdoor", "current", "taken"),
    [
        ("US", True, 149, {149, 153, 157}),  # The channels from 36 on allow 7 dB less.
        ("DE", True, 140, {140, 100, 104}),  # Those from 144 on allow 13 dB less.
        ("DE", True, 36, {100, 104, 108}),  # Every radio must move, as 36 is for indoors.
        ("DE", False, 48, {48, 36, 40}),  # Those from 100 on are stronger, but need DFS.
    ],
)
def test_of_equal_channels_a_plan_takes_those_that_are_no_weaker(country, outdoor, current, taken):
    document = pairs(3, 20).to_dict()
    document["network"]["country"] = country
    for node in document["network"]["nodes"]:
        node.update(
            outdoor=outdoor, interfaces=[{"id": "r", "band": 5, "current_channel": current}]
        )
    result = optmesh.solve(optmesh.Instance(**document), work_limit=100)
    assert {channels["r"] for channels in result.plan.channels.values()} == taken


@pytest.mark.parametrize("instance", [pairs(3, 20, channels=(1,)), pairs(3, 20, max_changes=0)])
def test_a_network_without_any_choice_is_proven_at_any_size(instance, monkeypatch):
    monkeypatch.setattr(optimizer, "_MAX_AUTO_MODEL_SIZE", 0)
    assert_proves(optmesh.solve(instance, work_limit=1e9), 0.425 / 3)


def test_a_search_that_has_nothing_to_do_still_reaches_a_work_limit(monkeypatch):
    monkeypatch.setattr(optimizer, "_MAX_AUTO_MODEL_SIZE", 0)
    rounds = []
    monkeypatch.setattr(optimizer.Search, "improve", lambda *_: rounds.append(1))
    assert optmesh.solve(pairs(3, 20), work_limit=0.1).status == "feasible"
    assert 1 < len(rounds) < 40
