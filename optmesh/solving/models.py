"""The exact Pyomo model of an instance, to read, extend or hand to another solver."""

import re
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.files import PathLike, atomic_write, require_writable
from optmesh.formulations.builder import Model
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.registry import find_builder


def build_model(instance: InstanceLike, form: str | None = None) -> Model:
    """The instance's exact model, as a Pyomo ConcreteModel. Some kinds have several forms.

    Any `channel_order` rows are switched off: they break the symmetry between channels, and
    would cut off plans as soon as a row of yours treats one channel differently from another.
    """
    model = _built(instance, form)
    if hasattr(model, "channel_order"):
        model.channel_order.deactivate()
    return model


def export_model(instance: InstanceLike, path: PathLike, form: str | None = None) -> None:
    """Write the exact model as an .lp, .mps or .nl file, atomically."""
    ending = Path(path).suffix.lower()
    if form == "nonlinear" and ending != ".nl":
        raise InputError("must end in .nl, since .lp and .mps hold no quotient", source=str(path))
    if ending not in (".lp", ".mps", ".nl"):
        raise InputError("must end in .lp, .mps or .nl", source=str(path))
    require_writable(path)
    model = _built(instance, form)
    with atomic_write(path) as scratch:
        options = {} if ending == ".nl" else {"labeler": _Labels()}
        model.write(str(scratch), format=ending[1:], io_options=options)


def _built(instance: InstanceLike, form: str | None) -> Model:
    with open_instance(instance) as loaded:
        return find_builder(loaded.problem.kind, form)(loaded)


class _Labels:
    """Readable, distinct names in which no router's name can act as syntax."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        index = component.index() if component.parent_component().is_indexed() else ()
        parts = index if isinstance(index, tuple) else (index,)
        label = component.parent_component().local_name
        if parts:
            label += "(" + "_".join(re.sub("[^A-Za-z0-9]", "_", str(p))[:20] for p in parts) + ")"
        if label in self._taken:
            label += str(len(self._taken))
        self._taken.add(label)
        return str(label)
