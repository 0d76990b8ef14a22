"""The result of one method on one instance, and how objectives and bounds are compared."""

import math
from collections.abc import Mapping, Sequence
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

# A plan is called optimal if its relative gap is at most this.
OPTIMAL_GAP = 1e-4
# Solvers and the checker work to a precision of about 1e-6. So a valid plan may seem better than a
# valid bound, and that counts as a contradiction only beyond this relative gap.
BOUND_SLACK = 1e-5

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Seed = Annotated[int, Field(ge=0, lt=2**64), NUMERIC]


def _refuse_huge_integer(value: Any) -> Any:
    """Refuse an integer beyond 64 bits, which JSON can hold but a table cannot."""
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(f"is too large: {quote_value(value)}")
    return value


MetricValue = Annotated[int | float, BeforeValidator(_refuse_huge_integer)]
_HistoryRow = FrozenMapping[str, MetricValue | None]
_DetailRow = FrozenMapping[str, MetricValue | str | None]


class Result(Record):
    """A checked plan with its objective and bound, or the reason why there is no plan.

    Results come from ``solve`` and ``load_result``. They are immutable. The parameters below are
    the attributes of a result, and also the keys of its file. The properties ``nodes``, ``links``,
    ``interfaces``, ``flows``, ``schedule``, ``changes``, ``failures`` and ``history`` give it as
    DataFrames. If there is no plan, the tables of the plan have no rows.

    Parameters
    ----------
    format_version : int, default 1
        The version of the file format.
    optmesh_version : str or None, default None
        The release of optmesh that made the result.
    method : str
        The name of the method.
    seed : int, default 0
        The seed of the method's random numbers.
    options : mapping, default {}
        The options of the method, with their defaults filled in.
    time_limit : float or None, default None
        The time limit of the run, in seconds.
    work_limit : float or None, default None
        The work limit of the run, in units of roughly one second.
    status : {"optimal", "feasible", "infeasible", "no_solution"}
        ``optimal`` is a plan with a gap of at most 0.0001, and ``feasible`` is any other plan.
        ``infeasible`` means that no plan exists for the network as it is, without added relays, and
        ``no_solution`` that none was found.
    reason : str or None, default None
        Why there is no plan.
    notes : tuple of str, default ()
        Remarks on the instance or the run that matter for reading the result.
    interrupted : bool, default False
        Whether Ctrl-C ended the run.
    sense : {"max", "min"}
        Whether the objective is maximised or minimised.
    objective : float or None, default None
        The value of the plan as the checker computes it. Its unit depends on the problem.
    bound : float or None, default None
        A proven limit, in the same unit: no plan of the instance is better. It is None if the
        method proves no bound.
    gap : float or None, default None
        The relative gap, ``abs(bound - objective) / max(abs(bound), abs(objective))``.
    conditional_bound : float or None, default None
        A proven limit that holds only for the plans that ``condition`` describes. Other plans of
        the instance may be better, so ``bound``, ``gap`` and ``status`` never rest on it.
    condition : str or None, default None
        The words that complete "the conditional bound holds for plans ...", such as "with the same
        relays". A result has both ``conditional_bound`` and ``condition``, or neither.
    seconds : float
        How long the run took, in seconds.
    metrics : mapping of str to float, default {}
        Further figures of the plan and the run, by name.
    instance : Instance
        The instance that was solved.
    plan : plan of the instance's kind, or None, default None
        The best plan that was found. Its attributes are the keys of the plan in a result file.
    steps : tuple of mapping, default ()
        The rows of ``history``.
    details : mapping of str to tuple of mapping, default {}
        By the name of a table, rows with the columns that the method adds to that table.

    Raises
    ------
    InputError
        If a key is unknown or a value is invalid. Making a result does not run the checker.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2", "exact")
    >>> result.status, result.gap
    ('optimal', 0.0)
    >>> result.nodes["router"].tolist()
    ['n1', 'n2', 'n3', 'n4']
    """

    format_version: Version = Field(
        default=FORMAT_VERSION, description="The version of the file format."
    )
    optmesh_version: Name | None = Field(
        default=None, description="The release of optmesh that made the result."
    )
    method: Name = Field(description="The name of the method that was run.")
    seed: Seed = Field(default=0, description="The seed of the method's random numbers.")
    options: FrozenMapping[str, bool | int | float | str | None] = Field(
        default={},
        validate_default=True,
        description="The options of the method, with their defaults filled in.",
    )
    time_limit: Number | None = Field(
        default=None, description="The time limit of the run in seconds, or null if it had none."
    )
    work_limit: Number | None = Field(
        default=None,
        description="The work limit of the run in units of roughly one second, or null if it had "
        "none.",
    )
    status: Status = Field(
        description="The status is optimal for a plan with a gap of at most 0.0001, feasible for "
        "any other plan, infeasible if no plan exists for the network as it is, and no_solution if "
        "none was found."
    )
    reason: str | None = Field(
        default=None, description="Why there is no plan, or null if there is one."
    )
    notes: tuple[str, ...] = Field(
        default=(),
        description="Remarks on the instance or the run that matter for reading the result.",
    )
    interrupted: bool = Field(default=False, description="Whether Ctrl-C ended the run.")
    sense: Sense = Field(description="Whether the objective is maximised or minimised.")
    objective: Number | None = Field(
        default=None,
        description="The value of the plan as the checker computes it. Its unit depends on the "
        "problem.",
    )
    bound: Number | None = Field(
        default=None,
        description="No plan of the instance has a better objective than this. It is null if the "
        "method proves no bound.",
    )
    gap: Number | None = Field(
        default=None,
        description="The difference between the bound and the objective, as a share of whichever "
        "is larger in size.",
    )
    conditional_bound: Number | None = Field(
        default=None,
        description="No plan that meets the condition has a better objective than this, but other "
        "plans of the instance may. It is null if the method proves no such bound.",
    )
    condition: str | None = Field(
        default=None,
        description="The plans for which the conditional bound holds, in words such as 'with the "
        "same relays'. It is null if there is no conditional bound.",
    )
    seconds: Number = Field(description="How long the run took, in seconds.")
    metrics: FrozenMapping[str, MetricValue] = Field(
        default={},
        validate_default=True,
        description="Further figures of the plan and the run, by name.",
    )
    instance: Instance = Field(
        description="The whole instance that was solved, so that the file can be checked alone."
    )
    plan: Plan | None = Field(
        default=None,
        description="The best plan that was found, or null. Its keys depend on the problem's kind.",
    )
    steps: tuple[_HistoryRow, ...] = Field(
        default=(),
        description="The history of the run. Each row has the seconds since the start, the best "
        "objective and bound so far, and any columns that the method adds.",
    )
    details: FrozenMapping[str, tuple[_DetailRow, ...]] = Field(
        default={},
        validate_default=True,
        description="By the name of a table of the result, rows with the columns that the method "
        "adds to that table.",
    )

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, gap={self.gap}"
        if self.conditional_bound is not None:
            figures += f", conditional_bound={self.conditional_bound} for plans {self.condition}"
        return f"<Result of {self.method} on {self.instance.name!r}: {self.status}, {figures}>"

    __str__ = __repr__

    @field_validator("plan", mode="before")
    @classmethod
    def _read_plan(cls, plan: Any, info: ValidationInfo) -> Any:
        """Read the plan as one of the instance's kind. An invalid instance has its own error."""
        if plan is None or "instance" not in info.data:
            return None
        return kind_of(info.data["instance"]).read_plan(plan)

    def model_post_init(self, _: Any) -> None:
        """Refuse a conditional bound without its condition, and a condition without its bound."""
        if self.conditional_bound is not None and not self.condition:
            raise InputError("is needed, because there is a conditional_bound", ("condition",))
        if self.conditional_bound is None and self.condition is not None:
            raise InputError("is needed, because there is a condition", ("conditional_bound",))

    @property
    def conditional_gap(self) -> float | None:
        """The relative gap to ``conditional_bound``, or None without that bound or a plan."""
        return relative_gap(self.objective, self.conditional_bound)

    @property
    def nodes(self) -> "pd.DataFrame":
        """A DataFrame with one row per router."""
        return self._table("nodes")

    @property
    def links(self) -> "pd.DataFrame":
        """A DataFrame with one row per link that the plan uses or sets up."""
        return self._table("links")

    @property
    def interfaces(self) -> "pd.DataFrame":
        """A DataFrame with one row per radio, with its current and its planned channel.

        Raises
        ------
        AttributeError
            If the problem is not a deployment.
        """
        return self._table("interfaces")

    @property
    def flows(self) -> "pd.DataFrame":
        """A DataFrame with one row per flow or demand.

        Raises
        ------
        AttributeError
            If the kind of problem has no flows or demands.
        """
        return self._table("flows")

    @property
    def schedule(self) -> "pd.DataFrame":
        """A DataFrame with one row per transmission of the plan's schedule.

        Raises
        ------
        AttributeError
            If the plans of this kind of problem have no schedule.
        """
        return self._table("schedule")

    @property
    def changes(self) -> "pd.DataFrame":
        """A DataFrame with one row per radio to tune and, in a reconfiguration, per route to set.

        Raises
        ------
        AttributeError
            If the problem is neither a reconfiguration nor a deployment.
        """
        return self._table("changes")

    @property
    def failures(self) -> "pd.DataFrame":
        """A DataFrame with one row per router, listing the routers that its failure cuts off."""
        return self._table("failures")

    @property
    def history(self) -> "pd.DataFrame":
        """A DataFrame of the best objective and bound over time, with the method's own columns.

        If the run proved a conditional bound, that has the column ``conditional_bound``.
        """
        import pandas as pd

        common_columns = ["seconds", "objective", "bound"]
        method_columns = [name for name in _keys_of(self.steps) if name not in common_columns]
        rows = [dict(step) for step in self.steps]
        table = pd.DataFrame(rows, columns=common_columns + method_columns)
        return table.astype(dict.fromkeys(common_columns, float))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain lists and dicts, in the form that its file has.

        Returns
        -------
        dict
            Every field by name. Unlike in other records, a field that is None is included.
        """
        present = super().to_dict()
        return {key: present.get(key) for key in type(self).model_fields}

    def save(self, path: PathLike) -> None:
        """Write the result to a JSON file, which ``load_result`` can read.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. An existing file is replaced only once the new one is complete.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_json(path, self.to_dict())

    def _table(self, name: str) -> "pd.DataFrame":
        """Build one of the plan's tables, with the columns that the method adds to it."""
        import pandas as pd

        kind = kind_of(self.instance)
        if name not in kind.tables:
            raise AttributeError(f"a {self.instance.problem.kind} result has no {name}")
        build_columns = kind.tables[name]
        if self.plan is None:
            # The table has its usual columns, but no rows.
            return pd.DataFrame(build_columns(self.instance, kind.empty_plan)).iloc[:0]
        table = pd.DataFrame(build_columns(self.instance, self.plan))
        return _join_details(table, self.details.get(name, ()))


