"""Measure ``auto`` on the deployment problem, and print the tables of docs/deployment-methods.md.

Run it as ``python -m benchmarks.deployment_quality [FILE...]``. A file is a deployment instance,
or a map, which is imported for Germany. The generated networks are always measured.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import optmesh
from benchmarks.timing import in_own_process, print_table
from optmesh.core.result import OPTIMAL_GAP, relative_gap
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.islands import split_into_islands
from optmesh.problems.deployment.outcome import current_outcome
from optmesh.workflows.plan_input import names_an_instance

_SECONDS = 60
_CITY_SECONDS = 110  # This leaves time for reading and checking within two minutes.
_CITY_ROUTERS = 5000
_SEED = 1000  # The methods were tuned on seeds below 100.
_SAME_VALUE = 1e-5  # A plan within this share of the final value counts as the final plan.


def real_rows(paths: list[str]) -> Iterator[list[str]]:
    """Yield a row per file, with the gains over the current channels."""
    for path in paths:
        if names_an_instance([path]):
            instance = optmesh.load(path)
        else:
            instance = optmesh.import_file(path, kind="deployment", country="DE").instance
        current = current_outcome(data_of(instance)).value
        baseline = optmesh.solve(instance, "least-congested").objective
        result = optmesh.solve(instance, time_limit=_SECONDS, seed=_SEED)
        assert result.objective is not None
        history = result.history
        is_best = history["objective"] >= result.objective * (1 - _SAME_VALUE)
        is_proven = history["bound"] <= result.objective * (1 + OPTIMAL_GAP)
        yield [
            f"`{Path(path).stem}`",
            *_format_size(instance),
            f"{result.objective:.5f}",
            "no plan" if baseline is None else f"{baseline / current:.2f}",
            f"{result.objective / current:.2f}",
            f"{result.gap:.2%}",
            f"{result.metrics['changes']}",
            f"{history['seconds'][is_best].min():.1f} s",
            f"{history['seconds'][is_proven].min():.1f} s" if is_proven.any() else "–",
        ]


def generated_rows() -> Iterator[list[str]]:
    """Yield a row per generated network, each solved in a process of its own."""
    for routers, islands, seconds in (
        (30, 1, _SECONDS),
        (60, 1, _SECONDS),
        (_CITY_ROUTERS, _CITY_ROUTERS // 5, _CITY_SECONDS),
        (_CITY_ROUTERS, 1, _CITY_SECONDS),
    ):
        instance = optmesh.generate(kind="deployment", routers=routers, islands=islands, seed=_SEED)
        measured = in_own_process(instance, "auto", time_limit=seconds, seed=_SEED)
        assert measured.objective is not None
        yield [
            *_format_size(instance),
            f"{measured.objective / current_outcome(data_of(instance)).value:.2f}",
            f"{relative_gap(measured.objective, measured.bound):.2%}",
            f"{measured.seconds:.0f} s",
            f"{measured.megabytes:,.0f} MB",
        ]


def _format_size(instance: optmesh.Instance) -> list[str]:
    data = data_of(instance)
    return [f"{len(data.ids):,}", f"{len(split_into_islands(data)):,}"]


def main() -> None:
    gains = ["Gain of `least-congested`", "Gain of `auto`"]
    header = ["Network", "Routers", "Islands", "Value", *gains, "Gap", "Changes"]
    header += ["Time to the plan", "Time to the bound"]
    print_table(header, real_rows(sys.argv[1:]))
    print_table(["Routers", "Islands", "Gain", "Gap", "Time", "Peak memory"], generated_rows())


if __name__ == "__main__":
    main()
