"""Test the deployment model on real meshes: against packets in ns-3, and against real next hops.

Run it as ``python -m benchmarks.validation FOLDER``. It prints the tables of
``docs/validation.md``, which also says what the folder holds. To get only some of them, name their
parts after the folder: ``delivery``, ``village``, ``gain`` or ``next-hops``. All but the last need
the extra ``ns3``.
"""

import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import optmesh
from benchmarks.timing import print_table
from optmesh.base.clock import Clock
from optmesh.problems.deployment.checker import read_outcome
from optmesh.problems.deployment.data import DeploymentData, data_of
from optmesh.problems.deployment.outcome import build_plan, mean_share, outcome_of
from optmesh.problems.deployment.routing import find_routes
from optmesh.problems.deployment.setup import current_setup, live_links
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.maps.read_files import read_raw_map
from optmesh.simulation.engine import Call, Script
from optmesh.simulation.flows import SimulatedPlan, flows_of, hardware_of
from optmesh.simulation.running import require_ns3, run_script
from optmesh.simulation.script import build_script
from optmesh.simulation.settings import SimulationSettings
from optmesh.simulation.tables import build_flow_table

_AUTO_WORK_LIMIT = 3
# The time limit is far away, so that the work limit alone ends a run and the plans repeat.
_TIME_LIMIT = 3600

# Each seed is used for a plan and for its simulation, because equally good plans may lose
# different packets.
_SEEDS = 5
_SETTINGS = SimulationSettings()
# The shares of the time that the offered traffic needs. Above 1, it overloads the channels.
_AIRTIMES = (0.85, 0.9, 1.0, 1.15, 1.4)
# A router is served if it gets this share of the rate that it is offered.
_SERVED_RATIO = 0.9

# The import needs a country and a full rate. Neither has any effect on the routes.
_COUNTRY = "DE"
_FULL_RATE_MBPS = 24


class Delivery(NamedTuple):
    """What arrives in one simulation.

    Attributes
    ----------
    offered_mbps, ratio
        The traffic that is offered, and the share of it that arrives.
    served, worst_ratio
        The share of the routers that are served, and the lowest delivery ratio of any router.
    flows_served
        The share of the flows, up and down apart, that get as much as a served router does.
    starved
        The number of routers that get nothing at all.
    mean_share
        The ``proportional`` objective of the rates that arrive.
    """

    offered_mbps: float
    ratio: float
    served: float
    worst_ratio: float
    flows_served: float
    starved: int
    mean_share: float


def find_islands(folder: Path) -> list[Path]:
    """Return the instance files of the islands."""
    return sorted((folder / "deployment").glob("*.json"))


def plan_island(path: Path | str, seed: int) -> optmesh.Result:
    """Return the result of ``auto``, which depends only on the seed."""
    return optmesh.solve(path, seed=seed, work_limit=_AUTO_WORK_LIMIT, time_limit=_TIME_LIMIT)


def measure(result: optmesh.Result, flows: pd.DataFrame) -> Delivery:
    """Reduce the flows of a simulation to its figures. A router's two flows count together."""
    data = data_of(result.instance)
    routers = flows["source"].where(flows["source"].isin(result.plan.shares), flows["target"])
    by_router = flows.groupby(routers)[["offered_mbps", "delivered_mbps"]].sum()
    ratios = by_router["delivered_mbps"] / by_router["offered_mbps"]
    # One starved router would make the geometric mean 0, so each is credited with a packet.
    one_packet_mbps = 8 * _SETTINGS.packet_bytes / 1e6 / _SETTINGS.seconds
    mbps = by_router["delivered_mbps"].clip(lower=one_packet_mbps).reindex(data.ids).to_numpy()
    return Delivery(
        offered_mbps=flows["offered_mbps"].sum(),
        ratio=flows["delivered_mbps"].sum() / flows["offered_mbps"].sum(),
        served=(ratios >= _SERVED_RATIO).mean(),
        worst_ratio=ratios.min(),
        flows_served=(flows["delivered_mbps"] >= _SERVED_RATIO * flows["offered_mbps"]).mean(),
        starved=int((ratios == 0).sum()),
        mean_share=mean_share(data, mbps / np.where(data.counted, data.weight, 1.0)),
    )


