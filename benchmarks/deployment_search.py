"""Measure the deployment problem's search alone, for its table in docs/deployment-methods.md.

Run it as ``python -m benchmarks.deployment_search [INSTANCE...]``. Two generated cities are always
measured. Every run has a work limit, so the results do not depend on the machine.
"""

import sys

import optmesh
from benchmarks.timing import print_table
from optmesh.base.clock import Clock, WorkMeter
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import current_outcome

_SEEDS = 20
_WORK_LIMIT = 30.0
_SAME_VALUE = 1e-6  # A seed reaches the best value if it comes within this share of it.
_CITY_ROUTERS = 5000
_CITY_ISLANDS = (1, 250)
_COLUMNS = ["Network", "Current", "`least-congested`", "Search", "Seeds that reach it", "Work"]


def measure(name: str, instance: optmesh.Instance, seeds: int) -> list[str]:
    """Run one round of the search with each seed, and return a row of the table."""
    data = data_of(instance)
    values, work = [], []
    for seed in range(seeds):
        search = Search(data, seed)
        clock = Clock(_WORK_LIMIT, meter=WorkMeter())
        search.improve(clock)
        values.append(search.best.value if search.best else 0.0)
        work.append(clock.elapsed)
    baseline = optmesh.solve(instance, "least-congested").objective or 0.0
    reached = sum(value >= max(values) * (1 - _SAME_VALUE) for value in values)
    figures = [f"{value:.5f}" for value in (current_outcome(data).value, baseline, max(values))]
    return [name, *figures, f"{reached} of {seeds}", f"{max(work):.1f}"]


def main() -> None:
    """Print the table."""
    instances = [optmesh.load(path) for path in sys.argv[1:]]
    rows = [measure(f"`{instance.name}`", instance, _SEEDS) for instance in instances]
    for islands in _CITY_ISLANDS:
        city = optmesh.generate(kind="deployment", routers=_CITY_ROUTERS, islands=islands)
        rows.append(measure(f"{_CITY_ROUTERS:,} generated routers, islands={islands}", city, 1))
    print_table(_COLUMNS, rows)


if __name__ == "__main__":
    main()
