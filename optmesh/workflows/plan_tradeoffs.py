"""The step of ``plan`` that finds what less money, fewer changes and fewer purchases would gain."""

from collections.abc import Callable

from optmesh.base.clock import Clock
from optmesh.base.progress import show_progress
from optmesh.core.result import Result
from optmesh.report.deployment.tradeoffs import GainCurve, Tradeoffs
from optmesh.report.deployment.wording import name_higher_limit
from optmesh.solving.deployment.plan_pool import PlanPool
from optmesh.solving.deployment.shopping import find_losses
from optmesh.solving.deployment.tradeoffs import Curve

# A plan with fewer changes leaves no choice of how many to make.
_MIN_CHANGES_FOR_CURVE = 2


def find_tradeoffs(
    result: Result, clock: Clock, interrupted: Callable[[], bool], progress: bool
) -> tuple[Result, Tradeoffs]:
    """Trace both curves of a result with a plan, and try that plan without each of its purchases.

    Any of these solves may find a plan that is better, or as good with less effort. The result that
    is returned has that plan, and the trade-offs describe it. Each step gets an equal share of the
    time that is left. The purchases come last, because they must be those of the final plan.
    """
    stopwatch = Clock()
    pool = PlanPool(result)
    by_budget, by_changes = Curve(pool, "budget"), Curve(pool, "max_changes")
    has_budget = pool.data.problem.budget > 0 and pool.data.has_prices

    def has_changes() -> bool:
        return pool.best.metrics["changes"] >= _MIN_CHANGES_FOR_CURVE

    def has_purchases() -> bool:
        return len(pool.best.plan.purchases) > 0

    def take_share(later_steps: list[bool]) -> Clock:
        """Return one step's share of the time left, given which later steps will run."""
        return clock.portion(1 / (1 + later_steps.count(True)))

    if has_budget:
        with show_progress(lambda: "finding what a smaller budget gains", progress):
            by_budget.trace(take_share(later_steps=[has_changes(), has_purchases()]))
            # However late it is, nobody should be told to buy what retuning alone can replace.
            by_budget.ensure_zero(clock, interrupted)
    if has_changes():
        with show_progress(lambda: "finding what fewer changes gain", progress):
            by_changes.trace(take_share(later_steps=[has_purchases()]))
    with show_progress(lambda: "finding what each purchase is worth", progress):
        losses = find_losses(pool, clock)

    def finish(curve: Curve) -> GainCurve:
        return GainCurve(
            table=curve.table(),
            untried=curve.untried,
            interrupted=interrupted(),
            higher_limit=name_higher_limit(result),
        )

    result = pool.best_result(stopwatch.elapsed)
    if interrupted() and not result.interrupted:
        result = result.replace(interrupted=True)
    return result, Tradeoffs(
        by_budget=finish(by_budget) if has_budget else None,
        by_changes=finish(by_changes) if has_changes() else None,
        losses=losses if has_purchases() else None,
    )