def _keys_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """List the keys that occur in some rows, in the order in which they first appear."""
    return list(dict.fromkeys(key for row in rows for key in row))


def _join_details(table: "pd.DataFrame", details: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
    """Add a method's columns to a table, by a left join on the columns that both have."""
    if not details:
        return table
    join_columns = [name for name in details[0] if name in table]
    detail_by_key = {tuple(row.get(name) for name in join_columns): row for row in details}
    table_keys = table[join_columns].to_numpy(dtype=object)
    matches = [detail_by_key.get(tuple(key), {}) for key in table_keys]
    new_columns: dict[str, Any] = {}
    for name in _keys_of(details):
        if name not in table:
            values = [match.get(name) for match in matches]
            new_columns[name] = [math.nan if value is None else value for value in values]
    return table.assign(**new_columns)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Return the difference of two values as a share of the larger, or None if one is missing."""
    if objective is None or bound is None:
        return None
    if bound == objective:
        return 0.0
    return abs(bound - objective) / max(abs(bound), abs(objective))


def settle_at_zero(
    instance: Instance, objective: float | None, bound: float | None
) -> float | None:
    """Return the bound, or the objective in its place if both are 0 but for rounding errors.

    The relative gap between two such values is 100% or more, although they mean the same.
    """
    if objective is None or bound is None:
        return bound
    is_noise = kind_of(instance).is_noise
    return objective if is_noise(instance, bound) and is_noise(instance, objective) else bound


def status_of_plan(gap: float | None) -> Status:
    """Return the status of a result that has a plan with this gap."""
    if gap is not None and gap <= OPTIMAL_GAP:
        return "optimal"
    return "feasible"


def is_better(sense: Sense, value: float, than: float) -> bool:
    """Return whether one objective value is strictly better than another."""
    return value > than if sense == "max" else value < than


def beats_bound(sense: Sense, objective: float, bound: float) -> bool:
    """Return whether a plan is better than a bound allows, by more than rounding can explain."""
    if not is_better(sense, objective, bound):
        return False
    gap = relative_gap(objective, bound)
    return gap is not None and gap > BOUND_SLACK
