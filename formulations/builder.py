"""What every Pyomo model here is built with."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pyomo.environ as pyo

from optmesh.base.clock import Clock

Model: TypeAlias = Any  # A pyo.ConcreteModel; Pyomo has no type annotations.
Rule = Callable[..., Any]

SKIP = pyo.Constraint.Skip


class ModelBuilder:
    """A new model whose constraints give up when the clock runs out."""

    def __init__(self, name: str, clock: Clock | None = None) -> None:
        self.model: Model = pyo.ConcreteModel(name)
        self.clock = clock or Clock()

    def constraint(self, *sets: Any) -> Callable[[Rule], None]:
        """Like `model.Constraint` as a decorator. The rule gives the name and the description."""

        def add(rule: Rule) -> None:
            rows = pyo.Constraint(*sets, doc=rule.__doc__)
            self.model.add_component(rule.__name__, rows)
            for index in rows.index_set():
                self.clock.check()
                parts = index if isinstance(index, tuple) else (index,) * len(sets)
                row = rule(self.model, *parts)
                if row is not SKIP and row is not True:  # True: an empty sum within its limit.
                    rows[index] = row

        return add
