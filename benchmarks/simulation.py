"""The methods' plans on packets, and how well our objectives rank them. It needs the extra ns3."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import Any

import pandas as pd

import optmesh
from benchmarks.timing import print_table

_SECONDS = 2
_GRIDS = {
    "I": ("capacity-grid-4x4", ["auto", "ga", "pso", "hyacinth"]),
    "II": ("capacity-grid-4x4-total", ["auto", "ga", "dim"]),
}
_CONDITIONS: dict[str, dict[str, Any]] = {
    "Delivered": {},
    "With RTS": {"rts": True},
    "At half load": {"load": 0.5},
}
_RECONFIGURING = ["auto", "sa-jrca", "channels-only", "static"]
_LOADS = (1, 5, 8)


def in_pairs(
    simulate: Callable[..., list[dict[str, Any]]], cases: Iterable[tuple[Any, ...]]
) -> pd.DataFrame:
    with ThreadPoolExecutor(2) as threads:
        return pd.DataFrame(
            [row for rows in threads.map(lambda c: simulate(*c), cases) for row in rows]
        )


def capacity() -> None:
    def simulated(kind: str, result: optmesh.Result, title: str) -> list[dict[str, Any]]:
        table = optmesh.simulate(result, seconds=_SECONDS, seed=result.seed, **_CONDITIONS[title])
        head = {
            "type": kind,
            "method": result.method,
            "objective": result.objective,
            "title": title,
        }
        return [head | table.attrs["summary"][0]]

    plans = [
        (kind, optmesh.solve(name, method, seed=seed, work_limit=2 if method == "auto" else None))
        for kind, (name, methods) in _GRIDS.items()
        for method, seed in product(methods, range(5))
    ]
    runs = in_pairs(simulated, [(*plan, title) for plan in plans for title in _CONDITIONS])
    rows = []
    for (kind, method), own in runs.groupby(["type", "method"], sort=False):
        means = own.groupby("title", sort=False).mean(numeric_only=True)
        shares = means["delivered_mbps"] / means["offered_mbps"]
        cells = [
            f"{means['delivered_mbps'][title]:.1f} ({shares[title]:.0%})" for title in _CONDITIONS
        ]
        jain = "{jain_index:.2f} ({predicted_jain_index:.2f})".format(**means.iloc[0])
        rows.append([kind, f"`{method}`", f"{own['objective'].mean():.1f}", *cells, jain])
    print_table(["Type", "Method", "Model", *_CONDITIONS, "Jain index (model)"], rows)
    ranks = [
        own["objective"].corr(own["delivered_mbps"], "spearman")
        for _, own in runs.groupby("title", sort=False)
    ]
    print_table(["Plans", *_CONDITIONS], [[len(plans), *(f"{rank:.2f}" for rank in ranks)]])


def village() -> None:
    """A fair plan, with long paths and interference that reaches one hop."""
    result, rows = optmesh.solve("capacity-village", work_limit=2), []
    for title, conditions in _CONDITIONS.items():
        table = optmesh.simulate(result, seconds=_SECONDS, **conditions)
        share = table["delivered_mbps"].sum() / table["offered_mbps"].sum()
        rows.append([title, f"{share:.0%}", f"{table['delivery_ratio'].min():.0%}"])
    print_table(["`capacity-village`", "All flows", "The worst flow"], rows)


def reconfiguration() -> None:
    def simulated(seed: int, table: pd.DataFrame, load: float) -> list[dict[str, Any]]:
        totals = optmesh.simulate(table, seconds=_SECONDS, seed=seed, load=load).attrs["summary"]
        figures = table.sort_values(
            "method", key=lambda m: m.map(_RECONFIGURING.index), kind="stable"
        )
        keys = ["objective", "max_utilization", "disturbed_mbps"]
        both = zip(totals, figures[keys].to_dict("records"), strict=True)
        return [{"draw": seed, "load": load, **total, **own} for total, own in both]

    tables = []
    for seed in range(3):
        grid = optmesh.generate(kind="reconfiguration", seed=seed)
        traffic = optmesh.vary_traffic(grid, 4, seed=seed)
        tables.append(
            (seed, optmesh.replan(grid, traffic, _RECONFIGURING, work_limit=1, seed=seed))
        )
    runs = in_pairs(simulated, [(*one, load) for one in tables for load in _LOADS])
    runs["ratio"] = runs["delivered_mbps"] / runs["offered_mbps"]
    rows = []
    for method, own in runs.groupby("method", sort=False):
        ratios = (f"{ratio:.1%}" for ratio in own.groupby("load")["ratio"].mean())
        lost = own.query("load == 1 and interval > 1")["lost_at_change"].mean()
        model = f"{own['objective'].mean():.3f}", f"{own['max_utilization'].mean():.3f}"
        rows.append([f"`{method}`", *model, *ratios, f"{lost:.1f}"])
    loads = [f"Load {load}" for load in _LOADS]
    print_table(["Method", "Cost", "Highest utilisation", *loads, "Lost at a change"], rows)
    by_load = [own for _, own in runs.groupby("load")]
    print_table(
        ["Against the delivery ratio", *loads],
        [
            [f"`{key}`", *(f"{own[key].corr(own['ratio'], 'spearman'):.2f}" for own in by_load)]
            for key in ("objective", "max_utilization", "disturbed_mbps")
        ],
    )


if __name__ == "__main__":
    capacity()
    village()
    reconfiguration()
