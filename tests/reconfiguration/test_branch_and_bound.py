"""The branch and bound of auto, against the list of all plans that ``brute_force.py`` makes.

The search starts without a good plan here. So a bound that is too strong prunes the optimum, and
is caught by a proof above it.
"""

import random
import threading
import time
from functools import cache

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock, OutOfTimeError, WorkMeter
from optmesh.formulations.reconfiguration.route_table import list_routes, route_table_of
from optmesh.heuristics.reconfiguration.annealing import anneal, restart
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, sa_jrca_configuration
from optmesh.problems.reconfiguration.data import data_of
from optmesh.problems.reconfiguration.problem import MAX_UTILIZATION
from optmesh.solving.reconfiguration import optimizer
from optmesh.solving.reconfiguration.branch_and_bound import BranchAndBound, Incumbent
from optmesh.solving.reconfiguration.counting_bounds import term_lower_bounds
from optmesh.solving.reconfiguration.optimizer import Optimizer
from tests.reconfiguration.brute_force import TERMS, all_terms, allowed_routes, random_instance
from tests.support import CASES, assert_proves

SEEDS = range(200, 280)


@cache
def instance_and_optimum(seed):
    """Draw an instance. Every third has limits, and every fifth has weights that are far apart."""
    rng = random.Random(seed)
    document = random_instance(seed)
    problem = document["problem"]
    terms = np.array(sorted(set(all_terms(document))))
    if seed % 3 == 0:
        some_plan = rng.choice(terms)
        columns = rng.sample(range(len(TERMS)), 2)
        problem["limits"] = {TERMS[column]: some_plan[column] for column in columns}
        terms = terms[(terms[:, columns] <= some_plan[columns] + 1e-12).all(axis=1)]
    if seed % 5 == 0:
        problem["weights"] = {term: rng.choice([1e-9, 1, 1, 1e6, 1e9]) for term in TERMS}
    optimum = (terms @ [problem["weights"][term] for term in TERMS]).min()
    return optmesh.Instance(**document), optimum


class Search:
    """A search that believes in a plan of the given cost, and checks each plan that it finds."""

    def __init__(self, instance, cost, clock):
        self.instance = instance
        self.cost = cost
        data = data_of(instance)
        self.tree = BranchAndBound(
            data,
            data.goal,
            list_routes(data, 10**6, Clock()),
            term_lower_bounds(data)[MAX_UTILIZATION],
            Incumbent(cost=lambda: self.cost, consider=self.consider),
            clock,
        )

    def consider(self, configuration):
        verdict = optmesh.check(self.instance, plan_of(data_of(self.instance), configuration))
        assert verdict or self.instance.problem.limits is not None
        if verdict:
            self.cost = min(self.cost, verdict.objective)


def instances_with_load():
    cases = [instance_and_optimum(seed) for seed in SEEDS]
    return [(instance, optimum) for instance, optimum in cases if data_of(instance).targets]


@pytest.mark.parametrize("seed", range(20))
def test_the_routes_are_those_that_the_rules_allow(seed):
    document = random_instance(seed, routers=8)
    data = data_of(optmesh.Instance(**document))
    listed = list_routes(data, 10**6, Clock())
    for target, routes in zip(data.targets, listed, strict=True):
        allowed = allowed_routes(document, data.mesh.ids[target])
        assert sorted(list(data.ids_of(route)) for route in routes) == sorted(allowed)
    count = sum(len(routes) for routes in listed)
    assert list_routes(data, count, Clock()) == listed
    assert count == 0 or list_routes(data, count - 1, Clock()) is None


@pytest.mark.parametrize("excess", [1e-4, 1.0])
def test_a_pass_finds_the_optimum_below_its_target(excess):
    for instance, optimum in instances_with_load():
        target = optimum * (1 + excess) + 1e-15
        search = Search(instance, 2 * target, Clock())
        proven = search.tree.prove(target, 0.0, Clock())
        assert search.cost == pytest.approx(optimum, rel=1e-6, abs=1e-18)
        assert optimum * (1 - 1e-6) <= proven <= optimum * (1 + 1e-9)


