"""Simulate the plans of each method, and measure how well the objectives predict their delivery.

Run it as ``python -m benchmarks.simulation``. It needs the extra ``ns3``, and prints the tables of
``docs/simulation.md``. To get only some of them, name their parts: ``capacity``, ``village``,
``reconfiguration`` or ``intervals``. The last is a table of ``docs/reconfiguration-methods.md``.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

import optmesh
from benchmarks.timing import print_table
from optmesh.workflows.study import plan_study

Row = dict[str, Any]

_SIMULATED_SECONDS = 2
_PARALLEL_SIMULATIONS = 2

# For each type of capacity problem: the instance, and the methods that apply to it.
_CAPACITY_GRIDS = {
    "I": ("capacity-grid-4x4", ["auto", "ga", "pso", "hyacinth"]),
    "II": ("capacity-grid-4x4-total", ["auto", "ga", "dim"]),
}
_CAPACITY_SEEDS = 5
_AUTO_WORK_LIMIT = 2
# The arguments of simulate for each condition, by the condition's title in the tables.
_CONDITIONS: dict[str, dict[str, Any]] = {
    "Full load": {},
    "Full load with RTS/CTS": {"rts": True},
    "Half load": {"load": 0.5},
}

_RECONFIGURATION_METHODS = ["auto", "sa-jrca", "channels-only", "static"]
_RECONFIGURATION_DRAWS = 3
_INTERVALS = 4
_LOADS = (1, 5, 8)
# The model's figures for a reconfiguration plan that are correlated with its delivery ratio.
_PREDICTORS = ["objective", "max_utilization", "disturbed_mbps"]


def run_simulations(
    simulate_case: Callable[..., list[Row]], cases: Iterable[tuple[Any, ...]]
) -> pd.DataFrame:
    """Call ``simulate_case(*case)`` for each case, and collect the rows that the calls return.

    Threads are enough to run the cases in parallel, because ns-3 runs in child processes.
    """
    with ThreadPoolExecutor(_PARALLEL_SIMULATIONS) as threads:
        futures = [threads.submit(simulate_case, *case) for case in cases]
        return pd.DataFrame([row for future in futures for row in future.result()])


def simulate_capacity_plan(problem_type: str, result: optmesh.Result, condition: str) -> list[Row]:
    """Return a single row, with the totals of one plan under one condition."""
    table = optmesh.simulate(
        result, seconds=_SIMULATED_SECONDS, seed=result.seed, **_CONDITIONS[condition]
    )
    labels = {"type": problem_type, "method": result.method, "condition": condition}
    (totals,) = table.attrs["summary"]
    return [{**labels, "objective": result.objective, **totals}]


def print_capacity_tables() -> None:
    """Print what the plans for the 4×4 grid deliver, and how well their objectives rank them."""
    plans = []
    for problem_type, (instance, methods) in _CAPACITY_GRIDS.items():
        for method in methods:
            work_limit = _AUTO_WORK_LIMIT if method == "auto" else None
            for seed in range(_CAPACITY_SEEDS):
                result = optmesh.solve(instance, method, seed=seed, work_limit=work_limit)
                plans.append((problem_type, result))
    cases = [(*plan, condition) for plan in plans for condition in _CONDITIONS]
    runs = run_simulations(simulate_capacity_plan, cases)

    rows = []
    for (problem_type, method), method_runs in runs.groupby(["type", "method"], sort=False):
        means = method_runs.groupby("condition", sort=False).mean(numeric_only=True)
        delivered = means["delivered_mbps"]
        shares = delivered / means["offered_mbps"]
        cells = [f"{delivered[title]:.1f} ({shares[title]:.0%})" for title in _CONDITIONS]
        full_load = means.loc["Full load"]
        jain = f"{full_load['jain_index']:.2f} ({full_load['predicted_jain_index']:.2f})"
        rows.append([problem_type, f"`{method}`", *cells, jain])
    print_table(["Type", "Method", *_CONDITIONS, "Jain index (model)"], rows)

    correlations = []
    for _, condition_runs in runs.groupby("condition", sort=False):
        rho = condition_runs["objective"].corr(condition_runs["delivered_mbps"], method="spearman")
        correlations.append(f"{rho:.2f}")
    print_table(["Plans", *_CONDITIONS], [[len(plans), *correlations]])


def print_village_table() -> None:
    """Print the delivery ratios of a fair plan, with long paths and one hop of interference."""
    result = optmesh.solve("capacity-village", work_limit=_AUTO_WORK_LIMIT)
    rows = []
    for condition, arguments in _CONDITIONS.items():
        flows = optmesh.simulate(result, seconds=_SIMULATED_SECONDS, **arguments)
        overall_ratio = flows["delivered_mbps"].sum() / flows["offered_mbps"].sum()
        worst_ratio = flows["delivery_ratio"].min()
        rows.append([condition, f"{overall_ratio:.0%}", f"{worst_ratio:.0%}"])
    print_table(["Condition", "All flows", "The worst flow"], rows)


def simulate_replan_table(seed: int, table: pd.DataFrame, load: float) -> list[Row]:
    """Return a row for each plan of a run over time, with its totals and the model's figures."""
    flows = optmesh.simulate(table, seconds=_SIMULATED_SECONDS, seed=seed, load=load)
    predictors = table.set_index(["method", "interval"])[_PREDICTORS].to_dict("index")
    return [
        {"load": load, **totals, **predictors[totals["method"], totals["interval"]]}
        for totals in flows.attrs["summary"]
    ]


