"""auto against its targets, beside plain HiGHS. All four parts take about 40 minutes.

Name parts to run only those: small, papers, large, tenfold. Instance files named after them join
the large ones. auto was tuned on seeds below 100.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any

import optmesh
from benchmarks.plain import plain_highs
from benchmarks.timing import CASES, in_own_process, print_table
from optmesh.core.result import beats_bound, relative_gap
from optmesh.formulations.backend.solve import SolveOutcome
from optmesh.problems.kinds import kind_of

Rows = Iterator[list[object]]

_FIRST_SEED = 1000
_FAIR = {
    "objective": "fair",
    "uplink_mbps": [0, 2],
    "downlink_mbps": [0, 10],
    "interference": {"hops": 1},
}
_BEST_KNOWN = {
    "capacity-4x4-total": 105.2,
    "capacity-6x6-per-router": 48,
    "capacity-6x6-total": 128.4,
    "utility-15": 9.0114,
    "utility-20": 9.3863,
    "reconfiguration-4x4": 0.62089,
    "bremen-capacity": 0.72465,
    "leipzig-capacity": 0.06331,
}


def small_capacity(seed: int) -> optmesh.Instance:
    pooled = {"total_radios": 22}
    problem = [{}, pooled, pooled | {"place_gateways": 1}, _FAIR][seed % 4]
    return optmesh.generate("random", routers=12, gateways=1, seed=seed, problem=problem)


def small_reconfiguration(seed: int) -> optmesh.Instance:
    """With the state that SA-JRCA made for other flows."""
    sizes = {"kind": "reconfiguration", "routers": 12, "channels": 4, "flows": 5}
    plan = optmesh.solve(optmesh.generate(**sizes, seed=seed + 500), "sa-jrca").plan
    problem = {"max_stretch": 2, "previous": {"radios": plan.radios, "routes": plan.routes}}
    return optmesh.generate(**sizes, seed=seed, problem=problem)


def generator(layout: str | None = None, **sizes: Any) -> Callable[[int], optmesh.Instance]:
    return lambda seed: optmesh.generate(layout, seed=seed, **sizes)


SMALL = {
    "capacity, 12 routers, all types": small_capacity,
    "utility, 12 routers": generator(kind="utility", routers=12),
    "reconfiguration, 12 routers": small_reconfiguration,
    "topology, 7 routers": generator(kind="topology", routers=7, radios=2, channels=3, flows=6),
}
PAPERS = {
    "capacity 4×4, type I": ("ga", lambda _: optmesh.load("capacity-grid-4x4")),
    "capacity 4×4, type II": ("ga", lambda _: optmesh.load("capacity-grid-4x4-total")),
    "capacity 5×5, type III": ("ga", lambda _: optmesh.load("capacity-grid-5x5-place")),
    "utility, 20 routers": ("jgrp", generator(kind="utility", routers=20)),
    "reconfiguration 7×7": ("sa-jrca", generator(kind="reconfiguration")),
    "topology, 20 routers": ("fitc", generator(kind="topology")),
    "topology, 100 routers": ("fitc", generator(kind="topology", routers=100)),
}
TENFOLD = {
    "capacity: 400 routers, 20 gateways": generator(
        "random", routers=400, gateways=20, channels=4, spacing_m=150, problem=_FAIR
    ),
    "utility: 200, 20 gateways, 80 flows": generator(
        kind="utility", routers=200, gateways=20, flows=80
    ),
    "reconfiguration: 490, 10 gateways, 200 flows": generator(
        kind="reconfiguration", routers=490, gateways=10, flows=200
    ),
    "topology: 1,000, 100 demands": generator(kind="topology", routers=1000, flows=100),
}


def shortfall(objective: float | None, best: float) -> float:
    """No plan counts as 100%."""
    return 1.0 if objective is None else relative_gap(objective, best)


def described(outcome: SolveOutcome | None) -> str:
    if outcome is None or outcome.objective is None:
        return "no plan" if outcome else "no model"
    gap = relative_gap(outcome.objective, outcome.bound)
    return f"{outcome.objective:.5g}, " + ("no bound" if gap is None else f"{gap:.1%}")


def small(first: int = _FIRST_SEED, count: int = 20) -> Rows:
    for title, make in SMALL.items():
        instances = [make(seed) for seed in range(first, first + count)]
        exact = [optmesh.solve(instance, "exact", time_limit=600) for instance in instances]
        assert all(result.status == "optimal" for result in exact)
        ours = [optmesh.solve(instance, seed=1) for instance in instances]
        cells = []
        for found in ours, plain_highs(instances, 10):
            gaps = [
                shortfall(one.objective, e.objective) for one, e in zip(found, exact, strict=True)
            ]
            cells += [f"{mean(gaps):.2%}", f"{max(gaps):.2%}"]
        yield [title, *cells[:2], sum(result.status == "optimal" for result in ours), *cells[2:]]


def seconds_to(result: optmesh.Result, value: float) -> float:
    history = result.history.dropna(subset="objective")
    reached = [not beats_bound(result.sense, value, own) for own in history["objective"]]
    return history["seconds"][reached].min() if any(reached) else float("inf")


def papers(first: int = _FIRST_SEED, seconds: float = 10) -> Rows:
    for title, (method, make) in PAPERS.items():
        instances = {seed: make(seed) for seed in range(first, first + 10)}
        theirs, ours = (
            [optmesh.solve(i, name, seed=seed, time_limit=limit) for seed, i in instances.items()]
            for name, limit in ((method, 60), ("auto", seconds))
        )
        ratios = [seconds_to(a, b.objective) / b.seconds for a, b in zip(ours, theirs, strict=True)]
        worse = sum(ratio == float("inf") for ratio in ratios)
        in_time = sum(ratio < (0.2 if method == "ga" else 1) for ratio in ratios)
        plain = [
            o.objective for o in plain_highs(list(dict.fromkeys(instances.values())), seconds) if o
        ]
        found = [objective for objective in plain if objective is not None]
        yield [
            title,
            f"`{method}` {mean(r.objective for r in theirs):.4g}",
            f"{mean(r.objective for r in ours):.4g}",
            *(
                worse,
                f"{median(r.seconds for r in theirs):.2g} s",
                f"{median(ratios):.2f}",
                in_time,
            ),
            f"{mean(found):.4g}" + f" ({len(found)} plans)" * (found != plain)
            if found
            else "no plan"
            if plain
            else "no model",
        ]


def large(files: list[Path]) -> Rows:
    paths = [*sorted((CASES / "large").glob("*.json")), *files]
    instances, gaps = [optmesh.load(path) for path in paths], []
    for path, instance, plain in zip(paths, instances, plain_highs(instances, 60), strict=True):
        result, known = (
            optmesh.solve(instance, time_limit=60, seed=_FIRST_SEED),
            _BEST_KNOWN.get(path.stem),
        )
        missed = known and beats_bound(
            kind_of(instance).sense, known, float(f"{result.objective:.5g}")
        )
        gaps.append(result.gap)
        figures = (
            f"{result.objective:.5g}" + " (missed)" * bool(missed),
            f"{result.bound:.5g}",
            f"{result.gap:.1%}",
        )
        yield [f"`{path.stem}`", known or "", *figures, f"{result.seconds:.1f} s", described(plain)]
    yield ["Median", "", "", "", f"{median(gaps):.1%}", "", ""]


def tenfold() -> Rows:
    instances = [make(_FIRST_SEED) for make in TENFOLD.values()]
    for title, instance, plain in zip(TENFOLD, instances, plain_highs(instances, 120), strict=True):
        run = in_own_process(instance, "auto", time_limit=120, seed=_FIRST_SEED)
        figures = (
            f"{run.objective:.5g}",
            f"{run.bound:.5g}",
            f"{relative_gap(run.objective, run.bound):.1%}",
        )
        yield [title, *figures, f"{run.seconds:.0f} s", f"{run.megabytes:.0f} MB", described(plain)]


def main(arguments: list[str]) -> None:
    files = [Path(argument) for argument in arguments if argument.endswith(".json")]
    plain = "Plain HiGHS: value, gap"
    parts = {
        "small": (small(), "Instances|Mean gap|Worst gap|Proven by `auto`|Plain HiGHS: mean|worst"),
        "papers": (
            papers(),
            "Instances|Paper's method|`auto`|Worse|Its time|Time ratio|In time|Plain HiGHS",
        ),
        "large": (large(files), f"Instance|Best known|`auto`|Bound|Gap|Time|{plain}"),
        "tenfold": (tenfold(), f"Instance|`auto`|Bound|Gap|Time|Memory|{plain}"),
    }
    for name in [argument for argument in arguments if not argument.endswith(".json")] or parts:
        print_table(parts[name][1].split("|"), parts[name][0])


if __name__ == "__main__":
    main(sys.argv[1:])