def with_a_target_that_became_a_gateway(seed):
    """Draw an instance in which a flow to a gateway had two relays, and list its plans' terms."""
    document = random_instance(seed, routers=5, channels=2)
    problem = document["problem"]
    nodes = document["network"]["nodes"]
    gateway = next(node["id"] for node in nodes if node["gateway"])
    others = [node["id"] for node in nodes if node["id"] != gateway]
    problem["flows"] = [flow for flow in problem["flows"] if flow["target"] != gateway]
    for flow in problem["flows"]:
        flow["mbps"] += 0.1
    problem["flows"].insert(seed % 3, {"target": gateway, "mbps": 1})
    previous = problem.setdefault("previous", {"routes": {}, "radios": {}})
    previous["routes"][gateway] = [*others[:3], gateway]
    problem["weights"]["rerouting"] = 1
    terms = np.array(list(all_terms(document)))
    if seed % 2 == 0:
        problem["limits"] = {"rerouting": terms[:, -1].min()}
        terms = terms[terms[:, -1] <= terms[:, -1].min() + 1e-12]
    return document, terms


@pytest.mark.parametrize("seed", range(300, 320))
def test_the_bound_counts_a_flow_whose_target_became_a_gateway_once(seed):
    document, terms = with_a_target_that_became_a_gateway(seed)
    optimum = (terms @ [document["problem"]["weights"][term] for term in TERMS]).min()
    instance = optmesh.Instance(**document)
    data = data_of(instance)

    table = route_table_of(data, list_routes(data, 10**6, Clock()), Clock())
    least_rerouting = np.minimum.reduceat(table.rerouting, table.first_route[:-1]).sum()
    assert least_rerouting == pytest.approx(terms[:, -1].min())

    search = Search(instance, 2 * optimum, Clock())
    proven = search.tree.prove(optimum * (1 + 1e-4), 0.0, Clock())
    assert search.cost == pytest.approx(optimum, rel=1e-6)
    assert optimum * (1 - 1e-6) <= proven <= optimum * (1 + 1e-9)


def test_the_routes_count_towards_a_work_limit():
    """With all routes over the same links, only their number tells the two searches apart."""
    document = optmesh.generate(
        kind="reconfiguration", routers=16, flows=3, channels=2, seed=1
    ).model_dump(exclude_none=True)
    document["problem"]["max_stretch"] = 9
    data = data_of(optmesh.Instance(**document))
    routes = list_routes(data, 10**6, Clock())

    def work_at_the_root(routes_by_flow):
        clock = Clock(meter=WorkMeter())
        incumbent = Incumbent(cost=lambda: 1.0, consider=lambda _: None)
        tree = BranchAndBound(data, data.goal, routes_by_flow, 1e-9, incumbent, clock)
        before = clock.elapsed
        tree.prove(1e-12, 0.0, Clock())  # The first iteration prunes the root.
        return clock.elapsed - before

    repeated_routes = [routes_of_flow * 4 for routes_of_flow in routes]
    assert work_at_the_root(repeated_routes) > 2 * work_at_the_root(routes) > 0


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("milp_size_per_second", [0, 10**9])
def test_branching_starts_when_a_plan_within_the_limits_appears_late(
    cores, milp_size_per_second, monkeypatch
):
    """The first plans exceed the limit, and the annealing is held back until the LP is solved."""
    instance = optmesh.generate(kind="reconfiguration", routers=9, flows=4, channels=3, seed=1)
    best = optmesh.solve(instance, work_limit=3)
    assert best.status == "optimal"
    document = instance.model_dump(exclude_none=True)
    document["problem"]["limits"] = {"contention": 1.5 * best.metrics["contention"]}
    is_late = threading.Event()
    solve_relaxation = Optimizer._solve_relaxation
    search = Optimizer._search

    def poor_first_plan(self):
        configuration = sa_jrca_configuration(self._data, SaJrcaOptions(), self._run.rng, Clock(0))
        configuration.channels[configuration.channels > 0] = 0
        self._consider(configuration)
        self._annealing_steps = 1000
        assert self._run.best is None

    def relax_and_release(self, clock):
        solve_relaxation(self, clock)
        is_late.set()

    def late_search(self, clock, **options):
        if cores == 2:
            is_late.wait(30)
            time.sleep(0.1)  # The other thread goes on without a plan meanwhile.
        if is_late.is_set():
            search(self, clock, **options)

    def fruitless_milp(self, clock):
        while cores == 2 and not clock.expired:
            time.sleep(0.01)

    monkeypatch.setattr(Optimizer, "_make_first_plans", poor_first_plan)
    monkeypatch.setattr(Optimizer, "_solve_relaxation", relax_and_release)
    monkeypatch.setattr(Optimizer, "_search", late_search)
    monkeypatch.setattr(Optimizer, "_try_milp", fruitless_milp)
    monkeypatch.setattr(optimizer, "_TINY_MILP_SIZE", 0)
    monkeypatch.setattr(optimizer, "_MILP_SIZE_PER_SECOND", milp_size_per_second)
    result = optmesh.solve(optmesh.Instance(**document), cores=cores, time_limit=10)
    assert_proves(result, best.objective)


