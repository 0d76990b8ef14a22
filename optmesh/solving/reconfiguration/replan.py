"""Reconfiguration over a sequence of intervals, in each of which the traffic is different."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from optmesh.base.clock import on_interrupt
from optmesh.base.files import PathLike
from optmesh.base.limits import MIN_MBPS
from optmesh.base.progress import show_progress
from optmesh.base.records import Record
from optmesh.core.result import Result
from optmesh.core.run import NoPlanError, Run
from optmesh.heuristics.reconfiguration.plans import offer_if_within_limits
from optmesh.problems.instance import Instance, problem_of, require_kind
from optmesh.problems.reconfiguration.data import data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import Previous, ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.readers.traffic import Traffic, read_traffic
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method, validate_method_options
from optmesh.solving.solve import RunSettings, solve_with

_KIND = "reconfiguration"

# The columns of the table that every row has. The total traffic and the metrics stand between the
# first and the last ones.
_NUMERIC_COLUMNS = ("objective", "bound", "gap", "seconds")
_FIRST_COLUMNS = ("interval", "method", "status", *_NUMERIC_COLUMNS)
_LAST_COLUMNS = ("reason", "result")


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
    """Reconfigure a network once for each interval of a traffic table.

    Each method works through the intervals on its own, and its plan for one interval is the
    previous state of the next. An interval without a plan leaves the state as it was. The method
    ``static`` makes one plan for the mean traffic, and uses it throughout. Ctrl-C ends the work
    early, and the rows made so far are returned.

    Parameters
    ----------
    instance : Instance, str or path
        A reconfiguration instance, its file, or the name of a bundled one. Its ``previous`` is the
        state before the first interval.
    traffic : pandas.DataFrame, str or path
        A table, or its file, with the columns ``interval``, ``router`` and ``mbps`` (in Mb/s). It
        replaces the instance's flows. Intervals that are numbers are sorted, and others keep the
        table's order.
    methods : str or iterable of str, default "auto"
        The names of the methods to run.
    time_limit : float, optional
        The time for each method in each interval, in seconds. If neither limit is given, it is 10
        for ``auto`` and 60 for the other methods.
    work_limit : float, optional
        A limit on the counted work of each run, which makes the runs repeatable. One unit is
        roughly a second of one core.
    seed : int, default 0
        The seed of the random numbers of each run.
    options : dict, optional
        The options of each method by its name, such as ``{"sa-jrca": {"beta": 0.1}}``.
    progress : bool, default False
        Whether to show the number of finished runs on standard error.

    Returns
    -------
    pandas.DataFrame
        One row per interval and method. The columns are ``interval``, ``method``, ``status``,
        ``objective``, ``bound``, ``gap``, ``seconds``, ``mbps`` (the interval's total traffic), the
        metrics of the plan, ``reason`` (why there is no plan) and ``result``.
        ``attrs["interrupted"]`` says whether Ctrl-C ended the work.

    Raises
    ------
    InputError
        If the instance is of another kind, or if the table or another argument is not valid.

    Examples
    --------
    >>> import optmesh
    >>> traffic = optmesh.vary_traffic("reconfiguration-grid-3x3", intervals=2)
    >>> table = optmesh.replan("reconfiguration-grid-3x3", traffic, ["sa-jrca", "static"])
    >>> table[["interval", "method", "status"]]
       interval   method    status
    0         1  sa-jrca  feasible
    1         1   static  feasible
    2         2  sa-jrca  feasible
    3         2   static  feasible
    """
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit)
    with open_instance(instance) as loaded:
        require_kind(loaded, ReconfigurationProblem, "planning over time")
    intervals = read_traffic(traffic, loaded.network)
    options_by_method = validate_method_options([_KIND], methods, options or {})[_KIND]

    # Each of these iterators solves its method's next interval only when it is asked for it.
    stop = threading.Event()
    results_by_method = [
        solve_intervals(loaded, intervals, find_method(_KIND, name), given, settings, stop.is_set)
        for name, given in options_by_method.items()
    ]
    rows: list[dict[str, Any]] = []

    def describe_progress() -> str:
        return f"Finished {len(rows)} of {len(results_by_method) * len(intervals)} runs"

    with on_interrupt(stop.set), show_progress(describe_progress, progress):
        for interval, flows in intervals.items():
            for results in results_by_method:
                if not stop.is_set():
                    rows.append(_make_row(interval, flows, next(results)))

    table = _make_table(rows)
    table.attrs["interrupted"] = stop.is_set()
    return table


def _make_row(interval: float | str, flows: Mapping[str, float], result: Result) -> dict[str, Any]:
    return {
        "interval": interval,
        "method": result.method,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "mbps": sum(flows.values()),
        **result.metrics,
        "reason": result.reason,
        "result": result,
    }


def _make_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Put rows into a table whose order of columns does not depend on which rows have metrics."""
    all_keys = dict.fromkeys(key for row in rows for key in row)
    middle_columns = [key for key in all_keys if key not in _FIRST_COLUMNS + _LAST_COLUMNS]
    table = pd.DataFrame(rows, columns=[*_FIRST_COLUMNS, *middle_columns, *_LAST_COLUMNS])
    return table.astype(dict.fromkeys(_NUMERIC_COLUMNS, float))


def solve_intervals(
    instance: Instance,
    intervals: Traffic,
    method: Method,
    options: Mapping[str, Any],
    settings: RunSettings,
    stopped: Callable[[], bool],
) -> Iterator[Result]:
    """Yield one method's result for each interval in turn.

    Each plan becomes the previous state of the next interval. An interval without a plan leaves the
    state as it was.
    """
    previous = problem_of(instance, ReconfigurationProblem).previous
    if method.name == "static":
        method = _static_method_for_mean_traffic(instance, intervals, settings, stopped)
    for flows in intervals.values():
        current = _instance_with(instance, flows, previous)
        result = solve_with(current, method, options, settings, cancelled=stopped)
        if isinstance(result.plan, ReconfigurationPlan):
            previous = Previous(radios=result.plan.radios, routes=result.plan.routes)
        yield result


def _instance_with(
    instance: Instance, flows: Mapping[str, float], previous: Previous | None
) -> Instance:
    """Return the instance with other flows, given as Mb/s by target, and another previous state."""
    flow_list = [{"target": target, "mbps": mbps} for target, mbps in flows.items()]
    return instance.replace(problem=instance.problem.replace(flows=flow_list, previous=previous))


def _static_method_for_mean_traffic(
    instance: Instance, intervals: Traffic, settings: RunSettings, stopped: Callable[[], bool]
) -> Method:
    """Plan once with SA-JRCA for the mean traffic, and return a method that always offers that.

    The limits do not apply to the mean traffic, but they do in each interval.
    """
    previous = problem_of(instance, ReconfigurationProblem).previous
    mean_instance = _instance_with(instance, _mean_traffic(instance, intervals), previous)
    without_limits = mean_instance.replace(problem=mean_instance.problem.replace(limits=None))
    plan = solve_with(without_limits, "sa-jrca", {}, settings, cancelled=stopped).plan

    def offer_fixed_plan(current: Instance, options: Record, run: Run) -> None:
        if not isinstance(plan, ReconfigurationPlan):
            raise NoPlanError("there is no plan for the mean traffic")
        data = data_of(current)
        # A plan may have routes only for the flows of its own interval.
        routes = {target: route for target, route in plan.routes.items() if target in data.demand}
        offer_if_within_limits(data, plan.replace(routes=routes), run)

    return Method(kind=_KIND, name="static", target=offer_fixed_plan, summary="")


def _mean_traffic(instance: Instance, intervals: Traffic) -> dict[str, float]:
    """Return the mean Mb/s of each target that ever has traffic and that a gateway can reach."""
    data = data_of(instance)
    means = pd.DataFrame(list(intervals.values())).fillna(0.0).mean()
    flows = {}
    for column, mbps in means.items():
        target = str(column)
        if mbps > 0 and math.isfinite(data.gateway_hops[data.mesh.router_number[target]]):
            flows[target] = max(mbps, MIN_MBPS)  # An instance allows no smaller flow.
    return flows
