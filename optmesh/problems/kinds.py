"""What the rest of optmesh needs to know of each kind of problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from optmesh.errors import InputError, shown
from optmesh.problems.capacity import reach as capacity_reach
from optmesh.problems.capacity import tables as capacity_tables
from optmesh.problems.capacity.checker import check_capacity
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration import remarks as reconfiguration_remarks
from optmesh.problems.reconfiguration import tables as reconfiguration_tables
from optmesh.problems.reconfiguration.checker import check_reconfiguration
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.tables import Columns
from optmesh.problems.topology import checker as topology_checker
from optmesh.problems.topology import data as topology_data
from optmesh.problems.topology import tables as topology_tables
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.problems.utility import data as utility_data
from optmesh.problems.utility import tables as utility_tables
from optmesh.problems.utility.checker import check_utility
from optmesh.problems.utility.plan import UtilityPlan
from optmesh.problems.verdict import Verdict

Plan = CapacityPlan | UtilityPlan | ReconfigurationPlan | TopologyPlan
Sense = Literal["max", "min"]


@dataclass(frozen=True)
class Kind:
    sense: Sense
    no_plan: Plan  # An empty one, from which a result without a plan gets its columns.
    check: Callable[[Instance, Any], Verdict]
    tables: Mapping[str, Callable[[Instance, Any], Columns]]
    remarks: Callable[[Instance], list[str]]
    why_infeasible: Callable[[Instance], str | None] = lambda _: None  # A proof without a solver.
    cautions: Callable[[Mapping[str, float]], list[str]] = lambda _: []  # From a plan's metrics.

    def read_plan(self, plan: object) -> Plan:
        record = type(self.no_plan)
        if isinstance(plan, Mapping):
            return record(**plan)
        if not isinstance(plan, record):
            raise InputError(f"must be a plan of the instance's kind, not {shown(plan)}")
        return plan


KINDS = {
    "capacity": Kind(
        sense="max",
        no_plan=CapacityPlan(radios={}, gateways=(), router_traffic=(), link_traffic=()),
        check=check_capacity,
        tables={
            "nodes": capacity_tables.node_table,
            "links": capacity_tables.link_table,
            "failures": capacity_tables.failure_table,
        },
        remarks=capacity_reach.remarks,
        why_infeasible=capacity_reach.why_infeasible,
    ),
    "utility": Kind(
        sense="max",
        no_plan=UtilityPlan(rates=(), schedule=(), link_traffic=()),
        check=check_utility,
        tables={
            "nodes": utility_tables.node_table,
            "links": utility_tables.link_table,
            "flows": utility_tables.flow_table,
            "schedule": utility_tables.schedule_table,
            "failures": utility_tables.failure_table,
        },
        remarks=utility_data.remarks,
    ),
    "reconfiguration": Kind(
        sense="min",
        no_plan=ReconfigurationPlan(radios={}, routes={}, links=()),
        check=check_reconfiguration,
        tables={
            "nodes": reconfiguration_tables.node_table,
            "links": reconfiguration_tables.link_table,
            "flows": reconfiguration_tables.flow_table,
            "changes": reconfiguration_tables.change_table,
            "failures": reconfiguration_tables.failure_table,
        },
        remarks=reconfiguration_remarks.remarks,
        why_infeasible=reconfiguration_remarks.why_infeasible,
        cautions=reconfiguration_remarks.cautions,
    ),
    "topology": Kind(
        sense="max",
        no_plan=TopologyPlan(radios={}, schedule=(), link_traffic=()),
        check=topology_checker.check_topology,
        tables={
            "nodes": topology_tables.node_table,
            "links": topology_tables.link_table,
            "flows": topology_tables.flow_table,
            "schedule": topology_tables.schedule_table,
            "failures": topology_tables.failure_table,
        },
        remarks=topology_data.remarks,
        cautions=topology_checker.cautions,
    ),
}


def kind_of(instance: Instance) -> Kind:
    return KINDS[instance.problem.kind]
