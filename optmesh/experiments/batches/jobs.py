"""A job, which is one run of one method on one instance, and the outcome of running it."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from statistics import fmean
from typing import Any

import pandas as pd
from pydantic import Field

from optmesh import __version__
from optmesh.base.errors import (
    InputError,
    NotApplicableError,
    RejectedPlanError,
    SimulationError,
    make_printable,
)
from optmesh.base.records import FrozenMapping, Number, Record
from optmesh.core.result import MetricValue, Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.readers.traffic import Traffic
from optmesh.simulation.measures import summarize_packets
from optmesh.simulation.running import is_ns3_installed
from optmesh.simulation.settings import SimulationSettings
from optmesh.simulation.simulate import simulate_with
from optmesh.solving.method import Method
from optmesh.solving.reconfiguration.replan import solve_intervals
from optmesh.solving.solve import RunSettings, solve_with

# The packages whose versions are saved with each run, because they can affect its result.
_RECORDED_PACKAGES = ("highspy", "networkx", "numba", "numpy", "pyomo", "scipy")

# A reason ends up in a table cell, so the text of a long exception is cut to this many characters.
_MAX_REASON_LENGTH = 500

# The default timeout is a multiple of the run's limit plus a margin. It is only meant to end a run
# that hangs, so it is generous. A work limit gets more, since work takes longer on a busy machine.
_TIMEOUT_PER_SECOND = 1.5
_TIME_LIMIT_MARGIN_SECONDS = 10
_TIMEOUT_PER_WORK_UNIT = 20
_WORK_LIMIT_MARGIN_SECONDS = 60
# A simulation adds to that. ns-3 has to load, and a busy network runs slower than real time.
_TIMEOUT_PER_SIMULATED_SECOND = 60
_SIMULATION_MARGIN_SECONDS = 600


@dataclass(frozen=True)
class Job:
    """Everything that is needed to make one run, in this process or in another.

    Attributes
    ----------
    instance
        The instance to solve.
    method
        The method to solve it with.
    options
        The method's options.
    settings
        The seed, the limits and the number of cores.
    traffic
        The traffic in each of several intervals. If it is given, the job is a run over time: it
        makes one plan per interval, as ``replan`` does.
    timeout
        The timeout that the user has set, in seconds, if any.
    keep_results
        Whether the job's report should hold the full results as well as the outcome.
    simulation
        The settings with which the plans are also simulated in ns-3, if they are.
    """

    instance: Instance
    method: Method
    options: Mapping[str, Any]
    settings: RunSettings
    traffic: Traffic | None = None
    timeout: float | None = None
    keep_results: bool = False
    simulation: SimulationSettings | None = None

    @property
    def columns(self) -> dict[str, Any]:
        """The cells that identify this job in a table of runs, apart from the instance's name."""
        return {"kind": self.method.kind, "method": self.method.name, "seed": self.settings.seed}

    @property
    def effective_timeout(self) -> float:
        """The seconds after which the job's process is killed: the user's timeout, or a default."""
        if self.timeout is not None:
            return self.timeout
        work_limit = self.settings.work_limit
        time_limit = self.method.time_limit_for(self.settings.time_limit, work_limit)
        if time_limit is not None:
            seconds_per_plan = _TIMEOUT_PER_SECOND * time_limit + _TIME_LIMIT_MARGIN_SECONDS
        else:
            assert work_limit is not None
            seconds_per_plan = _TIMEOUT_PER_WORK_UNIT * work_limit + _WORK_LIMIT_MARGIN_SECONDS
        if self.traffic is None:
            intervals = 1
            timeout = seconds_per_plan
        else:
            intervals = len(self.traffic)
            # The limits apply to each interval, and a method may make one more plan beforehand.
            timeout = seconds_per_plan * (1 + intervals)
        if self.simulation is not None:
            timeout += _TIMEOUT_PER_SIMULATED_SECOND * intervals * self.simulation.seconds
            timeout += _SIMULATION_MARGIN_SECONDS
        return timeout


class Outcome(Record):
    """The figures of one run, before they are compared with those of other runs."""

    status: str = Field(
        description="The status of the run's result; or not_applicable, error, timeout, rejected "
        "or lost if the run gave no result."
    )
    objective: Number | None = Field(
        default=None,
        description="The objective of the plan, in the unit of the problem's kind. For a run over "
        "time, it is the mean over the intervals.",
    )
    bound: Number | None = Field(
        default=None,
        description="The bound that this run proved, in the unit of the objective.",
    )
    conditional_bound: Number | None = Field(
        default=None,
        description="The bound that this run proved for the plans that meet the condition.",
    )
    condition: str | None = Field(
        default=None,
        description="The plans for which the conditional bound holds, in words such as 'with the "
        "same relays'.",
    )
    seconds: Number | None = Field(default=None, description="The duration of the run, in seconds.")
    reason: str | None = Field(
        default=None,
        description="The reason why the run has no plan or ended early, or a warning of its "
        "simulation.",
    )
    relays: str = Field(
        default="",
        description="The relays that the plan adds to the network, as JSON text. Runs share a "
        "conditional bound only if they add the same relays.",
    )
    metrics: FrozenMapping[str, MetricValue] | None = Field(
        default=None,
        description="The metrics of the plan by name. For a run over time, they are the means over "
        "the intervals.",
    )


