"""The last step of ``auto`` and ``exact``: the same value for less cost and fewer changes."""

import math
import threading
from collections.abc import Callable, Sequence

from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.heuristics.deployment.effort import least_effort
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import Effort, effort_of
from optmesh.problems.kinds import TIE_GAP
from optmesh.solving.deployment.island import Island

# Where the MILP will follow, the search gets at most this time for each of an island's decisions.
_SEARCH_SECONDS = 0.01
# It gets more if it may save money, which the MILP seldom does among many things for sale.
_SAVING_SECONDS = 0.1
# The MILP gets as long as the proof of the value took, or at least this time.
_MIN_MILP_SECONDS = 2.0
# After Ctrl-C, the search still gets this time.
_SECONDS_AFTER_INTERRUPT = 0.5

# A job is called with an island, the value that its plan must keep, and the time for it.
_Job = Callable[[Island, float, Clock], None]


def lessen_effort(islands: Sequence[Island], run: Run) -> None:
    """Give each island the plan of least effort that leaves the objective as it is.

    The islands must all have a plan, and be sorted from the smallest to the largest.
    """
    run.stage = "looking for fewer changes"
    lowest_value = min(island.value for island in islands)
    targets = {island: lowest_value if island.data.fair else island.value for island in islands}
    search_clock = run.clock
    if run.clock.stopped():
        search_clock = run.finishing_clock().portion(at_most=_SECONDS_AFTER_INTERRUPT)
    # The search also picks the preferred channels, so it matters even if all changes are forced.
    changed = {island: target for island, target in targets.items() if _effort(island).actions > 0}
    _run_on_islands(_reduce_by_search, changed, run, search_clock)
    unforced = {
        island: targets[island] for island in changed if _effort(island) > _forced_effort(island)
    }
    _run_on_islands(_reduce_by_milp, unforced, run, run.clock)


def _run_on_islands(job: _Job, targets: dict[Island, float], run: Run, clock: Clock) -> None:
    """Run a job on each island that has a target, with a share of the time by its size."""
    waiting = list(reversed(targets))
    lock = threading.Lock()

    def work(shared_clock: Clock) -> None:
        while not shared_clock.expired:
            with lock:
                if not waiting:
                    return
                total_size = sum(island.size for island in waiting)
                island = waiting.pop()
            share = min(1.0, run.cores * island.size / total_size)
            job(island, targets[island], shared_clock.portion(share))

    run.run_on_all_cores(work, clock)


def _effort(island: Island) -> Effort:
    assert island.best is not None
    return effort_of(island.data, island.best.setup)


def _forced_effort(island: Island) -> Effort:
    """Return the effort that no plan can avoid."""
    return Effort(cost=0.0, actions=int(must_change(island.data).sum()))


def _reduce_by_search(island: Island, target: float, clock: Clock) -> None:
    assert island.best is not None
    per_decision = _SAVING_SECONDS if _effort(island).cost > 0 else _SEARCH_SECONDS
    seconds = math.inf if island.is_open else per_decision * island.decision_count
    clock = clock.portion(at_most=seconds)
    setup = least_effort(island.data, island.best.setup, target, clock, island.seed)
    island.best = outcome_of(island.data, setup)


def _reduce_by_milp(island: Island, target: float, clock: Clock) -> None:
    assert island.best is not None
    if island.prover is None or island.is_open:
        return
    clock = clock.portion(at_most=max(_MIN_MILP_SECONDS, island.proving_seconds))
    # Half of the gap is left for rounding, so that the run takes the two plans for a tie.
    island.best = island.prover.least_effort(island.best, target * (1 - TIE_GAP / 2), clock)
