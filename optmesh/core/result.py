"""The result of one method on one instance."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from optmesh.base.errors import InputError, quote_value
from optmesh.base.files import PathLike, write_json
from optmesh.base.records import (
    FORMAT_VERSION,
    NUMERIC,
    FrozenMapping,
    Name,
    Number,
    Record,
    Version,
)
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, Sense, kind_of

if TYPE_CHECKING:
    import pandas as pd

OPTIMAL_GAP = 1e-4
# Solvers and the checker work to about 1e-6, so a plan may pass a true bound by this share.
BOUND_SLACK = 1e-5

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Seed = Annotated[int, Field(ge=0, lt=2**64), NUMERIC]


def _within_reach(value: Any) -> Any:
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(f"is too large: {quote_value(value)}")
    return value


MetricValue = Annotated[int | float, BeforeValidator(_within_reach)]
Step = FrozenMapping[str, MetricValue | None]
Row = FrozenMapping[str, MetricValue | str | None]


class Result(Record):
    """A checked plan with its objective and a proven bound, or the reason that there is none."""

    format_version: Version = FORMAT_VERSION
    optmesh_version: Name | None = None
    method: Name
    seed: Seed = 0
    options: FrozenMapping[str, bool | int | float | str | None] = Field({}, validate_default=True)
    time_limit: Number | None = None
    work_limit: Number | None = None
    status: Status
    reason: str | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    sense: Sense
    objective: Number | None = None
    bound: Number | None = None
    gap: Number | None = None
    seconds: Number
    metrics: FrozenMapping[str, MetricValue] = Field({}, validate_default=True)
    instance: Instance
    plan: Plan | None = None
    steps: tuple[Step, ...] = ()
    details: FrozenMapping[str, tuple[Row, ...]] = Field({}, validate_default=True)

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, gap={self.gap}"
        return f"<Result of {self.method} on {self.instance.name!r}: {self.status}, {figures}>"

    __str__ = __repr__

    @field_validator("plan", mode="before")
    @classmethod
    def _of_the_instances_kind(cls, plan: Any, info: ValidationInfo) -> Any:
        if plan is None or "instance" not in info.data:
            return None
        return kind_of(info.data["instance"]).read_plan(plan)

    @property
    def nodes(self) -> "pd.DataFrame":
        """One row per router."""
        return self._table("nodes")

    @property
    def links(self) -> "pd.DataFrame":
        """One row per link that the plan uses or sets up."""
        return self._table("links")

    @property
    def flows(self) -> "pd.DataFrame":
        """One row per flow or demand."""
        return self._table("flows")

    @property
    def schedule(self) -> "pd.DataFrame":
        """One row per transmission."""
        return self._table("schedule")

    @property
    def changes(self) -> "pd.DataFrame":
        """One row per radio to tune and per route to set."""
        return self._table("changes")

    @property
    def failures(self) -> "pd.DataFrame":
        """One row per router, with those who are cut off when it fails."""
        return self._table("failures")

    @property
    def history(self) -> "pd.DataFrame":
        """The best objective and bound over time, with any columns of the method's own."""
        import pandas as pd

        shared = ["seconds", "objective", "bound"]
        columns = list(dict.fromkeys(shared + [key for step in self.steps for key in step]))
        table = pd.DataFrame([dict(step) for step in self.steps], columns=columns)
        return table.astype(dict.fromkeys(shared, float))

    def to_dict(self) -> dict[str, Any]:
        """The plain lists and dicts of the file format. A figure that is absent stays, as null."""
        present = super().to_dict()
        return {key: present.get(key) for key in type(self).model_fields}

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, atomically."""
        write_json(path, self.to_dict())

    def _table(self, name: str) -> "pd.DataFrame":
        """The plan's table, with the method's details joined on the columns that both have."""
        import pandas as pd

        kind = kind_of(self.instance)
        if name not in kind.tables:
            raise AttributeError(f"a {self.instance.problem.kind} result has no {name}")
        table = pd.DataFrame(kind.tables[name](self.instance, self.plan or kind.empty_plan))
        rows = self.details.get(name, ())
        keys = [key for key in rows[0] if key in table] if rows else []
        by_key = {tuple(row.get(key) for key in keys): row for row in rows}
        found = [by_key.get(tuple(own), {}) for own in table[keys].to_numpy(dtype=object)]
        extra = dict.fromkeys(key for row in rows for key in row if key not in table)
        columns: dict[str, Any] = {
            key: [math.nan if r.get(key) is None else r[key] for r in found] for key in extra
        }
        return table.assign(**columns) if self.plan else table.iloc[:0]


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return 0.0 if bound == objective else abs(bound - objective) / max(abs(bound), abs(objective))


def status_of_plan(gap: float | None) -> Status:
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"


def is_better(sense: Sense, value: float, than: float) -> bool:
    return value > than if sense == "max" else value < than


def beats_bound(sense: Sense, objective: float, bound: float) -> bool:
    """Whether a checked plan is better than a bound allows, by more than rounding."""
    return (
        is_better(sense, objective, bound) and (relative_gap(objective, bound) or 0) > BOUND_SLACK
    )
