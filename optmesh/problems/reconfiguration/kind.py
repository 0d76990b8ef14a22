"""The reconfiguration problem, as the problems layer declares it."""

from optmesh.problems.kinds import ProblemKind
from optmesh.problems.reconfiguration import tables
from optmesh.problems.reconfiguration.checker import check_reconfiguration
from optmesh.problems.reconfiguration.noise import is_noise
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.remarks import cautions, remarks, why_infeasible

KIND = ProblemKind(
    sense="min",
    empty_plan=ReconfigurationPlan(radios={}, routes={}, links=()),
    check=check_reconfiguration,
    tables={
        "nodes": tables.node_table,
        "links": tables.link_table,
        "flows": tables.flow_table,
        "changes": tables.change_table,
        "failures": tables.failure_table,
    },
    remarks=remarks,
    why_infeasible=why_infeasible,
    cautions=cautions,
    is_noise=is_noise,
)
