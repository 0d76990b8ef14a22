"""The bounds and the search under a budget, on tiny networks in which much is for sale."""

import json
import math
import random
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.deployment.purchase_relaxation import PurchaseRelaxation
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.heuristics.deployment.annealing import plain_goal
from optmesh.heuristics.deployment.purchases import spend_less
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.setup import current_setup
from optmesh.solving.deployment import prover
from optmesh.solving.deployment.lagrangian import lagrangian_bounds
from tests.deployment import brute_force
from tests.deployment.random_cases import random_instance
from tests.deployment.test_islands import pairs
from tests.deployment.test_optima import assert_is_the_preferred_optimum
from tests.deployment.test_search import checked_value, searched
from tests.support import assert_proves

SEEDS = range(4, 64, 5)
EXTREMES = Path(__file__).parent / "extremes"


@cache
def case(seed):
    """Return a random instance in which any router may buy an uplink, with its optimum."""
    document, rng = random_instance(seed), random.Random(seed)
    for node in document["network"]["nodes"]:
        if not node.get("gateway"):
            node["gateway_price"] = rng.choice([50, 70, 100])
    document["problem"]["budget"] = rng.choice([50, 80, 110])
    return optmesh.Instance(**document), brute_force.optimum(document)


def relaxation_bound(instance):
    data = data_of(instance)
    relaxation = PurchaseRelaxation(Reduction(data, Clock()), np.full(len(data.ids), 0.1), Clock())
    return relaxation.to_value(solve_model(relaxation.model, Clock()).bound)


def lagrangian_bound(instance):
    data = data_of(instance)
    return lagrangian_bounds(data, np.zeros(len(data.ids), dtype=np.int32), Clock())[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_the_search_and_both_bounds_agree_with_brute_force(seed):
    instance, best = case(seed)
    result = optmesh.solve(instance, "exact", warm_start=False, work_limit=1e6)
    assert_is_the_preferred_optimum(result, best)
    if best is not None:
        assert relaxation_bound(instance) >= best.value * (1 - 1e-6)
        assert lagrangian_bound(instance) >= best.value * (1 - 1e-6)
        found = searched(data_of(instance))
        assert checked_value(instance, found.setup) == pytest.approx(best.value, rel=1e-5)


def pairs_with_uplinks(**problem):
    """Return three pairs, whose routers get 0.425 unless they buy an uplink for 100."""
    document = pairs(3, 100, **problem).to_dict()
    for node in document["network"]["nodes"][1::2]:
        node["gateway_price"] = 100
    return optmesh.Instance(**document)


@pytest.mark.parametrize(("budget", "bought"), [(99, 0), (100, 1), (299, 2), (300, 3)])
def test_the_relaxation_knows_how_many_uplinks_a_budget_buys(budget, bought):
    optimum = 0.425 ** (1 - bought / 3)
    assert optimum <= relaxation_bound(pairs_with_uplinks(budget=budget)) <= 1.005 * optimum


def test_the_lagrangian_bound_divides_the_budget_among_the_routers():
    """A third of an uplink carries a third of 100 + 120 Mb/s, beside the radio's 5.1 Mb/s."""
    instance = pairs_with_uplinks(budget=100, uplink_mbps=[0, 20], downlink_mbps=[0, 100])
    assert lagrangian_bound(instance) == pytest.approx((220 / 3 + 5.1) / 120, rel=0.01)


def test_a_dear_purchase_is_exchanged_for_a_cheap_one_that_gains_as_much():
    document = pairs_with_uplinks(budget=100).to_dict()
    document["network"]["nodes"][5]["gateway_price"] = 70
    data = data_of(optmesh.Instance(**document))
    dear = current_setup(data)
    dear.bought_uplinks[1] = True
    goal = plain_goal(data)._replace(target=math.log(0.425 ** (2 / 3)) - 1e-8)
    cheap = spend_less(data, dear, goal, np.random.default_rng(0), Clock())
    assert np.flatnonzero(cheap.bought_uplinks).tolist() == [5]


def test_the_relaxation_alone_proves_a_plan_if_it_is_tight(monkeypatch):
    monkeypatch.setattr(prover.Prover, "_build", lambda *_: pytest.fail("it built the whole model"))
    monkeypatch.setattr(prover.Prover, "least_effort", lambda _self, best, *_: best)
    result = optmesh.solve(pairs_with_uplinks(budget=150), work_limit=100)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.425 ** (2 / 3)))


@pytest.mark.parametrize("work_limit", [0.003, 0.01, 0.03])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_bound_of_a_stopped_run_holds(seed, work_limit):
    instance, best = case(seed)
    result = optmesh.solve(instance, "exact", warm_start=False, work_limit=work_limit)
    if best is not None and result.bound is not None:
        assert result.bound >= best.value * (1 - 1e-6)
    else:
        assert best is None or result.status != "infeasible"


def test_prices_that_are_eleven_orders_of_magnitude_apart_give_no_wrong_bound():
    """HiGHS proves 0.24 if the budget's row has all three prices."""
    document = json.loads((EXTREMES / "wide-prices.json").read_text())
    instance, best = optmesh.Instance(**document), brute_force.optimum(document)
    assert relaxation_bound(instance) >= best.value > 0.31
    assert_proves(optmesh.solve(instance, "exact", warm_start=False), best.value)


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
def test_cbc_does_not_cut_off_the_optimum():
    """With its preprocessing, CBC proves 0.588. The optimum is by brute force."""
    path = EXTREMES / "cbc-preprocessing.json"
    assert_proves(optmesh.solve(path, "exact", warm_start=False, solver="cbc"), 0.6)


def test_a_negligible_price_still_counts_against_the_budget():
    """The budget pays for one uplink at 100 or for the one at 0.0001, but not for both."""
    document = pairs_with_uplinks(budget=100).to_dict()
    document["network"]["nodes"][5]["gateway_price"] = 1e-4
    instance = optmesh.Instance(**document)
    assert_proves(optmesh.solve(instance, "exact", warm_start=False), 0.425 ** (2 / 3))
    assert_proves(optmesh.solve_model(optmesh.build_model(instance)), 0.425 ** (2 / 3))


@pytest.mark.parametrize(("budget", "bought"), [(99, 0), (250, 2)])
def test_a_search_adopts_as_many_islands_as_its_budget_pays(budget, bought):
    document = pairs(7, 100, budget=budget).to_dict()
    for node in document["network"]["nodes"][1::2]:
        node["gateway_price"] = 100
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    search = Search(data, seed=0)
    search.adopt_affordable_islands(current_setup(data)._replace(bought_uplinks=~data.gateway))
    assert checked_value(instance, search.best.setup) == pytest.approx(0.425 ** (1 - bought / 7))
