"""The compiled pricing beside the pricing MILP, and JGRP beside its own code uncompiled."""

from collections.abc import Iterator

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table

_MILP_SECONDS = 120


def pricing_rows() -> Iterator[list[str]]:
    for case in "utility-10", "large/utility-15", "large/utility-20":
        path = CASES / f"{case}.json"
        search = optmesh.solve(path, "exact")
        milp = optmesh.solve(path, "exact", pricing="milp", time_limit=_MILP_SECONDS)
        assert search.status == "optimal"
        unfinished = f", gap {milp.gap:.0%}" * (milp.status != "optimal")
        times = f"{search.seconds:.2f} s", f"{milp.seconds:.1f} s{unfinished}"
        ratio = "over " * bool(unfinished) + f"{milp.seconds / search.seconds:,.0f}"
        yield [f"`{case}`", f"{search.objective:.5g}", *times, ratio]


def main() -> None:
    print_table(["Instance", "Optimum", "Compiled search", "Pricing MILP", "Ratio"], pricing_rows())
    instance, lengths = optmesh.load("utility-random-10"), (10_000, 100_000, 1_000_000)
    runs = [in_own_process(instance, "jgrp", traced=True, slots=slots) for slots in lengths]
    first, plain = runs[0], in_own_process(instance, "jgrp", uncompiled=True, slots=lengths[0])
    assert plain.objective == first.objective
    times = (
        f"{first.seconds:.2f} s",
        f"{plain.seconds:.0f} s",
        f"{plain.seconds / first.seconds:.0f}",
    )
    print_table(["Compiled", "Uncompiled", "Ratio"], [times])
    rows = (
        [
            f"{slots:,}",
            *(f"{run.seconds:.2f} s", f"{run.seconds / first.seconds:.0f}"),
            *(f"{run.traced_bytes / 1e6:.0f} MB", f"{run.traced_bytes / first.traced_bytes:.0f}"),
        ]
        for slots, run in zip(lengths, runs, strict=True)
    )
    print_table(["Slots", "Time", "Ratio", "Peak memory", "Ratio"], rows)


if __name__ == "__main__":
    main()
