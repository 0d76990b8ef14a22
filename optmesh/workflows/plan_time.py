"""How ``plan`` divides its one time limit among its steps."""

import math
from collections.abc import Callable

from optmesh.base.clock import Clock, WorkMeter
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.robustness import estimate_seconds
from optmesh.problems.instance import Instance
from optmesh.solving.solve import RunSettings

# The default time limit for everything. It doubles for a network of more routers than this, or if
# there is something to buy.
_DEFAULT_SECONDS = 60.0
_MAX_ROUTERS_IN_DEFAULT_TIME = 1000
# The shares of the time limit for the solve without backup paths, and at most for the variations.
_BACKUP_SHARE = 0.1
_MAX_ROBUSTNESS_SHARE = 0.3
# The share for the gain against the changes, and the further one for the questions on purchases.
_CHANGES_SHARE = 0.15
_PURCHASES_SHARE = 0.25
# If these trade-offs and the variations do not both fit, the first get this share of what is left.
_MIN_TRADEOFFS_SHARE_OF_REST = 0.6
# The time that is kept for the report, and for the solves to finish after their deadlines.
_CLOSING_SECONDS = 6.0
_MAX_CLOSING_SHARE = 0.15
_CLOSING_SECONDS_PER_ROUTER = 0.002
# The trade-offs never reduce the main solve to less than this share of the limit.
_USUAL_SOLVE_SHARE = 0.5
# However short the limit is, the solve gets this share of it, and the variations these seconds.
_MIN_SOLVE_SHARE = 0.4
_MIN_ROBUSTNESS_SECONDS = 3.0
# The trade-offs get at least their share of these seconds, and of this work.
_MIN_SECONDS_FOR_TRADEOFFS = 5.0
_MIN_WORK_FOR_TRADEOFFS = 1.0
# A delay does not shorten the solve without backup paths to less than this.
_MIN_BACKUP_SECONDS = 1.0


class TimeBudget:
    """Divides the time limit among the steps. The solve gets what the others do not need.

    The steps are the main solve, the trade-offs, the variations of the network, and the solve
    without backup paths. A work limit applies to the main solve, and the other solves get their
    shares of it in addition.
    """

    def __init__(
        self,
        instance: Instance,
        settings: RunSettings,
        seconds_spent: float,
        stopped: Callable[[], bool],
    ) -> None:
        self.stopped = stopped
        self._settings = settings
        data = data_of(instance)
        routers = len(data.ids)
        if settings.time_limit is not None:
            self._limit = settings.time_limit
        elif settings.work_limit is not None:
            self._limit = math.inf
        else:
            needs_longer = data.may_buy or routers > _MAX_ROUTERS_IN_DEFAULT_TIME
            self._limit = _DEFAULT_SECONDS * (2 if needs_longer else 1)
        self._tradeoffs_share = _CHANGES_SHARE + (_PURCHASES_SHARE if data.may_buy else 0.0)
        closing = min(_CLOSING_SECONDS, _MAX_CLOSING_SHARE * self._limit)
        closing += _CLOSING_SECONDS_PER_ROUTER * routers
        if data.problem.keep_backup_paths and math.isfinite(self._limit):
            closing += _BACKUP_SHARE * self._limit
        # This clock has the time for the main solve, the trade-offs and the variations.
        self._seconds = self._limit - seconds_spent - closing
        self._clock = Clock(self._seconds)
        self._variations_seconds = 0.0
        if math.isfinite(self._limit):
            most = _MAX_ROBUSTNESS_SHARE * self._limit
            self._variations_seconds = min(estimate_seconds(data), most)

    def settings_for_solve(self) -> RunSettings:
        """Return the settings of the main solve."""
        if math.isinf(self._limit):
            return self._settings
        available = self._clock.remaining - self._variations_seconds
        after_tradeoffs = available - self._tradeoffs_share * self._limit
        usual = min(available, _USUAL_SOLVE_SHARE * self._limit)
        seconds = max(after_tradeoffs, usual, _MIN_SOLVE_SHARE * self._limit)
        # The result states its time limit, so that is rounded to three significant digits.
        return self._settings.replace(time_limit=float(f"{seconds:.3g}"))

    def clock_for_tradeoffs(self) -> Clock:
        """Return the clock of the solves under lower limits, and without single purchases."""
        rest = self._clock.remaining
        seconds = max(rest - self._variations_seconds, _MIN_TRADEOFFS_SHARE_OF_REST * rest)
        share = self._tradeoffs_share
        seconds = min(seconds, share * self._limit)
        seconds = max(seconds, share * _MIN_SECONDS_FOR_TRADEOFFS)
        in_time = Clock(seconds, self.stopped)
        work_limit = self._settings.work_limit
        if work_limit is None:
            return in_time
        work = share * max(work_limit, _MIN_WORK_FOR_TRADEOFFS)
        return Clock(work, lambda: in_time.expired, WorkMeter())

    def settings_for_backup_solve(self) -> RunSettings:
        """Return the settings of the solve that may give up backup paths.

        It makes up for any time by which the earlier steps were late.
        """
        work_limit = self._settings.work_limit
        seconds = None
        if math.isfinite(self._limit):
            full = _BACKUP_SHARE * self._limit
            delay = max(0.0, self._clock.elapsed - self._seconds)
            seconds = max(full - delay, min(full, _MIN_BACKUP_SECONDS))
        return self._settings.replace(
            time_limit=seconds,
            work_limit=None if work_limit is None else _BACKUP_SHARE * work_limit,
        )

    def clock_for_variations(self) -> Clock:
        """Return the clock of the variations, which get what the main solve has left."""
        return Clock(max(self._clock.remaining, _MIN_ROBUSTNESS_SECONDS), self.stopped)
