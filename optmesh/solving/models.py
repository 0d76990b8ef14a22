"""The exact Pyomo model of an instance, for users to read, extend or hand to another solver."""

import re
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.files import PathLike, atomic_write, require_writable
from optmesh.formulations.builder import Model
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.registry import find_builder

# In a file, each part of an index is cut to this length, because solvers limit the length of names.
_MAX_INDEX_CHARACTERS = 20


def build_model(instance: InstanceLike, form: str | None = None) -> Model:
    """Build the exact optimisation model of an instance in Pyomo, to read, extend or solve.

    The ``doc`` attribute of each constraint states its inequality. A solution that you get from
    the model yourself does not pass through the checker.

    Parameters
    ----------
    instance : Instance, str or os.PathLike
        The instance, its file, or the name of a bundled instance.
    form : str or None, default None
        Which of the kind's models to build. The capacity and topology problems have ``"joint"``,
        the utility problem has ``"master"`` and ``"pricing"``, and the reconfiguration problem has
        ``"linear"`` and ``"nonlinear"``. By default it is the kind's first one.

    Returns
    -------
    pyomo.environ.ConcreteModel
        A new model, which has not been solved.

    Raises
    ------
    InputError
        If the instance cannot be read, the form is unknown, or the model would be too large.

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
    """
    model = _build_complete_model(instance, form)
    if hasattr(model, "channel_order"):
        model.channel_order.deactivate()
    return model


def export_model(instance: InstanceLike, path: PathLike, form: str | None = None) -> None:
    """Write the exact model to an .lp, .mps or .nl file, with all of its constraints active."""
    suffix = Path(path).suffix.lower()
    if form == "nonlinear" and suffix != ".nl":
        cause = "must end in .nl, because .lp and .mps files cannot hold a nonlinear model"
        raise InputError(cause, source=str(path))
    if suffix not in (".lp", ".mps", ".nl"):
        raise InputError("must end in .lp, .mps or .nl", source=str(path))
    require_writable(path)
    model = _build_complete_model(instance, form)
    # An .nl file refers to variables and constraints by number, so it needs no labels.
    options = {} if suffix == ".nl" else {"labeler": _Labeler()}
    with atomic_write(path) as temporary:
        model.write(str(temporary), format=suffix.removeprefix("."), io_options=options)


def _build_complete_model(source: InstanceLike, form: str | None) -> Model:
    with open_instance(source) as instance:
        build = find_builder(instance.problem.kind, form)
        return build(instance)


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
