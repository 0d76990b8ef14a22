"""The genetic algorithm and the baselines do what the paper of Lin, Hsieh and Huang says."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.heuristics.capacity.ga import GaOptions, cross_over, encoding_for, select_by_roulette
from optmesh.problems.capacity.data import data_of
from tests.capacity import brute_force
from tests.support import CASES, chain_instance


def encoding_of(**arguments):
    """Return the encoding for the chain g - a - b, whose routers have two radios each."""
    return encoding_for(data_of(optmesh.Instance(**chain_instance(**arguments))))


def digits(text):
    """Read a chromosome. Spaces only set its routers and gateways apart."""
    return np.array([int(digit) for digit in text if digit != " "], dtype=np.uint8)


def test_the_defaults_are_the_papers():
    options = GaOptions()
    assert (options.population, options.attempts, options.generations) == (20, 100, 300)
    assert (options.crossover, options.mutation, options.common_channel) == (0.9, 0.02, False)


def test_type_1_has_a_digit_per_radio():
    encoding = encoding_of(channels=3)
    assert encoding.decode(digits("13 02 23")).tuned.tolist() == [[1, 0, 1], [0, 1, 0], [0, 1, 1]]
    assert encoding.cuts.tolist() == [2, 4]


def test_type_1_draws_every_feasible_gene_equally_often():
    encoding = encoding_of(channels=3)
    rng = np.random.default_rng(0)
    chromosomes = [encoding.random(rng, common_channel=False) for _ in range(1000)]
    genes = np.concatenate(chromosomes).reshape(-1, 2)
    found, counts = np.unique(genes, axis=0, return_counts=True)
    assert found.tolist() == [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
    assert counts == pytest.approx(3000 / 6, rel=0.15)


def test_type_1_mutates_a_router_into_another_feasible_gene():
    encoding = encoding_of(channels=3)
    chromosome = digits("13 02 23")
    encoding.mutate(chromosome, 1.0, np.random.default_rng(0))
    for new, old in zip(chromosome.reshape(3, 2).tolist(), [[1, 3], [0, 2], [2, 3]], strict=True):
        assert new != old
        assert new[0] < new[1]


def test_type_2_has_a_bit_per_router_and_channel():
    encoding = encoding_of(total_radios=4)
    assert encoding.decode(digits("10 11 01")).tuned.tolist() == [[1, 0], [1, 1], [0, 1]]
    assert encoding.decode(digits("11 11 01")) is None  # Five radios.
    assert encoding.decode(digits("00 11 11")) is None  # A router without one.
    chromosome = digits("10 11 01")
    encoding.mutate(chromosome, 1.0, np.random.default_rng(0))
    assert chromosome.tolist() == digits("01 00 10").tolist()


def test_type_3_appends_the_gateways_numbers():
    encoding = encoding_of(total_radios=4, place_gateways=2)
    assert encoding.decode(digits("10 11 01  11 01")).gateways.tolist() == [True, False, True]
    assert encoding.decode(digits("10 11 01  10 10")) is None  # The same router twice.
    assert encoding.decode(digits("10 11 01  00 10")) is None  # There is no fourth router.


def test_the_roulette_draws_in_proportion_to_fitness():
    # There are 1,000 copies of each of four chromosomes, which have one digit each.
    population = np.tile([0, 1, 2, 3], 1000).reshape(-1, 1)
    fitness = np.tile([0.0, 1, 3, 0], 1000)
    drawn = select_by_roulette(population, fitness, np.random.default_rng(0))
    assert np.bincount(drawn[:, 0], minlength=4) == pytest.approx([0, 1000, 3000, 0], rel=0.08)


@given(st.integers(0, 10**6))
@settings(max_examples=20)
def test_crossover_swaps_between_pairs_at_two_cuts(seed):
    # Chromosome i consists of the digit i, so every digit shows which parent it came from.
    population = np.repeat(np.arange(20, dtype=np.uint8)[:, None], 12, axis=1)
    cross_over(population, np.array([3, 6, 9]), 0.9, np.random.default_rng(seed))
    assert (np.sort(population, axis=0) == np.arange(20)[:, None]).all()
    cuts_by_child = [np.flatnonzero(np.diff(child)) + 1 for child in population]
    assert sorted(len(cuts) for cuts in cuts_by_child) == [0] * 2 + [2] * 18  # 90% have mated.
    assert set(np.concatenate(cuts_by_child)) <= {3, 6, 9}


# These optima are those of tests/cases/expected.json, which tests/cases/README.md explains.
@pytest.mark.parametrize(
    ("ending", "optimum"), [("per-router", 24), ("total", 32), ("place", 35.2)]
)
def test_the_ga_returns_the_best_that_it_ever_saw(ending, optimum):
    result = optmesh.solve(CASES / f"capacity-3x3-{ending}.json", "ga", seed=1, generations=60)
    history = result.history.dropna(subset="generation")
    assert history["generation"].tolist() == list(range(61))
    assert history["objective"].tolist() == history["generation_best"].cummax().tolist()
    assert (history["generation_mean"] <= history["generation_best"] + 1e-9).all()
    assert result.objective == pytest.approx(history["generation_best"].max())
    assert history["generation_best"].iloc[0] < result.objective <= optimum + 1e-6
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)


def test_a_seed_repeats_the_ga_with_or_without_its_cache():
    def means(**options):
        result = optmesh.solve("capacity-grid-3x3", "ga", generations=15, **options)
        return result.history["generation_mean"].dropna().tolist()

    assert means(seed=3) == pytest.approx(means(seed=3, cache=False))
    assert means(seed=3) != means(seed=4)


def test_an_empty_first_population_names_the_option_that_helps():
    case = CASES / "capacity-4x4-twelve-channels.json"
    result = optmesh.solve(case, "ga")
    assert result.status == "no_solution"
    assert "common_channel" in result.reason
    assert optmesh.solve(case, "ga", common_channel=True, generations=3).status == "feasible"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("method", "network_type"),
    [("ga", 1), ("ga", 2), ("ga", 3), ("dim", 2), ("pso", 1), ("hyacinth", 1)],
)
def test_a_heuristic_reports_the_true_value_of_its_channels(method, network_type, seed):
    document = brute_force.random_instance(seed, network_type, routers=7, channels=3)
    # Without lower demands, and with one more router to serve, every method finds a plan.
    for owner in document["problem"], *document["network"]["nodes"]:
        owner |= {"uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}
    document["network"]["links"].append({"source": "r0", "target": "r7", "rate_mbps": 6})
    document["network"]["nodes"].append({"id": "r7", "x": 0, "y": 0, "radios": 1})
    document["problem"] |= {"objective": "throughput"}
    if network_type > 1:
        document["problem"]["total_radios"] = 14
    options = {"generations": 10} if method == "ga" else {}
    result = optmesh.solve(optmesh.Instance(**document), method, seed=seed, **options)
    value = brute_force.routing_value(document, result.plan.radios, result.plan.gateways)
    if method == "hyacinth":  # It routes on its trees alone.
        assert 0 < result.objective <= value + 1e-6
    else:
        assert result.objective == pytest.approx(value)


def test_hyacinth_routes_on_shortest_path_trees():
    links = optmesh.solve("capacity-grid-4x4", "hyacinth").links
    busy = links[links["airtime"] > 0]
    assert len(busy) == 16 - 2  # Every router but the two gateways has one link to its parent.
    assert not busy.duplicated(["source", "target"]).any()


def test_pso_counts_the_pairs_that_interfere():
    # On one channel all 3 pairs of a chain's 3 links interfere; two channels leave at least 1.
    result = optmesh.solve(optmesh.Instance(**chain_instance(4)), "pso")
    pairs = result.history["interfering_pairs"].dropna()
    assert pairs.is_monotonic_decreasing
    assert pairs.max() <= 3
    assert pairs.min() == 1


def test_dim_keeps_the_radios_that_matter():
    # Of 6 radios one must go. b needs only one, so the optimum of 22 Mb/s remains.
    result = optmesh.solve(optmesh.Instance(**chain_instance(total_radios=5)), "dim")
    assert [len(channels) for channels in result.plan.radios.values()] == [2, 2, 1]
    assert result.objective == pytest.approx(22)


def test_single_channel_places_the_gateway_best():
    # From the middle router, all traffic takes one hop, so it can fill the channel's 12 Mb/s.
    result = optmesh.solve(optmesh.Instance(**chain_instance(place_gateways=1)), "single-channel")
    assert (result.plan.gateways, result.objective, result.bound) == (("a",), 12, None)
    assert set(itertools.chain(*result.plan.radios.values())) == {36}


@pytest.mark.parametrize(
    ("method", "problem", "why"),
    [
        ("dim", {}, "needs total_radios"),
        ("dim", {"total_radios": 4, "place_gateways": 1}, "cannot place gateways"),
        ("pso", {"total_radios": 4}, "radios per router"),
        ("hyacinth", {"total_radios": 4}, "radios per router"),
        ("hyacinth", {"place_gateways": 1}, "cannot place gateways"),
        ("ga", {"place_gateways": 1}, "only together with total_radios"),
    ],
)
def test_a_method_that_does_not_apply_says_why(method, problem, why):
    with pytest.raises(optmesh.InputError, match=f"{method} does not apply.*{why}"):
        optmesh.solve(optmesh.Instance(**chain_instance(**problem)), method)


def test_the_ga_routes_its_best_chromosome_even_after_the_time_limit(monkeypatch):
    monkeypatch.setattr(Run, "finishing_clock", lambda _: Clock(0))
    result = optmesh.solve("capacity-grid-3x3", "ga", generations=10**6, time_limit=0.5)
    assert result.status == "feasible"
