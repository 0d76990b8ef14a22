"""What the user of ``plan`` says about money and changes, and how that alters the instance."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, quote_value
from optmesh.base.files import PathLike
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.readers.candidates.prices import read_kinds
from optmesh.readers.candidates.propose import add_candidates
from optmesh.readers.import_file import Imported

_ABOUT_CANDIDATES = ("propose", "prices", "cable_range_m", "candidates")


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The arguments of ``plan`` that have these names. Each is None unless it was given.

    For messages, ``spell`` turns the name of an argument into what the user wrote, such as a flag.
    """

    budget: float | None
    max_changes: int | None
    propose: str | Iterable[str] | None
    prices: Mapping[str, Any] | None
    cable_range_m: float | None
    candidates: PathLike | pd.DataFrame | None
    spell: Callable[[str], str] = str

    @property
    def input_paths(self) -> list[PathLike]:
        """The files that are read, none of which an output may replace."""
        return [self.candidates] if isinstance(self.candidates, str | os.PathLike) else []

    def check(self, problem: Mapping[str, Any]) -> None:
        """Refuse invalid limits, and arguments that conflict with others or would have no effect.

        ``problem`` has the keys of the problem that were given in another way.
        """
        spell = self.spell
        DeploymentProblem(**self._limits)
        for key in self._limits.keys() & problem.keys():
            cause = f"is also set through {spell('problem')}; give it only once"
            raise InputError(cause, (spell(key),))
        for name in _ABOUT_CANDIDATES:
            if self.budget is None and getattr(self, name) is not None:
                cause = f"has no effect without {spell('budget')}, which may be 0 for free things"
                if "budget" in problem:
                    cause = (
                        f"needs {spell('budget')}; a budget that is set through "
                        f"{spell('problem')} buys only what the instance already offers"
                    )
                raise InputError(cause, (spell(name),))
        if not isinstance(self.propose, Iterable | None):
            cause = f'must be a list such as ["radio", "cable"], not {quote_value(self.propose)}'
            raise InputError(cause, (spell("propose"),))

    def apply(self, imported: Imported) -> Imported:
        """Set the limits of the instance. If there is a budget, add the things to buy."""
        if self._limits:
            problem = imported.instance.problem.replace(**self._limits)
            imported = replace(imported, instance=imported.instance.replace(problem=problem))
        if self.budget is None:
            return imported
        try:
            propose = None if self.propose is None else read_kinds(self.propose)
            imported = add_candidates(
                imported,
                propose=propose,
                prices=self.prices,
                cable_range_m=self.cable_range_m,
                candidates=self.candidates,
            )
        except InputError as error:
            if error.source is None and error.place and error.place[0] in _ABOUT_CANDIDATES:
                name, *inside = error.place
                raise InputError(error.cause, (self.spell(str(name)), *inside)) from None
            raise
        if propose == [] and not data_of(imported.instance).has_prices:
            cause = "leaves nothing to buy, because no candidates are given or in the instance"
            raise InputError(cause, (self.spell("propose"),))
        return imported

    @property
    def _limits(self) -> dict[str, Any]:
        limits = {"budget": self.budget, "max_changes": self.max_changes}
        return {key: value for key, value in limits.items() if value is not None}
