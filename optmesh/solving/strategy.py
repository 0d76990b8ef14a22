"""How auto and exact differ, where a kind has a search and a MILP."""

from dataclasses import dataclass

from pydantic import Field

from optmesh.base.records import Record
from optmesh.formulations.backend.external_solver import HIGHS, SolverName


@dataclass(frozen=True)
class Strategy:
    exact: bool = False  # The MILP gets nearly all of the time, however large it is.
    search: bool = True
    solver: str = HIGHS


class SolverOptions(Record):
    solver: SolverName = Field(default=HIGHS, description="the Pyomo solver for the MILP")


class ExactOptions(SolverOptions):
    warm_start: bool = Field(default=True, description="start from a short run of auto")

    @property
    def strategy(self) -> Strategy:
        return Strategy(exact=True, search=self.warm_start, solver=self.solver)
