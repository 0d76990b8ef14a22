"""What a plan gains over today's channels, or else over a simple baseline."""

from optmesh.base.errors import NotApplicableError
from optmesh.core.result import Result
from optmesh.core.run import UNFINISHED
from optmesh.network.model import has_current_channels
from optmesh.report.summary import WORDING
from optmesh.solving.registry import solving_kind
from optmesh.solving.solve import RunSettings, solve_with


def gain_of(result: Result, seconds: float = 2.0) -> str | None:
    """None where there is nothing to compare. The baseline gets these seconds at least."""
    instance = result.instance
    today = has_current_channels(instance.network)
    method = "current" if today else solving_kind(instance.problem.kind).baseline
    if result.objective is None or result.method == method or result.interrupted:
        return None
    try:
        baseline = solve_with(
            instance, method, {}, RunSettings(time_limit=max(seconds, result.seconds / 10))
        )
    except NotApplicableError as error:
        return f"not measured, as {error.cause}" if today else None
    if UNFINISHED in baseline.notes:
        return f"not measured, as {method} takes long here; compare runs it in full"
    name, gives = ("today's channels", "give") if today else (method, "gives")
    if baseline.objective is None:
        return baseline.reason if today else f"{name} gives no plan: {baseline.reason}"
    value = WORDING[instance.problem.kind].value(instance, baseline.objective)
    if not baseline.objective or not result.objective:
        return f"{name} {gives} {value}"
    ratio = result.objective / baseline.objective
    gain = f"{ratio:.2f} times"
    if baseline.sense == "min":
        gain = f"{abs(1 - ratio):.1%} {'above' if ratio > 1 + 1e-9 else 'below'}"
    return f"{gain} {name}, which {gives} {value}"
