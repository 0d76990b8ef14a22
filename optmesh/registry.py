"""The methods of each kind. A new one is a function and a line here."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, get_type_hints

from optmesh.errors import InputError, located, unknown
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan
from optmesh.records import Record
from optmesh.run import Run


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
    time_limit: float = 60.0
    declared: type[Record] | None = None  # The options, if the function does not name them.

    @property
    def function(self) -> Callable[..., None]:
        return self.target if callable(self.target) else _imported(self.kind, self.target)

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
                raise InputError(unknown("option", key, known), (self.name,))
        with located(None, self.name):
            return self.options(**given)


METHODS = [
    Method("capacity", "auto", "methods:auto", "annealing, with a proven bound", 10.0),
    Method("capacity", "exact", "methods:exact", "the joint MILP, warm-started"),
    Method("capacity", "ga", "ga:ga", "the genetic algorithm of Lin, Hsieh and Huang"),
    Method("capacity", "dim", "dim:dim", "baseline: take radios away one by one (total radios)"),
    Method("capacity", "pso", "pso:pso", "baseline: particle swarm (radios per router)"),
    Method("capacity", "hyacinth", "hyacinth:hyacinth", "baseline: trees (radios per router)"),
    Method("capacity", "single-channel", "methods:single_channel", "baseline: one channel for all"),
    Method("capacity", "current", "today:current", "baseline: the routers' current_channels"),
    Method("utility", "auto", "methods:auto", "column generation, with a proven bound", 10.0),
    Method("utility", "exact", "methods:exact", "column generation, to the optimum"),
    Method("utility", "jgrp", "jgrp:jgrp", "back-pressure, by Aghashahi, Mirjalily and Tadaion"),
    Method("utility", "tdma", "methods:tdma", "baseline: one link at a time"),
    Method("utility", "pruned", "methods:pruned", "baseline: the optimum on the links of jgrp"),
    Method("reconfiguration", "auto", "methods:auto", "annealing, with a proven bound", 10.0),
    Method("reconfiguration", "exact", "methods:exact", "the linearised model, warm-started"),
    Method("reconfiguration", "sa-jrca", "sa_jrca:sa_jrca", "the heuristic of Zakaria and others"),
    Method("reconfiguration", "static", "baselines:static", "baseline: change nothing"),
    Method("reconfiguration", "channels-only", "baselines:channels_only", "baseline: keep routes"),
    Method("topology", "auto", "methods:auto", "channel search, with a proven bound", 10.0),
    Method("topology", "exact", "methods:exact", "the joint MILP over all link sets"),
    Method("topology", "fitc", "fitc:fitc", "the heuristic of Maleki and Mirjalily"),
    Method("topology", "single-channel", "methods:single_channel", "baseline: one channel for all"),
]


# Per kind, the forms of its exact model and their builders. The first is the default.
MODELS = {
    "capacity": {"joint": "methods:joint"},
    "utility": {"master": "methods:master", "pricing": "methods:pricing"},
    "reconfiguration": {"linear": "methods:linear", "nonlinear": "methods:nonlinear"},
    "topology": {"joint": "methods:joint"},
}


def find_builder(kind: str, form: str | None) -> Callable[..., Any]:
    forms = MODELS[kind]
    if form is not None and form not in forms:
        raise InputError(unknown(f"form of the {kind} model,", form, forms))
    return _imported(kind, forms[form or next(iter(forms))])


def find_completion(kind: str) -> Callable[..., None] | None:
    """`function(instance, plan, run)` offers the best plan on the channels of a partial one."""
    return _imported(kind, "methods:complete") if kind in ("capacity", "topology") else None


def _imported(kind: str, target: str) -> Callable[..., Any]:
    function: Callable[..., Any] = resolve_name(f"optmesh.heuristics.{kind}.{target}")
    return function


def methods_of(kind: str) -> dict[str, Method]:
    return {method.name: method for method in METHODS if method.kind == kind}


def find_method(kind: str, name: str) -> Method:
    methods = methods_of(kind)
    if name not in methods:
        raise InputError(unknown(f"{kind} method", name, methods))
    return methods[name]


def checked_options(
    kinds: Iterable[str],
    methods: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
) -> dict[str, dict[str, dict[str, Any]]]:
    """By kind, the methods to run with their options; all of them if none is named.

    Names and options are checked now, before hours are spent.
    """
    named = None if methods is None else [methods] if isinstance(methods, str) else list(methods)
    if named == []:
        raise InputError("names no method", ("methods",))
    chosen = {
        kind: {name: dict(options.get(name, {})) for name in named or methods_of(kind)}
        for kind in kinds
    }
    for kind, own in chosen.items():
        for name, given in own.items():
            find_method(kind, name).read_options(given)
    running = dict.fromkeys(name for own in chosen.values() for name in own)
    for name in options:
        if name not in running:
            raise InputError(unknown("method among those compared,", name, running), ("options",))
    return chosen


def giving(kind: str, name: str, plan: Plan) -> Method:
    """A method that offers a plan which is at hand."""

    def offer(instance: Instance, options: Record, run: Run) -> None:
        run.offer(plan)

    return Method(kind, name, offer, "")
