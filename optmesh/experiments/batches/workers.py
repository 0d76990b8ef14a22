"""Runs in child processes, so that one that crashes or overruns takes no other with it."""

import queue
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import cloudpickle

from optmesh.base.clock import never
from optmesh.base.compilation import compile_pending
from optmesh.base.processes import (
    IDLE_SECONDS,
    ChildEndedError,
    ChildProcess,
    IdlePool,
    ParentConnection,
)
from optmesh.experiments.batches.jobs import Done, Job, failed, perform
from optmesh.solving.registry import find_completion

Packed = tuple[bytes, float, list[str]]  # A job, its patience, and where its modules may lie.

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STARTING_SECONDS = 600.0  # To import and compile.
_STARTED, _STOP = "started", "stop"


def packed(job: Job) -> Packed:
    """By value, so that a function from a notebook gets there too."""
    return (
        cloudpickle.dumps(job),
        job.patience,
        [] if isinstance(job.method.target, str) else sys.path,
    )


class Workers:
    """Each thread that runs a job gets a child, which is then kept for the next."""

    def __init__(self, stopped: Callable[[], bool] = never) -> None:
        self._stopped, self._closed = stopped, False
        self._idle = IdlePool()

    def run(self, job: Packed) -> Done:
        """A process may have been ended from outside, so a run gets a second one."""
        with suppress(ChildEndedError):
            return self._attempt(job, self._idle.take())
        try:
            return self._attempt(job, None)
        except ChildEndedError as error:
            return failed("error", f"it crashed twice: {error}")

    def close(self) -> None:
        self._closed = True
        while child := self._idle.take():
            child.close()

    def _attempt(self, job: Packed, kept: ChildProcess | None) -> Done:
        child = kept or ChildProcess(f"{__name__}:serve", _ONE_THREAD)
        child.send(job)
        deadline, started = time.monotonic() + _STARTING_SECONDS, False
        while time.monotonic() < deadline and not self._closed:
            if self._stopped():
                if not started:
                    break
                child.send(_STOP)
            with suppress(queue.Empty):
                if isinstance(message := child.receive(0.1), Done):
                    self._idle.put(child)
                    return message
                deadline, started = time.monotonic() + job[1], True
        child.close()
        if self._stopped() or self._closed:
            return failed("no_solution", "interrupted", final=False)
        return failed("timeout", f"it overran, and was ended after {job[1]:g} s", job[1])


_SHARED = Workers()


def run_anywhere(job: Packed) -> Done:
    """What is handed to somebody else's executor."""
    return _SHARED.run(job)


def serve(parent: ParentConnection) -> None:
    with suppress(queue.Empty):
        while True:
            if (message := parent.messages.get(timeout=IDLE_SECONDS)) != _STOP:
                parent.send(_answer(message, parent))


def _answer(message: Packed, parent: ParentConnection) -> Done:
    sys.path += [folder for folder in message[2] if folder not in sys.path]
    try:
        job: Job = cloudpickle.loads(message[0])
        job.method.read_options(job.options)  # This imports the method and its kernels.
        find_completion(job.method.kind)  # A user's method may need these, and they take time too.
        compile_pending()
    except Exception as error:
        return failed("lost", f"the worker cannot load it: {error}", final=False)
    parent.send(_STARTED)
    done = perform(job, lambda: not parent.messages.empty())
    sys.stdout.flush()
    return done
