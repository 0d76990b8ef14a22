"""What a second job gains, and how a study's time grows with its runs."""

import tempfile
from typing import Any

import optmesh
from benchmarks.timing import print_table, timed

_LONG = {
    "instances": {"generate": {"layout": "random", "routers": [20, 30], "gateways": 2}},
    "methods": ["auto", "ga"],
    "draws": 5,
    "seeds": 10,
    "work_limit": 1,
}


def seconds(design: dict[str, Any], jobs: int) -> tuple[Any, float, float]:
    """The table, the time, and the time to take the finished study up again."""
    with tempfile.TemporaryDirectory() as out:
        table, first = timed(optmesh.study, design, out, jobs=jobs)
        return table.drop(columns="seconds"), first, timed(optmesh.study, design, out)[1]


if __name__ == "__main__":
    optmesh.study(_LONG | {"draws": 1, "seeds": 1})  # So that neither has to compile.
    (one, slow, _), (two, fast, _) = seconds(_LONG, 1), seconds(_LONG, 2)
    row = [len(one), f"{slow:.0f} s", f"{fast:.0f} s", f"{slow / fast:.2f}", one.equals(two)]
    print_table(["Runs", "One job", "Two jobs", "Ratio", "Same rows"], [row])
    tiny = {"instances": "capacity-grid-2x2", "methods": "hyacinth"}
    times = {runs: seconds(tiny | {"seeds": runs}, 2)[1:] for runs in (1000, 10_000)}
    rows = [
        [f"{runs:,}", f"{first:.1f} s", f"{first / times[1000][0]:.1f}", f"{again:.1f} s"]
        for runs, (first, again) in times.items()
    ]
    print_table(["Tiny runs", "Time", "Ratio", "To resume when all are done"], rows)
