"""Choosing ever lower floors for the exact search, so that its proofs fit the time.

A search proves its floor only when it finishes, and its time grows about exponentially as the floor
falls. So each floor is chosen from the times that the last two took. This affects only how good
the last proven floor is, and never whether it holds.
"""

import math

from optmesh.base.clock import Clock

# These constants are tuned.
# The first floor lies this share below the start.
_FIRST_STEP = 0.08
# From one search to the next, the step changes by a factor between these two.
_MIN_STEP_CHANGE = 0.3
_MAX_STEP_CHANGE = 1.3
# After a search that is over at once, the step doubles instead, up to the given limit.
_INSTANT_SECONDS = 0.004
_MAX_STEP = 1.0
# Each search should take this many times as long as the one before, and at least so many seconds.
_TIME_GROWTH = 3.0
_SHORT_SEARCH_SECONDS = 0.05
# If the time left is less than this many searches like the last, only one more search is planned.
# It should take the given share of that time, since searches tend to take longer than predicted.
_SEARCHES_BEFORE_LAST = 12
_LAST_SEARCH_SHARE = 0.55
# A search is given up when it has taken this many times as long as planned.
_PATIENCE = 6


class FloorSchedule:
    """The floors of a series of exact searches on one problem, or on similar ones.

    Parameters
    ----------
    start
        A floor that is probably quick to prove. The first floor lies a little below it.
    """

    def __init__(self, start: float) -> None:
        self._last_floor = start
        self._step = _FIRST_STEP
        self._last_seconds = 0.0
        self._planned_seconds = _SHORT_SEARCH_SECONDS

    @property
    def planned_seconds(self) -> float:
        """How long the next search should take."""
        return self._planned_seconds

    def next_floor(self) -> float:
        """Return the floor of the next search."""
        return self._last_floor / (1 + self._step)

    def next_clock(self, clock: Clock) -> Clock:
        """Return a clock for the next search, which ends it if it takes far longer than planned."""
        return clock.portion(at_most=_PATIENCE * self._planned_seconds)

    def record_proof(self, floor: float, seconds: float, seconds_left: float) -> None:
        """Note that a search has proven a floor, and plan the next one."""
        self._planned_seconds = max(_TIME_GROWTH * seconds, _SHORT_SEARCH_SECONDS)
        if seconds_left < _SEARCHES_BEFORE_LAST * seconds:
            self._planned_seconds = max(_LAST_SEARCH_SHARE * seconds_left, seconds)

        change = _MAX_STEP_CHANGE
        if 0 < self._last_seconds < seconds:
            last_growth = math.log(seconds / self._last_seconds)
            change = math.log(self._planned_seconds / seconds) / last_growth
        change = min(max(change, _MIN_STEP_CHANGE), _MAX_STEP_CHANGE)
        if seconds < _INSTANT_SECONDS:
            change = 2
        self._step = min(self._step * change, _MAX_STEP)
        self._last_floor = floor
        self._last_seconds = seconds

    def record_failure(self) -> None:
        """Note that a search was given up. The next gets a higher floor and more time."""
        self._step *= _MIN_STEP_CHANGE
        self._planned_seconds *= 2
