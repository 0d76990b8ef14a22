"""The scenarios of the FITC paper, and FITC's gap by stage. All are means over ten layouts."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import optmesh
from benchmarks.timing import print_table

_SEEDS = 10


def layout(
    seed: int,
    routers: int = 100,
    side_m: float = 1000,
    k: int = 2,
    hearing_m: float = 350,
    **more: Any,
) -> optmesh.Instance:
    spacing_m, problem = side_m / routers**0.5, {"connectivity": k}
    instance = optmesh.generate(
        kind="topology", routers=routers, spacing_m=spacing_m, seed=seed, problem=problem, **more
    )
    radio = instance.network.radio.replace(interference_range_m=hearing_m)
    return instance.replace(network=instance.network.replace(radio=radio))


def mean(setting: dict[str, Any], **options: Any) -> pd.Series:
    results = [
        optmesh.solve(layout(s, **setting), "fitc", seed=s, **options) for s in range(_SEEDS)
    ]
    return pd.DataFrame([dict(r.metrics, objective=r.objective) for r in results]).mean()


def rates(setting: dict[str, Any], **options: Any) -> str:
    means = mean(setting, **options)
    return f"{means.objective:.0f} ({means.link_throughput_mbps:.0f})"


def assignments() -> Iterator[list[object]]:
    settings: list[tuple[str, dict[str, Any]]] = [
        *((f"K = {k}, 20 routers", {"routers": 20, "side_m": 500, "k": k}) for k in (1, 2, 3, 4)),
        *((f"{n} radios, 5 channels", {"radios": n, "channels": 5}) for n in (2, 3, 5, 8)),
        *((f"{n} channels", {"channels": n}) for n in (3, 8, 12)),
    ]
    for title, setting in settings:
        yield [title, rates(setting), rates(setting, assignment="rc-ca")]


def ablations() -> Iterator[list[object]]:
    def weights(*three: float) -> dict[str, float]:
        return dict(zip(("hops_weight", "power_weight", "balance_weight"), three, strict=True))

    variants: dict[str, dict[str, Any]] = {
        "FITC": {},
        "R-CS": {"selection": "r-cs"},
        "RC-CA and R-CS": {"selection": "r-cs", "assignment": "rc-ca"},
        "Fixed power": {"fixed_power": True},
        "Fixed rate of 54 Mb/s": {"fixed_rate": 54},
        "Fixed rate of 6 Mb/s": {"fixed_rate": 6},
        "α = (1, 0, 0)": weights(1, 0, 0),
        "α = (0.5, 0.5, 0)": weights(0.5, 0.5, 0),
        "α = (0.1, 0.1, 0.8)": weights(0.1, 0.1, 0.8),
        "Full interference": {"interference": "full"},
    }
    for title, options in variants.items():
        yield [title, *_figures(mean({"channels": 8}, **options))]
    for metres in 450, 1000:
        yield [f"Range of {metres} m", *_figures(mean({"channels": 8, "hearing_m": metres}))]


def _figures(means: pd.Series) -> list[str]:
    variances = f"{means.channel_variance:,.0f}", f"{means.node_variance:,.0f}"
    failing = f"{means.failing_if_all_heard / means.transmissions:.0%}"
    return [f"{means.objective:.0f} ({means.link_throughput_mbps:.0f})", *variances, failing]


def stages() -> Iterator[list[object]]:
    for routers, k in (10, 1), (10, 2), (25, 1), (25, 2):
        shares, proven = [], 0
        for seed in range(_SEEDS):
            instance = layout(seed, routers, 750, k)
            fitc, best = optmesh.solve(instance, "fitc"), optmesh.solve(instance, time_limit=20)
            better = [optmesh.reschedule(fitc, reroute=flag).objective for flag in (False, True)]
            shares.append(
                pd.Series([fitc.objective, *better, best.objective, best.bound]) / best.bound
            )
            proven += best.status == "optimal"
        means = pd.DataFrame(shares).mean()
        yield [
            routers,
            k,
            f"{1 - means[0]:.1%}",
            *(f"{part:.1%}" for part in means.diff()[1:]),
            proven,
        ]


if __name__ == "__main__":
    print_table(["Setting", "IA-CA", "RC-CA"], assignments())
    print_table(["Variant", "Mb/s", "Channel variance", "Node variance", "Failing"], ablations())
    print_table(
        ["Routers", "K", "Gap", "Scheduling", "Routes", "Channels", "Open", "Proven"], stages()
    )
