"""The linear relaxation of ``tree_model``, solved again and again with other bounds.

Two things make these solves quick. Most constraints on airtime are slack at any one node, so they
are *lazy*: HiGHS gets them once they are violated, and loses them when they have long been slack.
And the LP has a great many optima, among which the simplex method would wander. So the costs are
perturbed, in the same way for every solve. Bounds come from weak duality with the true costs and
all constraints, so neither measure can make a bound invalid.
"""

import math
from typing import Any

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, SolverFailedError
from optmesh.formulations.backend.highs import CHOOSE_SIMPLEX, Highs
from optmesh.formulations.backend.program import Program, dual_bound
from optmesh.formulations.capacity.node_program import Node, NodeProgram, NodeSolution

# A scaled lazy row counts as violated, or as slack, beyond this amount.
_ROW_TOLERANCE = 1e-6
# At most this many rows are added at once, and one is dropped if it was slack in this many solves.
_ROWS_PER_ROUND = 20
_SLACK_SOLVES = 50
# The perturbation of a column's cost is up to this share of the largest cost.
_PERTURBATION = 2e-6
# The work that a solve takes outside HiGHS, under a work limit.
_WORK_PER_SOLVE = 4e-4

_HIGHS_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_strategy": CHOOSE_SIMPLEX,
    "simplex_scale_strategy": 0,  # The program is scaled already.
    "simplex_dual_edge_weight_strategy": 2,  # Steepest edge needs far fewer iterations here.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class NodeLp:
    """Solves the relaxations of nodes, each from the basis of the one before.

    Attributes
    ----------
    arrays
        The relaxation that it solves.
    solve_count
        The number of nodes that it was asked to solve.
    """

    def __init__(self, arrays: NodeProgram) -> None:
        self.arrays = arrays
        program = arrays.program
        self._program = program._replace(lower=program.lower.copy(), upper=program.upper.copy())
        self._lazy_rows = np.flatnonzero(arrays.is_lazy)
        self._lazy_matrix = arrays.matrix[self._lazy_rows]
        self._lazy_upper = program.row_upper[self._lazy_rows]
        self._last_tight = np.zeros(len(self._lazy_rows), dtype=int)  # A value of solve_count.
        self._loaded_lazy = np.zeros(0, dtype=int)  # Positions in _lazy_rows, in HiGHS's order.
        # Merging the ways leaves rows without terms, which are dropped if 0 satisfies them.
        has_terms = np.diff(program.starts) > 0
        is_needed = has_terms | (program.row_lower > 0) | (program.row_upper < 0)
        self._permanent_rows = np.flatnonzero(~arrays.is_lazy & is_needed)

        # The generator has a fixed seed, since the perturbation is no part of the random search.
        noise = np.random.default_rng(0).random(len(program.cost))
        noise[arrays.airtime_columns] += 1  # Of all optima, prefer those with little airtime.
        perturbation = _PERTURBATION * np.abs(program.cost).max() * noise
        self._perturbed_cost = program.cost + perturbation
        self._max_perturbation = float(perturbation @ program.upper)

        self._highs = Highs(**_HIGHS_OPTIONS)
        self._highs.load(self._rows(self._permanent_rows)._replace(cost=self._perturbed_cost))
        self._is_dormant = np.zeros(len(program.row_lower), dtype=bool)
        self._last_duals = np.zeros(len(program.row_lower))
        self.solve_count = 0

    def solve(self, node: Node, cutoff: float, clock: Clock) -> NodeSolution | float:
        """Solve a node's relaxation. If it has no plan above the cutoff, return only a bound.

        The bound of an infeasible node is minus infinity. This raises OutOfTimeError if the clock
        expires, and SolverFailedError if HiGHS fails.
        """
        clock.check()
        self.solve_count += 1
        too_many = node.lower.tuned.sum(axis=1) > node.upper.channels_used.clip(min=1)
        too_few = node.upper.tuned.sum(axis=1) < node.lower.channels_used.clip(min=1)
        if too_many.any() or too_few.any() or (node.lower.tuned > node.upper.tuned).any():
            return -math.inf
        clock.spend(_WORK_PER_SOLVE)
        self._set_bounds(node)
        if self.solve_count % _SLACK_SOLVES == 0:
            self._drop_slack_rows()

        self._highs.set_cutoff(self._max_perturbation - cutoff / self.arrays.objective_unit)
        solution = self._solve_with_lazy_rows(cutoff, clock)
        if not isinstance(solution, NodeSolution) or solution.objective > cutoff:
            return solution
        # The perturbation may be all that keeps the bound above the cutoff.
        self._highs.set_costs(self._program.cost)
        try:
            return self._solve_with_lazy_rows(cutoff, clock)
        finally:
            self._highs.set_costs(self._perturbed_cost)

    def bound(self) -> float:
        """Return a value that no plan exceeds in the node whose solution ``solve`` has returned."""
        rows = np.flatnonzero(self._last_duals)
        bound = dual_bound(self._rows(rows), self._last_duals[rows])
        return math.inf if bound is None else -bound * self.arrays.objective_unit

    def _solve_with_lazy_rows(self, cutoff: float, clock: Clock) -> NodeSolution | float:
        """Solve the loaded LP, and add violated rows until there are none."""
        arrays = self.arrays
        while True:
            termination = self._highs.resume(clock, may_be_infeasible=True)
            if termination == "infeasible":
                return -math.inf
            if termination == "stopped":
                clock.check()
                if not self._highs.reached_cutoff():
                    raise SolverFailedError(self._highs.failure() or "HiGHS did not finish an LP")
            objective = -self._highs.objective() * arrays.objective_unit
            if objective <= cutoff or termination == "stopped":
                self._read_duals()
                if (bound := self.bound()) <= cutoff:
                    return bound
            if termination == "stopped":
                self._highs.set_cutoff(math.inf)  # The duals are too inexact, so solve to the end.
                continue
            values = self._highs.values()
            if not self._add_violated_rows(values):
                break
        self._read_duals()
        return NodeSolution(
            objective=-float(self._program.cost @ values) * arrays.objective_unit,
            choices=arrays.choices_in(values),
            airtime=values[arrays.airtime_columns],
            prices=np.abs(self._last_duals[arrays.carry_rows]) / arrays.carry_scale,
        )

    def _read_duals(self) -> None:
        """Keep the duals of the last solve, with 0 for each row that HiGHS does not have."""
        loaded = np.concatenate([self._permanent_rows, self._lazy_rows[self._loaded_lazy]])
        self._last_duals.fill(0)
        self._last_duals[loaded] = self._highs.duals()

    def _set_bounds(self, node: Node) -> None:
        arrays = self.arrays
        may_be_isolated = (node.lower.channels_used == 0) & (node.lower.tuned.sum(axis=1) <= 1)
        columns = np.concatenate([arrays.choice_columns, arrays.isolated_columns])
        lower = np.concatenate([arrays.as_vector(node.lower), np.zeros(len(may_be_isolated))])
        upper = np.concatenate([arrays.as_vector(node.upper), may_be_isolated])
        # The rows of a group are of little use until the node makes it idle, or busy.
        time_rows, contention_rows = arrays.group_rows
        self._is_dormant[time_rows] = node.upper.group_busy.ravel() > 0
        self._is_dormant[contention_rows] = node.lower.group_busy.ravel() < 1
        self._program.lower[columns] = lower
        self._program.upper[columns] = upper
        self._highs.set_column_bounds(columns, lower, upper)

    def _add_violated_rows(self, values: Floats) -> bool:
        """Add the lazy rows that a solution violates most, and return whether there were any."""
        excess = self._lazy_matrix @ values - self._lazy_upper
        excess[self._is_dormant[self._lazy_rows]] = -math.inf
        self._last_tight[excess > -_ROW_TOLERANCE] = self.solve_count
        excess[self._loaded_lazy] = 0
        violated = np.flatnonzero(excess > _ROW_TOLERANCE)
        if len(violated) == 0:
            return False
        worst = violated[np.argsort(-excess[violated], kind="stable")[:_ROWS_PER_ROUND]]
        self._highs.add_rows(self._rows(self._lazy_rows[worst]))
        self._loaded_lazy = np.concatenate([self._loaded_lazy, worst])
        return True

    def _drop_slack_rows(self) -> None:
        is_old = self._last_tight[self._loaded_lazy] < self.solve_count - _SLACK_SOLVES
        if is_old.any():
            self._highs.delete_rows(
                (len(self._permanent_rows) + np.flatnonzero(is_old)).astype(np.int32)
            )
            self._loaded_lazy = self._loaded_lazy[~is_old]

    def _rows(self, rows: Any) -> Program:
        """Return the program with only some of its rows."""
        program = self._program
        lengths = program.starts[rows + 1] - program.starts[rows]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        terms = np.repeat(program.starts[rows] - starts[:-1], lengths) + np.arange(starts[-1])
        return program._replace(
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
            starts=starts.astype(np.int32),
            columns=program.columns[terms],
            values=program.values[terms],
        )