@dataclass(frozen=True)
class JobReport:
    """What comes back from the process that ran a job.

    Attributes
    ----------
    outcome
        The figures of the run.
    results
        The full results in the form of result files, if the job asked for them. A run over time
        has one per interval.
    versions
        The versions of Python and of the main packages, by name, in the process that made this
        report.
    final
        False if the run was interrupted or lost, which is not the method's fault. A study does not
        save such a run, so it is repeated when the study is resumed.
    """

    outcome: Outcome
    results: tuple[dict[str, Any], ...]
    versions: Mapping[str, str]
    final: bool


def report_failure(
    status: str, reason: str, *, seconds: float | None = None, final: bool = True
) -> JobReport:
    """Return the report of a job that ended without a result."""
    short_reason = make_printable(reason)[:_MAX_REASON_LENGTH]
    outcome = Outcome(status=status, reason=short_reason, seconds=seconds)
    return JobReport(outcome=outcome, results=(), versions=_package_versions(), final=final)


def run_job(job: Job, stopped: Callable[[], bool]) -> JobReport:
    """Run a job in this process, until it ends or ``stopped()`` returns true.

    An exception in the method is not raised. It is reported as the outcome, so that one bad run
    does not end a whole batch.
    """
    if job.simulation is not None and not is_ns3_installed():
        return report_failure("lost", "the worker lacks the extra ns3", final=False)
    try:
        results = _solve(job, stopped)
    except NotApplicableError as error:
        return report_failure("not_applicable", error.cause)
    except RejectedPlanError as error:
        return report_failure("rejected", str(error))
    except (Exception, SystemExit) as error:
        return report_failure("error", f"{type(error).__name__}: {error}")

    outcome = _outcome_of_result(results[0]) if job.traffic is None else _outcome_over_time(results)
    interrupted = any(result.interrupted for result in results)
    if job.simulation is not None and outcome.objective is not None and not interrupted:
        try:
            flows = simulate_with(results, job.simulation, job.settings.seed, stopped=stopped)
            outcome = _with_packet_measures(outcome, flows)
        except (InputError, SimulationError) as error:
            if not stopped():
                return report_failure("error", f"the simulation failed: {error}")
            interrupted = True
    if interrupted:
        outcome = outcome.replace(reason="interrupted")
    kept_results = tuple(result.to_dict() for result in results) if job.keep_results else ()
    return JobReport(
        outcome=outcome, results=kept_results, versions=_package_versions(), final=not interrupted
    )


def _solve(job: Job, stopped: Callable[[], bool]) -> list[Result]:
    """Return the job's single result, or one result per interval for a run over time."""
    if job.traffic is not None:
        results = solve_intervals(
            job.instance, job.traffic, job.method, job.options, job.settings, stopped
        )
        return list(results)
    result = solve_with(
        job.instance, job.method, job.options, job.settings, progress=False, cancelled=stopped
    )
    return [result]


def _with_packet_measures(outcome: Outcome, flows: pd.DataFrame) -> Outcome:
    """Add a simulation's measures to the metrics of an outcome, and its warnings to the reason."""
    metrics = {**(outcome.metrics or {}), **summarize_packets(flows)}
    remarks = [remark for remark in [outcome.reason, *flows.attrs["notes"]] if remark]
    return outcome.replace(metrics=metrics, reason="; ".join(remarks) or None)


def _outcome_of_result(result: Result) -> Outcome:
    relays = getattr(result.plan, "relays", ())  # The plans of most kinds cannot add any.
    # A bound under any other condition is the run's own, and says nothing about other runs' plans.
    is_shared = result.condition == kind_of(result.instance).bound_condition(result.instance)
    return Outcome(
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        conditional_bound=result.conditional_bound if is_shared else None,
        condition=result.condition if is_shared else None,
        seconds=result.seconds,
        reason=result.reason,
        relays=" ".join(relay.model_dump_json(exclude_none=True) for relay in relays),
        metrics=result.metrics,
    )


def _outcome_over_time(results: list[Result]) -> Outcome:
    """Average the results of a run over time. The run fails if any interval has no plan.

    The outcome has no bound. Each interval starts from the method's own previous plan, so
    different methods solve different problems and cannot share a bound.
    """
    seconds = sum(result.seconds for result in results)
    objectives = []
    for interval, result in enumerate(results, start=1):
        if result.objective is None:
            reason = f"interval {interval}: {result.reason}"
            return Outcome(status="no_solution", reason=reason, seconds=seconds)
        objectives.append(result.objective)
    metrics = {
        name: fmean(result.metrics[name] for result in results) for name in results[0].metrics
    }
    return Outcome(status="feasible", objective=fmean(objectives), seconds=seconds, metrics=metrics)


@cache
def _package_versions() -> dict[str, str]:
    versions = {"optmesh": __version__, "python": platform.python_version()}
    for package in _RECORDED_PACKAGES:
        versions[package] = version(package)
    return versions
