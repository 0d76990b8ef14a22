"""What the user of ``plan`` says about money and changes, and how that alters the instance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from optmesh.base.errors import InputError
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.readers.import_file import Imported


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The arguments of ``plan`` that have these names. Each is None unless it was given.

    For messages, ``spell`` turns the name of an argument into what the user wrote, such as a flag.
    """

    max_changes: int | None
    spell: Callable[[str], str] = str

    def check(self, problem: Mapping[str, Any]) -> None:
        """Refuse invalid limits, and arguments that conflict with others or would have no effect.

        ``problem`` has the keys of the problem that were given in another way.
        """
        spell = self.spell
        DeploymentProblem(**self._limits)
        for key in self._limits.keys() & problem.keys():
            cause = f"is also set through {spell('problem')}; give it only once"
            raise InputError(cause, (spell(key),))

    def apply(self, imported: Imported) -> Imported:
        """Set the limits of the instance."""
        if self._limits:
            problem = imported.instance.problem.replace(**self._limits)
            imported = replace(imported, instance=imported.instance.replace(problem=problem))
        return imported

    @property
    def _limits(self) -> dict[str, Any]:
        limits = {"max_changes": self.max_changes}
        return {key: value for key, value in limits.items() if value is not None}
