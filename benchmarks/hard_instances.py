"""The gaps that are left on the hardest instances of each kind, beside those of plain HiGHS.

It prints the table of docs/auto.md under "Hard instances", which takes about half an hour.
Arguments choose the rows whose titles contain one of them, such as ``utility``.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import optmesh
from benchmarks.auto_quality import FAIR, FIRST_SEED, with_previous_state
from benchmarks.plain_highs import describe_outcome, plain_highs_runs
from benchmarks.timing import CASES, in_own_process, print_table
from optmesh.core.result import relative_gap


class Row(NamedTuple):
    """An instance, and the method and time limit that it gets."""

    title: str
    make_instance: Callable[[], optmesh.Instance]
    seconds: float = 60
    method: str = "auto"


def loaded(source: object) -> Callable[[], optmesh.Instance]:
    return partial(optmesh.load, source)


def generated(
    layout: str | None = None, seed: int = FIRST_SEED, **sizes: object
) -> Callable[[], optmesh.Instance]:
    return partial(optmesh.generate, layout, seed=seed, **sizes)


_STRETCHED_GRID = {"routers": 25, "flows": 12, "channels": 4}
ROWS = [
    Row("capacity: 4×4, type III, by `exact`", loaded("capacity-grid-4x4-place"), 60, "exact"),
    Row("capacity: 5×5, type III, by `exact`", loaded("capacity-grid-5x5-place"), 120, "exact"),
    Row("capacity: 4×4, type II", loaded(CASES / "large" / "capacity-4x4-total.json")),
    Row("capacity: 6×6, type II", loaded(CASES / "large" / "capacity-6x6-total.json")),
    Row("capacity: 6×6, type III", loaded("capacity-grid-6x6-place")),
    Row("capacity: `fair`, 60 clustered routers", generated("clustered", routers=60, problem=FAIR)),
    Row("reconfiguration: 7×7", generated(kind="reconfiguration")),
    Row(
        "reconfiguration: 7×7, previous state",
        loaded(CASES / "large" / "reconfiguration-7x7.json"),
    ),
    Row(
        "reconfiguration: 5×5, 12 flows, 4 channels, stretch 1.5",
        generated(kind="reconfiguration", problem={"max_stretch": 1.5}, **_STRETCHED_GRID),
    ),
    Row(
        "reconfiguration: the same, previous state",
        partial(with_previous_state, FIRST_SEED, max_stretch=1.5, **_STRETCHED_GRID),
    ),
    Row(
        "utility: 80 routers, 6 gateways, 30 flows",
        generated(kind="utility", routers=80, gateways=6, flows=30),
    ),
    Row(
        "topology: 100 routers, 5 channels, 3 radios",
        generated(kind="topology", routers=100, channels=5, radios=3),
    ),
    # The gaps of this shape differ widely between seeds. This seed was chosen for its wide gap.
    Row(
        "topology: the same, a hard seed",
        generated(kind="topology", routers=100, channels=5, radios=3, seed=2316),
    ),
    Row(
        "tenfold capacity: 400 routers, 20 gateways",
        generated("random", routers=400, gateways=20, channels=4, spacing_m=150, problem=FAIR),
        120,
    ),
    Row(
        "tenfold utility: 200 routers, 20 gateways, 80 flows",
        generated(kind="utility", routers=200, gateways=20, flows=80),
        120,
    ),
    Row(
        "tenfold reconfiguration: 490 routers, 10 gateways, 200 flows",
        generated(kind="reconfiguration", routers=490, gateways=10, flows=200),
        120,
    ),
    Row(
        "tenfold topology: 1,000 routers, 100 demands",
        generated(kind="topology", routers=1000, flows=100),
        120,
    ),
]


def measure(rows: list[Row]) -> Iterator[list[object]]:
    instances = [row.make_instance() for row in rows]
    plain_outcomes = plain_highs_runs(instances, [row.seconds for row in rows])
    for row, instance, plain in zip(rows, instances, plain_outcomes, strict=True):
        run = in_own_process(instance, row.method, time_limit=row.seconds, seed=FIRST_SEED)
        yield [
            row.title,
            f"{run.objective:.5g}",
            f"{run.bound:.5g}",
            f"{relative_gap(run.objective, run.bound):.1%}",
            f"{run.seconds:.0f} of {row.seconds:.0f} s",
            f"{run.megabytes:.0f} MB",
            describe_outcome(plain),
        ]


def main(words: list[str]) -> None:
    rows = [row for row in ROWS if not words or any(word in row.title for word in words)]
    header = ["Instance", "Plan", "Bound", "Gap", "Time", "Memory", "Plain HiGHS: value, gap"]
    print_table(header, measure(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
