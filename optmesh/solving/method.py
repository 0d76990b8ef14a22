"""What a method is, and what the solving layer declares about a kind."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, get_type_hints

from optmesh.base.errors import InputError, describe_unknown, error_context
from optmesh.base.garbage import garbage_collection_paused
from optmesh.base.records import Record

# The default time limits, in seconds.
DEFAULT_TIME_LIMIT = 60.0
AUTO_TIME_LIMIT = 10.0


@dataclass(frozen=True)
class Method:
    """A way to solve one kind of problem, as ``solve``, ``compare`` and ``optmesh list`` know it.

    A method is a function ``function(instance, options, run)`` that returns nothing. It offers its
    plans and bounds to the ``Run`` (see ``optmesh/core/run.py``), and stops when ``run.clock``
    expires. It raises ``NotApplicableError`` if it is not made for the instance.

    The annotation of the second argument is a ``Record`` whose fields are the method's options,
    each with a default and a description. A method without options uses ``Record`` itself::

        class GreedyOptions(Record):
            restarts: PositiveInt = Field(default=10, description="The number of random starts.")

        def greedy(instance: Instance, options: GreedyOptions, run: Run) -> None:
            for _ in range(options.restarts):
                run.clock.check()
                run.offer(greedy_plan(instance, run.rng))

    To add a built-in method, put its function in ``heuristics/<kind>/``, add a ``Method`` to the
    list in ``optmesh/solving/<kind>/kind.py``, and describe it in ``docs/<kind>-methods.md``. Users
    add methods without changing optmesh, through ``optmesh.register``.

    Attributes
    ----------
    kind
        The name of the kind of problem that the method solves.
    name
        The name by which users choose the method.
    target
        The function, or its name as ``"module:function"``. Built-in methods give the name, so that
        the module is imported only when the method is needed.
    summary
        One line about the method, for ``optmesh list``.
    time_limit
        The seconds that a run gets if the user gives neither a time limit nor a work limit.
    options_class
        The record of the options, for a function that has no such annotation.
    """

    kind: str
    name: str
    target: str | Callable[..., None]
    summary: str
    time_limit: float = DEFAULT_TIME_LIMIT
    options_class: type[Record] | None = None

    @property
    def function(self) -> Callable[..., None]:
        """The method's function. Reading this imports its module."""
        if callable(self.target):
            return self.target
        with garbage_collection_paused():
            function: Callable[..., None] = resolve_name(self.target)
        return function

    @property
    def options(self) -> type[Record]:
        """The class of the record whose fields are the method's options."""
        if self.options_class is not None:
            return self.options_class
        second_parameter = list(inspect.signature(self.function).parameters)[1]
        annotation: type[Record] = get_type_hints(self.function)[second_parameter]
        return annotation

    def read_options(self, given: Mapping[str, Any]) -> Record:
        """Validate the options that a user has given, and fill in the defaults of the others."""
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
class ModelForm:
    """One of the Pyomo models that ``build_model`` offers for a kind.

    Attributes
    ----------
    build
        The name of ``function(instance)``, which builds the model.
    condition
        If the model is built for given decisions, the words that describe the plans which it
        covers, such as "with the same channels". The function then takes the decisions too.
    gives_plan
        Whether a solution of the model is a plan, so that ``solve_model`` accepts it.
    """

    build: str
    condition: str | None = None
    gives_plan: bool = True


@dataclass(frozen=True)
class SolvingKind:
    """What the solving layer declares about a kind.

    Code is named as ``"module:name"``. It is imported when it is first needed, so that a run
    imports only its own method.

    Attributes
    ----------
    methods
        The built-in methods, in the order in which ``compare`` runs them.
    models
        By name, the forms of model that ``build_model`` offers. The first is the default.
    model_solver
        The kind's subclass of ``ModelSolver``, with which ``solve_model`` solves those models.
    decisions
        The kind's subclass of ``Decisions``, which is what ``evaluate`` takes.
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
    models: Mapping[str, ModelForm]
    model_solver: str
    decisions: str
    baseline: str
    complete: str | None = None
    bottlenecks: str | None = None
