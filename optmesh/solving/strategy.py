"""The difference between ``auto`` and ``exact``, for the kinds that have a search and a MILP.

Such a kind has one optimizer for both methods. A ``Strategy`` tells it how to divide its time.
"""

from dataclasses import dataclass

from pydantic import Field

from optmesh.base.records import Record
from optmesh.formulations.backend.external_solver import HIGHS, SolverName


@dataclass(frozen=True)
class Strategy:
    """How an optimizer divides its time. The defaults are those of ``auto``.

    Attributes
    ----------
    exact
        Whether the MILP gets nearly all of the time, however large it is.
    search
        Whether to run the heuristic search, whose best plan is the MILP's starting point.
    solver
        The name of the solver for the MILP.
    """

    exact: bool = False
    search: bool = True
    solver: str = HIGHS


class SolverOptions(Record):
    """The options of a method that solves a MILP."""

    solver: SolverName = Field(
        default=HIGHS, description="The solver for the MILP, under the name that Pyomo gives it."
    )


class ExactOptions(SolverOptions):
    """The options of ``exact``."""

    warm_start: bool = Field(
        default=True, description="Whether to start the MILP from the plan of a short run of auto."
    )

    @property
    def strategy(self) -> Strategy:
        """The strategy that these options ask for."""
        return Strategy(exact=True, search=self.warm_start, solver=self.solver)
