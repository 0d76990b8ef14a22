"""The deployment problem, as the problems layer declares it."""

from optmesh.problems.deployment import tables
from optmesh.problems.deployment.checker import check_deployment, tie_break
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.remarks import remarks, why_infeasible
from optmesh.problems.kinds import ProblemKind

KIND = ProblemKind(
    sense="max",
    empty_plan=DeploymentPlan(channels={}, next_hops={}, shares={}),
    check=check_deployment,
    tables={
        "nodes": tables.node_table,
        "links": tables.link_table,
        "interfaces": tables.interface_table,
        "changes": tables.change_table,
        "failures": tables.failure_table,
    },
    remarks=remarks,
    why_infeasible=why_infeasible,
    tie_break=tie_break,
)
