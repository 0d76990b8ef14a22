"""One run of many, and what comes of it."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from statistics import fmean
from typing import Any

from optmesh import __version__
from optmesh.base.errors import NotApplicableError, RejectedPlanError, make_printable
from optmesh.base.records import FrozenMapping, Number, Record
from optmesh.core.result import MetricValue, Result
from optmesh.problems.instance import Instance
from optmesh.readers.traffic import Traffic
from optmesh.solving.method import Method
from optmesh.solving.reconfiguration.replan import solve_intervals
from optmesh.solving.solve import RunSettings, solve_with

_PACKAGES = ("highspy", "networkx", "numba", "numpy", "pyomo", "scipy")


@dataclass(frozen=True)
class Job:
    instance: Instance
    method: Method
    options: Mapping[str, Any]
    settings: RunSettings
    traffic: Traffic | None = None  # With it, the run is a whole `replan`.
    timeout: float | None = None
    keep: bool = False  # Whether the results are wanted too.

    @property
    def columns(self) -> dict[str, Any]:
        return {"kind": self.method.kind, "method": self.method.name, "seed": self.settings.seed}

    @property
    def patience(self) -> float:
        """The seconds after which the run is ended by force."""
        limit, work = self.settings.time_limit, self.settings.work_limit
        each = 1.5 * (limit or self.method.time_limit) + 10 if limit or not work else 20 * work + 60
        return self.timeout or each * (1 + len(self.traffic or ()))


class Outcome(Record):
    """A run's own figures, before it is measured against the others."""

    status: str
    objective: Number | None = None
    bound: Number | None = None
    seconds: Number | None = None
    reason: str | None = None
    relays: str = ""  # Those that the plan adds: a bound holds for one network only.
    metrics: FrozenMapping[str, MetricValue] | None = None


@dataclass(frozen=True)
class Done:
    outcome: Outcome
    results: tuple[dict[str, Any], ...] = ()
    versions: Mapping[str, str] | None = None
    final: bool = True  # False if it was cut short by no fault of its own.


def failed(status: str, reason: str, seconds: float | None = None, final: bool = True) -> Done:
    outcome = Outcome(status=status, reason=make_printable(reason)[:500], seconds=seconds)
    return Done(outcome, (), _versions(), final)


def perform(job: Job, stopped: Callable[[], bool]) -> Done:
    """Whatever goes wrong in the method is an outcome too."""
    try:
        if job.traffic is None:
            results = [
                solve_with(job.instance, job.method, job.options, job.settings, False, stopped)
            ]
        else:
            results = [
                *solve_intervals(
                    job.instance, job.traffic, job.method, job.options, job.settings, stopped
                )
            ]
    except NotApplicableError as error:
        return failed("not_applicable", error.cause)
    except RejectedPlanError as error:
        return failed("rejected", str(error))
    except (Exception, SystemExit) as error:
        return failed("error", f"{type(error).__name__}: {error}")
    outcome = _of_one(results[0]) if job.traffic is None else _over_time(results)
    interrupted = any(result.interrupted for result in results)
    return Done(
        outcome.replace(reason="interrupted") if interrupted else outcome,
        tuple(result.to_dict() for result in results if job.keep),
        _versions(),
        not interrupted,
    )


def _of_one(result: Result) -> Outcome:
    keys = ("status", "objective", "bound", "seconds", "reason", "metrics")
    relays = " ".join(
        relay.model_dump_json(exclude_none=True) for relay in getattr(result.plan, "relays", ())
    )
    return Outcome(**{key: getattr(result, key) for key in keys}, relays=relays)


def _over_time(results: list[Result]) -> Outcome:
    """Means over the intervals. Each method meets its own previous states, so there is no bound."""
    seconds = sum(result.seconds for result in results)
    for at, result in enumerate(results, 1):
        if result.objective is None:
            return Outcome(
                status="no_solution", reason=f"interval {at}: {result.reason}", seconds=seconds
            )
    metrics = {key: fmean(result.metrics[key] for result in results) for key in results[0].metrics}
    objective = fmean(result.objective or 0.0 for result in results)
    return Outcome(status="feasible", objective=objective, seconds=seconds, metrics=metrics)


@cache
def _versions() -> dict[str, str]:
    own = {"optmesh": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _PACKAGES}
