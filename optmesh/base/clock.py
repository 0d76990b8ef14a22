"""Deadlines, and Ctrl-C as a request to stop rather than an exception."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WORK_BETWEEN_LOOKS = 4e-5  # Of Python code that looks at the clock and counts nothing itself.


def never() -> bool:
    """The condition for stopping of a task that nobody can stop from outside."""
    return False


class OutOfTimeError(Exception):
    """The time limit passed, or the user asked to stop, in the middle of a step."""


class WorkMeter:
    """Work done so far, counted from steps and sizes alone, so the same on every machine.

    A unit is roughly a second of one core.
    """

    def __init__(self) -> None:
        self.work = 0.0


class Clock:
    """A deadline that also passes when `stopped` says so. With a meter, work is its time."""

    def __init__(
        self,
        seconds: float = math.inf,
        stopped: Callable[[], bool] = never,
        meter: WorkMeter | None = None,
    ) -> None:
        self.stopped, self.meter = stopped, meter
        self._start = self._now()
        self._deadline = self._start + seconds

    @property
    def elapsed(self) -> float:
        return self._now() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.stopped() else max(0.0, self._deadline - self._now())

    @property
    def progress(self) -> float:
        """From 0 at the start to 1 at the deadline."""
        return min(1.0, self.elapsed / (self._deadline - self._start or 1.0))

    @property
    def expired(self) -> bool:
        self.spend(_WORK_BETWEEN_LOOKS)
        return self.remaining == 0

    def check(self) -> None:
        if self.expired:
            raise OutOfTimeError

    def spend(self, work: float) -> None:
        if self.meter:
            self.meter.work += work

    def portion(self, share: float = 1.0, reserve: float = 0.0, most: float = math.inf) -> "Clock":
        """A clock for a share of the time that is left after keeping `reserve` seconds back."""
        seconds = share * max(0.0, self.remaining - reserve) if share else 0.0
        return Clock(min(seconds, most), self.stopped, self.meter)

    def until(self, done: Callable[[], bool]) -> "Clock":
        """The same deadline, with one more reason to stop."""
        return Clock(self.remaining, lambda: self.stopped() or done(), self.meter)

    def _now(self) -> float:
        return self.meter.work if self.meter else time.perf_counter()


@contextmanager
def on_interrupt(request_stop: Callable[[], None]) -> Iterator[None]:
    """Let the first Ctrl-C call `request_stop`. A second one raises KeyboardInterrupt as usual.

    An exception thrown through a solver loses its plan and its bound; a flag does not.
    """
    before = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or before is not signal.default_int_handler:
        yield  # The signal is somebody else's to handle.
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        request_stop()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
