"""``Decisions``: the part of a plan that a user chooses, and that optmesh completes and scores."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, Self

from optmesh.base.errors import MAX_VIOLATIONS_SHOWN, InputError, join_names
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan


class Decisions(Record):
    """The base class of each kind's decisions, which are in ``<kind>/decisions.py``.

    The fields of a subclass are the keywords of ``evaluate``, and the keys of a file of decisions.
    """

    @classmethod
    def from_plan(cls, plan: Plan) -> Self:
        """Return the decisions of a whole plan. By default, these are its fields of equal name."""
        return cls(**{name: getattr(plan, name) for name in cls.model_fields})

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Return the decisions in the keywords of a function, where None means "not given"."""
        return cls(**{name: value for name, value in keywords.items() if value is not None})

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
