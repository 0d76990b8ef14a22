"""What a solver finds out about a result after the run, as plain data.

A summary or a report shows two things that a result does not contain: how its plan compares with a
baseline, and which links limit it. ``optmesh.solving.analysis`` computes them, and
``optmesh.report`` puts them into words. These records pass between the two, so that neither has to
import the other.
"""

from dataclasses import dataclass
from typing import Literal

BaselineStatus = Literal["solved", "no_plan", "unfinished", "not_applicable"]

# For each row of ``result.links``, whether that link limits the objective.
LimitingLinks = tuple[bool, ...]


@dataclass(frozen=True)
class BaselineOutcome:
    """What a baseline achieved on the instance of a result.

    Attributes
    ----------
    method
        The name of the baseline's method.
    uses_current_channels
        Whether the baseline is the routers' current channels. Otherwise it is the simple
        method that the kind declares.
    status
        ``solved`` if the baseline has a plan, and ``no_plan`` if it ended without one.
        ``unfinished`` if it ran out of time, and ``not_applicable`` if it refused the instance.
    objective
        The objective of its plan if the status is ``solved``, and otherwise None.
    reason
        Why it has no plan if the status is ``no_plan`` or ``not_applicable``, and otherwise None.
    """

    method: str
    uses_current_channels: bool
    status: BaselineStatus
    objective: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Analysis:
    """Everything that the report of a result needs from a solver.

    Attributes
    ----------
    baseline
        The outcome of the baseline, or None if there is nothing to compare.
    limiting_links
        The links that limit the objective. If this is None, the report picks the bottlenecks from
        the plan's own tables.
    """

    baseline: BaselineOutcome | None = None
    limiting_links: LimitingLinks | None = None
