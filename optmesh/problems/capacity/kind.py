"""The capacity problem, as the problems layer declares it."""

from optmesh.problems.capacity import tables
from optmesh.problems.capacity.checker import check_capacity
from optmesh.problems.capacity.noise import is_noise
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.reachability import remarks, why_infeasible
from optmesh.problems.kinds import ProblemKind

KIND = ProblemKind(
    sense="max",
    empty_plan=CapacityPlan(radios={}, gateways=(), router_traffic=(), link_traffic=()),
    check=check_capacity,
    tables={
        "nodes": tables.node_table,
        "links": tables.link_table,
        "failures": tables.failure_table,
    },
    remarks=remarks,
    why_infeasible=why_infeasible,
    is_noise=is_noise,
)
