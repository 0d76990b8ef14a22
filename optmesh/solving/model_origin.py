"""What ``build_model`` remembers of a model, so that ``solve_model`` can tell what a user changed.

A bound on a model is a bound on the instance only if the model is still the one that was built.
Pyomo's expressions are immutable, so a constraint is unchanged as long as it holds the very same
expression object. That makes the comparison quick, and it errs only towards "changed".
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables, is_constant

from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.formulations.builder import Model
from optmesh.problems.instance import Instance

# The attribute of a model that holds its origin. A clone of the model keeps it.
_ATTRIBUTE = "_optmesh_origin"
# Components of these types constrain nothing by themselves.
_PASSIVE_TYPES = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix, pyo.Block)
# The constraint that only breaks symmetry. The model is exact with it and without it.
SYMMETRY_CONSTRAINT = "channel_order"


class _VariableState(NamedTuple):
    bounds: tuple[float | None, float | None]
    domain: str
    fixed_value: float | None
    is_fixed: bool
    is_integer: bool


@dataclass(frozen=True)
class Changes:
    """How a model differs from the one that was built.

    Attributes
    ----------
    added
        The variables and active constraints that are new.
    altered
        The model's own variables, constraints and named expressions that were changed, fixed or
        deactivated.
    has_deletions
        Whether any of the model's own constraints were deleted.
    has_other_objective
        Whether the active objective may be another than the instance's.
    expressions
        The expression of each added or altered constraint or named expression, and of each active
        objective, by the item that holds it.
    """

    added: list[Any]
    altered: list[Any]
    has_deletions: bool
    has_other_objective: bool
    expressions: ComponentMap

    def first_reference_to(self, variable: Any) -> str | None:
        """Return the name of the first changed item that involves an indexed variable, or None."""
        for item in self.altered:
            if item.parent_component() is variable:
                return make_printable(item.name)
        for item, expression in self.expressions.items():
            if any(each.parent_component() is variable for each in identify_variables(expression)):
                return make_printable(item.name)
        return None

    def nonlinear_items(self) -> list[Any]:
        """Return the changed constraints, named expressions and objectives that are not linear."""
        return [
            item
            for item, expression in self.expressions.items()
            if pyo.polynomial_degree(expression) not in (0, 1)
        ]

    @property
    def may_have_other_solutions(self) -> bool:
        """Whether the model may have other solutions than the one that was built."""
        return bool(self.added) or self.has_changed_rules

    @property
    def has_changed_rules(self) -> bool:
        """Whether the model's own parts were touched, so that a solution may be no plan."""
        return bool(self.altered) or self.has_deletions


class ModelOrigin:
    """The instance and the form of a model, and the state of its components when it was built.

    Attributes
    ----------
    instance, form
        What ``build_model`` was given, with the name of the default form filled in.
    objective, maximize
        The expression of the instance's objective, and whether it is maximised.
    """

    def __init__(self, model: Model, instance: Instance, form: str) -> None:
        self.instance = instance
        self.form = form
        self.objective = model.objective.expr
        self.maximize = model.objective.sense == pyo.maximize
        # A plan is read from these, so only constraints and the objective may be taken away.
        self._needed_components = {
            component.local_name: component
            for component in model.component_objects((pyo.Var, pyo.Expression, pyo.Param, pyo.Set))
        }
        self._variables = ComponentMap()
        self._expressions = ComponentMap()  # Those of the constraints and the named expressions.
        self.accept(model.component_data_objects((pyo.Var, pyo.Constraint, pyo.Expression)))

    def accept(self, items: Iterable[Any]) -> None:
        """Take the present state of some variables, constraints or expressions as the original."""
        for item in items:
            if item.ctype is pyo.Var:
                self._variables[item] = _state_of(item)
            else:
                self._expressions[item] = item.expr

    def integer_variables(self) -> list[Any]:
        """Return the variables that were integers when the model was built."""
        return [variable for variable, state in self._variables.items() if state.is_integer]

    def changes_in(self, model: Model) -> Changes:
        """Compare a model with its original state."""
        for name, component in self._needed_components.items():
            if model.component(name) is not component:
                raise InputError(f"the model's {name} was deleted or renamed, but a plan needs it")
        if not all(_belongs_to(variable, model) for variable in self._variables):
            raise InputError("some of the model's own variables were deleted; fix them instead")
        altered = [item for item, state in self._variables.items() if _state_of(item) != state]
        deleted = []
        for item, expression in self._expressions.items():
            if not _belongs_to(item, model):
                deleted.append(item)
            elif not _is_intact(item, expression):
                altered.append(item)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        is_original_objective = (
            len(objectives) == 1
            and _is_same(objectives[0].expr, self.objective)
            and (objectives[0].sense == pyo.maximize) == self.maximize
            # A named expression may be part of the objective.
            and not any(item.ctype is pyo.Expression for item in altered)
        )
        added = list(self._new_items(model))
        expressions = ComponentMap(
            (item, item.body if item.ctype is pyo.Constraint else item.expr)
            for item in added + altered + objectives
            if item.ctype in (pyo.Constraint, pyo.Expression, pyo.Objective)
        )
        return Changes(
            added=added,
            altered=altered,
            has_deletions=bool(deleted),
            has_other_objective=not is_original_objective,
            expressions=expressions,
        )

    def _new_items(self, model: Model) -> Iterator[Any]:
        for component in model.component_objects(active=True):
            if component.ctype in (*_PASSIVE_TYPES, pyo.Expression, pyo.Objective):
                continue
            known = self._variables if component.ctype is pyo.Var else self._expressions
            for item in component.values():
                if item not in known and item.active:
                    yield item


def remember_origin(model: Model, instance: Instance, form: str) -> None:
    """Attach its origin to a model that has just been built."""
    setattr(model, _ATTRIBUTE, ModelOrigin(model, instance, form))


def origin_of(model: object) -> ModelOrigin:
    """Return the origin of a model, or raise ``InputError`` if ``build_model`` did not make it."""
    origin = getattr(model, _ATTRIBUTE, None)
    if not isinstance(origin, ModelOrigin):
        given = "another Pyomo model" if isinstance(model, pyo.Block) else quote_value(model)
        raise InputError(f"must be a model from build_model, not {given}", ("model",))
    return origin


def _state_of(variable: Any) -> _VariableState:
    return _VariableState(
        bounds=variable.bounds,
        domain=variable.domain.name,
        fixed_value=variable.value if variable.fixed else None,
        is_fixed=variable.fixed,
        is_integer=variable.is_integer(),
    )


def _is_intact(item: Any, expression: Any) -> bool:
    """Return whether a constraint or named expression is still in force as it was built."""
    is_optional = item.parent_component().local_name == SYMMETRY_CONSTRAINT
    return (item.active or is_optional) and _is_same(item.expr, expression)


def _is_same(expression: Any, original: Any) -> bool:
    """Return whether two expressions are one object, or equal constants, which a clone copies."""
    if is_constant(expression) and is_constant(original):
        return bool(pyo.value(expression) == pyo.value(original))
    return expression is original


def _belongs_to(item: Any, model: Model) -> bool:
    component = item.parent_component()
    return component is not None and component.parent_block() is model
