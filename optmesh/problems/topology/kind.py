"""The topology problem, as the problems layer declares it."""

from functools import partial

from optmesh.problems.kinds import ProblemKind
from optmesh.problems.topology import tables
from optmesh.problems.topology.checker import check_topology
from optmesh.problems.topology.data import bound_condition, remarks
from optmesh.problems.topology.metrics import cautions
from optmesh.problems.topology.plan import TopologyPlan

KIND = ProblemKind(
    sense="max",
    empty_plan=TopologyPlan(radios={}, schedule=(), link_traffic=()),
    check=check_topology,
    check_saved=partial(check_topology, strict=False),
    tables={
        "nodes": tables.node_table,
        "links": tables.link_table,
        "flows": tables.flow_table,
        "schedule": tables.schedule_table,
        "failures": tables.failure_table,
    },
    remarks=remarks,
    cautions=cautions,
    bound_condition=bound_condition,
)
