"""The capacity methods' mean gaps to the best proven bound, at their default time limits."""

from collections.abc import Iterator

import optmesh
from benchmarks.timing import print_table

_METHODS = ["ga", "dim", "pso", "hyacinth", "single-channel"]
_SEEDS = 10


def rows() -> Iterator[list[str]]:
    for side in 3, 4, 5:
        for kind, ending in ("I", ""), ("II", "-total"), ("III", "-place"):
            name = f"capacity-grid-{side}x{side}{ending}"
            exact = optmesh.solve(name, "exact")
            table = optmesh.compare(name, _METHODS, seeds=_SEEDS, jobs=2)
            proof = f"{exact.seconds:.1f} s" if exact.status == "optimal" else "open"
            cells = [f"{side}×{side}", kind, f"{exact.bound:.4g}", proof]
            for _, runs in table.groupby("method", sort=False):
                plans = int(runs["objective"].count())
                gap = f"{max(0, 1 - runs['objective'].mean() / exact.bound):.1%}"
                if (runs["status"] == "not_applicable").all():
                    cells.append("")
                else:
                    cells.append(gap + f" ({plans})" * (plans < _SEEDS) if plans else "no plan")
            yield cells


if __name__ == "__main__":
    print_table(["Grid", "Type", "Bound, Mb/s", "Proven in", *(f"`{m}`" for m in _METHODS)], rows())