def simulate_shares(
    result: optmesh.Result, shares: Mapping[str, float], *, hidden_terminals: bool = True
) -> Delivery:
    """Simulate the channels and routes of a result with any shares.

    These shares may be more than the model allows, so this does not go through ``simulate``, which
    refuses a plan that fails the check.
    """
    require_ns3()
    changed = result.replace(plan=result.plan.replace(shares=shares))
    plans = [SimulatedPlan(result=changed, flows=flows_of(changed))]
    script = build_script(plans, _SETTINGS, result.seed)
    if not hidden_terminals:
        script = reveal_hidden_terminals(script, plans)
    counts = run_script(script, Clock(_TIME_LIMIT), progress=False)
    return measure(changed, build_flow_table([plans], [counts], _SETTINGS))


def reveal_hidden_terminals(script: Script, plans: list[SimulatedPlan]) -> Script:
    """Let each sender also hear the radios that its receivers hear."""
    hardware = hardware_of(plans)
    heard_by = defaultdict(set)
    for first, second in hardware.pairs_in_range:
        heard_by[first].add(second)
        heard_by[second].add(first)
    added = [
        Call("SetInRange", (sender, other))
        for sender, receiver, _mbps in hardware.configurations[0].connections.values()
        for other in heard_by[receiver] - {sender}
    ]
    place = script.calls.index(Call("ConnectRadios", ()))
    return script._replace(calls=[*script.calls[:place], *added, *script.calls[place:]])


def format_range(values: pd.Series, digits: int) -> str:
    """Write the lowest and the highest of some shares in percent, or one if both look the same."""
    lowest = f"{100 * values.min():.{digits}f}"
    highest = f"{100 * values.max():.{digits}f}"
    return f"{lowest}%" if lowest == highest else f"{lowest} to {highest}%"


def measure_delivery(path: Path) -> list[object]:
    """Return an island's row: what its plans deliver at their planned rates, over the seeds."""
    results = [plan_island(path, seed) for seed in range(_SEEDS)]
    runs = pd.DataFrame(
        measure(result, optmesh.simulate(result, seed=result.seed)) for result in results
    )
    worst = results[runs["worst_ratio"].argmin()]
    revealed = simulate_shares(worst, worst.plan.shares, hidden_terminals=False)
    print(path.stem, runs, sep="\n", file=sys.stderr)
    return [
        f"`{path.stem}`",
        len(worst.plan.shares),
        f"{runs['offered_mbps'].mean():.1f}",
        format_range(runs["ratio"], digits=1),
        format_range(runs["served"], digits=0),
        format_range(runs["flows_served"], digits=0),
        format_range(runs["worst_ratio"], digits=0),
        f"{revealed.worst_ratio:.0%}",
    ]


def print_delivery_table(folder: Path) -> None:
    """Print what the plans deliver at their planned rates."""
    header = ["Island", "Routers with demand", "Planned Mb/s", "Delivered", "Routers served"]
    header += ["Flows served", "Worst router", "Without hidden terminals"]
    print_table(header, map(measure_delivery, find_islands(folder)))


def print_village_table(_folder: Path) -> None:
    """Print what hidden terminals do to a bundled instance, and what helps against them."""
    result = plan_island("deployment-village", seed=0)
    runs = {
        "The defaults": measure(result, optmesh.simulate(result)),
        "Without hidden terminals": simulate_shares(
            result, result.plan.shares, hidden_terminals=False
        ),
        "With RTS/CTS": measure(result, optmesh.simulate(result, rts=True)),
        "Rates for an airtime of 0.7": simulate_shares(result, shares_at_airtime(result, 0.7)),
    }
    rows = [
        [title, f"{run.ratio:.1%}", f"{run.served:.0%}", f"{run.worst_ratio:.0%}"]
        for title, run in runs.items()
    ]
    print_table(["Condition", "Delivered", "Routers served", "Worst router"], rows)


def shares_at_airtime(result: optmesh.Result, airtime: float) -> dict[str, float]:
    """Return the best shares on a result's channels, if this much of the airtime were usable."""
    data = data_of(result.instance)
    # Faster links have the same effect as more airtime, which the problem limits to 1.
    factor = np.where(data.wired, 1.0, airtime / data.problem.usable_airtime)
    faster = replace(data, rates=data.rates * factor[:, None])
    outcome = outcome_of(faster, read_outcome(data, result.plan).setup)
    return dict(build_plan(data, outcome).shares)


def sweep_airtime(result: optmesh.Result) -> dict[float, Delivery]:
    """Offer a result's channels more and more traffic."""
    return {
        airtime: simulate_shares(result, shares_at_airtime(result, airtime))
        for airtime in _AIRTIMES
    }


