"""The experiments of the SA-JRCA paper on its 7×7 grid, and the heuristics' gaps."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import optmesh
from benchmarks.timing import CASES, print_table

_SEEDS = 10
_METHODS = ["sa-jrca", "channels-only", "static"]


def experiment(
    radios: int, channels: int = 6, mbps: float = 4, variation: float = 0.4, beta: float = 1
) -> pd.DataFrame:
    """Means by method over eight intervals and ten draws of the targets and the traffic."""
    tables = []
    for seed in range(_SEEDS):
        grid = optmesh.generate(kind="reconfiguration", radios=radios, channels=channels, seed=seed)
        traffic = optmesh.vary_traffic(grid, 8, variation=variation, seed=seed)
        traffic["mbps"] *= 8 * mbps / traffic["mbps"].sum()
        ours = optmesh.replan(grid, traffic, "sa-jrca", options={"sa-jrca": {"beta": beta}})
        # As in the paper, the baseline may retune as many radios as SA-JRCA does on average.
        options = {"channels-only": {"switches": round(ours["radios_retuned"][1:].mean())}}
        tables += [ours, optmesh.replan(grid, traffic, _METHODS[1:], options=options)]
    return pd.concat(tables).groupby("method").mean(numeric_only=True)


def experiments() -> Iterator[list[object]]:
    settings: list[tuple[str, dict[str, Any]]] = [
        *((f"{n} radios", {"radios": n}) for n in (2, 3)),
        *((f"{n} channels, 5 Mb/s", {"radios": 3, "channels": n, "mbps": 5}) for n in (5, 7, 9)),
        *(
            (f"variation {v:.0%}, 6 Mb/s", {"radios": 3, "variation": v, "mbps": 6})
            for v in (0.1, 0.3, 0.5)
        ),
    ]
    for title, setting in settings:
        means = experiment(**setting)
        cells = [f"{means.max_utilization[m]:.3f}, {means.contention[m]:.3f}" for m in _METHODS]
        yield [title, *cells, f"{means.channel_switching['sa-jrca']:.1%}"]


def betas() -> Iterator[list[object]]:
    for beta in 0, 0.01, 0.1, 1, 100:
        means = experiment(radios=3, beta=beta).loc["sa-jrca"]
        yield [
            beta,
            f"{means.rerouting:.1%}",
            f"{means.max_utilization:.3f}",
            f"{means.contention:.3f}",
        ]


def gaps() -> Iterator[list[object]]:
    for path in [*sorted(CASES.glob("reconfiguration-*")), *sorted(CASES.glob("large/reconf*"))]:
        table = optmesh.compare(path, ["exact", *_METHODS]).set_index("method")
        exact = table.loc["exact"]
        proof = f"{exact.seconds:.1f} s" if exact.proven else "open"
        yield [f"`{path.stem}`", f"{exact.bound:.4f}", proof, *(f"{g:.1%}" for g in table.gap[1:])]


if __name__ == "__main__":
    names = [f"`{method}`" for method in _METHODS]
    print_table(["Setting", *names, "Switched by `sa-jrca`"], experiments())
    print_table(["β", "Re-routing", "Highest utilisation", "Contention"], betas())
    print_table(["Instance", "Bound", "Proven in", *names], gaps())
