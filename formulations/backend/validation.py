"""Refusing the parts of a Pyomo model that a solver would otherwise ignore or misread.

A user may extend a model with anything that Pyomo offers. Each error names the component.
"""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from optmesh.base.errors import InputError, join_names
from optmesh.formulations.builder import Model

# These components are either translated, or restrict nothing by themselves.
_SUPPORTED_COMPONENTS = (
    pyo.Block,
    pyo.BooleanVar,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Constraint,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
)
# A fixed value may miss its bounds or a whole number by this much, as a solver's values do.
_FIXED_VALUE_TOLERANCE = 1e-6


def require_supported_components(model: Model) -> None:
    """Raise ``InputError`` if the model has an active component such as a disjunction."""
    for component in model.component_objects(active=True):
        if component.ctype in _SUPPORTED_COMPONENTS:
            continue
        members = component.values() if component.is_indexed() else [component]
        if any(getattr(member, "active", True) for member in members):
            raise InputError(
                f"the {component.ctype.__name__} {component.name} cannot be passed to a solver; "
                "state it with ordinary constraints, by hand or with a transformation of Pyomo, "
                "or deactivate it"
            )


def active_objective(model: Model) -> Any:
    """Return the model's active objective. Raise ``InputError`` unless there is exactly one."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("the model has no active objective; add or activate one")
    if len(objectives) > 1:
        raise InputError(
            f"the model has several active objectives ({join_names(objectives)}); "
            "call deactivate() on all but one"
        )
    return objectives[0]


def require_supported_domains(variables: Iterable[Any]) -> None:
    """Raise ``InputError`` unless each domain is an interval of real numbers or of integers."""
    one_of_each_domain = {id(variable.domain): variable for variable in variables}
    for variable in one_of_each_domain.values():
        start, _, step = variable.domain.get_interval() or (None, None, None)
        is_integer_range = step == 1 and (start is None or start == round(start))
        if step != 0 and not is_integer_range:
            raise InputError(
                f"the domain of the variable {variable} is neither an interval nor a range of "
                "integers; use a binary variable for each of its values"
            )


def require_valid_fixed_value(variable: Any) -> None:
    """Raise ``InputError`` if a fixed variable has a value that it could not take if it were free.

    Pyomo lets such a value override the bounds and the domain, which are rules of the problem.
    """
    value = variable.value
    if value is None or not math.isfinite(value):
        raise InputError(f"the variable {variable} is fixed, but not at a number")
    fixed_at = f"the variable {variable} is fixed at {value:g}"
    lower, upper = variable.bounds
    tolerance = _FIXED_VALUE_TOLERANCE * max(1.0, abs(value))
    if lower is not None and value < lower - tolerance:
        raise InputError(f"{fixed_at}, below its lower bound of {lower:g}")
    if upper is not None and value > upper + tolerance:
        raise InputError(f"{fixed_at}, above its upper bound of {upper:g}")
    if variable.is_integer():
        is_in_domain = abs(value - round(value)) <= _FIXED_VALUE_TOLERANCE
    else:
        is_in_domain = variable.is_continuous() or value in variable.domain
    if not is_in_domain:
        raise InputError(f"{fixed_at}, which is not in its domain {variable.domain}")


def unbounded_error(culprit: str = "some variable") -> InputError:
    """Return the error for a model whose objective has no optimum."""
    return InputError(
        f"the objective is unbounded, because {culprit} can improve it without end; "
        "add a bound or a constraint, or check the objective's sense"
    )
