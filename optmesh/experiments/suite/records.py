"""The record of an instance: its best known plan and bound, and the runs that gave them."""

from typing import Any, NamedTuple

from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.records import (
    FORMAT_VERSION,
    FrozenMapping,
    Name,
    Number,
    PositiveFloat,
    PositiveInt,
    Record,
    Version,
)
from optmesh.core.result import Seed, beats_bound, is_better, relative_gap, status_of_plan
from optmesh.experiments.studies.digests import digest_instance
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Sense, kind_of

# A plan or a bound replaces the recorded one only if it is better by more than this share.
# Otherwise a rounding error would take the credit from the run that came first.
_ROUNDING_ERROR = 1e-9

# A run with one of these statuses has gone wrong. Every instance of the suite has a plan.
FAILED_STATUSES = ("error", "timeout", "rejected", "lost", "infeasible")


class RecordedRun(Record):
    """One run on an instance of the suite, with all that is known to trace and repeat it.

    A run that took place elsewhere has a ``source`` in place of a ``command``.
    """

    command: str | None = Field(default=None, description="The command that repeats the run.")
    source: str | None = Field(
        default=None, description="Whom or what to credit for a plan that was found elsewhere."
    )
    method: Name = Field(description="The name of the method.")
    options: FrozenMapping[str, bool | int | float | str | None] | None = Field(
        default=None, description="The options of the method, if any were stated."
    )
    seed: Seed | None = Field(default=None, description="The seed of the method's random numbers.")
    time_limit: PositiveFloat | None = Field(
        default=None, description="The time limit of the run, in seconds."
    )
    work_limit: PositiveFloat | None = Field(
        default=None, description="The work limit of the run, in units of about one core-second."
    )
    cores: PositiveInt | None = Field(
        default=None, description="The number of cores that the run was allowed to use."
    )
    interrupted: bool | None = Field(
        default=None, description="True if Ctrl-C ended the run before its limit."
    )
    status: Name = Field(
        description="The status of the run's result; or not_applicable, error, timeout or rejected "
        "if the run gave no result."
    )
    objective: Number | None = Field(
        default=None, description="The value of the run's plan, as the checker computes it."
    )
    bound: Number | None = Field(default=None, description="The bound that the run proved.")
    reason: str | None = Field(
        default=None, description="Why the run has no plan, or why its bound was withdrawn."
    )
    seconds: Number | None = Field(default=None, description="The duration of the run, in seconds.")
    date: Name = Field(description="When the run was recorded, in UTC and as in ISO 8601.")
    versions: FrozenMapping[str, str] | None = Field(
        default=None,
        description="The versions of optmesh, Python and the main packages that made the run.",
    )
    source_digest: Name | None = Field(
        default=None,
        description="A hash of the source code of the checkers, models and methods. It tells apart "
        "two states of the code that have the same version.",
    )
    commit: Name | None = Field(
        default=None,
        description="The Git commit of that code, if it ran from a checkout without changes.",
    )
    processor: Name | None = Field(
        default=None, description="The processor on which the run took place."
    )

    def model_post_init(self, _: Any) -> None:
        """Refuse a run that cannot be traced."""
        if not self.command and not self.source:
            raise InputError("is needed, because there is no command", ("source",))

    @property
    def is_complete(self) -> bool:
        """Whether the run came to its own end, without going wrong or being interrupted."""
        return not self.interrupted and self.status not in FAILED_STATUSES

    @property
    def optmesh_version(self) -> str | None:
        """The version of optmesh that made the run, if that is known."""
        return None if self.versions is None else self.versions.get("optmesh")


