"""Bounding an island that consists of several meshes, one mesh at a time.

A *mesh* is a set of routers that links connect. The meshes of an island affect each other only by
interference, and through ``max_changes`` and the budget. Ignoring that can only raise the optimum,
so the optima of the meshes alone give a bound on the island. It is often exact, because neighbours
can take different channels. It is also far quicker to prove, because the work of branch and bound
adds up over separate models, but multiplies within one.
"""

from optmesh.base.clock import Clock
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import (
    Part,
    combine_values,
    join_outcomes,
    part_numbers,
    split_into_meshes,
)
from optmesh.problems.deployment.outcome import Outcome, outcome_of
from optmesh.solving.deployment.island import Island
from optmesh.solving.deployment.lagrangian import lagrangian_bounds
from optmesh.solving.deployment.prover import Prover, Round

# The Lagrangian bound gets this share of the first round's time.
_LAGRANGIAN_SHARE = 0.05


def make_prover(data: DeploymentData, solver: str, max_size: int) -> Prover:
    """Return the prover that suits an island."""
    meshes = split_into_meshes(data)
    if len(meshes) == 1:
        return Prover(data, solver, max_size)
    return MeshwiseProver(data, solver, max_size, meshes)


class MeshwiseProver(Prover):
    """A prover that solves the MILP of each mesh first, and then that of the whole island.

    Parameters
    ----------
    data, solver, max_size
        As for any prover.
    meshes
        The meshes of the island.
    """

    def __init__(
        self, data: DeploymentData, solver: str, max_size: int, meshes: list[Part]
    ) -> None:
        super().__init__(data, solver, max_size)
        self._has_lagrangian_bounds = False
        self._meshes = [
            Island(part, Prover(part.data, solver, max_size))
            for part in sorted(meshes, key=lambda part: len(part.links))
        ]

    def _solve_milp(self, best: Outcome | None, clock: Clock) -> Round:
        """Work on the meshes that are still open or, once there are none, on the whole island."""
        open_meshes = [mesh for mesh in self._meshes if _is_open(mesh)]
        if not open_meshes:
            return super()._solve_milp(best, clock)
        self._find_lagrangian_bounds(clock.portion(_LAGRANGIAN_SHARE))
        for position, mesh in enumerate(open_meshes):
            if clock.expired:
                break
            if best is not None:
                mesh.keep_if_better(outcome_of(mesh.data, mesh.part.extract(best.setup)))
            ending = _solve_mesh(mesh, clock.portion(1 / (len(open_meshes) - position)))
            if ending is not None:
                return ending
        self.part_bounds = [(mesh.part, mesh.bound) for mesh in self._meshes]
        parts, bounds = zip(*self.part_bounds, strict=True)
        return Round(
            found=self._join_plans(),
            bound=combine_values(self.data, parts, bounds),
            is_finished=not any(_is_open(mesh) for mesh in self._meshes),
            may_tighten=True,
        )

    def _find_lagrangian_bounds(self, clock: Clock) -> None:
        if self._has_lagrangian_bounds:
            return
        self._has_lagrangian_bounds = True
        mesh_of = part_numbers(self.data, [mesh.part for mesh in self._meshes])
        bounds = lagrangian_bounds(self.data, mesh_of, clock)
        for mesh, bound in zip(self._meshes, bounds.tolist(), strict=True):
            mesh.bound = min(mesh.bound, bound)

    def _join_plans(self) -> Outcome | None:
        """Return the meshes' best plans as one, valued with their interference, if it is valid."""
        outcomes = [(mesh.part, mesh.best) for mesh in self._meshes if mesh.best is not None]
        if len(outcomes) < len(self._meshes):
            return None
        setup = join_outcomes(self.data, outcomes).setup
        return None if any(setup_violations(self.data, setup)) else outcome_of(self.data, setup)


def _is_open(mesh: Island) -> bool:
    return mesh.prover is not None and not mesh.is_settled and not mesh.reaches(mesh.bound)


def _solve_mesh(mesh: Island, clock: Clock) -> Round | None:
    """Run rounds on a mesh. If one of them ends all work on the whole island, return that."""
    while mesh.prover is not None and _is_open(mesh):
        result = mesh.prover.solve_round(mesh.best, clock)
        if result.is_infeasible and mesh.best is None:
            return result
        failure = mesh.take_round(result, clock.elapsed)
        if failure is not None:
            return Round(failure=failure)
        if not result.is_finished:
            break
    return None
