"""Pareto fronts, which show the trade-off between terms of the reconfiguration objective.

A *point* has the values of the chosen terms for one plan. A point *dominates* another if it is
different, and no higher in any term. The front consists of the points that none dominates.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from optmesh.base.clock import on_interrupt
from optmesh.base.errors import InputError, describe_unknown, format_count
from optmesh.base.progress import show_progress
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of, require_kind
from optmesh.problems.reconfiguration.problem import TERMS, Limits, ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.registry import method_from_plan
from optmesh.solving.solve import RunSettings, solve_with

Point = tuple[float, ...]
# A box is given by its upper corner. It holds the points that are below that corner in every term.
Box = tuple[float, ...]

_METHODS = ("exact", "sa-jrca")

# The weights of re-routing with which SA-JRCA is run, from none to one that freezes the routes.
_BETAS = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100)

# Two values of a term count as equal if they differ by less than this share, or by less than this
# amount, which is the reach of the solver's own tolerance.
_RELATIVE_RESOLUTION = 1e-4
_ABSOLUTE_RESOLUTION = 2e-6

# One box gets this share of the time that is left, so that a hard box does not use all of it.
_TIME_SHARE_PER_BOX = 0.5
# No further run is started with fewer seconds than this.
_MIN_SECONDS = 0.01


def pareto(
    instance: InstanceLike,
    terms: Sequence[str] | None = None,
    method: str = "exact",
    *,
    time_limit: float = 60,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Find the Pareto front of a reconfiguration instance.

    The front consists of the plans in which none of the chosen terms can fall without another
    rising. Ctrl-C ends the search early, and the points found so far are returned.

    Parameters
    ----------
    instance : Instance, str or path
        A reconfiguration instance, its file, or the name of a bundled one.
    terms : sequence of str, optional
        Two or more of ``max_utilization``, ``contention``, ``channel_switching`` and
        ``rerouting``. The default is ``max_utilization`` with ``rerouting``, or with
        ``contention`` if the instance has no previous routes.
    method : {"exact", "sa-jrca"}, default "exact"
        ``exact`` finds the whole front and proves it, if the time allows. ``sa-jrca`` runs that
        heuristic with its option ``beta`` from 0 to 100, and proves nothing.
    time_limit : float, default 60
        The time for the whole front, in seconds.
    seed : int, default 0
        The seed of the random numbers of each run.
    progress : bool, default False
        Whether to show the number of points found so far on standard error.

    Returns
    -------
    pandas.DataFrame
        One row per point, sorted by the chosen terms. The columns are the four terms,
        ``objective`` (under the instance's own weights), ``proven`` (whether it is proven that no
        plan dominates the point), ``beta`` (only for ``sa-jrca``) and ``result``. In its ``attrs``,
        ``terms`` has the chosen terms, ``complete`` says whether it is proven that no point is
        missing, and ``interrupted`` says whether Ctrl-C ended the search.

    Raises
    ------
    InputError
        If the instance is of another kind, or if an argument is not valid.

    Examples
    --------
    >>> import optmesh
    >>> terms = ["max_utilization", "rerouting"]
    >>> front = optmesh.pareto("reconfiguration-grid-3x3", terms, "sa-jrca")
    >>> front[terms].round(3)
       max_utilization  rerouting
    0            0.155       0.66
    1            0.164       0.42
    2            0.209       0.04
    3            0.227       0.00
    >>> front.attrs["complete"]
    False
    """
    settings = RunSettings(seed=seed, time_limit=time_limit)
    if method not in _METHODS:
        raise InputError(describe_unknown("Pareto method", method, _METHODS))

    stop = threading.Event()
    with open_instance(instance) as loaded:
        problem = require_kind(loaded, ReconfigurationProblem, "a Pareto front")
        chosen_terms = _default_terms(problem) if terms is None else _validate_terms(terms)
        search = _FrontSearch(loaded, chosen_terms, settings, stop.is_set)
        with on_interrupt(stop.set), show_progress(search.describe_progress, progress):
            if method == "sa-jrca":
                search.sweep_beta()
            else:
                search.search_boxes()

    columns = [*TERMS, "objective", "proven"]
    if method == "sa-jrca":
        columns.append("beta")
    columns.append("result")
    table = pd.DataFrame(search.nondominated_rows(), columns=columns)
    table = table.sort_values(chosen_terms, ignore_index=True)
    table.attrs["terms"] = chosen_terms
    table.attrs["complete"] = search.is_complete
    table.attrs["interrupted"] = stop.is_set()
    return table


def _default_terms(problem: ReconfigurationProblem) -> list[str]:
    if problem.previous is not None and problem.previous.routes:
        return ["max_utilization", "rerouting"]
    return ["max_utilization", "contention"]


def _validate_terms(terms: Sequence[str]) -> list[str]:
    """Return the user's terms without repeats, or raise an InputError."""
    names = [terms] if isinstance(terms, str) else list(terms)
    for name in names:
        if name not in TERMS:
            raise InputError(describe_unknown("term", name, TERMS), ("terms",))
    distinct = list(dict.fromkeys(names))
    if len(distinct) < 2:
        raise InputError("a front needs two terms or more", ("terms",))
    return distinct


