"""``PlanPool``: all checked plans and proven bounds that are known for one instance.

A plan that is found under lower limits is a plan of the instance too, and a bound for some limits
holds for all lower ones. So whatever one solve finds serves every other question about the
instance, and the answers cannot contradict each other.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import raise_if_rejected
from optmesh.core.result import Result, beats_bound, status_of_plan
from optmesh.core.run import Run
from optmesh.problems.deployment.checker import check_deployment, read_outcome, tie_break
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import Outcome, build_plan, current_outcome
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import Setup, effort_of
from optmesh.problems.kinds import TIE_GAP


class Limits(NamedTuple):
    """The most that a plan may cost and change. Either is infinite if only the instance sets it."""

    budget: float = math.inf
    max_changes: float = math.inf


_AS_STATED = Limits()
# Further decimals of a gain or a loss would only show the rounding of the shares.
GAIN_DECIMALS = 8


class CheckedPlan(NamedTuple):
    """A plan with the checker's value and metrics, its setup, and each router's share."""

    plan: DeploymentPlan
    value: float
    metrics: Mapping[str, float]
    setup: Setup
    shares: Floats
    cost: float


class PlanPool:
    """The plans and bounds of an instance, starting with those of a result that has a plan.

    Attributes
    ----------
    instance, data, seed
        The instance of the result, its arrays, and the seed of the result.
    current_value
        The value of the current channels. It is 0 if they leave a router cut off.
    plans
        The plans, in the order in which they were found.
    """

    def __init__(self, result: Result) -> None:
        self.instance = result.instance
        self.data = data_of(result.instance)
        self.seed = result.seed
        self.current_value = current_outcome(self.data).value
        self.plans: list[CheckedPlan] = []
        self._first = result
        self._bounds: list[tuple[Limits, float]] = []
        self.add_result(result, _AS_STATED)

    @property
    def best(self) -> CheckedPlan:
        """The plan to deliver."""
        best = self.best_within(_AS_STATED)
        assert best is not None
        return best

    def add_result(self, result: Result, limits: Limits) -> None:
        """Keep the plan and the bound of a solve of the instance under some limits."""
        if result.plan is not None:
            assert isinstance(result.plan, DeploymentPlan)
            assert result.objective is not None
            self._keep(result.plan, result.objective, result.metrics)
        bound = 0.0 if result.status == "infeasible" else result.bound
        if bound is not None:
            self._bounds.append((limits, bound))

    def add_outcome(self, outcome: Outcome) -> None:
        """Check the plan of an outcome, which must be valid, and keep it."""
        plan = build_plan(self.data, outcome)
        verdict = check_deployment(self.instance, plan)
        raise_if_rejected(verdict.violations)
        assert verdict.objective is not None
        self._keep(plan, verdict.objective, verdict.metrics)

    def fits(self, plan: CheckedPlan, limits: Limits) -> bool:
        """Return whether the checker would accept a plan under some limits."""
        if plan.metrics["changes"] > limits.max_changes:
            return False
        return (
            plan.cost <= limits.budget
            or plan.cost <= self.data.with_problem(budget=limits.budget).spending_limit
        )

    def best_within(self, limits: Limits) -> CheckedPlan | None:
        """Return the best plan within some limits. Of equally good ones, it takes least effort."""
        within = [each for each in self.plans if self.fits(each, limits)]
        top = max((each.value for each in within), default=0.0)
        tied = [each for each in within if each.value >= top * (1 - TIE_GAP)]
        return min(tied, key=lambda each: tie_break(each.metrics), default=None)

    def bound_within(self, limits: Limits) -> float | None:
        """Return the tightest bound for some limits, which is 0 if no plan exists within them.

        As in a run, no bound is trusted once a checked plan has beaten one of them.
        """
        for proven_for, bound in self._bounds:
            best = self.best_within(proven_for)
            if best is not None and beats_bound("max", best.value, bound):
                return None
        holding = [
            bound
            for proven_for, bound in self._bounds
            if proven_for.budget >= limits.budget and proven_for.max_changes >= limits.max_changes
        ]
        return min(holding, default=None)

    def best_result(self, seconds: float) -> Result:
        """Return the first result, or a copy with a better plan that took some more seconds."""
        first, best = self._first, self.best
        if best.plan is first.plan:
            return first
        run = Run(self.instance, self.seed, Clock())
        run.prove(first.bound)
        run.offer(best.plan)
        seconds = round(first.seconds + seconds, 4)
        steps = list(first.steps)
        if run.bound is None:  # The plan may have beaten the bound, so the history loses it too.
            steps = [{**step, "bound": None} for step in steps]
        return first.replace(
            plan=best.plan,
            objective=run.objective,
            bound=run.bound,
            gap=run.gap,
            status=status_of_plan(run.gap),
            metrics={**first.metrics, **best.metrics},
            notes=(*first.notes, *run.notes),
            seconds=seconds,
            steps=(*steps, {"seconds": seconds, "objective": run.objective, "bound": run.bound}),
        )

    def _keep(self, plan: DeploymentPlan, value: float, metrics: Mapping[str, float]) -> None:
        outcome = read_outcome(self.data, plan)
        self.plans.append(
            CheckedPlan(
                plan=plan,
                value=value,
                metrics=metrics,
                setup=outcome.setup,
                shares=outcome.shares,
                cost=effort_of(self.data, outcome.setup).cost,
            )
        )
