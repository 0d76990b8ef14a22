"""The nodes of the branch and bound, and the linear relaxation of ``tree_model`` as arrays."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.program import Program
from optmesh.formulations.capacity.link_groups import find_link_groups, many_cliques
from optmesh.formulations.capacity.tree_model import needs_live_link, tree_model
from optmesh.problems.capacity.data import data_of
from optmesh.problems.instance import Instance

_GROUP_CONSTRAINTS = ("group_time", "group_contention")
_CHOICE_VARIABLES = ("tuned", "group_busy", "channels_used", "gateway")
_LAZY_CONSTRAINTS = (
    "clique_time",
    "contention",
    "router_contention",
    "has_partner",
    "at_least_one_channel",
    "radio_limit",
    "router_time",
    *_GROUP_CONSTRAINTS,
)
# A group counts as busy, or its nearby links as overloaded, beyond this much airtime.
_GROUP_TOLERANCE = 1e-5
# A value this close to a whole number counts as one.
INTEGER_TOLERANCE = 1e-6


class Choices(NamedTuple):
    """Values of the integer variables, or bounds on them. The arrays are never changed in place.

    Attributes
    ----------
    tuned
        Routers by channels.
    group_busy
        Groups of links by channels.
    channels_used, gateways
        One number for each router.
    """

    tuned: Floats
    group_busy: Floats
    channels_used: Floats
    gateways: Floats

    @property
    def isolated(self) -> Floats:
        """The values of the variable ``isolated``, which follow from the others."""
        return np.asarray(self.tuned.sum(axis=1) - self.channels_used)


class Node(NamedTuple):
    """The set of the plans whose choices lie between two bounds."""

    lower: Choices
    upper: Choices

    def with_lower(self, field: str, index: Any, value: float) -> "Node":
        """Return the node with some lower bounds of a field of ``Choices`` raised to a value."""
        bounds = getattr(self.lower, field).copy()
        bounds[index] = np.maximum(bounds[index], value)
        return Node(self.lower._replace(**{field: bounds}), self.upper)

    def with_upper(self, field: str, index: Any, value: float | Floats) -> "Node":
        """Return the node with some upper bounds of a field of ``Choices`` lowered to a value."""
        bounds = getattr(self.upper, field).copy()
        bounds[index] = np.minimum(bounds[index], value)
        return Node(self.lower, self.upper._replace(**{field: bounds}))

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
        Links by channels.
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
    groups
        The groups of links.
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
    group_rows
        The rows of the two constraints on groups, each in the order of ``group_busy``.
    isolated_columns
        The columns of the variable ``isolated``.
    airtime_columns
        Links by channels: the columns of the airtimes.
    carry_rows, carry_scale
        For each link, the row that ties its airtime to its flows, and the scale of that row.
    """

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.data = data_of(instance)
        cliques = many_cliques(self.data, clock)
        self.groups = find_link_groups(self.data, cliques, clock)
        self._group_shape = (len(self.groups.members), self.data.channel_count)
        model = tree_model(instance, cliques, self.groups, clock)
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
        self.group_rows = [np.flatnonzero(names == name) for name in _GROUP_CONSTRAINTS]
        self.carry_rows = np.flatnonzero(names == "carry")
        self.carry_scale = scaled.row_scale[self.carry_rows]

        names = np.array([variable.parent_component().name for variable in scaled.variables])
        self.choice_columns: Ints = np.concatenate(
            [np.flatnonzero(names == name) for name in _CHOICE_VARIABLES]
        ).astype(np.int32)
        self.isolated_columns: Ints = np.flatnonzero(names == "isolated").astype(np.int32)
        self.airtime_columns = np.flatnonzero(names == "airtime").reshape(-1, len(model.channels))
        self._member_matrix = self.groups.members.astype(float)
        self._nearby_matrix = self.groups.nearby.astype(float)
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
        per_channel = math.prod(data.shape) + math.prod(self._group_shape)
        choice_columns = self.choice_columns[:per_channel].reshape(-1, data.channel_count)
        by_channel = np.concatenate([choice_columns, self.airtime_columns])
        new_column[by_channel] = by_channel[:, representative]
        substitution = csr_array(
            (np.ones(column_count), (np.arange(column_count), new_column)),
            shape=(column_count, column_count),
        )
        is_kept_column = new_column == np.arange(column_count)
        # A row of another channel would repeat one of its representative, and so is emptied.
        channel_columns = by_channel.ravel()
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
            group_busy=np.zeros(self._group_shape),
            channels_used=min_channels.astype(float),
            gateways=chosen.astype(float),
        )
        upper = Choices(
            tuned=data.allowed_channels.astype(float),
            group_busy=np.ones(self._group_shape),
            channels_used=data.max_radios.astype(float),
            gateways=(~excluded).astype(float),
        )
        return Node(lower, upper)

    def as_vector(self, choices: Choices) -> Floats:
        """Return some choices in the order of ``choice_columns``."""
        vector = np.concatenate([values.ravel() for values in choices])
        return vector[: len(self.choice_columns)]

    def choices_in(self, values: Floats) -> Choices:
        """Read the choices from the values of all columns.

        ``group_busy`` is derived from the airtime, since its rows may not be loaded. It is 1/2
        where neither 0 nor 1 would satisfy them.
        """
        data = self.data
        sizes = [math.prod(data.shape), math.prod(self._group_shape), data.router_count]
        tuned, busy, counts, gateways = np.split(values[self.choice_columns], np.cumsum(sizes))
        airtime = values[self.airtime_columns]
        is_busy = self._member_matrix @ airtime > _GROUP_TOLERANCE
        is_busy |= busy.reshape(self._group_shape) > 1 - INTEGER_TOLERANCE
        is_overloaded = self._nearby_matrix @ airtime > 1 + _GROUP_TOLERANCE
        return Choices(
            tuned=tuned.reshape(data.shape),
            group_busy=np.where(is_busy, np.where(is_overloaded, 1 / 2, 1.0), 0.0),
            channels_used=counts,
            gateways=gateways if data.place_gateways else data.fixed_gateways.astype(float),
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
