"""Try a plan, or a run over time, on packets."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, error_context, join_names, make_printable
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.problems.verdict import jain_index
from optmesh.readers.result_file import as_result, check
from optmesh.simulation.engine import Tally
from optmesh.simulation.flows import Flow, flows_of
from optmesh.simulation.rates import PHY_MBPS, goodput
from optmesh.simulation.running import carry_out, require_ns3
from optmesh.simulation.script import Conditions, order_for

Subject = Result | PathLike | pd.DataFrame | Iterable[Result | PathLike]

_COLUMNS = (
    "source target offered_mbps delivered_mbps delivery_ratio delay_ms predicted_mbps packets"
)


def simulate(
    subject: Subject,
    *,
    seconds: float = 10,
    seed: int = 0,
    load: float = 1,
    rts: bool = False,
    switch_ms: float = 100,
    time_limit: float = 1800,
    progress: bool = False,
) -> pd.DataFrame:
    """One row per flow of a capacity or reconfiguration plan, as ns-3 delivers it.

    Several results, or the table or the folder of `replan`, run one after the other. The table's
    `attrs["summary"]` has the totals beside the model's, and `attrs["notes"]` any cautions.
    """
    given: dict[str, Any] = {"seconds": seconds, "seed": seed, "load": load, "rts": rts}
    conditions = Conditions(**given, switch_ms=switch_ms, time_limit=time_limit)
    runs = [(sources, [*map(_checked, sources)]) for sources in _runs(subject)]
    for sources, own in runs:
        for source, (result, _) in zip(sources, own, strict=True):
            if result.instance.network != own[0][0].instance.network:
                raise InputError("is of another network than the first", source=_name(source))
    require_ns3()
    clock, rows, summary = Clock(conditions.time_limit), [], []
    over_time = len(runs) > 1 or len(runs[0][1]) > 1
    for _, own in runs:
        order = order_for([result for result, _ in own], [flows for _, flows in own], conditions)
        tallies = iter(carry_out(order, clock, progress))
        for at, (result, flows) in enumerate(own, 1):
            head = {"method": result.method, "interval": at} if over_time else {}
            found = [_row(flow, next(tallies), conditions.load) for flow in flows]
            rows += [head | row for row in found]
            summary.append(head | _totals(result, flows, found))
    columns = _COLUMNS.split()
    columns = ["method", "interval", *columns, "lost_at_change"] if over_time else columns
    table = pd.DataFrame(rows, columns=columns)
    table.attrs |= {"summary": summary, "notes": [*_notes(runs[0][1], table)]}
    return table


def _runs(subject: Subject) -> list[list[Result | PathLike]]:
    """A list of results for each method."""
    found: list[list[Result | PathLike]]
    if isinstance(subject, pd.DataFrame):
        if "result" not in subject or "interval" not in subject:
            raise InputError("a table to simulate must come from replan")
        found = [own["result"].tolist() for _, own in subject.groupby("method", sort=False)]
    elif isinstance(subject, str | os.PathLike) and Path(subject).is_dir():
        named = (re.fullmatch(r"(.+)-(\d+)\.json", path.name) for path in Path(subject).iterdir())
        methods: dict[str, list[Result | PathLike]] = {}
        for match in sorted(filter(None, named), key=lambda match: (match[1], int(match[2]))):
            methods.setdefault(match[1], []).append(Path(subject, match[0]))
        found = list(methods.values())
    else:
        found = [[subject] if isinstance(subject, Result | str | os.PathLike) else list(subject)]
    if not found or not found[0]:
        source = _name(subject) if isinstance(subject, str | os.PathLike) else None
        raise InputError("has no results to simulate; replan --results saves them", source=source)
    return found


def _name(source: Result | PathLike) -> str:
    return make_printable(source.instance.name if isinstance(source, Result) else str(source))


def _checked(source: Result | PathLike) -> tuple[Result, list[Flow]]:
    with error_context(_name(source)):
        result = as_result(source)
        if result is source and result.plan and not (verdict := check(result)):
            raise InputError(f"fails the check: {join_names(verdict.violations, 3)}")
        return result, flows_of(result)


def _row(flow: Flow, tally: Tally, load: float) -> dict[str, Any]:
    offered, ratio = load * flow.mbps, tally.received / tally.sent if tally.sent else math.nan
    return {
        "source": flow.source,
        "target": flow.target,
        "offered_mbps": offered,
        "delivered_mbps": offered * ratio if tally.sent else 0.0,
        "delivery_ratio": ratio,
        "delay_ms": 1000 * tally.delay / tally.received if tally.received else math.nan,
        "predicted_mbps": flow.predicted(load),
        "packets": tally.sent,
        "lost_at_change": tally.lost_at_change,
    }


def _totals(result: Result, flows: list[Flow], rows: list[dict[str, Any]]) -> dict[str, float]:
    """The Jain index is over the routers that have a demand, as a capacity plan's own is."""
    nodes = result.nodes
    asking = nodes["share"].notna() if "share" in nodes else nodes["downlink_mbps"] > 0
    number = {router: at for at, router in enumerate(nodes["router"])}
    routers = np.array([number[flow.router] for flow in flows], dtype=int)

    def jain(key: str) -> float:
        served = np.bincount(routers, [row[key] for row in rows], len(nodes)).astype(float)
        return jain_index(served[asking])

    keys = ("offered_mbps", "delivered_mbps", "predicted_mbps", "lost_at_change")
    totals = {key: sum(row[key] for row in rows) for key in keys}
    return totals | {
        "jain_index": jain("delivered_mbps"),
        "predicted_jain_index": jain("predicted_mbps"),
    }


def _notes(own: Sequence[tuple[Result, list[Flow]]], table: pd.DataFrame) -> Iterator[str]:
    mesh, most = mesh_of(own[0][0].instance.network), goodput(PHY_MBPS[-1])
    used = {
        hop[:2] for _, flows in own for flow in flows for path in flow.paths for hop in path.hops
    }
    if fast := sum(mesh.rates[mesh.arcs[arc]] > most for arc in used if arc in mesh.arcs):
        yield f"802.11a carries {most:.1f} Mb/s at most, so {fast} hops are slower than planned"
    if thin := int((table["packets"] < 20).sum()):
        yield f"{thin} of the flows sent fewer than 20 packets, so their figures are rough"
