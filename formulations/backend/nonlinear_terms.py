"""The nonlinear terms of a model, which are kept beside its linear ``Program``.

The nonlinear part of a row or of the objective is replaced by a new variable. The rest of the model
is then linear, and is checked and scaled like any other. One equation defines each new variable.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr as expressions

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError
from optmesh.formulations.builder import Model

# What Pyomo's interface to SCIP can translate.
_OPERATORS = (
    expressions.DivisionExpression,
    expressions.NegationExpression,
    expressions.PowExpression,
    expressions.ProductExpression,
    expressions.SumExpression,
)
_FUNCTIONS = ("abs", "cos", "exp", "log", "log10", "sin", "sqrt", "tan", "tanh")
# The unit of a term is not chosen below this.
_SMALLEST_UNIT = 1e-9


class NonlinearTerm(NamedTuple):
    """A nonlinear expression, the column that stands for it, and the row or objective it is in."""

    column: int
    expression: Any
    owner: object

    def evaluate(self) -> float:
        """Return the value at the variables' present values, or NaN if it is undefined there."""
        return _real_value(self.expression)


def with_constants_evaluated(expression: Any, owner: object) -> Any:
    """Return a copy of an expression with numbers in place of parameters and fixed variables.

    This raises ``InputError`` if the expression has a function that SCIP does not take.
    """

    def copy_node(node: Any, arguments: list[Any]) -> Any:
        if not hasattr(node, "is_expression_type"):
            return node
        if not node.is_expression_type():
            return pyo.value(node) if node.is_fixed() else node
        if node.is_named_expression_type():
            return arguments[0]
        if all(pyo.is_constant(argument) for argument in arguments):
            return pyo.value(node)
        is_function = isinstance(node, expressions.UnaryFunctionExpression)
        if not isinstance(node, _OPERATORS) and not (is_function and node.getname() in _FUNCTIONS):
            raise InputError(
                f"{owner} uses {node.getname()}, which cannot be passed to a solver; a model may "
                f"use arithmetic, powers and the functions {', '.join(_FUNCTIONS)}"
            )
        return node.create_node_with_local_data(tuple(arguments))

    return expressions.StreamBasedExpressionVisitor(exitNode=copy_node).walk_expression(expression)


def typical_size(term: NonlinearTerm, variables: Sequence[Any], scales: Floats) -> float:
    """Return a unit for a term: its size when each variable is at its own unit, but at most 1.

    A unit that is too large would hide the term in the solver's tolerance, and one that is too
    small does little harm.
    """
    at_units = dict(zip(map(id, variables), scales.tolist(), strict=True))
    try:
        size = abs(_real_value(expressions.replace_expressions(term.expression, at_units)))
    except (ArithmeticError, ValueError):
        return 1.0
    return size if _SMALLEST_UNIT < size < 1 else 1.0


def defining_model(
    terms: Sequence[NonlinearTerm], variables: Sequence[Any], scales: Floats
) -> Model:
    """Build a model with a variable ``x`` for each column, and the equation of each term.

    It shares nothing with the user's model, so it can be pickled whatever rules that one has.
    """
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(variables)))
    unscaled = [scale * x for scale, x in zip(scales.tolist(), model.x.values(), strict=True)]
    substitutes = dict(zip(map(id, variables), unscaled, strict=True))
    model.definitions = pyo.ConstraintList()
    for term in terms:
        value = expressions.replace_expressions(term.expression, substitutes)
        model.definitions.add(model.x[term.column] == value / float(scales[term.column]))
    return model


def _real_value(expression: Any) -> float:
    try:
        return float(expression() if callable(expression) else expression)
    except (ArithmeticError, TypeError, ValueError):  # A complex number gives a TypeError.
        return math.nan