def print_gain_tables(folder: Path) -> None:
    """Print the gain over the current channels on packets, and how much airtime is usable."""
    same_rate_rows, best_rows, airtime_rows = [], [], []
    for path in find_islands(folder):
        name = path.stem
        current, planned = optmesh.solve(path, "current"), plan_island(path, seed=0)
        current_sweep, planned_sweep = sweep_airtime(current), sweep_airtime(planned)
        on_current = simulate_shares(current, planned.plan.shares)
        on_planned = planned_sweep[planned.instance.problem.usable_airtime]
        same_rate_rows.append(
            [
                f"`{name}`",
                f"{on_current.ratio:.0%} → {on_planned.ratio:.0%}",
                f"{on_current.served:.0%} → {on_planned.served:.0%}",
                f"{on_current.starved} → {on_planned.starved}",
                f"{on_planned.mean_share / on_current.mean_share:.2f}",
            ]
        )

        best_current = max(run.mean_share for run in (on_current, *current_sweep.values()))
        best_planned = max(run.mean_share for run in planned_sweep.values())
        best_rows.append(
            [
                f"`{name}`",
                f"{current.objective:.4f} → {planned.objective:.4f}",
                f"{planned.objective / current.objective:.2f}",
                f"{best_current:.4f} → {best_planned:.4f}",
                f"{best_planned / best_current:.2f}",
            ]
        )
        cells = [f"{run.ratio:.1%}, {run.served:.0%}" for run in planned_sweep.values()]
        airtime_rows.append([f"`{name}`", *cells])
        for label, sweep in ("current", current_sweep), ("planned", planned_sweep):
            means = ", ".join(f"{airtime}: {run.mean_share:.4f}" for airtime, run in sweep.items())
            print(f"{name}, mean share on the {label} channels: {means}", file=sys.stderr)
    print_table(["Island", "Delivered", "Routers served", "Starved", "Gain"], same_rate_rows)
    print_table(["Island", "Model", "Gain", "Best on packets", "Gain"], best_rows)
    print_table(["Island", *map(str, _AIRTIMES)], airtime_rows)


def predict_next_hops(data: DeploymentData) -> list[str]:
    """Return each router's next router on the current channels. A gateway's entry is arbitrary."""
    routes = find_routes(data, live_links(data, current_setup(data)), data.gateway)
    return [data.ids[router] for router in routes.next_router]


def compare_next_hops(path: Path) -> pd.DataFrame:
    """Return a row for each router of a map that has a choice and reports its next hop."""
    data = data_of(optmesh.import_file(path, kind="deployment", country=_COUNTRY).instance)
    hardware = CleanedMap(read_raw_map(path, None, None), _FULL_RATE_MBPS).hardware
    live = live_links(data, current_setup(data))
    by_metric = predict_next_hops(data)
    by_hops = predict_next_hops(replace(data, metric=np.ones(len(data.metric))))
    rows = []
    for router, name in enumerate(data.ids):
        neighbours = {data.ids[other] for link, other in data.links_at[router] if live[link]}
        real = hardware[name].next_hop
        if data.gateway[router] or len(neighbours) < 2 or real is None:
            continue
        rows.append(
            {
                "is_neighbour": real in neighbours,
                "by_metric": by_metric[router] == real,
                "by_hops": by_hops[router] == real,
                "by_chance": (real in neighbours) / len(neighbours),
            }
        )
    return pd.DataFrame(rows)


def print_next_hop_table(folder: Path) -> None:
    """Print how often the path of least metric starts with the next hop that a router reports."""
    rows = []
    for path in sorted(folder.glob("freifunk-*.json")):
        routers = compare_next_hops(path)
        if routers.empty:
            continue
        right = routers["by_metric"]
        rows.append(
            [
                path.stem.removeprefix("freifunk-").title(),
                len(routers),
                f"{right.sum()} ({right.mean():.0%})",
                (~routers["is_neighbour"]).sum(),
                f"{routers['by_hops'].mean():.0%}",
                f"{routers['by_chance'].mean():.0%}",
            ]
        )
    header = ["Map", "Routers with a choice", "Predicted", "No such link", "Fewest hops", "Chance"]
    print_table(header, rows)


def main(arguments: list[str]) -> None:
    parts = {
        "delivery": print_delivery_table,
        "village": print_village_table,
        "gain": print_gain_tables,
        "next-hops": print_next_hop_table,
    }
    if not arguments or not Path(arguments[0]).is_dir() or not set(arguments[1:]) <= set(parts):
        sys.exit(f"usage: python -m benchmarks.validation FOLDER [{' | '.join(parts)}]...")
    for name in arguments[1:] or parts:
        parts[name](Path(arguments[0]))


if __name__ == "__main__":
    main(sys.argv[1:])