class _FrontSearch:
    """Collects the points of a front, by a series of runs that share one time limit.

    ``is_complete`` says whether it is proven that no point is missing.
    """

    def __init__(
        self,
        instance: Instance,
        terms: list[str],
        settings: RunSettings,
        stopped: Callable[[], bool],
    ) -> None:
        self._instance = instance
        self._terms = terms
        self._settings = settings
        self._stopped = stopped
        self._seconds_left = math.inf if settings.time_limit is None else settings.time_limit
        self._rows: list[dict[str, Any]] = []
        self.is_complete = False

    def describe_progress(self) -> str:
        return f"Found {format_count(len(self._rows), 'point')} so far"

    def sweep_beta(self) -> None:
        """Run SA-JRCA once for each weight of re-routing."""
        for beta in _BETAS:
            if self._has_time():
                result = self._solve(self._instance, "sa-jrca", {"beta": beta}, time_share=1)
                self._add_row(result, {"beta": beta})

    def search_boxes(self) -> None:
        """Find the whole front with the method ``exact``.

        The points that no known point dominates form a union of boxes, which starts as one box
        without bounds. The plan with the lowest sum of the terms within a box is a new point of the
        front. Each box that holds it is then replaced by one smaller box per term. A box without a
        plan is dropped, and the search ends when no box is left.
        """
        open_boxes: list[Box] = [tuple(math.inf for _ in self._terms)]
        empty_boxes: list[Box] = []
        all_proven = True
        while open_boxes and self._has_time():
            restricted = self._restrict_to(open_boxes[0])
            result = self._solve(restricted, "exact", {}, time_share=_TIME_SHARE_PER_BOX)
            if result.status not in ("optimal", "infeasible"):
                all_proven = False
            if result.plan is None:
                empty_boxes.append(open_boxes.pop(0))
            else:
                self._add_row(result, {})
                open_boxes = _split_boxes(open_boxes, self._point_of(result.metrics))
                open_boxes = _drop_redundant_boxes(open_boxes, empty_boxes)
        self.is_complete = all_proven and not open_boxes

    def nondominated_rows(self) -> list[dict[str, Any]]:
        """Return the first row of each point that no other point found dominates."""
        first_rows: dict[Point, dict[str, Any]] = {}
        for row in self._rows:
            first_rows.setdefault(self._point_of(row), row)
        return [
            row
            for point, row in first_rows.items()
            if not any(other != point and _is_at_most(other, point) for other in first_rows)
        ]

    def _point_of(self, values: Mapping[str, float]) -> Point:
        return tuple(values[term] for term in self._terms)

    def _has_time(self) -> bool:
        return self._seconds_left > _MIN_SECONDS and not self._stopped()

    def _restrict_to(self, box: Box) -> Instance:
        """Return the instance that minimises the sum of the chosen terms within a box.

        A limit can be reached, but the corner of a box must not be. So each limit lies one step of
        the resolution below the corner. The instance's own limits still apply.
        """
        problem = problem_of(self._instance, ReconfigurationProblem)
        limits = (problem.limits or Limits()).to_dict()
        for term, corner in zip(self._terms, box, strict=True):
            if math.isfinite(corner):
                just_below = corner - max(_RELATIVE_RESOLUTION * corner, _ABSOLUTE_RESOLUTION)
                limits[term] = min(just_below, limits.get(term, math.inf))
        weights = {term: 1.0 if term in self._terms else 0.0 for term in TERMS}
        restricted = problem.replace(weights=weights, limits=limits, order=None)
        return self._instance.replace(problem=restricted)

    def _solve(
        self, instance: Instance, method: str, options: Mapping[str, float], time_share: float
    ) -> Result:
        """Run a method for at most a share of the time that is left."""
        settings = self._settings.replace(time_limit=time_share * self._seconds_left)
        result = solve_with(instance, method, options, settings, cancelled=self._stopped)
        self._seconds_left -= result.seconds
        return result

    def _add_row(self, found: Result, extra_columns: Mapping[str, float]) -> None:
        """Add a row for the plan of a run, if it has one.

        The run may have had other weights and limits, so the plan is checked and scored again on
        the user's own instance.
        """
        if found.plan is None:
            return
        method = method_from_plan(self._instance.problem.kind, found.method, found.plan)
        result = solve_with(self._instance, method, {}, self._settings)
        self._rows.append(
            {
                **result.metrics,
                "objective": result.objective,
                "proven": found.status == "optimal",
                **extra_columns,
                "result": result,
            }
        )


def _split_boxes(boxes: list[Box], point: Point) -> list[Box]:
    """Remove from some boxes the region that a new point dominates.

    What remains of a box that holds the point is one box per term, in which that term is below the
    point's. No term can be below 0, so a box whose corner is at 0 in some term is left out.
    """
    remaining: list[Box] = []
    for box in boxes:
        holds_point = all(value < corner for value, corner in zip(point, box, strict=True))
        if not holds_point:
            remaining.append(box)
            continue
        for index, value in enumerate(point):
            if value > _ABSOLUTE_RESOLUTION:
                corner = list(box)
                corner[index] = value
                remaining.append(tuple(corner))
    return list(dict.fromkeys(remaining))


def _drop_redundant_boxes(boxes: list[Box], empty_boxes: list[Box]) -> list[Box]:
    """Leave out each box that lies within another of them, or within a box without a plan."""
    needed = []
    for box in boxes:
        others = [other for other in boxes if other != box]
        if not any(_is_at_most(box, other) for other in empty_boxes + others):
            needed.append(box)
    return needed


def _is_at_most(first: Point, second: Point) -> bool:
    """Return whether one point, or one corner of a box, is at most another in every term."""
    return all(a <= b for a, b in zip(first, second, strict=True))
