"""The Pyomo models of an instance, for users to read, extend or hand to another solver."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pyomo.opt import guess_format

from optmesh.base.errors import InputError
from optmesh.base.files import PathLike, atomic_write, require_writable
from optmesh.formulations.builder import Model
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.decisions import Decisions
from optmesh.solving.evaluate import load_decisions
from optmesh.solving.model_origin import SYMMETRY_CONSTRAINT, remember_origin
from optmesh.solving.registry import find_decisions, find_form, solving_kind

# In a file, each part of an index is cut to this length, because solvers limit the length of names.
_MAX_INDEX_CHARACTERS = 20


def build_model(
    instance: InstanceLike,
    form: str | None = None,
    *,
    radios: Mapping[str, Sequence[int | str]] | None = None,
    gateways: Sequence[str] | None = None,
) -> Model:
    """Build an optimisation model of an instance in Pyomo, to read, extend or solve.

    The ``doc`` attribute of each constraint states its inequality. ``solve_model`` solves the
    model, with anything that you add to it, and returns a checked result.

    Parameters
    ----------
    instance : Instance, str or os.PathLike
        The instance, its file, or the name of a bundled instance.
    form : str or None, default None
        Which of the kind's models to build. By default it is the first one, which is exact. The
        capacity problem has ``"joint"``, and the routing LP for given channels as ``"fitness"``
        and ``"fitness-per-router"``. The utility problem has ``"master"`` and ``"pricing"``, the
        reconfiguration problem has ``"linear"`` and ``"nonlinear"``, and the topology and
        deployment problems have ``"joint"``.
    radios : mapping of str to list, optional
        The channels of each router, by its id. The two fitness forms need them.
    gateways : list of str, optional
        The ids of the gateways, for the two fitness forms. By default they are the instance's.

    Returns
    -------
    pyomo.environ.ConcreteModel
        A new model, which has not been solved.

    Raises
    ------
    InputError
        If the instance cannot be read, the form is unknown, the radios or gateways are not valid
        for the instance and the form, or the model would be too large.

    Notes
    -----
    A model may have the constraint ``channel_order``, which breaks the symmetry between channels.
    It is returned deactivated, because it would cut off valid plans as soon as a constraint of
    yours treats one channel differently from another. If none does, activating it can shorten the
    proof of optimality.

    Examples
    --------
    >>> import optmesh
    >>> import pyomo.environ as pyo
    >>> model = optmesh.build_model("capacity-grid-2x2")
    >>> model.radar = pyo.Constraint(expr=model.tuned["n1", 36] == 0)
    >>> model.radar.active, model.channel_order.active
    (True, False)

    The genetic algorithm's fitness LP routes the traffic on given channels.

    >>> radios = {"n1": [36], "n2": [36], "n3": [36], "n4": [36]}
    >>> fitness = optmesh.build_model("capacity-grid-2x2", "fitness", radios=radios)
    >>> optmesh.solve_model(fitness).objective
    11.6
    """
    keywords = {"radios": radios, "gateways": gateways}
    with open_instance(instance) as loaded:
        kind = loaded.problem.kind
        name, _ = find_form(kind, form)
        decisions = None
        if _takes_decisions(kind, name, given=radios is not None or gateways is not None):
            decisions = find_decisions(kind).from_keywords(keywords)
            decisions.require_valid(loaded)
        model = _build(loaded, name, decisions)
    remember_origin(model, loaded, name)
    if hasattr(model, SYMMETRY_CONSTRAINT):
        model.component(SYMMETRY_CONSTRAINT).deactivate()
    return model


def export_model(
    instance: InstanceLike,
    path: PathLike,
    form: str | None = None,
    decisions_file: PathLike | None = None,
) -> None:
    """Write a model to an .lp, .mps or .nl file, with all of its constraints active."""
    suffix = Path(path).suffix.lower()
    if form == "nonlinear" and suffix != ".nl":
        cause = "must end in .nl, because .lp and .mps files cannot hold a nonlinear model"
        raise InputError(cause, source=str(path))
    if suffix not in (".lp", ".mps", ".nl"):
        raise InputError("must end in .lp, .mps or .nl", source=str(path))
    require_writable(path)
    with open_instance(instance) as loaded:
        kind = loaded.problem.kind
        name, _ = find_form(kind, form)
        decisions = None
        if _takes_decisions(kind, name, given=decisions_file is not None):
            if decisions_file is None:
                raise InputError(f"the form {name} needs the routers' channels; give --decisions")
            decisions = load_decisions(loaded, decisions_file)
        model = _build(loaded, name, decisions)
    # An .nl file refers to variables and constraints by number, so it needs no labels.
    options = {} if suffix == ".nl" else {"labeler": _Labeler()}
    with atomic_write(path) as temporary:
        model.write(str(temporary), format=guess_format(f"model{suffix}"), io_options=options)


def _takes_decisions(kind: str, form: str, given: bool) -> bool:
    """Return whether a form is built for given decisions. Refuse them if it would ignore them."""
    forms = solving_kind(kind).models
    suitable = [name for name, declaration in forms.items() if declaration.condition is not None]
    if given and form not in suitable:
        advice = f"choose the form {' or '.join(suitable)}" if suitable else "use evaluate for them"
        raise InputError(f"the form {form} takes no given channels or gateways; {advice}")
    return form in suitable


def _build(instance: Instance, form: str, decisions: Decisions | None) -> Model:
    _, declaration = find_form(instance.problem.kind, form)
    build = resolve_name(declaration.build)
    return build(instance) if decisions is None else build(instance, decisions)


class _Labeler:
    """Gives the variables and constraints of a file distinct, readable names, like tuned(n1_36).

    Only letters and digits are kept from an index, so a router's id cannot be read as syntax.
    """

    def __init__(self) -> None:
        self._used_labels: set[str] = set()

    def __call__(self, item: Any) -> str:
        component = item.parent_component()
        label: str = component.local_name
        if component.is_indexed():
            index = item.index()
            parts = index if isinstance(index, tuple) else (index,)
            label += "(" + "_".join(_safe_text(part) for part in parts) + ")"
        if label in self._used_labels:
            label += str(len(self._used_labels))
        self._used_labels.add(label)
        return label


def _safe_text(part: object) -> str:
    return re.sub("[^A-Za-z0-9]", "_", str(part))[:_MAX_INDEX_CHARACTERS]
