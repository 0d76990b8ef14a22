"""Measure how FITC's time and memory grow with the number of routers.

Run it with ``python -m benchmarks.topology_speed``. It prints the table of the section "Speed" in
``docs/topology-methods.md``. The random networks have the density of FITC's paper, which is 100
routers per km², apart from the last, which is three times as dense.
"""

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table

# With this mean spacing in metres, 300 routers fill one km².
_DENSE_SPACING_M = 57.7


def _instances() -> dict[str, optmesh.Instance]:
    """Return the instances, each under its label in the table."""
    instances = {"`large/topology-100`": optmesh.load(CASES / "large" / "topology-100.json")}
    for routers in (100, 200, 300):
        instances[f"{routers} random routers"] = optmesh.generate(kind="topology", routers=routers)
    instances["300 in 1 km²"] = optmesh.generate(
        kind="topology", routers=300, spacing_m=_DENSE_SPACING_M
    )
    return instances


def main() -> None:
    """Print each run's time, its ratio to the time of the first run, and its peak memory."""
    runs = [(label, in_own_process(instance, "fitc")) for label, instance in _instances().items()]
    _, first_run = runs[0]
    rows = []
    for label, run in runs:
        ratio = run.seconds / first_run.seconds
        rows.append([label, f"{run.seconds:.1f} s", f"{ratio:.1f}", f"{run.megabytes:.0f} MB"])
    print_table(["Instance", "Time", "Ratio", "Process memory"], rows)


if __name__ == "__main__":
    main()
