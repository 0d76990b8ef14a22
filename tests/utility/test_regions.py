"""The bounds from regions hold against a full listing of link sets, wherever a run stops."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock, WorkMeter
from optmesh.core.run import Run
from optmesh.formulations.utility import clique_relaxation
from optmesh.formulations.utility.clique_relaxation import CliqueRelaxation
from optmesh.problems.utility.data import data_of, geometric_mean
from optmesh.solving.utility import methods, overlapping_regions, regions
from optmesh.solving.utility.column_generation import ColumnGeneration
from optmesh.solving.utility.regions import arc_regions
from tests import listing
from tests.support import CASES
from tests.utility import cases


def solved_relaxation(data, seed):
    start = np.where(data.is_relay, data.airtime_per_mbps, 0.0)
    relaxation = CliqueRelaxation(data, start, np.random.default_rng(seed))
    assert relaxation.solve(Clock(), Clock())
    return relaxation


def best_listed_value(document, data, potentials):
    potential = dict(zip(data.mesh.ids, potentials, strict=True))
    return max(
        sum(max(potential[a] - potential[b], 0) * rate for a, b, rate in members)
        for members in listing.link_sets(document["network"])
    )


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_regions_bound_the_listed_optimum_wherever_they_stop(seed):
    document = cases.random_instance(seed, 6 + seed % 2)
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    if len(data.senders) == 0:
        pytest.skip("no flow needs any airtime")
    relaxation = solved_relaxation(data, seed)
    # This is the bound that the best listed set gives at the relaxation's potentials.
    best_value = best_listed_value(document, data, relaxation.potentials)
    rates = data.fair_sender_rates(relaxation.potentials, best_value)
    best_possible = geometric_mean(data.flow_rates(rates))
    assert best_possible >= cases.optimum(document) * (1 - 1e-5)

    for count in 3, 2, 1:
        for work_limit in 1e-4, 3e-4, 1e-3, np.inf:
            run = Run(instance, seed, Clock(work_limit, meter=WorkMeter()))
            with run.until_stopped():
                overlapping_regions.solve_regions(data, run, relaxation, count, run.clock)
            assert run.bound is None or run.bound >= best_possible * (1 - 1e-6)
    # A single region that has been searched to the end loses nothing.
    assert run.bound == pytest.approx(best_possible, rel=1e-6)


def test_with_little_smoothing_the_relaxation_nears_the_optimum_of_a_small_network(monkeypatch):
    # So few routers seldom send three at a time, and so cliques say nearly everything.
    monkeypatch.setattr(clique_relaxation, "_LAST_SMOOTHING", 0.01)
    instance = optmesh.load(CASES / "utility-10.json")
    data = data_of(instance)
    run = Run(instance, 0, Clock())
    overlapping_regions.solve_regions(data, run, solved_relaxation(data, 0), 1, run.clock)
    optimum = 8.741695  # From expected.json.
    assert optimum <= run.bound < 1.05 * optimum


def test_separate_regions_bound_the_listed_optimum_wherever_they_stop(monkeypatch):
    monkeypatch.setattr(regions, "_INITIAL_REGION_SIZE", 2)
    bounds_seen = 0
    for seed in range(4):
        document = cases.random_instance(seed, 6)
        instance = optmesh.Instance(**document)
        data = data_of(instance)
        optimum = cases.optimum(document)
        for work_limit in 0.005, 0.02, 0.08:
            run = Run(instance, seed, Clock(work_limit, meter=WorkMeter()))
            if len(data.senders) > 0:
                regions.bound_by_regions(data, run, run.rng, run.clock)
            if run.bound is not None:
                bounds_seen += 1
                assert run.bound >= optimum * (1 - 1e-5)
    assert bounds_seen >= 6


@pytest.mark.parametrize("max_routers_for_overlap", [0, 400])
def test_auto_takes_a_valid_bound_from_either_sort_of_region(monkeypatch, max_routers_for_overlap):
    monkeypatch.setattr(methods, "_MIN_ROUTERS_FOR_REGIONS", 0)
    monkeypatch.setattr(methods, "_FIRST_PHASE_SHARE", 0.03)
    monkeypatch.setattr(methods, "_REGIONS_SHARE", 1.0)  # So no later phase can prove a bound.
    monkeypatch.setattr(overlapping_regions, "_ROUTERS_PER_REGION", 7)
    monkeypatch.setattr(overlapping_regions, "_MAX_ROUTERS", max_routers_for_overlap)
    monkeypatch.setattr(regions, "_INITIAL_REGION_SIZE", 7)
    result = optmesh.solve(CASES / "large" / "utility-20.json", work_limit=0.4)
    # Without regions, the bound at this point is 13.5.
    assert result.objective <= 9.38635
    assert 9.38634 <= result.history["bound"].min() < 13.4


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), region_count=st.integers(2, 4))
def test_separate_regions_give_a_valid_bound_and_no_plan(seed, region_count):
    instance = optmesh.Instance(**cases.random_instance(seed, 10))
    data = data_of(instance)
    optimum = optmesh.solve(instance, "exact").objective
    run = Run(instance, seed, Clock())
    if len(data.senders) > 0:
        generation = ColumnGeneration(data, run, run.rng, regions=arc_regions(data, region_count))
        generation.optimize(run.clock)
        assert run.best is None
        assert run.bound >= optimum * (1 - 1e-6)
