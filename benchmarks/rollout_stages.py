"""Measure the stages of the roll-out, for the table in docs/roll-out.md.

Run it as ``python -m benchmarks.rollout_stages [INSTANCE...]``. Two generated cities are always
measured. Every plan is made under a work limit, so only the last column depends on the machine.
"""

import sys

import optmesh
from benchmarks.timing import print_table, timed
from optmesh.report.deployment.rollout import rollout_table

_WORK_LIMIT = 10.0
_CITY_ROUTERS = 5000
_CITY_ISLANDS = (1, 250)
_COLUMNS = ["Network", "Routers to retune", "Stages", "Stages of one router", "Largest stage"]


def measure(name: str, instance: optmesh.Instance) -> list[str]:
    """Plan an instance, order its changes, and return a row of the table."""
    result = optmesh.solve(instance, work_limit=_WORK_LIMIT)
    table, seconds = timed(rollout_table, result)
    sizes = table.groupby("stage")["router"].nunique()
    counts = [sizes.sum(), len(sizes), (sizes == 1).sum(), max(sizes, default=0)]
    return [name, *(f"{count:,}" for count in counts), f"{seconds / result.seconds:.1%}"]


def main() -> None:
    """Print the table."""
    instances = {f"`{each.name}`": each for each in map(optmesh.load, sys.argv[1:])}
    for islands in _CITY_ISLANDS:
        city = optmesh.generate(kind="deployment", routers=_CITY_ROUTERS, islands=islands)
        instances[f"{_CITY_ROUTERS:,} generated routers, islands={islands}"] = city
    rows = (measure(name, instance) for name, instance in instances.items())
    print_table([*_COLUMNS, "Time, as a share of the solve's"], rows)


if __name__ == "__main__":
    main()
