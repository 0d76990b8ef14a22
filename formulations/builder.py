"""``ModelBuilder``, with which every Pyomo model of optmesh is written."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import pyomo.environ as pyo

from optmesh.base.clock import Clock

Model: TypeAlias = Any  # A pyo.ConcreteModel. Pyomo has no type annotations.
# A function ``rule(model, *index)`` that returns one row of a constraint.
Rule = Callable[..., Any]

# A rule returns this for an index that needs no row.
SKIP = pyo.Constraint.Skip


class ModelBuilder:
    """A new Pyomo model whose construction stops when the time is up.

    Building a large model can take longer than the whole time limit. So constraints are added
    through ``constraint``, which checks the clock before each row. Sets, variables and the
    objective are set directly on the attribute ``model``.
    """

    def __init__(self, name: str, clock: Clock | None = None) -> None:
        self.model: Model = pyo.ConcreteModel(name)
        self.clock = Clock() if clock is None else clock

    def constraint(self, *sets: Any) -> Callable[[Rule], None]:
        """Return a decorator that adds a constraint with a row for each combination of the sets.

        The name of the decorated rule becomes the name of the constraint, and its docstring
        becomes the constraint's ``doc``. The decorator raises ``OutOfTimeError`` if the clock
        expires. For example::

            @build.constraint(model.routers)
            def radio_limit(m: Model, router: str) -> Any:
                '''A router has no more channels than radios.

                sum(tuned[v, k] for all channels k) <= radios[v]
                '''
                return sum(m.tuned[router, k] for k in m.channels) <= radios[router]
        """

        def add_constraint(rule: Rule) -> None:
            doc = inspect.cleandoc(rule.__doc__) if rule.__doc__ else None
            rows = mark_built_in(pyo.Constraint(*sets, doc=doc))
            self.model.add_component(rule.__name__, rows)
            for index in rows.index_set():
                self.clock.check()
                if not sets:
                    row = rule(self.model)
                elif isinstance(index, tuple):
                    row = rule(self.model, *index)
                else:
                    row = rule(self.model, index)
                # A comparison without variables, such as an empty sum <= 1, is simply True.
                if row is not SKIP and row is not True:
                    rows[index] = row

        return add_constraint


def mark_built_in(constraint: Any) -> Any:
    """Mark a constraint as one whose numbers are derived from the data, and return it.

    The rows of a user's extension are scaled and verified with more caution.
    """
    constraint.is_built_in = True
    return constraint


def is_built_in(row: Any) -> bool:
    """Return whether a row belongs to a built-in constraint, and not to a user's extension."""
    return hasattr(row.parent_component(), "is_built_in")
