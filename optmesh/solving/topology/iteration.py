"""The two loops that run column generation: to a proven optimum, or until it stalls."""

import math
from collections.abc import Callable
from contextlib import suppress

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import CLOSED_GAP
from optmesh.formulations.linksets.pricing import FIRST_PROOF_WORK, WALK_LENGTHS
from optmesh.solving.topology.column_generation import ColumnGeneration, ProofOutcome

# The values of this group were tuned.
_PROOF_WORK_SHARE = 1 / 4  # While walks still succeed, a proof gets this share of the work so far.
_SMALLEST_HALVED_GAP = 0.02  # From this gap down, a proof aims at 0 and not at half the gap.
_QUICK_WALK_LENGTHS = WALK_LENGTHS[:2]
_STALL_ROUNDS = 4  # The throughput has stalled if this many rounds together ...
_STALL_FACTOR = 1.003  # ... have raised it by less than this factor.

# A throughput that is this close to its target has reached it, but for the LP's rounding.
_TARGET_TOLERANCE = 1e-7


def do_nothing() -> None:
    """Stand in for a callback that is not needed."""


def iterate_to_optimum(
    generation: ColumnGeneration, clock: Clock, after_round: Callable[[], None] = do_nothing
) -> None:
    """Add columns until the bound meets the throughput, no column is found, or time runs out.

    The exact search runs whenever the random walks find nothing. It also runs, on a budget, each
    time that the work has doubled, so that a run which is stopped early has a useful bound.
    """
    next_proof_work = FIRST_PROOF_WORK
    with suppress(OutOfTimeError):
        while generation.gap() > CLOSED_GAP:
            improved = generation.improve(clock)
            if not improved or generation.work > next_proof_work:
                budget = _PROOF_WORK_SHARE * generation.work if improved else math.inf
                if _tighten_bound(generation, clock, budget):
                    improved = True
                next_proof_work = 2 * generation.work
            after_round()
            if not improved:
                return


def _tighten_bound(generation: ColumnGeneration, clock: Clock, budget: float) -> bool:
    """Prove ever smaller gaps until a proof fails, and return whether that added columns."""
    target_gap = min(generation.gap(), 1.0)
    while target_gap != 0:
        target_gap = target_gap / 2 if target_gap > _SMALLEST_HALVED_GAP else 0.0
        outcome = generation.prove(clock, target_gap, budget)
        if outcome is not ProofOutcome.PROVEN:
            return outcome is ProofOutcome.FOUND_COLUMNS
    return False


def iterate_until_stalled(
    generation: ColumnGeneration,
    target: float,
    clock: Clock,
    *,
    reroute: bool = True,
    after_round: Callable[[], None] = do_nothing,
) -> None:
    """Add columns from short walks until the throughput stalls or reaches ``target`` Mb/s.

    This proves nothing, but it quickly tells what a channel assignment is roughly worth. It also
    ends when time runs out. Without ``reroute``, it adds no routes.
    """
    history = [generation.master.throughput]
    with suppress(OutOfTimeError):
        while history[-1] < target * (1 - _TARGET_TOLERANCE):
            if not generation.improve(clock, walk_lengths=_QUICK_WALK_LENGTHS, reroute=reroute):
                return
            history.append(generation.master.throughput)
            after_round()
            if _has_stalled(history):
                return


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALL_ROUNDS:
        return False
    return history[-1] < _STALL_FACTOR * history[-1 - _STALL_ROUNDS]