class SuiteRecord(Record):
    """What is known about one instance of the suite. This is the content of a record's file."""

    format_version: Version = Field(
        default=FORMAT_VERSION, description="The version of the file format."
    )
    instance: Name = Field(description="The name of the instance.")
    instance_digest: Name = Field(description="A hash of the content of the instance.")
    plan_run: RecordedRun | None = Field(
        default=None,
        description="The run that found the best plan. Its objective is the best known value.",
    )
    bound_run: RecordedRun | None = Field(
        default=None, description="The run that proved the best bound."
    )
    runs: tuple[RecordedRun, ...] = Field(
        default=(), description="All runs so far, including those of heuristics and baselines."
    )
    plan: dict[str, Any] | None = Field(
        default=None, description="The best known plan, with the keys that it has in a result file."
    )

    def model_post_init(self, _: Any) -> None:
        """Refuse a plan without its value, and a run that lacks what it is credited with."""
        if self.plan is not None and self.plan_run is None:
            raise InputError("is needed, because there is a plan", ("plan_run",))
        if self.plan is None and self.plan_run is not None:
            raise InputError("is needed, because there is a plan_run", ("plan",))
        if self.plan_run is not None and self.plan_run.objective is None:
            raise InputError("is required but missing", ("plan_run", "objective"))
        if self.bound_run is not None and self.bound_run.bound is None:
            raise InputError("is required but missing", ("bound_run", "bound"))

    @property
    def objective(self) -> float | None:
        """The value of the best known plan."""
        return None if self.plan_run is None else self.plan_run.objective

    @property
    def bound(self) -> float | None:
        """The best known bound."""
        return None if self.bound_run is None else self.bound_run.bound

    @property
    def gap(self) -> float | None:
        """The relative gap between the best known plan and the best known bound."""
        return relative_gap(self.objective, self.bound)

    @property
    def proven(self) -> bool:
        """Whether the best known plan is proven to be optimal."""
        return status_of_plan(self.gap) == "optimal"


class Merged(NamedTuple):
    """The union of two records, and a message for each bound that a checked plan has refuted."""

    record: SuiteRecord
    contradictions: list[str]


def empty_record(instance: Instance) -> SuiteRecord:
    """Return the record of an instance on which nothing has been run."""
    return SuiteRecord(instance=instance.name, instance_digest=digest_instance(instance))


def add_run(
    instance: Instance, record: SuiteRecord, run: RecordedRun, plan: dict[str, Any] | None
) -> Merged:
    """Add a run to a record. ``plan`` is the run's checked plan, if it has one."""
    record_of_run = record.replace(
        plan_run=None if plan is None else run,
        bound_run=None if run.bound is None else run,
        runs=[run],
        plan=plan,
    )
    return merge_records(instance, record, record_of_run)


def merge_records(instance: Instance, earlier: SuiteRecord, later: SuiteRecord) -> Merged:
    """Keep the better plan and the tighter bound of two records, each with its own run.

    In a tie, the earlier record keeps the credit. A bound that the best plan beats is wrong, since
    that plan has passed the checker. It is withdrawn, and the next best bound takes its place.
    """
    sense = kind_of(instance).sense
    best = later if _is_better_plan(sense, later.objective, than=earlier.objective) else earlier

    contradictions = []
    runs = []
    bound_run = None
    for run in dict.fromkeys([*earlier.runs, *later.runs]):
        contradiction = describe_contradiction(sense, best.objective, run.bound)
        if contradiction is None:
            runs.append(run)
        else:
            contradictions.append(f"{contradiction}, which came from: {run.command or run.source}")
            runs.append(run.replace(bound=None, reason=contradiction))
    for candidate in [earlier.bound_run, later.bound_run, *runs]:
        if candidate is None or describe_contradiction(sense, best.objective, candidate.bound):
            continue
        if _is_tighter_bound(
            sense, candidate.bound, None if bound_run is None else bound_run.bound
        ):
            bound_run = candidate
    merged = best.replace(bound_run=bound_run, runs=list(dict.fromkeys(runs)))
    return Merged(record=merged, contradictions=contradictions)


def describe_contradiction(
    sense: Sense, objective: float | None, bound: float | None, noun: str = "bound"
) -> str | None:
    """Say that a checked plan beats a bound, or return None if it does not."""
    if objective is None or bound is None or not beats_bound(sense, objective, bound):
        return None
    return f"a checked plan with the value {objective:.7g} beats the {noun} {bound:.7g}"


def gap_to_best(sense: Sense, objective: float | None, best_known: float | None) -> float | None:
    """Return the relative gap to the best known value, which is negative for a better plan."""
    gap = relative_gap(objective, best_known)
    if gap is not None and _is_better_plan(sense, objective, than=best_known):
        return -gap
    return gap


def _is_better_plan(sense: Sense, objective: float | None, than: float | None) -> bool:
    if objective is None:
        return False
    return than is None or _is_clearly_better(sense, objective, than)


def _is_tighter_bound(sense: Sense, bound: float | None, than: float | None) -> bool:
    if bound is None:
        return False
    return than is None or _is_clearly_better(sense, than, bound)


def _is_clearly_better(sense: Sense, value: float, than: float) -> bool:
    gap = relative_gap(value, than)
    return gap is not None and gap > _ROUNDING_ERROR and is_better(sense, value, than)
