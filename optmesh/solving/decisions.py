"""``Decisions``: the part of a plan that a user chooses, and that optmesh completes and scores."""

import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, Self

from optmesh.base.errors import MAX_VIOLATIONS_SHOWN, InputError, join_names
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.problems.instance import Instance

# These decisions are mappings whose keys are routers.
_BY_ROUTER = ("radios", "routes")


class Decisions(Record):
    """The base class of each kind's decisions, which are in ``<kind>/decisions.py``.

    The fields of a subclass are the keywords of ``evaluate``, and the keys of a file of decisions.
    """

    @classmethod
    def from_plan(cls, plan: Mapping[str, Any]) -> Self:
        """Return the decisions in a whole or partial plan. By default they have the same keys."""
        return cls(**{name: plan[name] for name in cls.model_fields if name in plan})

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Return the decisions in the keywords of a function, where None means "not given"."""
        given = {name: value for name, value in keywords.items() if value is not None}
        for name, value in given.items():
            if _is_pandas(value, "Series") and name in _BY_ROUTER:
                given[name] = value.to_dict()
        return cls(**given)

    @abstractmethod
    def violations(self, instance: Instance) -> Iterable[str]:
        """Say where the decisions name something unknown, or ask for what the network cannot do."""

    @abstractmethod
    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the best plan with these valid decisions, or else raise ``NoPlanError``."""

    def require_valid(self, instance: Instance) -> None:
        """Raise ``InputError`` if there are any violations."""
        violations = list(self.violations(instance))
        if violations:
            raise InputError(join_names(violations, at_most=MAX_VIOLATIONS_SHOWN))


def is_table(value: object) -> bool:
    """Return whether a decision is given as a DataFrame."""
    return _is_pandas(value, "DataFrame")


def rows_of(table: Any, record_class: type[Record]) -> list[dict[str, Any]]:
    """Return the rows of a DataFrame, with only those columns that are fields of a record."""
    columns = [name for name in record_class.model_fields if name in table.columns]
    rows: list[dict[str, Any]] = table[columns].to_dict("records")
    return rows


def _is_pandas(value: object, class_name: str) -> bool:
    """Test for a class of pandas without importing it, which the command should not wait for."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, class_name))
