"""The compiled pricing beside the pricing MILP, and JGRP beside its own code uncompiled."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator

import optmesh
from benchmarks.timing import CASES, print_table

_MILP_SECONDS = 120
_JGRP = """
import json, sys, tracemalloc, optmesh
optmesh.solve("utility-random-10", "jgrp", slots=1)
def run():
    return optmesh.solve("utility-random-10", "jgrp", slots=int(sys.argv[1]), time_limit=3600)
result = run()
tracemalloc.start()
peak = sys.argv[2] == "0" and run() and tracemalloc.get_traced_memory()[1]
print(json.dumps([result.seconds, result.objective, peak]))
"""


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


def jgrp(slots: int, uncompiled: bool = False) -> list[float]:
    """Seconds, objective and peak bytes, from a process of its own."""
    flag = str(int(uncompiled))
    command = [sys.executable, "-c", _JGRP, str(slots), flag]
    output = subprocess.check_output(command, env={**os.environ, "NUMBA_DISABLE_JIT": flag})
    return json.loads(output)


def main() -> None:
    print_table(["Instance", "Optimum", "Compiled search", "Pricing MILP", "Ratio"], pricing_rows())
    runs = {slots: jgrp(slots) for slots in (10_000, 100_000, 1_000_000)}
    (quick, objective, peak), plain = runs[10_000], jgrp(10_000, uncompiled=True)
    assert plain[1] == objective
    print_table(
        ["Compiled", "Uncompiled", "Ratio"],
        [[f"{quick:.2f} s", f"{plain[0]:.0f} s", f"{plain[0] / quick:.0f}"]],
    )
    rows = (
        [f"{slots:,}", f"{s:.2f} s", f"{s / quick:.0f}", f"{m / 1e6:.0f} MB", f"{m / peak:.0f}"]
        for slots, (s, _, m) in runs.items()
    )
    print_table(["Slots", "Time", "Ratio", "Peak memory", "Ratio"], rows)


if __name__ == "__main__":
    main()
