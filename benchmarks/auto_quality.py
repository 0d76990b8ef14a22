"""The quality of auto's plans and bounds, beside the papers' heuristics and plain HiGHS.

It prints three tables of docs/auto.md. Name parts to run only those: small, papers and large.
Instance files among the arguments join the large instances.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any

import optmesh
from benchmarks.plain_highs import describe_outcome, plain_highs
from benchmarks.timing import CASES, print_table
from optmesh.core.result import beats_bound, relative_gap
from optmesh.formulations.backend.solve import SolveOutcome

FIRST_SEED = 1000  # auto was tuned on seeds below 100.
FAIR = {
    "objective": "fair",
    "uplink_mbps": [0, 2],
    "downlink_mbps": [0, 10],
    "interference": {"hops": 1},
}
# These large cases are measured by hard_instances.py.
_HARD_CASES = ("capacity-4x4-total", "capacity-6x6-total", "reconfiguration-7x7")
# The best objectives that were found independently of auto.
_REFERENCE_VALUES = {
    "capacity-6x6-per-router": 48,
    "utility-15": 9.0114,
    "utility-20": 9.3863,
    "reconfiguration-4x4": 0.62089,
    "bremen-capacity": 0.72465,
    "leipzig-capacity": 0.06331,
}


def small_capacity(seed: int) -> optmesh.Instance:
    """Make an instance of type I, II or III, or with the fair objective, depending on the seed."""
    problems = [{}, {"total_radios": 22}, {"total_radios": 22, "place_gateways": 1}, FAIR]
    problem = problems[seed % len(problems)]
    return optmesh.generate("random", routers=12, gateways=1, seed=seed, problem=problem)


def with_previous_state(seed: int, max_stretch: float, **sizes: Any) -> optmesh.Instance:
    """Make a reconfiguration instance whose previous state is SA-JRCA's plan for other flows."""
    earlier = optmesh.generate(kind="reconfiguration", seed=seed + 500, **sizes)
    plan = optmesh.solve(earlier, "sa-jrca").plan
    previous = {"radios": plan.radios, "routes": plan.routes}
    problem = {"max_stretch": max_stretch, "previous": previous}
    return optmesh.generate(kind="reconfiguration", seed=seed, problem=problem, **sizes)


def small_reconfiguration(seed: int) -> optmesh.Instance:
    return with_previous_state(seed, max_stretch=2, routers=12, channels=4, flows=5)


def seeded_generator(layout: str | None = None, **sizes: Any) -> Callable[[int], optmesh.Instance]:
    return lambda seed: optmesh.generate(layout, seed=seed, **sizes)


SMALL = {
    "capacity, 12 routers, all types": small_capacity,
    "utility, 12 routers": seeded_generator(kind="utility", routers=12),
    "reconfiguration, 12 routers": small_reconfiguration,
    "topology, 7 routers": seeded_generator(
        kind="topology", routers=7, radios=2, channels=3, flows=6
    ),
}
PAPERS = {
    "capacity 4×4, type I": ("ga", lambda _: optmesh.load("capacity-grid-4x4")),
    "capacity 4×4, type II": ("ga", lambda _: optmesh.load("capacity-grid-4x4-total")),
    "capacity 5×5, type III": ("ga", lambda _: optmesh.load("capacity-grid-5x5-place")),
    "utility, 20 routers": ("jgrp", seeded_generator(kind="utility", routers=20)),
    "reconfiguration 7×7": ("sa-jrca", seeded_generator(kind="reconfiguration")),
    "topology, 20 routers": ("fitc", seeded_generator(kind="topology")),
    "topology, 100 routers": ("fitc", seeded_generator(kind="topology", routers=100)),
}


def gap_to_optimum(objective: float | None, optimum: float) -> float:
    """Return a plan's gap. A run without a plan counts as a gap of 100%."""
    if objective is None:
        return 1.0
    return relative_gap(objective, optimum)


def describe_mean(outcomes: list[SolveOutcome | None]) -> str:
    """Return the mean value that plain HiGHS reached, over the instances where it found a plan."""
    modelled = [outcome for outcome in outcomes if outcome is not None]
    objectives = [outcome.objective for outcome in modelled if outcome.objective is not None]
    if not modelled:
        return "no model"
    if not objectives:
        return "no plan"
    if len(objectives) < len(modelled):
        return f"{mean(objectives):.4g} ({len(objectives)} plans)"
    return f"{mean(objectives):.4g}"


