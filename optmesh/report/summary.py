"""The summary of a result: its method, status, value, bound and gain, as labelled lines."""

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import format_percent, format_table
from optmesh.core.analysis import BaselineOutcome
from optmesh.core.result import Result, relative_gap
from optmesh.core.run import UNFINISHED
from optmesh.network.mesh import mesh_of
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.report.declaration import Fact, report_kind

# A cost that exceeds the baseline's by no more than this share differs only by rounding.
_ROUNDING = 1e-9


def describe_instance(instance: Instance) -> str:
    """Describe an instance in one line: the size of its network, and then its problem."""
    network = instance.network
    parts = [
        format_count(len(network.nodes), "router"),
        format_count(len(mesh_of(network).with_cables.links), "link"),
    ]
    if network.channels:
        parts.append(format_count(len(network.channels), "channel"))
    return ", ".join([*parts, report_kind(instance).describe_problem(instance)])


def format_result(result: Result, baseline: BaselineOutcome | None = None) -> str:
    """Return what ``optmesh solve`` prints: the plan, and then the summary.

    The summary comes last so that it stays on the screen after a long plan.
    """
    instance = result.instance
    title = f"{make_printable(instance.name)}: {describe_instance(instance)}"
    summary = f"{title}\n{format_table(result_facts(result, baseline))}"
    if result.plan is None:
        return summary
    return f"{report_kind(instance).format_plan(result)}\n\n{summary}"


def result_facts(result: Result, baseline: BaselineOutcome | None = None) -> list[Fact]:
    """Return the lines of a result's summary.

    A gain is stated only if a baseline is given, or if the kind can value the current channels.
    """
    kind = report_kind(result.instance)
    facts = [Fact("Method", _describe_run(result)), Fact("Status", _describe_status(result))]
    if result.objective is not None:
        facts.append(Fact("Value", kind.format_objective(result.instance, result.objective)))
    has_bound = result.bound is not None or result.conditional_bound is not None
    if result.objective is not None or has_bound:
        facts.append(Fact("Bound", _describe_bound(result)))
    if result.objective is not None:
        if kind.current_objective is not None:
            baseline = BaselineOutcome(
                method="current",
                uses_current_channels=True,
                status="solved",
                objective=kind.current_objective(result),
            )
        if baseline is not None:
            facts.append(Fact("Gain", _describe_gain(result, baseline)))
        facts.extend(kind.plan_facts(result))
    for note in result.notes:
        # Without a plan, the status already says that the time ran out.
        if result.plan is not None or note != UNFINISHED:
            facts.append(Fact("Note", note))
    return facts


def _describe_run(result: Result) -> str:
    text = f"{result.method}, seed {result.seed}, {result.seconds:.1f} s"
    if result.interrupted:
        text += ", interrupted"
    return text


def _describe_status(result: Result) -> str:
    if result.objective is None:
        return f"{result.status}: {result.reason}"
    text = f"{result.status}: the plan passed the checker"
    if result.status == "optimal":
        text += ", and no plan is better"
    return text


def _describe_bound(result: Result) -> str:
    """State the bound and the conditional bound, or say how to get one."""
    if result.conditional_bound is not None:
        overall = "none" if result.bound is None else _format_bound(result, result.bound)
        conditional = _format_bound(result, result.conditional_bound)
        return f"{overall} for all plans; {conditional} for plans {result.condition}"
    if result.bound is not None:
        return _format_bound(result, result.bound)
    condition = kind_of(result.instance).bound_condition(result.instance)
    if condition is not None:
        return f"this run proved no bound; the method auto proves one for plans {condition}"
    return "this run proved no bound; the methods auto and exact prove one"


def _format_bound(result: Result, bound: float) -> str:
    text = report_kind(result.instance).format_objective(result.instance, bound)
    gap = relative_gap(result.objective, bound)
    if gap is not None:
        text += f", gap {format_percent(gap)}"
    return text


def _describe_gain(result: Result, baseline: BaselineOutcome) -> str:
    """Say how the plan compares with the baseline, or why that is not known."""
    if baseline.objective is None:
        return _explain_missing_gain(baseline)

    if baseline.uses_current_channels:
        name = "the current channels"
        verb = "give"
    else:
        name = f"the baseline {baseline.method}"
        verb = "gives"
    value = report_kind(result.instance).format_objective(result.instance, baseline.objective)
    if not baseline.objective or not result.objective:  # A ratio with a zero says nothing.
        return f"{name} {verb} {value}"

    ratio = result.objective / baseline.objective
    if result.sense == "max":
        comparison = f"{ratio:.2f} times"
    elif ratio > 1 + _ROUNDING:
        comparison = f"{ratio - 1:.1%} above"
    else:
        comparison = f"{abs(1 - ratio):.1%} below"
    return f"{comparison} {name}, which {verb} {value}"


def _explain_missing_gain(baseline: BaselineOutcome) -> str:
    """Say why a baseline has no objective to compare with."""
    if baseline.status == "not_applicable":
        return f"not measured, because {baseline.reason}"
    if baseline.status == "unfinished":
        return (
            f"not measured, because the baseline {baseline.method} did not finish in time; "
            "optmesh compare runs it in full"
        )
    if baseline.uses_current_channels:
        return str(baseline.reason)  # This reason already names the current channels.
    return f"the baseline {baseline.method} gives no plan: {baseline.reason}"
