"""Measure what a study gains from a second process, and how its time grows with its size.

Run it as ``python -m benchmarks.study_speed``. The figures are in ``docs/studies.md``.
"""

import tempfile
from typing import Any, NamedTuple

import pandas as pd

import optmesh
from benchmarks.timing import print_table, timed

# These runs are long enough for the solving to dominate. Their work limit makes them repeatable.
_LONG_RUNS = {
    "instances": {"generate": {"layout": "random", "routers": [20, 30], "gateways": 2}},
    "methods": ["auto", "ga"],
    "draws": 5,
    "seeds": 10,
    "work_limit": 1,
}
# These runs are so short that the time is mostly the study's own overhead.
_TINY_RUNS = {"instances": "capacity-grid-2x2", "methods": "hyacinth"}
_TINY_RUN_COUNTS = (1000, 10_000)


class StudyTiming(NamedTuple):
    """A study's table without its times, its duration, and the time to resume it afterwards."""

    rows: pd.DataFrame
    seconds: float
    resume_seconds: float


def time_study(design: dict[str, Any], jobs: int) -> StudyTiming:
    with tempfile.TemporaryDirectory() as out:
        table, seconds = timed(optmesh.study, design, out, jobs=jobs)
        _, resume_seconds = timed(optmesh.study, design, out)
    rows = table.drop(columns="seconds")
    return StudyTiming(rows=rows, seconds=seconds, resume_seconds=resume_seconds)


def print_parallel_speedup() -> None:
    # A small study comes first, so that neither of the timed ones has to compile the kernels.
    optmesh.study(_LONG_RUNS | {"draws": 1, "seeds": 1})
    one_job = time_study(_LONG_RUNS, jobs=1)
    two_jobs = time_study(_LONG_RUNS, jobs=2)
    row = [
        len(one_job.rows),
        f"{one_job.seconds:.0f} s",
        f"{two_jobs.seconds:.0f} s",
        f"{one_job.seconds / two_jobs.seconds:.2f}",
        one_job.rows.equals(two_jobs.rows),
    ]
    print_table(["Runs", "One job", "Two jobs", "Speed-up", "Identical rows"], [row])


def print_overhead() -> None:
    timings = {runs: time_study(_TINY_RUNS | {"seeds": runs}, jobs=2) for runs in _TINY_RUN_COUNTS}
    smallest = timings[_TINY_RUN_COUNTS[0]]
    rows = [
        [
            f"{runs:,}",
            f"{timing.seconds:.1f} s",
            f"{timing.seconds / smallest.seconds:.1f}",
            f"{timing.resume_seconds:.1f} s",
        ]
        for runs, timing in timings.items()
    ]
    print_table(["Runs", "Time", "Relative time", "Time to resume the finished study"], rows)


if __name__ == "__main__":
    print_parallel_speedup()
    print_overhead()
