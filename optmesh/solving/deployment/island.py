"""``Island``: one independent part of a network, with the best plan and bound known for it."""

import math

import numpy as np

from optmesh.core.result import beats_bound, relative_gap, status_of_plan
from optmesh.core.run import CLOSED_GAP
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import Part
from optmesh.problems.deployment.outcome import Outcome, current_outcome
from optmesh.problems.deployment.remarks import must_change
from optmesh.solving.deployment.prover import CONTRADICTED, TOO_WIDE_RANGE, Prover, Round


class Island:
    """The state of the work on an island, or on several that share a limit.

    The prover of an island with several meshes also keeps one of these for each mesh.

    The optimizer changes it only under its lock. At most one thread at a time uses the search, and
    at most one the prover.

    Attributes
    ----------
    part, data
        The island's place in the whole network, and its arrays.
    best
        The best valid plan so far, or None.
    bound
        No plan of the island has a higher value.
    prover
        Its prover, or None once the MILP has turned out too large or the solver has failed on it.
    search
        Its search, once that has started.
    is_settled
        Whether the MILP has proven all that it can.
    is_open
        Whether more work on the island can still improve the result.
    is_being_searched, is_being_proven
        Whether a thread is at that work.
    search_rounds
        How often the search has run.
    proving_seconds
        The time that the prover has taken in all.
    too_short_seconds
        The longest time that was not enough for a round of the MILP.
    """

    def __init__(self, part: Part, prover: Prover, run_seed: int = 0) -> None:
        self.part = part
        self.data = part.data
        self._run_seed = run_seed
        self.best: Outcome | None = None
        self.bound = 1.0
        self.prover: Prover | None = prover
        self.search: Search | None = None
        self.is_settled = False
        self.is_open = True
        self.is_being_searched = False
        self.is_being_proven = False
        self.search_rounds = 0
        self.proving_seconds = 0.0
        self.too_short_seconds = 0.0
        if not must_change(self.data).any():
            current = current_outcome(self.data)
            if not any(setup_violations(self.data, current.setup)):
                self.best = current
                if not _has_any_choice(self.data):
                    self.bound = current.value

    @property
    def seed(self) -> int:
        """A seed that depends on the run and the island, and not on the order of the jobs."""
        entropy = [self._run_seed, int(self.part.routers[0])]
        return int(np.random.default_rng(entropy).integers(2**63))

    @property
    def size(self) -> int:
        """The number of routers and links."""
        return len(self.data.ids) + len(self.data.ends)

    @property
    def decision_count(self) -> int:
        """The number of interfaces and of things for sale."""
        return len(self.data.router_of) + len(self.data.prices)

    @property
    def value(self) -> float:
        """The value of the best plan, or 0 if there is none."""
        return 0.0 if self.best is None else self.best.value

    @property
    def weighted_gap(self) -> float:
        """How much the island may still add to the sum of the weighted logarithms of the shares."""
        if self.best is None:
            return math.inf
        return self.part.weight * math.log(max(1.0, self.bound / self.value))

    def reaches(self, bound: float) -> bool:
        """Return whether the best plan is as good as a bound."""
        return self.value >= bound * (1 - CLOSED_GAP)

    def keep_if_better(self, found: Outcome | None) -> None:
        """Keep a valid plan if it is the best so far."""
        if found is not None and found.value > self.value:
            self.best = found

    def take_round(self, result: Round, seconds: float) -> str | None:
        """Take in what a round of the MILP has shown. Return a note if the solver has failed."""
        self.proving_seconds += seconds
        self.keep_if_better(result.found)
        bound = 0.0 if result.is_infeasible else result.bound
        if bound is not None and beats_bound("max", self.value, bound):
            self.prover = None
            return CONTRADICTED
        if bound is not None:
            self.bound = min(self.bound, bound)
        if result.is_too_large or result.failure is not None:
            self.prover = None
        elif result.is_finished:
            self.is_settled = not result.may_tighten
            if (
                self.is_settled
                and status_of_plan(relative_gap(self.value, self.bound)) != "optimal"
            ):
                return TOO_WIDE_RANGE
        else:
            self.too_short_seconds = max(self.too_short_seconds, seconds)
        return result.failure


def _has_any_choice(data: DeploymentData) -> bool:
    """Return whether a plan can differ from the current channels, given that those are valid."""
    may_retune = data.problem.max_changes != 0 and (data.allowed.sum(axis=1) > 1).any()
    return bool(data.may_buy or may_retune)
