"""Measure the speed of the utility methods, and print the tables of docs/utility-methods.md.

Run it as ``python -m benchmarks.utility_speed``. It compares the compiled pricing search with the
pricing MILP, and JGRP with the same code uncompiled. It also shows how JGRP's time and memory grow
with the number of slots.
"""

from collections.abc import Iterator

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table

_PRICING_CASES = ("utility-10", "large/utility-15", "large/utility-20")
_MILP_TIME_LIMIT = 120  # Seconds.
_SLOT_COUNTS = (10_000, 100_000, 1_000_000)


def pricing_rows() -> Iterator[list[str]]:
    """Yield a row per case, with the time that ``exact`` takes under each kind of pricing."""
    for case in _PRICING_CASES:
        path = CASES / f"{case}.json"
        search = optmesh.solve(path, "exact")
        milp = optmesh.solve(path, "exact", pricing="milp", time_limit=_MILP_TIME_LIMIT)
        assert search.status == "optimal"
        milp_time = f"{milp.seconds:.1f} s"
        ratio = f"{milp.seconds / search.seconds:,.0f}"
        if milp.status != "optimal":
            milp_time += f", gap {milp.gap:.0%}"
            ratio = f"over {ratio}"
        yield [f"`{case}`", f"{search.objective:.5g}", f"{search.seconds:.2f} s", milp_time, ratio]


def print_jgrp_tables() -> None:
    """Print JGRP's time with and without the compiler, and then for ever more slots."""
    instance = optmesh.load("utility-random-10")
    runs = [in_own_process(instance, "jgrp", traced=True, slots=slots) for slots in _SLOT_COUNTS]
    shortest = runs[0]

    uncompiled = in_own_process(instance, "jgrp", uncompiled=True, slots=_SLOT_COUNTS[0])
    assert uncompiled.objective == shortest.objective
    compiler_row = [
        f"{shortest.seconds:.2f} s",
        f"{uncompiled.seconds:.0f} s",
        f"{uncompiled.seconds / shortest.seconds:.0f}",
    ]
    print_table(["Compiled", "Uncompiled", "Ratio"], [compiler_row])

    growth_rows = [
        [
            f"{slots:,}",
            f"{run.seconds:.2f} s",
            f"{run.seconds / shortest.seconds:.0f}",
            f"{run.traced_bytes / 1e6:.0f} MB",
            f"{run.traced_bytes / shortest.traced_bytes:.0f}",
        ]
        for slots, run in zip(_SLOT_COUNTS, runs, strict=True)
    ]
    print_table(["Slots", "Time", "Ratio", "Peak memory", "Ratio"], growth_rows)


def main() -> None:
    print_table(["Instance", "Optimum", "Compiled search", "Pricing MILP", "Ratio"], pricing_rows())
    print_jgrp_tables()


if __name__ == "__main__":
    main()
