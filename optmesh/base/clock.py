"""Deadlines for methods, and Ctrl-C as a request to stop rather than as an exception."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The work that is charged for each test of the deadline. It is an estimate of what a loop in Python
# does between two tests, and lets such a loop reach a work limit without counting anything itself.
_WORK_PER_DEADLINE_TEST = 4e-5


def never() -> bool:
    """Return False. This is the stop condition of a task that nobody can stop from outside."""
    return False


class OutOfTimeError(Exception):
    """The deadline passed, or the user asked to stop, in the middle of a step."""


class SolverFailedError(OutOfTimeError):
    """A solver failed in the middle of a step. The text is a note for the user.

    A method can end as it does at the deadline, with its best plan and bound so far. But more time
    would not have helped.
    """


class WorkMeter:
    """A counter of work, which takes the place of real time in a run with a work limit.

    Work is estimated from numbers of steps and sizes of problems alone, so it does not depend on
    the speed or the load of the machine. One unit is roughly one second on one core.
    """

    def __init__(self) -> None:
        self.work = 0.0


class _RunningTime:
    """The real time of this process, less its pauses. Pauses of several threads may overlap."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self._seconds_paused = 0.0

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def now(self) -> float:
        with self._lock:
            real_time = self._paused_at if self.is_paused else time.perf_counter()
            return real_time - self._seconds_paused

    def seconds_paused(self) -> float:
        with self._lock:
            current_pause = time.perf_counter() - self._paused_at if self.is_paused else 0.0
            return self._seconds_paused + current_pause

    def pause(self) -> None:
        with self._lock:
            if not self.is_paused:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self.is_paused:
                self._seconds_paused += time.perf_counter() - self._paused_at


_running_time = _RunningTime()


@contextmanager
def pause_clocks() -> Iterator[None]:
    """Make all clocks that measure real time stand still, in every thread, while a block runs."""
    _running_time.pause()
    try:
        yield
    finally:
        _running_time.resume()


def clocks_are_paused() -> bool:
    """Return whether any thread is inside ``pause_clocks``."""
    return _running_time.is_paused


def seconds_paused() -> float:
    """Return for how long the clocks of this process have stood still so far."""
    return _running_time.seconds_paused()


class Clock:
    """A deadline that can also be brought forward from outside, for example by Ctrl-C.

    Nothing interrupts a method, so the method has to ask its clock. A loop that can end after any
    pass tests ``expired``. Code that has nothing useful to return halfway calls ``check``, which
    raises ``OutOfTimeError``. A method with several phases gives each one a ``portion``::

        def search(instance, options, run):
            first_phase = run.clock.portion(0.3)
            while not first_phase.expired:
                ...

    A clock measures real time, unless it has a ``meter``. Then all of its "seconds" are units of
    work, and it advances only through ``spend`` and through a small charge for each use of
    ``expired`` or ``check``. That is what makes a run with a work limit repeatable. It also means
    that adding or removing such a test changes the results of those runs.

    Parameters
    ----------
    seconds
        The time from now until the deadline. By default there is no deadline.
    stopped
        A function that returns True when the work should end early. It is called often, so it
        must be cheap.
    meter
        The counter of work to measure in place of real time. Clocks that are derived from this
        one share it.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        stopped: Callable[[], bool] = never,
        meter: WorkMeter | None = None,
    ) -> None:
        self.stopped = stopped
        self.meter = meter
        self._start = self._now()
        self._deadline = self._start + seconds

    @property
    def elapsed(self) -> float:
        """The seconds since this clock was made."""
        return self._now() - self._start

    @property
    def remaining(self) -> float:
        """The seconds until the deadline. It is 0 after the deadline or a request to stop."""
        if self.stopped():
            return 0.0
        return max(0.0, self._deadline - self._now())

    @property
    def progress(self) -> float:
        """The share of the time that has passed, from 0 at the start to 1 at the deadline."""
        duration = self._deadline - self._start
        if duration == 0:
            duration = 1.0  # This avoids a division by zero.
        return min(1.0, self.elapsed / duration)

    @property
    def expired(self) -> bool:
        """Whether it is time to stop. Under a work limit, each read counts as a little work."""
        self.spend(_WORK_PER_DEADLINE_TEST)
        return self.remaining == 0

    def check(self) -> None:
        """Raise ``OutOfTimeError`` if it is time to stop."""
        if self.expired:
            raise OutOfTimeError

    def spend(self, work: float) -> None:
        """Count work towards a work limit. On a clock without a meter, this does nothing.

        Call it after a costly step, such as a call of a kernel, with an estimate of the step's
        seconds. Compute the estimate from counts and sizes, and never from a measured time.
        """
        if self.meter:
            self.meter.work += work

    def portion(
        self, share: float = 1.0, reserve: float = 0.0, at_most: float = math.inf
    ) -> "Clock":
        """Return a clock that starts now and has a part of the remaining time.

        The new clock obeys the same requests to stop. Without arguments it has the same deadline
        too, and serves as a stopwatch: its ``elapsed`` and ``progress`` count from now.

        Parameters
        ----------
        share
            The fraction of the remaining time, less the reserve, that the new clock gets.
        reserve
            The seconds to keep back for later steps.
        at_most
            The largest number of seconds that the new clock may get.
        """
        seconds = 0.0
        if share != 0:  # Without a deadline, the product would be 0 times infinity.
            seconds = share * max(0.0, self.remaining - reserve)
        return Clock(min(seconds, at_most), self.stopped, self.meter)

    def until(self, done: Callable[[], bool]) -> "Clock":
        """Return a clock with the same deadline that also expires when ``done()`` is true."""
        return Clock(self.remaining, lambda: self.stopped() or done(), self.meter)

    def _now(self) -> float:
        return self.meter.work if self.meter else _running_time.now()


@contextmanager
def on_interrupt(request_stop: Callable[[], None]) -> Iterator[None]:
    """Make the first Ctrl-C call ``request_stop``. A second one raises KeyboardInterrupt as usual.

    An exception that is thrown through a solver loses the solver's plan and bound. A request to
    stop lets the solver return them.

    The handler is installed only in the main thread, and only in place of Python's default one.
    So if these blocks are nested, the outermost one receives the request.
    """
    previous_handler = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or previous_handler is not signal.default_int_handler:
        yield
        return

    def handle_first_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, previous_handler)
        request_stop()

    signal.signal(signal.SIGINT, handle_first_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
