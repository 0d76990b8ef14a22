"""A result as a person reads it."""

from typing import Protocol

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import format_percent, format_table
from optmesh.core.result import Result
from optmesh.core.run import UNFINISHED
from optmesh.network.mesh import mesh_of
from optmesh.problems.instance import Instance
from optmesh.report.kinds import capacity, reconfiguration, topology, utility


class Wording(Protocol):
    """What a module in this folder provides for its kind of problem."""

    def limits(self, instance: Instance) -> str: ...

    def value(self, instance: Instance, objective: float) -> str: ...

    def unit(self, instance: Instance) -> str: ...

    def answer(self, result: Result) -> str: ...

    def facts(self, result: Result) -> list[tuple[str, str]]: ...

    def plan_table(self, result: Result) -> str: ...


WORDING: dict[str, Wording] = {
    "capacity": capacity,
    "utility": utility,
    "reconfiguration": reconfiguration,
    "topology": topology,
}


def describe(instance: Instance) -> str:
    """An instance in one line."""
    network = instance.network
    sizes = [
        format_count(len(network.nodes), "router"),
        format_count(len(mesh_of(network).with_cables.links), "link"),
        format_count(len(network.channels), "channel"),
    ]
    return ", ".join([*sizes, WORDING[instance.problem.kind].limits(instance)])


def summary(result: Result, gain: str | None = None) -> str:
    """The plan, and below it, where the eye lands on a terminal, what it is worth."""
    instance = result.instance
    head = f"{make_printable(instance.name)}: {describe(instance)}\n{format_table(facts(result, gain))}"
    words = WORDING[instance.problem.kind]
    return f"{words.plan_table(result)}\n\n{head}" if result.plan else head


def facts(result: Result, gain: str | None) -> list[tuple[str, str]]:
    instance = result.instance
    words = WORDING[instance.problem.kind]
    run = f"{result.method}, seed {result.seed}, {result.seconds:.1f} s"
    rows = [("Method", run + ", interrupted" * result.interrupted)]
    if result.objective is None:
        rows.append(("Status", f"{result.status}: {result.reason}"))
    else:
        proof = ", and no plan is better" * (result.status == "optimal")
        rows.append(("Status", f"{result.status}: the plan passed the checker{proof}"))
        rows.append(("Value", words.value(instance, result.objective)))
    if result.bound is not None:
        gap = f", gap {format_percent(result.gap)}" * (result.gap is not None)
        rows.append(("Bound", words.value(instance, result.bound) + gap))
    elif result.objective is not None:
        rows.append(("Bound", "none from this run; auto and exact prove one"))
    if result.objective is not None:
        rows += [("Gain", gain)] if gain else []
        rows += words.facts(result)
    return rows + [("Note", note) for note in result.notes if result.plan or note != UNFINISHED]
