"""The result of one method on one instance."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from optmesh.files import PathLike, write_json
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, Sense, kind_of
from optmesh.records import FORMAT_VERSION, NUMERIC, Frozen, Name, Number, Record, Version

if TYPE_CHECKING:
    import pandas as pd

OPTIMAL_GAP = 1e-4
# Solvers and the checker work to about 1e-6, so a plan may pass a true bound by this share.
BOUND_SLACK = 1e-5

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Seed = Annotated[int, Field(ge=0, lt=2**64), NUMERIC]
Step = Frozen[str, int | float | None]


class Result(Record):
    """A checked plan with its objective and a proven bound, or the reason that there is none."""

    format_version: Version = FORMAT_VERSION
    optmesh_version: Name | None = None
    method: Name
    seed: Seed = 0
    options: Frozen[str, bool | int | float | str | None] = Field({}, validate_default=True)
    time_limit: Number | None = None
    status: Status
    reason: str | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    sense: Sense
    objective: Number | None = None
    bound: Number | None = None
    gap: Number | None = None
    seconds: Number
    metrics: Frozen[str, int | float] = Field({}, validate_default=True)
    instance: Instance
    plan: Plan | None = None
    steps: tuple[Step, ...] = ()

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, gap={self.gap}"
        return f"<Result of {self.method} on {self.instance.name!r}: {self.status}, {figures}>"

    __str__ = __repr__

    @property
    def nodes(self) -> "pd.DataFrame":
        """One row per router."""
        return kind_of(self.instance).tables["nodes"](self.instance, self.plan)

    @property
    def links(self) -> "pd.DataFrame":
        """One row per link and channel."""
        return kind_of(self.instance).tables["links"](self.instance, self.plan)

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


def gap_between(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return 0.0 if bound == objective else abs(bound - objective) / max(abs(bound), abs(objective))


def status_of_plan(gap: float | None) -> Status:
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"


def better(sense: Sense, value: float, than: float) -> bool:
    return value > than if sense == "max" else value < than


def refutes(sense: Sense, objective: float, bound: float) -> bool:
    """Whether a checked plan is better than a bound allows, by more than rounding."""
    return better(sense, objective, bound) and (gap_between(objective, bound) or 0) > BOUND_SLACK
