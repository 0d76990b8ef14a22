"""Reconfiguration over a sequence of traffic intervals."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optmesh.base.clock import on_interrupt
from optmesh.base.files import PathLike
from optmesh.base.limits import MIN_MBPS
from optmesh.base.progress import show_progress
from optmesh.base.records import Record
from optmesh.core.result import Result
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.instance import Instance, problem_of, require_kind
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import Previous, ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.readers.traffic import Traffic, read_traffic
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method, validate_method_options
from optmesh.solving.solve import RunSettings, solve_with

_KIND = "reconfiguration"
_FIGURES = ("status", "objective", "bound", "gap", "seconds")


def replan(
    instance: InstanceLike,
    traffic: pd.DataFrame | PathLike,
    methods: str | Iterable[str] = "auto",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """One row per interval and method. A method's plan is its next interval's previous state.

    `traffic` has the columns interval, router and mbps, and replaces the instance's flows.
    """
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit)
    stop = threading.Event()
    with open_instance(instance) as loaded:
        require_kind(loaded, ReconfigurationProblem, "planning over time")
    intervals = read_traffic(traffic, loaded.network)
    named = validate_method_options([_KIND], methods, options or {})[_KIND]
    runs = [
        solve_intervals(loaded, intervals, find_method(_KIND, name), given, settings, stop.is_set)
        for name, given in named.items()
    ]
    rows: list[dict[str, Any]] = []
    total = len(runs) * len(intervals)
    with (
        on_interrupt(stop.set),
        show_progress(lambda: f"{len(rows)} of {total} plans made", progress),
    ):
        for interval, flows in intervals.items():
            for results in runs:
                if stop.is_set():
                    break
                result = next(results)
                head = {"interval": interval, "method": result.method}
                figures = {key: getattr(result, key) for key in _FIGURES}
                tail = {"reason": result.reason, "result": result}
                rows.append(head | figures | {"mbps": sum(flows.values()), **result.metrics} | tail)
    first = ["interval", "method", *_FIGURES]
    middle = dict.fromkeys(
        key for row in rows for key in row if key not in (*first, "reason", "result")
    )
    table = pd.DataFrame(rows, columns=[*first, *middle, "reason", "result"])
    table = table.astype(dict.fromkeys(_FIGURES[1:], float))
    table.attrs["interrupted"] = stop.is_set()
    return table


def solve_intervals(
    instance: Instance,
    intervals: Traffic,
    method: Method,
    options: Mapping[str, Any],
    settings: RunSettings,
    stopped: Callable[[], bool],
) -> Iterator[Result]:
    """An interval without a plan leaves the state as it was."""
    previous = problem_of(instance, ReconfigurationProblem).previous
    if method.name == "static":
        method = _static(instance, intervals, settings, stopped)
    for flows in intervals.values():
        result = solve_with(
            _with(instance, flows, previous), method, options, settings, False, stopped
        )
        if isinstance(result.plan, ReconfigurationPlan):
            previous = Previous(radios=result.plan.radios, routes=result.plan.routes)
        yield result


def _with(instance: Instance, flows: Mapping[str, float], previous: Previous | None) -> Instance:
    listed = [{"target": target, "mbps": mbps} for target, mbps in flows.items()]
    return instance.replace(problem=instance.problem.replace(flows=listed, previous=previous))


def _static(
    instance: Instance, intervals: Traffic, settings: RunSettings, stopped: Callable[[], bool]
) -> Method:
    """One plan for the mean traffic, of which each interval uses what it needs."""
    from optmesh.heuristics.reconfiguration.plans import finish
    from optmesh.problems.reconfiguration.data import data_of

    means = pd.DataFrame(list(intervals.values())).fillna(0.0).mean()
    distance, number = data_of(instance).distance, data_of(instance).mesh.number
    flows = {
        str(target): max(mbps, MIN_MBPS)
        for target, mbps in means.items()
        if mbps and np.isfinite(distance[number[str(target)]])
    }
    typical = _with(instance, flows, problem_of(instance, ReconfigurationProblem).previous)
    unlimited = typical.replace(problem=typical.problem.replace(limits=None))
    plan = solve_with(unlimited, "sa-jrca", {}, settings, False, stopped).plan

    def static(now: Instance, options: Record, run: Run) -> None:
        if not isinstance(plan, ReconfigurationPlan):
            raise NoPlanError("there is no plan for the mean traffic")
        routes = {t: route for t, route in plan.routes.items() if t in data_of(now).demand}
        finish(data_of(now), plan.replace(routes=routes), run)

    return Method(_KIND, "static", static, "")
