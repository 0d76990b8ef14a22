"""Deadlines, and Ctrl-C as a request to stop rather than an exception."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class OutOfTimeError(Exception):
    """The time limit passed, or the user asked to stop, in the middle of a step."""


class Clock:
    """A deadline that also passes when `stopped` says so."""

    def __init__(self, seconds: float = math.inf, stopped: Callable[[], bool] = bool) -> None:
        self._start = time.perf_counter()
        self._deadline = self._start + seconds
        self.stopped = stopped

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.stopped() else max(0.0, self._deadline - time.perf_counter())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def check(self) -> None:
        if self.expired:
            raise OutOfTimeError

    def portion(self, share: float = 1.0, reserve: float = 0.0) -> "Clock":
        """A clock for a share of the time that is left after keeping `reserve` seconds back."""
        return Clock(share * max(0.0, self.remaining - reserve), self.stopped)


@contextmanager
def interrupts_call(request_stop: Callable[[], None]) -> Iterator[None]:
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
