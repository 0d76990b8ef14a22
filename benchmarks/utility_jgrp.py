"""JGRP's medians over ten layouts beside its paper's tables, and its gaps to the optimum."""

from collections.abc import Iterator
from typing import Any, get_args

import pandas as pd

import optmesh
from benchmarks.timing import print_table
from optmesh.heuristics.utility.jgrp import Weight
from optmesh.heuristics.utility.pruning import prune
from optmesh.instances.recipes import JGRP_SQUARES
from optmesh.network.signals import signals_of

_LAYOUTS = 10
_WEIGHTS = get_args(Weight)
# The metric, the slots, its format, and the paper's figures by weight for each size.
_TABLES: dict[str, tuple[str, int, str, dict[int, list[float]]]] = {
    "III: Jain index of throughput": (
        *("jain_throughput", 10_000, ".2f"),
        {10: [0.86, 0.99, 0.99, 1, 0.99, 1]},
    ),
    "III: of 1 / delay": ("jain_delay", 10_000, ".2f", {10: [0.54, 0.72, 0.65, 0.78, 0.71, 0.78]}),
    "III: of throughput / delay": (
        *("jain_throughput_per_delay", 10_000, ".2f"),
        {10: [0.46, 0.67, 0.57, 0.75, 0.66, 0.75]},
    ),
    "VI: admitted per slot": (
        *("admitted_per_slot", 2600, ".2f"),
        {
            10: [3.448, 3.076, 3.213, 2.915, 2.995, 2.785],
            15: [3.707, 3.024, 3.268, 2.874, 2.941, 2.797],
            20: [3.414, 2.887, 3.095, 2.781, 2.836, 2.837],
        },
    ),
    "VII: mean delay in slots": (
        *("mean_delay_slots", 2600, ".0f"),
        {
            10: [427.45, 368.43, 377.29, 437.94, 406.5, 476.05],
            15: [400.94, 531.45, 468.13, 656.37, 576.7, 694.44],
            20: [552.32, 712.01, 550.66, 712.02, 776, 775.34],
        },
    ),
    "VIII: packets received": (
        *("delivered_packets", 2600, ".0f"),
        {
            10: [7248, 6325, 6618, 5685, 6032, 5219],
            15: [7557, 5440, 6233, 4873, 4983, 4455],
            20: [7070, 4107, 5549, 3340, 3588, 3588],
        },
    ),
    "IX: Jain index of throughput / delay": (
        *("jain_throughput_per_delay", 2600, ".2f"),
        {
            10: [0.48, 0.71, 0.57, 0.73, 0.72, 0.75],
            15: [0.47, 0.62, 0.6, 0.66, 0.64, 0.68],
            20: [0.65, 0.87, 0.86, 0.93, 0.89, 0.9],
        },
    ),
}


def optimum(instance: optmesh.Instance) -> float:
    result = optmesh.solve(instance, "exact")
    assert result.status == "optimal"
    return result.bound


def pruned(instance: optmesh.Instance) -> optmesh.Instance:
    signals = signals_of(instance.network)
    ends = [signals.names[2 * link] for link in prune(signals)]
    links = [{"source": source, "target": target} for source, target in ends]
    return instance.replace(network=instance.network.replace(links=links))


def layout(routers: int, seed: int) -> optmesh.Instance:
    spacing_m = JGRP_SQUARES[routers] / routers**0.5
    return optmesh.generate(kind="utility", routers=routers, spacing_m=spacing_m, seed=seed)


def runs() -> Iterator[dict[str, Any]]:
    for routers in JGRP_SQUARES:
        for seed in range(_LAYOUTS):
            instance = layout(routers, seed)
            best = optimum(instance)
            shared = {
                "routers": routers,
                "pruning": 1 - optimum(pruned(instance)) / best,
                "tdma": 1 - optmesh.solve(instance, "tdma").objective / best,
            }
            for weight in _WEIGHTS:
                for slots, choice in (2600, "rate"), (10_000, "rate"), (10_000, "weighted"):
                    options = {"weight": weight, "slots": slots, "choice": choice}
                    result = optmesh.solve(instance, "jgrp", **options)
                    yield shared | options | dict(result.metrics, gap=1 - result.objective / best)


def rounding() -> Iterator[list[object]]:
    """The two readings of Algorithm 1's [N/3] on 10 routers, with the plain weight."""
    for neighbours in 3, 4:
        options = {"slots": 2600, "neighbours": neighbours}
        results = [optmesh.solve(layout(10, seed), "jgrp", **options) for seed in range(_LAYOUTS)]
        medians = pd.DataFrame([dict(result.metrics) for result in results]).median()
        figures = f"{medians['admitted_per_slot']:.2f}", f"{medians['delivered_packets']:.0f}"
        yield [neighbours, *figures, sum(result.objective == 0 for result in results)]


def main() -> None:
    table = pd.DataFrame(runs())
    medians = table.groupby(["choice", "slots", "routers", "weight"]).median()
    weights = [f"`{weight}`" for weight in _WEIGHTS]
    rows = []
    for title, (metric, slots, form, papers) in _TABLES.items():
        for routers, theirs in papers.items():
            ours = medians.loc["rate", slots, routers][metric][list(_WEIGHTS)]
            cells = [f"{a:{form}} ({b:{form}})" for a, b in zip(ours, theirs, strict=True)]
            rows.append([title * (routers == 10), routers, *cells])
    print_table(["Table", "Routers", *weights], rows)
    rows = []
    for (choice, routers), part in table[table["slots"] == 10_000].groupby(["choice", "routers"]):
        gaps = part.groupby("weight", sort=False)["gap"]
        cells = [
            f"{gap.median():.1%}" + f" [{(gap == 1).sum()}]" * bool((gap == 1).any())
            for _, gap in gaps
        ]
        rows.append([f"`{choice}`", routers, *cells])
    print_table(["Choice", "Routers", *weights], rows)
    rows = [
        [
            routers,
            *(
                f"{abs(f(part[key])):.1%}"
                for key in ("pruning", "tdma")
                for f in (pd.Series.median, max)
            ),
        ]
        for routers, part in table.groupby("routers")
    ]
    print_table(["Routers", "Pruning: median", "worst", "`tdma`: median", "worst"], rows)
    print_table(["`neighbours`", "Admitted per slot", "Packets received", "Starved"], rounding())


if __name__ == "__main__":
    main()
