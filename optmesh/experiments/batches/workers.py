"""Running a job in a child process, so that a run that crashes or hangs affects no other run.

The parent and the child exchange these messages for each job:

1. The parent sends the pickled job and the folders from which the child may import.
2. The child loads the job and sends ``_STARTED``. The timeout starts then.
3. While the child compiles kernels, it sends ``_Pause`` messages, which extend the timeout.
4. The parent may send ``_STOP``, on which the run ends with its best plan so far.
5. The child sends the ``JobReport``, and waits for the next job.
"""

import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import cloudpickle

from optmesh.base.clock import never, seconds_paused
from optmesh.base.processes import (
    IDLE_SECONDS,
    ChildEndedError,
    ChildProcess,
    IdlePool,
    ParentConnection,
    module_path,
)
from optmesh.experiments.batches.jobs import Job, JobReport, report_failure, run_job
from optmesh.solving.registry import find_completion

# How long to wait for a message before checking again whether the user has asked to stop.
POLL_SECONDS = 0.1

# How long a child may take to import its modules, and how long to compile its kernels.
_STARTUP_SECONDS = 600.0

# Several children run side by side, so the numerical libraries in each get one thread only.
_SINGLE_THREAD_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}

_STARTED = "started"
_STOP = "stop"


@dataclass(frozen=True)
class _Pause:
    """The message that the child's clocks have stood still for some more seconds."""

    seconds: float


@dataclass(frozen=True)
class PackedJob:
    """A job in a form that any executor can transport.

    Attributes
    ----------
    pickled_job
        The ``Job``, which only the child process unpickles.
    timeout
        The seconds after the start of the run at which the child is killed.
    import_folders
        The folders in which the child may find the modules of a user's method.
    """

    pickled_job: bytes
    timeout: float
    import_folders: list[str]


def pack_job(job: Job) -> PackedJob:
    """Pickle a job with cloudpickle, which can also send a function defined in a notebook."""
    is_built_in = isinstance(job.method.target, str)
    return PackedJob(
        pickled_job=cloudpickle.dumps(job),
        timeout=job.effective_timeout,
        import_folders=[] if is_built_in else module_path(),
    )


class WorkerPool:
    """The child processes that run jobs. Several threads may call ``run`` at the same time.

    Each call has a child to itself. Starting a child is slow, so it is kept for the next job.
    Once ``stopped()`` returns true, the running jobs are asked to end with their best plan so far.
    """

    def __init__(self, stopped: Callable[[], bool] = never) -> None:
        self._stopped = stopped
        self._closed = False
        self._idle_children = IdlePool()

    def run(self, job: PackedJob) -> JobReport:
        """Run a job in a child process, and wait for its report.

        If the child dies, the job gets a second attempt in a new child, because the first one may
        have been killed from outside.
        """
        try:
            return self._run_in_child(job, self._idle_children.take() or _start_child())
        except ChildEndedError:
            pass
        try:
            return self._run_in_child(job, _start_child())
        except ChildEndedError as error:
            return report_failure("error", f"the run crashed twice: {error}")

    def close(self) -> None:
        """End the idle children, and make the running calls of ``run`` end theirs."""
        self._closed = True
        while child := self._idle_children.take():
            child.close()

    def _run_in_child(self, job: PackedJob, child: ChildProcess) -> JobReport:
        """Send a job to a child and wait for the report. Kill the child if it takes too long."""
        child.send((job.pickled_job, job.import_folders))
        started = False
        deadline = time.monotonic() + _STARTUP_SECONDS
        while time.monotonic() < deadline and not self._closed:
            if self._stopped():
                if not started:
                    break  # There is no plan yet that would be worth waiting for.
                child.send(_STOP)
            try:
                message = child.receive(POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(message, JobReport):
                self._idle_children.put(child)
                return message
            if isinstance(message, _Pause):
                deadline += message.seconds
            else:  # The only other message is _STARTED.
                started = True
                deadline = time.monotonic() + job.timeout

        child.close()
        if self._stopped() or self._closed:
            return report_failure("no_solution", "interrupted", final=False)
        reason = f"the run exceeded its timeout and was killed after {job.timeout:g} s"
        return report_failure("timeout", reason, seconds=job.timeout)


def _start_child() -> ChildProcess:
    return ChildProcess(f"{__name__}:serve", _SINGLE_THREAD_ENVIRONMENT)


# Each process of an executor imports this module, and so has a pool of its own.
_SHARED_POOL = WorkerPool()


def run_in_shared_pool(job: PackedJob) -> JobReport:
    """Run a job in a child of the current process. This is the task that an executor is given."""
    return _SHARED_POOL.run(job)


def serve(parent: ParentConnection) -> None:
    """Run the jobs that the parent sends, until none has come for a while.

    This is the main function of a child process.
    """
    while True:
        try:
            message = parent.messages.get(timeout=IDLE_SECONDS)
        except queue.Empty:
            return
        if message == _STOP:  # It was meant for a job that has ended since.
            continue
        pickled_job, import_folders = message
        parent.send(_load_and_run(pickled_job, import_folders, parent))


def _load_and_run(
    pickled_job: bytes, import_folders: list[str], parent: ParentConnection
) -> JobReport:
    """Load a job, tell the parent that the run starts, and run it."""
    sys.path += [folder for folder in import_folders if folder not in sys.path]
    try:
        job: Job = cloudpickle.loads(pickled_job)
        # The next two calls are made for what they import: the method, and the function that
        # completes a partial plan of a user's method. Importing must not count as run time.
        job.method.read_options(job.options)
        find_completion(job.method.kind)
    except Exception as error:
        return report_failure("lost", f"the worker cannot load the run: {error}", final=False)

    def stop_requested() -> bool:
        return not parent.messages.empty()

    parent.send(_STARTED)
    with _reporting_pauses(parent):
        report = run_job(job, stop_requested)
    sys.stdout.flush()  # The child may be killed later, which would lose what the method printed.
    return report


@contextmanager
def _reporting_pauses(parent: ParentConnection) -> Iterator[None]:
    """Keep telling the parent for how long the clocks stand still, while a block runs."""
    finished = threading.Event()
    paused_before = seconds_paused()

    def report_until_finished() -> None:
        reported = paused_before
        while not finished.wait(POLL_SECONDS):
            paused = min(seconds_paused(), paused_before + _STARTUP_SECONDS)
            if paused > reported:
                parent.send(_Pause(paused - reported))
                reported = paused

    thread = threading.Thread(target=report_until_finished, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
