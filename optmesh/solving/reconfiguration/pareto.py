"""The trade-off between terms of the reconfiguration objective."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from optmesh.base.clock import on_interrupt
from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.progress import show_progress
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, require_kind
from optmesh.problems.reconfiguration.problem import TERMS, Limits, ReconfigurationProblem
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.registry import method_from_plan
from optmesh.solving.solve import RunSettings, solve_with

Box = tuple[float, ...]  # Per term, a value that a plan in the box stays below.

_BETAS = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100)
# Values of a term count as equal within this share, and within the solver's own tolerance.
_RESOLUTION, _FINEST = 1e-4, 2e-6


def pareto(
    instance: InstanceLike,
    terms: Sequence[str] | None = None,
    method: str = "exact",
    *,
    time_limit: float = 60,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The plans in which none of these terms can fall without another rising, a row for each.

    `attrs["complete"]` says whether it is proven that no point is missing.
    """
    settings, stop = RunSettings(seed=seed, time_limit=time_limit), threading.Event()
    if method not in ("exact", "sa-jrca"):
        raise InputError(describe_unknown("method for a front,", method, ["exact", "sa-jrca"]))
    with open_instance(instance) as loaded:
        problem = require_kind(loaded, ReconfigurationProblem, "a Pareto front")
        front = _Front(loaded, _checked_terms(terms, problem), settings, stop.is_set)
        with on_interrupt(stop.set), show_progress(lambda: f"{len(front.rows)} points", progress):
            front.sweep() if method == "sa-jrca" else front.search()
    columns = [*TERMS, "objective", "proven", *["beta"] * (method == "sa-jrca"), "result"]
    table = pd.DataFrame(list(front.undominated()), columns=columns)
    table = table.sort_values(front.terms, ignore_index=True)
    table.attrs |= {"terms": front.terms, "complete": front.complete, "interrupted": stop.is_set()}
    return table


def _checked_terms(terms: Sequence[str] | None, problem: ReconfigurationProblem) -> list[str]:
    if terms is None:
        moves = problem.previous and problem.previous.routes
        return ["max_utilization", "rerouting" if moves else "contention"]
    for term in [terms] if isinstance(terms, str) else terms:
        if term not in TERMS:
            raise InputError(describe_unknown("term", term, TERMS), ("terms",))
    if isinstance(terms, str) or len(set(terms)) < 2:
        raise InputError("a front needs two terms or more", ("terms",))
    return list(dict.fromkeys(terms))


class _Front:
    def __init__(
        self,
        instance: Instance,
        terms: list[str],
        settings: RunSettings,
        stopped: Callable[[], bool],
    ) -> None:
        self._instance, self._settings, self._stopped = instance, settings, stopped
        self._left = settings.time_limit or math.inf
        self.terms, self.complete = terms, False
        self.rows: list[dict[str, Any]] = []

    def sweep(self) -> None:
        for beta in _BETAS:
            if self._has_time():
                self._add(self._solve(self._instance, "sa-jrca", 1, beta=beta), beta=beta)

    def search(self) -> None:
        """What no known point dominates is a union of boxes. The least sum of the terms in a box
        is a new point, and splits each box that holds it in one box per term.
        """
        boxes: list[Box] = [(math.inf,) * len(self.terms)]
        empty: list[Box] = []
        certain = True
        while boxes and self._has_time():
            result = self._solve(self._within(boxes[0]), "exact", 0.5)
            certain &= result.status in ("optimal", "infeasible")
            if result.plan is None:
                empty.append(boxes.pop(0))
                continue
            self._add(result)
            point = [result.metrics[term] for term in self.terms]
            parts = [part for box in boxes for part in _split(box, point) if min(part) > _FINEST]
            parts = list(dict.fromkeys(parts))
            boxes = [
                box
                for box in parts
                if not any(_inside(box, other) for other in [*empty, *filter(box.__ne__, parts)])
            ]
        self.complete = certain and not boxes

    def undominated(self) -> Iterator[dict[str, Any]]:
        points = [tuple(row[term] for term in self.terms) for row in self.rows]
        for at, point in enumerate(points):
            if point not in points[:at] and not any(
                _inside(p, point) for p in points if p != point
            ):
                yield self.rows[at]

    def _has_time(self) -> bool:
        return self._left > 0.01 and not self._stopped()

    def _within(self, box: Box) -> Instance:
        problem = require_kind(self._instance, ReconfigurationProblem, "")
        limits = (problem.limits or Limits()).to_dict()
        for term, value in zip(self.terms, box, strict=True):
            if value < math.inf:
                below = value - max(_RESOLUTION * value, _FINEST)
                limits[term] = min(below, limits.get(term, math.inf))
        weights = {term: float(term in self.terms) for term in TERMS}
        changed = problem.replace(weights=weights, limits=limits, order=None)
        return self._instance.replace(problem=changed)

    def _solve(self, instance: Instance, method: str, share: float, **options: float) -> Result:
        settings = self._settings.replace(time_limit=share * self._left)
        result = solve_with(instance, method, options, settings, False, self._stopped)
        self._left -= result.seconds
        return result

    def _add(self, found: Result, **columns: float) -> None:
        if found.plan is not None:
            method = method_from_plan(self._instance.problem.kind, found.method, found.plan)
            result = solve_with(self._instance, method, {}, self._settings)
            figures = {"objective": result.objective, "proven": found.status == "optimal"}
            self.rows.append({**result.metrics, **figures, **columns, "result": result})


def _split(box: Box, point: list[float]) -> list[Box]:
    if not np.less(point, box).all():
        return [box]
    return [(*box[:at], value, *box[at + 1 :]) for at, value in enumerate(point)]


def _inside(box: Box, other: Box) -> bool:
    return bool(np.less_equal(box, other).all())