def test_a_search_that_is_stopped_anywhere_has_recorded_only_valid_bounds():
    stopped_with_a_bound = 0
    for instance, optimum in instances_with_load():
        for work in [1e-3, 1.5e-3, 2e-3, 3e-3]:
            bounds = []
            try:
                search = Search(instance, 3 * optimum, Clock(work, meter=WorkMeter()))
            except OutOfTimeError:
                continue
            search.tree.raise_bound(0.0, bounds.append)
            assert max(bounds, default=0) <= optimum * (1 + 1e-9)
            if bounds and bounds[-1] < 0.99 * optimum:
                stopped_with_a_bound += 1
    assert stopped_with_a_bound > 20


def test_a_pass_that_is_stopped_at_any_node_proves_nothing_false():
    stopped = 0
    for instance, optimum in instances_with_load()[:30]:
        for checks in range(1, 12):
            remaining_checks = checks

            def is_stopped():
                nonlocal remaining_checks
                remaining_checks -= 1
                return remaining_checks < 0

            search = Search(instance, 3 * optimum, Clock())
            proven = search.tree.prove(2 * optimum, 0.0, Clock(stopped=is_stopped))
            assert proven <= optimum * (1 + 1e-9)
            if 0 < proven < 0.99 * optimum:
                stopped += 1
    assert stopped > 20


def test_the_search_alone_finds_the_optimum_that_the_milp_proves_on_a_4x4_grid():
    optimum = 0.62089
    search = Search(optmesh.load(CASES / "large" / "reconfiguration-4x4.json"), 1.0, Clock())
    bounds = []
    search.tree.raise_bound(0.0, bounds.append)
    assert search.cost == pytest.approx(optimum, abs=1e-5)
    assert bounds[-1] == pytest.approx(search.cost, rel=1e-6)


@pytest.mark.parametrize("seed", range(40, 52))
def test_auto_without_the_milp_finds_the_best_plan_under_an_order(seed, monkeypatch):
    monkeypatch.setattr(Optimizer, "_try_milp", lambda *_: None)
    document = random_instance(seed)
    columns = random.Random(seed).sample(range(len(TERMS)), 3)
    order = [TERMS[column] for column in columns]
    best = min(tuple(row) for row in np.array(list(all_terms(document)))[:, columns].round(9))
    document["problem"]["order"] = order
    result = optmesh.solve(optmesh.Instance(**document), work_limit=10)
    assert_proves(result, best[0])
    assert [result.metrics[term] for term in order] == pytest.approx(best, abs=1e-8)
    assert not any("not proven" in note for note in result.notes)


def test_a_restart_gives_a_valid_plan_that_may_be_worse_than_its_start():
    instance = optmesh.load("reconfiguration-grid-7x7")
    data = data_of(instance)
    rng = np.random.default_rng(0)
    start = sa_jrca_configuration(data, SaJrcaOptions(), rng, Clock(0))
    start = anneal(data, data.goal, start, 50_000, rng, Clock())
    ends = [restart(data, data.goal, start, 2000, rng, Clock()) for _ in range(5)]
    verdicts = [optmesh.check(instance, plan_of(data, found)) for found in [start, *ends]]
    assert all(verdicts)
    assert max(verdict.objective for verdict in verdicts) > verdicts[0].objective


def test_auto_proves_an_optimum_by_branching_and_repeats_it():
    instance = optmesh.generate(kind="reconfiguration", routers=16, flows=8, channels=4, seed=1)
    first, second = (optmesh.solve(instance, work_limit=3) for _ in range(2))
    assert first.status == "optimal"
    assert (first.plan, first.bound) == (second.plan, second.bound)
