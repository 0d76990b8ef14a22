"""What the rest of optmesh needs to know of each kind of problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from optmesh.problems.capacity import reach, tables
from optmesh.problems.capacity.checker import check_capacity
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.instance import Instance
from optmesh.problems.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd

Plan = CapacityPlan
Sense = Literal["max", "min"]


@dataclass(frozen=True)
class Kind:
    sense: Sense
    plan: type[Plan]
    check: Callable[[Instance, Any], Verdict]
    tables: Mapping[str, Callable[[Instance, Any], "pd.DataFrame"]]
    why_infeasible: Callable[[Instance], str | None]  # A proof that needs no solver, if any.
    remarks: Callable[[Instance], list[str]]


KINDS = {
    "capacity": Kind(
        sense="max",
        plan=CapacityPlan,
        check=check_capacity,
        tables={"nodes": tables.node_table, "links": tables.link_table},
        why_infeasible=reach.why_infeasible,
        remarks=reach.remarks,
    ),
}


def kind_of(instance: Instance) -> Kind:
    return KINDS[instance.problem.kind]