def small_rows() -> Iterator[list[object]]:
    for title, make_instance in SMALL.items():
        instances = [make_instance(seed) for seed in range(FIRST_SEED, FIRST_SEED + 20)]
        exact = [optmesh.solve(instance, "exact", time_limit=600) for instance in instances]
        assert all(result.status == "optimal" for result in exact)
        auto = [optmesh.solve(instance, seed=1) for instance in instances]
        proven = sum(result.status == "optimal" for result in auto)
        plain = plain_highs(instances, 10)
        yield [title, *mean_and_worst_gap(auto, exact), proven, *mean_and_worst_gap(plain, exact)]


def mean_and_worst_gap(runs: list[Any], optima: list[optmesh.Result]) -> tuple[str, str]:
    gaps = [
        gap_to_optimum(run.objective, optimum.objective)
        for run, optimum in zip(runs, optima, strict=True)
    ]
    return f"{mean(gaps):.2%}", f"{max(gaps):.2%}"


def print_small() -> None:
    header = [
        "Instances",
        "Mean gap",
        "Worst gap",
        "Proven by `auto`",
        "Plain HiGHS: mean",
        "worst",
    ]
    print_table(header, small_rows())


def print_papers() -> None:
    value_rows = []
    for title, (method, make_instance) in PAPERS.items():
        instances = {seed: make_instance(seed) for seed in range(FIRST_SEED, FIRST_SEED + 10)}
        heuristic_runs = [
            optmesh.solve(instance, method, seed=seed, time_limit=60)
            for seed, instance in instances.items()
        ]
        auto_runs = [
            optmesh.solve(instance, seed=seed, time_limit=10)
            for seed, instance in instances.items()
        ]
        heuristic_cell = f"`{method}`"
        if not title.startswith("capacity 4×4"):  # The GA's own study gives its means on that grid.
            heuristic_cell += f" {mean(run.objective for run in heuristic_runs):.4g}"
        auto_mean = f"{mean(run.objective for run in auto_runs):.4g}"
        distinct_instances = list(dict.fromkeys(instances.values()))
        plain = describe_mean(plain_highs(distinct_instances, 10))
        worse = sum(
            beats_bound(auto.sense, heuristic.objective, auto.objective)
            for auto, heuristic in zip(auto_runs, heuristic_runs, strict=True)
        )
        value_rows.append([title, heuristic_cell, auto_mean, worse, plain])
    print_table(
        [
            "Instances",
            "Paper's heuristic",
            "`auto`",
            "Seeds on which `auto` is worse",
            "Plain HiGHS",
        ],
        value_rows,
    )


def large_rows(files: list[Path]) -> Iterator[list[object]]:
    cases = sorted((CASES / "large").glob("*.json"))
    paths = [*(path for path in cases if path.stem not in _HARD_CASES), *files]
    instances = [optmesh.load(path) for path in paths]
    gaps = []
    for path, instance, plain in zip(paths, instances, plain_highs(instances, 60), strict=True):
        result = optmesh.solve(instance, time_limit=60, seed=FIRST_SEED)
        gaps.append(result.gap)
        objective = f"{result.objective:.5g}"
        reference = _REFERENCE_VALUES.get(path.stem)
        if reference is not None and beats_bound(result.sense, reference, float(objective)):
            objective += " (worse)"
        yield [
            f"`{path.stem}`",
            reference or "",
            objective,
            f"{result.bound:.5g}",
            f"{result.gap:.1%}",
            f"{result.seconds:.1f} s",
            describe_outcome(plain),
        ]
    yield ["Median", "", "", "", f"{median(gaps):.1%}", "", ""]


def print_large(files: list[Path]) -> None:
    header = ["Instance", "Reference value", "`auto`", "Bound", "Gap", "Time"]
    print_table([*header, "Plain HiGHS: value, gap"], large_rows(files))


def main(arguments: list[str]) -> None:
    files = [Path(argument) for argument in arguments if argument.endswith(".json")]
    names = [argument for argument in arguments if not argument.endswith(".json")]
    parts = {
        "small": print_small,
        "papers": print_papers,
        "large": lambda: print_large(files),
    }
    for name in names or parts:
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
