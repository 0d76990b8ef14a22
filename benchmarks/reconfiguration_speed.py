"""Measure SA-JRCA with and without compilation, and on a large grid.

This prints the figures under "Speed" in docs/reconfiguration-methods.md::

    python -m benchmarks.reconfiguration_speed
"""

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table


def main() -> None:
    small_grid = optmesh.load(CASES / "large" / "reconfiguration-7x7.json")
    compiled = in_own_process(small_grid, "sa-jrca")
    uncompiled = in_own_process(small_grid, "sa-jrca", uncompiled=True)
    assert compiled.objective == uncompiled.objective
    row = [
        "`large/reconfiguration-7x7`",
        f"{compiled.seconds:.3f} s",
        f"{uncompiled.seconds:.1f} s",
        f"{uncompiled.seconds / compiled.seconds:.0f}",
    ]
    print_table(["Instance", "Compiled", "Plain Python", "Ratio"], [row])

    large_grid = optmesh.generate(kind="reconfiguration", routers=225, flows=100)
    large = in_own_process(large_grid, "sa-jrca")
    row = [
        "15×15 grid, 100 flows",
        f"{large.seconds:.1f} s",
        f"{large.seconds / compiled.seconds:.0f}",
        f"{large.megabytes:.0f} MB",
    ]
    print_table(["Instance", "Time", "Ratio to 7×7", "Process memory"], [row])


if __name__ == "__main__":
    main()
