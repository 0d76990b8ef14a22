"""Leaving the simulations out of a study, so that the rest of it can run without them."""

from typing import TypeVar

from optmesh.base.errors import format_count
from optmesh.experiments.studies.design import Design, Experiment
from optmesh.simulation.measures import PACKET_MEASURES

Part = TypeVar("Part", bound=Experiment)


def leave_out_simulations(design: Design, reason: str) -> tuple[Design, list[str]]:
    """Return a design that makes the same plans but simulates none, and notes that say so."""
    simulated = [part for part in design.resolve_experiments() if part.simulate is not None]
    if not simulated:
        return design, []
    reduced = _without_simulation(design)
    subject = "The study"
    if design.experiments is not None:
        experiments = tuple(_without_simulation(part) for part in design.experiments)
        reduced = reduced.model_copy(update={"experiments": experiments})
        names = ", ".join(str(part.name) for part in simulated)
        subject = f"{format_count(len(simulated), 'experiment')} ({names})"
    return reduced, [f"{subject} ran without simulation, and so without packet measures. {reason}"]


def _without_simulation(part: Part) -> Part:
    """Remove the key ``simulate``, and the packet measures from the tables' values."""
    if part.tables is None:
        return part.model_copy(update={"simulate": None})
    tables = []
    for pivot in part.tables:
        values = tuple(value for value in pivot.values if value not in PACKET_MEASURES)
        if values:
            tables.append(pivot.model_copy(update={"values": values}))
    return part.model_copy(update={"simulate": None, "tables": tuple(tables)})
