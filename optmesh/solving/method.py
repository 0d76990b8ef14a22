"""What a method is, and what the solving layer declares about a kind."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, get_type_hints

from optmesh.base.errors import InputError, describe_unknown, error_context
from optmesh.base.records import Record

# The default time limits, in seconds.
DEFAULT_TIME_LIMIT = 60.0
AUTO_TIME_LIMIT = 10.0


@dataclass(frozen=True)
class Method:
    """`function(instance, options, run)` offers its plans and bounds to the run.

    The annotation of `options` names a Record with the method's options. A function given as
    "module:name" is imported when first needed.
    """

    kind: str
    name: str
    target: str | Callable[..., None]
    summary: str
    time_limit: float = DEFAULT_TIME_LIMIT
    declared: type[Record] | None = None  # The options, if the function does not name them.

    @property
    def function(self) -> Callable[..., None]:
        return self.target if callable(self.target) else resolve_name(self.target)

    @property
    def options(self) -> type[Record]:
        if self.declared:
            return self.declared
        second = list(inspect.signature(self.function).parameters)[1]
        options: type[Record] = get_type_hints(self.function)[second]
        return options

    def read_options(self, given: Mapping[str, Any]) -> Record:
        known = self.options.model_fields
        for key in given:
            if key not in known:
                raise InputError(describe_unknown("option", key, known), (self.name,))
        with error_context(None, self.name):
            return self.options(**given)

    def time_limit_for(self, time_limit: float | None, work_limit: float | None) -> float | None:
        """Return a run's time limit in seconds. The default applies only if no limit is given."""
        if time_limit is None and work_limit is None:
            return self.time_limit
        return time_limit


@dataclass(frozen=True)
class SolvingKind:
    """What the solving layer declares about a kind.

    Functions are named as ``"module:function"``. They are imported when they are first needed,
    so that a run compiles only the kernels of its own method.

    Attributes
    ----------
    methods
        The built-in methods, in the order in which ``compare`` runs them.
    models
        By the name of its form, each ``function(instance)`` that builds a Pyomo model for
        ``build_model``. The first form is the default.
    baseline
        The name of the simple method against which a plan's gain is stated.
    complete
        ``function(instance, plan, run)`` offers the best plan on the channels of a partial plan.
        It is None if the channels alone do not determine a plan of this kind.
    bottlenecks
        ``function(result)`` says for each row of ``result.links`` whether that link limits the
        objective. It is None if no solver is needed to tell.
    """

    methods: tuple[Method, ...]
    models: Mapping[str, str]
    baseline: str
    complete: str | None = None
    bottlenecks: str | None = None
