"""The procedure that ``auto`` and ``exact`` share: first plans, closing the gap, and tidying up.

docs/capacity-methods.md describes it for users. The shares of time in this module were tuned, and
each is a share of the time that is left at that moment.
"""

from contextlib import suppress

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import InputError, NotApplicableError
from optmesh.core.result import BOUND_SLACK
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.heuristics.capacity.common import common_channel_assignment
from optmesh.heuristics.capacity.current import current_plan, relabel_to_match_current
from optmesh.heuristics.capacity.search import Search
from optmesh.heuristics.capacity.starts import (
    first_gateways,
    lower_demand_instance,
    single_channel_instance,
    tree_assignment,
)
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.data import CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of
from optmesh.problems.instance import Instance
from optmesh.solving.capacity import shortfall
from optmesh.solving.capacity.bounds import RelaxationBounds
from optmesh.solving.capacity.gap_closer import GapCloser
from optmesh.solving.capacity.plan_router import RESERVE_PER_FITNESS_LP, PlanRouter
from optmesh.solving.strategy import Strategy

# The shares of the time for the steps that look for a first plan.
_CURRENT_PLAN_SHARE = 0.3
_FIRST_ROUND_SHARE = 0.9
_RETRY_SHARE = 0.2
_ONE_CHANNEL_PLACEMENT_SHARE = 0.3
# The number of rounds without an improvement after which the search for a first plan gives up.
_RETRY_PATIENCE = 2

# On a tiny instance, the MILP comes before the search, with a share of the time and at most some
# seconds. Tiny means few routers, few pairs of a link and a channel, and amounts that are not so
# far apart that the solver could lose accuracy.
_MAX_TINY_ROUTERS = 12
_MAX_TINY_PAIRS = 100
_MAX_TINY_MAGNITUDE_RATIO = 100_000
_TINY_MILP_SHARE = 0.2
_TINY_MILP_SECONDS = 1.0

# With more links than this, the first plan routes on trees alone, so that there is one at once.
_MANY_LINKS = 1000
# Once an instance is proven infeasible, finding out by how much may take this many seconds.
_SHORTFALL_SECONDS = 10.0
# Other solvers run with their default tolerances, which do not cope with a wider range of amounts.
_MAX_MAGNITUDE_RATIO_FOR_OTHER_SOLVERS = 100_000


def require_suitable_solver(data: CapacityData, solver: str) -> None:
    """Refuse a solver other than HiGHS if the instance's numbers are too far apart for it."""
    limit = _MAX_MAGNITUDE_RATIO_FOR_OTHER_SOLVERS
    if solver != HIGHS and data.magnitude_ratio > limit:
        raise InputError(
            f"the rates and demands span a factor above {limit:,}, which is too wide for the "
            "default tolerances of other solvers; leave out the option solver to use HiGHS"
        )


