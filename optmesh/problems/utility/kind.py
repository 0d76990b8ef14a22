"""The utility problem's sense, checker and tables, as the problems layer declares them."""

from functools import partial

from optmesh.problems.kinds import ProblemKind
from optmesh.problems.utility import tables
from optmesh.problems.utility.checker import check_utility
from optmesh.problems.utility.data import remarks
from optmesh.problems.utility.plan import UtilityPlan

KIND = ProblemKind(
    sense="max",
    empty_plan=UtilityPlan(rates=(), schedule=(), link_traffic=()),
    check=check_utility,
    check_saved=partial(check_utility, strict=False),
    tables={
        "nodes": tables.node_table,
        "links": tables.link_table,
        "flows": tables.flow_table,
        "schedule": tables.schedule_table,
        "failures": tables.failure_table,
    },
    remarks=remarks,
)
