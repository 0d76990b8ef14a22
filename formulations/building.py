"""What every Pyomo model here is built with."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pyomo.environ as pyo

from optmesh.clock import Clock

Model: TypeAlias = Any  # A pyo.ConcreteModel; Pyomo has no type annotations.
Rule = Callable[..., Any]

SKIP = pyo.Constraint.Skip


class Builder:
    """A new model whose constraints give up when the clock runs out."""

    def __init__(self, name: str, clock: Clock | None = None) -> None:
        self.model: Model = pyo.ConcreteModel(name)
        self.clock = clock or Clock()

    def constraint(self, *sets: Any) -> Callable[[Rule], None]:
        """Like `model.Constraint` as a decorator. The rule gives the name and the description."""

        def add(rule: Rule) -> None:
            def timed(model: Model, *index: Any) -> Any:
                self.clock.check()
                row = rule(model, *index)
                return SKIP if row is True else row  # An empty sum that keeps its limit.

            rows = pyo.Constraint(
                *sets, rule=timed if sets else lambda m: timed(m), doc=rule.__doc__
            )
            self.model.add_component(rule.__name__, rows)

        return add