class Optimizer:
    """Solves one instance. The run holds the best plan and the best bound at every moment."""

    def __init__(self, instance: Instance, run: Run, strategy: Strategy) -> None:
        self._instance = instance
        self._data = data_of(instance)
        self._run = run
        self._strategy = strategy
        self._search = Search(self._data, run)
        self._bounds = RelaxationBounds(self._data, run, self._search.suggested_gateways)
        self._plans = PlanRouter(self._data, run)
        self._gap_closer = GapCloser(
            instance, run, strategy, self._search, self._bounds, self._plans
        )

    def optimize(self) -> None:
        """Find a first plan, improve the plan and the bound, and tidy up the best plan."""
        require_suitable_solver(self._data, self._strategy.solver)
        plan_in_use = self._offer_current_plan()
        self._find_first_plans()
        if self._run.best is None and self._strategy.search:
            self._retry_search()
        if self._run.best is None:
            self._meet_lower_demands()
        with suppress(OutOfTimeError):
            self._gap_closer.close_gap()
        self._plans.reroute_best_plan()
        self._prefer_current_channels(plan_in_use)
        self._gap_closer.note_tree_failure()

    # Finding a first plan

    def _offer_current_plan(self) -> CapacityPlan | None:
        """Offer and return the plan on the routers' current channels, if they allow one."""
        if not has_current_channels(self._instance.network):
            return None
        try:
            plan, _ = current_plan(self._instance, self._run.clock.portion(_CURRENT_PLAN_SHARE))
        except (NotApplicableError, NoPlanError, OutOfTimeError):
            return None
        self._run.offer(plan)
        return plan

    def _find_first_plans(self) -> None:
        """Prove the counting bound, and try trees, one round of search, and a common channel."""
        run = self._run
        data = self._data
        run.prove(data.counting_bound)
        run.stage = "first plans"
        gateways = first_gateways(data)
        is_large = len(data.mesh.links) > _MANY_LINKS
        if self._strategy.search:
            if self._is_tiny():
                self._try_milp_first(gateways)
            if is_large:
                assignment, tree_links = tree_assignment(data, gateways, run.rng)
                self._plans.route_and_offer(assignment, usable=tree_links)
            self._search.run_rounds(run.clock.portion(_FIRST_ROUND_SHARE), max_rounds=1)
            routing_seconds = RESERVE_PER_FITNESS_LP * self._search.lp_seconds
            if routing_seconds < run.clock.remaining / 2:
                self._plans.reserve_time(routing_seconds)
        if run.solved or (is_large and self._search.best is not None):
            return
        self._plans.offer_if_better(common_channel_assignment(data, gateways))

    def _is_tiny(self) -> bool:
        """Tell whether HiGHS will probably solve the MILP before the kernels could be loaded."""
        data = self._data
        return (
            self._strategy.solver == HIGHS
            and data.router_count <= _MAX_TINY_ROUTERS
            and len(data.mesh.links) * data.channel_count <= _MAX_TINY_PAIRS
            and data.magnitude_ratio <= _MAX_TINY_MAGNITUDE_RATIO
        )

    def _try_milp_first(self, gateways: Bools) -> None:
        """Start from a common channel, and give the MILP a short time. This calls no kernel."""
        run = self._run
        self._plans.route_and_offer(common_channel_assignment(self._data, gateways))
        if run.best is not None and not run.solved:
            with suppress(OutOfTimeError):
                self._gap_closer.solve_milp(
                    run.clock.portion(_TINY_MILP_SHARE, at_most=_TINY_MILP_SECONDS)
                )

    def _retry_search(self) -> None:
        """Search a little longer for a first plan, unless the relaxation rules one out."""
        self._bounds.solve_pooled(self._run.clock)
        if not self._bounds.proven_infeasible:
            clock = self._run.clock.portion(_RETRY_SHARE)
            self._search.run_rounds(clock, patience=_RETRY_PATIENCE)

    def _meet_lower_demands(self) -> None:
        """Find a plan by maximising the share of the lower demands that is met.

        If that share stays below 1, it raises InfeasibleError given a proof, and NoPlanError if
        the time is up. Otherwise it returns without a plan, and leaves the decision to the MILP.
        """
        run = self._run
        if self._place_gateways_on_one_channel():
            return
        run.stage = "meeting the lower demands"
        seconds = _SHORTFALL_SECONDS if self._bounds.proven_infeasible else run.clock.remaining
        clock = run.clock.portion(at_most=seconds)
        auxiliary = self._auxiliary_optimizer(lower_demand_instance(self._instance), clock)
        auxiliary.optimize()
        if self._adopt_assignment_of(auxiliary):
            return
        met = auxiliary._run.objective or 0.0
        bound = auxiliary._run.bound
        if bound is not None and bound < 1 - BOUND_SLACK:
            raise InfeasibleError(shortfall.describe_proven_shortfall(met, bound))
        if self._bounds.proven_infeasible:
            raise InfeasibleError(shortfall.describe_shortfall_without_bound(met))
        if run.clock.remaining <= self._plans.reserved_seconds:
            raise NoPlanError(shortfall.describe_unproven_shortfall(met))

    def _place_gateways_on_one_channel(self) -> bool:
        """Try the much smaller MILP with one channel, and return whether it gave a plan."""
        data = self._data
        applies = bool(data.place_gateways) and data.channel_count > 1 and not data.restricted
        if not applies or self._bounds.proven_infeasible:
            return False
        self._run.stage = "placing gateways on one channel"
        one_channel = single_channel_instance(self._instance)
        clock = self._run.clock.portion(_ONE_CHANNEL_PLACEMENT_SHARE)
        auxiliary = self._auxiliary_optimizer(one_channel, clock)
        with suppress(NoPlanError, OutOfTimeError):
            auxiliary._find_first_plans()
            auxiliary._gap_closer.solve_milp(clock)
        return self._adopt_assignment_of(auxiliary)

    def _auxiliary_optimizer(self, instance: Instance, clock: Clock) -> "Optimizer":
        """Create an optimizer for a related instance. It has its own run, and so its own bounds."""
        run = Run(instance, self._run.seed, clock, self._run.cores)
        return Optimizer(instance, run, self._strategy)

    def _adopt_assignment_of(self, auxiliary: "Optimizer") -> bool:
        """Route another optimizer's best assignment here, and return whether it gave a plan."""
        plan = auxiliary._plans.best_plan()
        if plan is None:
            return False
        return self._plans.route_and_offer(assignment_of(self._data, plan))

    # Tidying up the best plan

    def _prefer_current_channels(self, plan_in_use: CapacityPlan | None) -> None:
        """Avoid retuning radios for no gain. Of equally good plans, the run keeps the last."""
        best_plan = self._plans.best_plan()
        if best_plan is None or not has_current_channels(self._instance.network):
            return
        self._run.offer(relabel_to_match_current(self._data, best_plan))
        if plan_in_use is not None:
            self._run.offer(plan_in_use)
