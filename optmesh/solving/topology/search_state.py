"""The best channels, plan and bound of a run, shared by the searches for plans and for bounds."""

import math
import threading

from optmesh.core.run import CLOSED_GAP, Run
from optmesh.heuristics.topology.plans import plan_from_master
from optmesh.problems.topology.data import SAME_RELAYS, TopologyData
from optmesh.solving.topology.column_generation import ColumnGeneration

# Throughputs within this relative tolerance are equal but for rounding.
_ROUNDING_TOLERANCE = 1e-9


class SearchState:
    """The best results so far. Two threads may use it at once.

    Every plan and bound goes to the run as soon as it is found, so the run can stop at any moment.
    If the network has added relays, the bounds hold only for those, so they are conditional.
    """

    def __init__(self, data: TopologyData, run: Run) -> None:
        self._data = data
        self._run = run
        # The column generation on the best channels so far. Both threads may replace it.
        self._incumbent: ColumnGeneration | None = None
        self._incumbent_lock = threading.Lock()

    def offer(self, generation: ColumnGeneration) -> None:
        """Keep a solution on fixed channels if it is the best, and give its plan to the run.

        A solution that only equals the incumbent replaces it too, so that later dives start from
        different channels.
        """
        master = generation.master
        with self._incumbent_lock:
            incumbent = self._incumbent
            best_throughput = -math.inf if incumbent is None else incumbent.master.throughput
            if master.throughput >= best_throughput * (1 - _ROUNDING_TOLERANCE):
                self._incumbent = generation
        if self.beats_best_plan(master.throughput):
            self._run.offer(plan_from_master(self._data, master))

    def current_incumbent(self) -> ColumnGeneration:
        """Return the column generation on the best channels, which exists after the first plan."""
        assert self._incumbent is not None
        return self._incumbent

    def beats_best_plan(self, throughput: float) -> bool:
        """Return whether a throughput exceeds that of the best plan by more than rounding."""
        return throughput > self.best_throughput() * (1 + _ROUNDING_TOLERANCE)

    def best_throughput(self) -> float:
        """Return the throughput of the best plan, or 0 if there is none."""
        objective = self._run.objective
        return 0.0 if objective is None else objective

    def prove(self, bound: float | None) -> None:
        """Give the run a bound that holds on this network."""
        if self._data.relays:
            self._run.prove_conditional(bound, SAME_RELAYS)
        else:
            self._run.prove(bound)

    def best_bound(self) -> float:
        """Return the best bound on this network, or infinity if there is none."""
        bound = self._run.conditional_bound if self._data.relays else self._run.bound
        return math.inf if bound is None else bound

    def is_solved(self) -> bool:
        """Return whether the best plan has met the bound on this network."""
        gap = self._run.conditional_gap if self._data.relays else self._run.gap
        return gap is not None and gap <= CLOSED_GAP
