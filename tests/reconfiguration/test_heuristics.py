"""SA-JRCA's steps, the baselines, and the annealing's bookkeeping."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.heuristics.reconfiguration import annealing, moves
from optmesh.heuristics.reconfiguration.assignment import assign_channels, physical_channels
from optmesh.heuristics.reconfiguration.candidates import candidate_routes
from optmesh.heuristics.reconfiguration.link_state import new_air
from optmesh.heuristics.reconfiguration.plans import plan_of, terms_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, configure
from optmesh.problems.reconfiguration.data import data_of
from tests.reconfiguration.brute_force import allowed_routes, random_instance
from tests.support import CASES, chain, edited

seeds = st.integers(0, 10**6)


def larger(seed):
    return optmesh.Instance(**random_instance(seed, routers=14, flows=8, channels=2 + seed % 3))


@settings(max_examples=40)
@given(seeds, st.sampled_from([3, 1000]))
def test_the_candidates_are_the_allowed_routes_or_some_of_them(seed, most):
    document = random_instance(seed, routers=8)
    data = data_of(optmesh.Instance(**document))
    for target in data.targets:
        routes = candidate_routes(data, target, most, np.random.default_rng(0))
        found = {tuple(data.mesh.ids[router] for router in route) for route in routes}
        allowed = set(map(tuple, allowed_routes(document, data.mesh.ids[target])))
        assert (found == allowed) if len(allowed) <= most == 1000 else (found <= allowed)
        assert 0 < len(found) == len(routes) <= most
        assert data.old_route(target) in [None, *routes]


def test_algorithm_2_serves_the_heaviest_first_and_merges_when_radios_run_out():
    def channels(radios):
        flows = {"kind": "reconfiguration", "flows": []}
        data = data_of(optmesh.Instance(**edited(chain(4, radios), {"problem": flows})))
        air = new_air(data)
        return assign_channels(air, np.array([3.0, 1.0, 2.0])), air.channel.tolist()

    # The outer links take a channel each. The middle one joins the lighter: 3 / 12 everywhere.
    assert channels(radios=2) == (pytest.approx(0.5), [0, 1, 1])
    # With one radio its ends share none, so the two channels merge: 6 / 12 everywhere.
    cost, merged = channels(radios=1)
    assert (cost, len(set(merged))) == (pytest.approx(1), 1)


@settings(max_examples=40)
@given(seeds)
def test_the_mapping_is_the_best_of_all_renamings(seed):
    data = data_of(larger(seed))
    chosen = configure(data, SaJrcaOptions(), np.random.default_rng(0), Clock())
    names = [np.array([*order, -1]) for order in itertools.permutations(range(len(data.channels)))]
    switching = [terms_of(data, chosen._replace(channels=n[chosen.channels]))[2] for n in names]
    assert switching[0] == pytest.approx(min(switching))
    mapped = physical_channels(data, names[-1][chosen.channels], data.loads(chosen.routes))
    assert terms_of(data, chosen._replace(channels=mapped))[2] == pytest.approx(min(switching))


@settings(max_examples=40)
@given(seeds)
def test_routing_adjustment_never_raises_equation_17(seed):
    def cost(iterations):
        metrics = optmesh.solve(larger(seed), "sa-jrca", beta=0.3, iterations=iterations).metrics
        return metrics["max_utilization"] + metrics["contention"] + 0.3 * metrics["rerouting"]

    assert cost(5) <= cost(1) + 1e-9 <= cost(0) + 2e-9


def test_beta_trades_rerouting_for_utilisation():
    low, high = (
        optmesh.solve("reconfiguration-grid-3x3", "sa-jrca", beta=b).metrics for b in (0, 99)
    )
    assert low["rerouting"] > high["rerouting"] == 0
    assert low["max_utilization"] < high["max_utilization"]


def test_a_heuristic_that_breaks_a_limit_has_no_plan():
    instance = optmesh.load("reconfiguration-grid-3x3")
    tight = instance.replace(problem=instance.problem.replace(limits={"max_utilization": 0.3}))
    result = optmesh.solve(tight, "static")
    assert (result.status, "does not aim at limits" in result.reason) == ("no_solution", True)


@pytest.mark.parametrize("switches", [0, 1, 3, 20])
def test_the_baselines_keep_routes_and_change_few_radios(switches):
    case = CASES / "large" / "reconfiguration-4x4.json"
    static = optmesh.solve(case, "static")
    assert (static.changes.empty, static.metrics["disturbed_mbps"]) == (True, 0)
    metrics = optmesh.solve(case, "channels-only", switches=switches).metrics
    assert (metrics["flows_moved"], metrics["radios_retuned"] <= switches) == (0, True)
    costs = [m["max_utilization"] + m["contention"] for m in (metrics, static.metrics)]
    assert costs[0] < costs[1] if switches > 1 else costs[0] <= costs[1]


@settings(max_examples=60)
@given(seeds)
def test_the_annealings_own_value_is_the_checkers(seed):
    instance, rng, states = larger(seed), np.random.default_rng(seed), []
    data = data_of(instance)
    start, kernel = configure(data, SaJrcaOptions(paths=1), rng, Clock()), moves.anneal
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(moves, "anneal", lambda *given: (kernel(*given), states.append(given[8])))
        found = annealing.cool(data, data.goal, start, 20_000, rng, Clock())
    value = optmesh.check(instance, plan_of(data, found)).objective
    assert states[-1][moves.LOWEST] * data.goal.weights.max() == pytest.approx(value, abs=1e-8)
    assert value <= data.goal.weights @ terms_of(data, start) + 1e-8
