"""The linear relaxation of ``tree_model``, solved again and again with other bounds.

Two things make these solves quick. Most constraints on airtime are slack at any one node, so they
are *lazy*: HiGHS gets them once they are violated, and loses them when they have long been slack.
And the LP has a great many optima, among which the simplex method would wander. So the costs are
perturbed, in the same way for every solve. Bounds come from weak duality with the true costs and
all constraints, so neither measure can make a bound invalid.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.clock import Clock, SolverFailedError
from optmesh.formulations.backend.highs import CHOOSE_SIMPLEX, Highs
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.program import Program, dual_bound
from optmesh.formulations.capacity.tree_model import needs_live_link, tree_model
from optmesh.problems.capacity.data import data_of
from optmesh.problems.instance import Instance

_LAZY_CONSTRAINTS = (
    "clique_time",
    "contention",
    "router_contention",
    "has_partner",
    "at_least_one_channel",
    "radio_limit",
    "router_time",
)
# A scaled lazy row counts as violated, or as slack, beyond this amount.
_ROW_TOLERANCE = 1e-6
# At most this many rows are added at once, and one is dropped if it was slack in this many solves.
_ROWS_PER_ROUND = 20
_SLACK_SOLVES = 50
# The perturbation of a column's cost is up to this share of the largest cost.
_PERTURBATION = 2e-6
# A value this close to a whole number counts as one.
INTEGER_TOLERANCE = 1e-6
# The work that a solve takes outside HiGHS, under a work limit.
_WORK_PER_SOLVE = 4e-4

_HIGHS_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_strategy": CHOOSE_SIMPLEX,
    "simplex_scale_strategy": 0,  # The program is scaled already.
    "simplex_dual_edge_weight_strategy": 2,  # Steepest edge needs far fewer iterations here.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Choices(NamedTuple):
    """Values of the integer variables, or bounds on them. The arrays are never changed in place.

    Attributes
    ----------
    tuned
        Routers by channels.
    channels_used, gateways
        One number for each router.
    """

    tuned: Floats
    channels_used: Floats
    gateways: Floats


class Node(NamedTuple):
    """The set of the plans whose choices lie between two bounds."""

    lower: Choices
    upper: Choices

    def contains(self, choices: Choices) -> bool:
        """Tell whether some choices, which may be fractional, lie within the bounds."""
        return all(
            ((low - INTEGER_TOLERANCE <= value) & (value <= high + INTEGER_TOLERANCE)).all()
            for low, value, high in zip(self.lower, choices, self.upper, strict=True)
        )


class NodeSolution(NamedTuple):
    """An optimum of a node's relaxation.

    Attributes
    ----------
    objective
        Its objective, which the perturbation may leave slightly below the true optimum.
    choices
        The values of the integer variables.
    airtime
        Each link's airtime on all channels together.
    prices
        For each link, a dual value that is proportional to the worth of its airtime.
    """

    objective: float
    choices: Choices
    airtime: Floats
    prices: Floats


class NodeProgram:
    """The arrays of the relaxation, which several threads may share.

    Attributes
    ----------
    data
        The instance.
    program
        The scaled LP with all its rows. It minimises the negative of the objective.
    matrix
        The same program's matrix.
    objective_unit
        The objective is the program's one times minus this factor.
    is_lazy
        For each row, whether it is lazy. Such a row has no lower bound.
    choice_columns
        The columns of the fields of ``Choices``, in that order. Given gateways have none.
    isolated_columns
        The columns of the variable ``isolated``.
    airtime_columns
        Links by channels: the columns of the airtimes.
    carry_rows, carry_scale
        For each link, the row that ties its airtime to its flows, and the scale of that row.
    """

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.data = data_of(instance)
        model = tree_model(instance, clock)
        scaled = ScaledModel(model, clock)
        program = scaled.program
        shape = (len(program.row_lower), len(program.cost))
        self.matrix = csr_array((program.values, program.columns, program.starts), shape=shape)
        self.matrix.eliminate_zeros()
        self.program = _with_matrix(program, self.matrix)._replace(
            maximize=False, cost=-program.cost, integer=np.zeros_like(program.integer)
        )
        self.objective_unit = scaled.objective_scale
        names = np.array([row.parent_component().name for row in scaled.rows])
        self.is_lazy: Bools = np.isin(names, _LAZY_CONSTRAINTS) & np.isinf(program.row_lower)
        self.carry_rows = np.flatnonzero(names == "carry")
        self.carry_scale = scaled.row_scale[self.carry_rows]

        names = np.array([variable.parent_component().name for variable in scaled.variables])
        self.choice_columns: Ints = np.concatenate(
            [np.flatnonzero(names == name) for name in ("tuned", "channels_used", "gateway")]
        ).astype(np.int32)
        self.isolated_columns: Ints = np.flatnonzero(names == "isolated").astype(np.int32)
        self.airtime_columns = np.flatnonzero(names == "airtime").reshape(-1, len(model.channels))
        self._needs_live_link = needs_live_link(self.data)

    def pooled(self) -> "NodeProgram":
        """Return a smaller LP, in which one channel stands for all that are interchangeable.

        It has the same optimum at every node that treats those channels alike, since the mean of
        a solution's relabellings is a solution too. The other channels' columns are left empty.
        """
        data = self.data
        representative = np.arange(data.channel_count)
        for group in data.interchangeable_channels:
            representative[group] = group[0]
        column_count = len(self.program.cost)
        new_column = np.arange(column_count)
        tuned_columns = self.choice_columns[: math.prod(data.shape)].reshape(data.shape)
        for columns in tuned_columns, self.airtime_columns:
            new_column[columns] = columns[:, representative]
        substitution = csr_array(
            (np.ones(column_count), (np.arange(column_count), new_column)),
            shape=(column_count, column_count),
        )
        is_kept_column = new_column == np.arange(column_count)
        # A row of another channel would repeat one of its representative, and so is emptied.
        channel_columns = np.concatenate([tuned_columns, self.airtime_columns]).ravel()
        in_kept_channel = abs(self.matrix[:, channel_columns]) @ is_kept_column[channel_columns] > 0
        is_kept_row = in_kept_channel | (abs(self.matrix) @ ~is_kept_column == 0)

        pooled = copy.copy(self)
        pooled.matrix = csr_array((self.matrix @ substitution).multiply(is_kept_row[:, None]))
        pooled.matrix.eliminate_zeros()
        pooled.program = _with_matrix(self.program, pooled.matrix)._replace(
            row_lower=np.where(is_kept_row, self.program.row_lower, -math.inf),
            row_upper=np.where(is_kept_row, self.program.row_upper, math.inf),
        )
        pooled.is_lazy = self.is_lazy & is_kept_row
        return pooled

    def root(self, chosen: Bools, excluded: Bools) -> Node:
        """Return the node in which some routers are gateways, and some others are not."""
        data = self.data
        min_channels = np.maximum(data.fixed_channels.sum(axis=1), self._needs_live_link & excluded)
        lower = Choices(
            tuned=data.fixed_channels.astype(float),
            channels_used=min_channels.astype(float),
            gateways=chosen.astype(float),
        )
        upper = Choices(
            tuned=data.allowed_channels.astype(float),
            channels_used=data.max_radios.astype(float),
            gateways=(~excluded).astype(float),
        )
        return Node(lower, upper)

    def as_vector(self, choices: Choices) -> Floats:
        """Return some choices in the order of ``choice_columns``."""
        vector = np.concatenate([choices.tuned.ravel(), choices.channels_used, choices.gateways])
        return vector[: len(self.choice_columns)]

    def choices_in(self, values: Floats) -> Choices:
        """Read the choices from the values of all columns."""
        data = self.data
        vector = values[self.choice_columns]
        end_of_tuned = data.router_count * data.channel_count
        end_of_counts = end_of_tuned + data.router_count
        return Choices(
            tuned=vector[:end_of_tuned].reshape(data.shape),
            channels_used=vector[end_of_tuned:end_of_counts],
            gateways=vector[end_of_counts:] if data.place_gateways else 1.0 * data.fixed_gateways,
        )


class NodeLp:
    """Solves the relaxations of nodes, each from the basis of the one before.

    Attributes
    ----------
    solve_count
        The number of nodes that it was asked to solve.
    """

    def __init__(self, arrays: NodeProgram) -> None:
        self._arrays = arrays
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

        self._highs.set_cutoff(self._max_perturbation - cutoff / self._arrays.objective_unit)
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
        bound = dual_bound(self._program, self._last_duals)
        return math.inf if bound is None else -bound * self._arrays.objective_unit

    def _solve_with_lazy_rows(self, cutoff: float, clock: Clock) -> NodeSolution | float:
        """Solve the loaded LP, and add violated rows until there are none."""
        arrays = self._arrays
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
            airtime=values[arrays.airtime_columns].sum(axis=1),
            prices=np.abs(self._last_duals[arrays.carry_rows]) / arrays.carry_scale,
        )

    def _read_duals(self) -> None:
        """Keep the duals of the last solve, with 0 for each row that HiGHS does not have."""
        loaded = np.concatenate([self._permanent_rows, self._lazy_rows[self._loaded_lazy]])
        self._last_duals.fill(0)
        self._last_duals[loaded] = self._highs.duals()

    def _set_bounds(self, node: Node) -> None:
        arrays = self._arrays
        may_be_isolated = (node.lower.channels_used == 0) & (node.lower.tuned.sum(axis=1) <= 1)
        columns = np.concatenate([arrays.choice_columns, arrays.isolated_columns])
        lower = np.concatenate([arrays.as_vector(node.lower), np.zeros(len(may_be_isolated))])
        upper = np.concatenate([arrays.as_vector(node.upper), may_be_isolated])
        self._program.lower[columns] = lower
        self._program.upper[columns] = upper
        self._highs.set_column_bounds(columns, lower, upper)

    def _add_violated_rows(self, values: Floats) -> bool:
        """Add the lazy rows that a solution violates most, and return whether there were any."""
        excess = self._lazy_matrix @ values - self._lazy_upper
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
        return _with_matrix(program, self._arrays.matrix[rows])._replace(
            row_lower=program.row_lower[rows], row_upper=program.row_upper[rows]
        )


def is_fractional(values: Floats) -> Bools:
    """Tell for each value whether it is not a whole number."""
    return np.asarray(np.abs(values - values.round()) > INTEGER_TOLERANCE)


def _with_matrix(program: Program, matrix: Any) -> Program:
    """Give a program a copy of a matrix. SciPy may later reorder the matrix's own arrays."""
    return program._replace(
        starts=matrix.indptr.astype(np.int32),
        columns=matrix.indices.astype(np.int32),
        values=matrix.data.copy(),
    )