def print_reconfiguration_tables() -> None:
    """Print what the plans for the 7×7 grid deliver, and which of their figures predicts that."""
    cases = []
    for seed in range(_RECONFIGURATION_DRAWS):
        grid = optmesh.generate(kind="reconfiguration", seed=seed)
        traffic = optmesh.vary_traffic(grid, _INTERVALS, seed=seed)
        table = optmesh.replan(grid, traffic, _RECONFIGURATION_METHODS, work_limit=1, seed=seed)
        cases += [(seed, table, load) for load in _LOADS]
    runs = run_simulations(simulate_replan_table, cases)
    runs["delivery_ratio"] = runs["delivered_mbps"] / runs["offered_mbps"]
    load_titles = [f"Load {load}" for load in _LOADS]

    rows = []
    for method, method_runs in runs.groupby("method", sort=False):
        ratio_by_load = method_runs.groupby("load")["delivery_ratio"].mean()
        changes_at_load_1 = method_runs.query("load == 1 and interval > 1")
        rows.append(
            [
                f"`{method}`",
                f"{method_runs['objective'].mean():.3f}",
                f"{method_runs['max_utilization'].mean():.3f}",
                *(f"{ratio:.1%}" for ratio in ratio_by_load),
                f"{changes_at_load_1['lost_at_change'].mean():.1f}",
            ]
        )
    print_table(["Method", "Cost", "Highest utilisation", *load_titles, "Lost at a change"], rows)

    rows = []
    for predictor in _PREDICTORS:
        row = [f"`{predictor}`"]
        for _, load_runs in runs.groupby("load"):
            rho = load_runs[predictor].corr(load_runs["delivery_ratio"], method="spearman")
            row.append(f"{rho:.2f}")
        rows.append(row)
    print_table(["Figure of the model", *load_titles], rows)


def print_interval_tables() -> None:
    """Print one run of the SA-JRCA paper's first experiment, interval by interval (its Figure 4).

    The instance, the traffic and the simulation are those of the first runs in the bundled study's
    experiment ``packets``.
    """
    _, planned = plan_study("sa-jrca", quick=False, progress=False)
    jobs = [run.job for run in planned if run.columns["experiment"] == "packets"]
    job = jobs[0]
    traffic = pd.DataFrame(
        {"interval": interval, "router": router, "mbps": mbps}
        for interval, flows in job.traffic.items()
        for router, mbps in flows.items()
    )
    methods = list(dict.fromkeys(job.method.name for job in jobs))
    table = optmesh.replan(job.instance, traffic, methods, work_limit=job.settings.work_limit)
    totals = pd.DataFrame(optmesh.simulate(table, **dict(job.simulation)).attrs["summary"])
    plans = table.merge(totals, on=["method", "interval"])
    plans["delivery_ratio"] = plans["delivered_mbps"] / plans["offered_mbps"]

    rows = []
    for interval, interval_plans in plans.groupby("interval"):
        cells = [
            f"{plan.max_utilization:.3f}, {plan.contention:.3f}, {plan.delivery_ratio:.1%}"
            for plan in interval_plans.itertuples()
        ]
        rows.append([interval, *cells])
    print_table(["Interval", *methods], rows)

    predictors = ["max_utilization", "contention"]
    rhos = [plans[name].corr(plans["delivery_ratio"], method="spearman") for name in predictors]
    print_table(["Plans", *predictors], [[len(plans), *(f"{rho:.2f}" for rho in rhos)]])


def main(names: list[str]) -> None:
    parts = {
        "capacity": print_capacity_tables,
        "village": print_village_table,
        "reconfiguration": print_reconfiguration_tables,
        "intervals": print_interval_tables,
    }
    if not set(names) <= set(parts):
        sys.exit(f"usage: python -m benchmarks.simulation [{' | '.join(parts)}]...")
    for name in names or parts:
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
