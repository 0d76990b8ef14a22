"""Three ways to run a batch of jobs: in this process, in child processes, or on an executor.

Each ``run_...`` function takes pairs of a key and a job, where the key is whatever the caller
wants to recognise the job by. It yields pairs of that key and the job's report, in the order in
which the jobs finish. Once ``stopped()`` returns true, no further job is started.
"""

import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from optmesh.base.clock import never, on_interrupt
from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.base.progress import show_progress
from optmesh.experiments.batches.jobs import Job, JobReport, report_failure, run_job
from optmesh.experiments.batches.workers import (
    POLL_SECONDS,
    PackedJob,
    WorkerPool,
    pack_job,
    run_in_shared_pool,
)

Key = TypeVar("Key")
Submit = Callable[[PackedJob], Future[JobReport]]

# Jobs are submitted a few at a time, because each one holds a pickled copy of its instance. Two
# per local process means that the next job is ready when a process becomes free. The size of
# somebody else's executor is unknown, so it gets enough to keep a large cluster busy.
_PENDING_JOBS_PER_PROCESS = 2
_PENDING_JOBS_ON_EXECUTOR = 1000

_DASK_CONNECT_SECONDS = 10


def run_in_this_process(
    jobs: Iterable[tuple[Key, Job]], stopped: Callable[[], bool]
) -> Generator[tuple[Key, JobReport], None, None]:
    """Run the jobs one after the other. A job that is stopped reports its best plan so far."""
    for key, job in jobs:
        if not stopped():
            yield key, run_job(job, stopped)


def run_in_child_processes(
    jobs: Iterable[tuple[Key, Job]], processes: int, stopped: Callable[[], bool]
) -> Generator[tuple[Key, JobReport], None, None]:
    """Run the jobs in local processes. A job that is stopped reports its best plan so far."""
    # Each thread supervises one child process at a time.
    with ThreadPoolExecutor(processes) as threads, closing(WorkerPool(stopped)) as workers:
        yield from _dispatch(
            jobs,
            submit=lambda job: threads.submit(workers.run, job),
            max_pending=_PENDING_JOBS_PER_PROCESS * processes,
            stopped=stopped,
            abandoned=never,
        )


def run_on_executor(
    jobs: Iterable[tuple[Key, Job]], executor: Executor, stopped: Callable[[], bool]
) -> Generator[tuple[Key, JobReport], None, None]:
    """Run the jobs on an executor of the user's, whose workers may be on other machines.

    An executor cannot tell a running job to stop. After a stop, the running jobs are therefore
    abandoned, and they yield no report.
    """
    return _dispatch(
        jobs,
        submit=lambda job: executor.submit(run_in_shared_pool, job),
        max_pending=_PENDING_JOBS_ON_EXECUTOR,
        stopped=stopped,
        abandoned=stopped,
    )


@contextmanager
def supervise_batch(
    reports: Generator[object, None, None],
    stop: threading.Event,
    describe_progress: Callable[[], str],
    *,
    progress: bool,
) -> Iterator[None]:
    """Handle Ctrl-C and show progress while the caller loops over the reports of a batch.

    The first Ctrl-C sets ``stop``. A second one ends the caller's loop at once, but raises no
    exception, so the finished runs are not lost. In every case, the batch is shut down at the end.
    """
    with (
        on_interrupt(stop.set),
        show_progress(describe_progress, progress),
        suppress(KeyboardInterrupt),
        closing(reports),
    ):
        yield


@contextmanager
def connect_to_dask(address: str) -> Iterator[Executor]:
    """Connect to the Dask scheduler at an address, and yield its cluster as an executor."""
    try:
        from distributed import Client
    except ImportError:
        cause = 'needs Dask; install it with pip install "optmesh[dask]"'
        raise InputError(cause, ("--scheduler",)) from None
    try:
        client = Client(address, timeout=_DASK_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        cause = f"no Dask scheduler answers at {quote_value(address)}: {make_printable(str(error))}"
        raise InputError(cause, ("--scheduler",)) from None
    with client:
        yield client.get_executor(pure=False)


def _dispatch(
    jobs: Iterable[tuple[Key, Job]],
    *,
    submit: Submit,
    max_pending: int,
    stopped: Callable[[], bool],
    abandoned: Callable[[], bool],
) -> Generator[tuple[Key, JobReport], None, None]:
    """Submit the jobs, at most ``max_pending`` at a time, and yield each report as it arrives.

    Once ``stopped()`` is true, the jobs that have not started are cancelled, and the running ones
    are still waited for. Once ``abandoned()`` is true, the waiting ends too, and only the reports
    that have already arrived are yielded.
    """
    unsubmitted = iter(jobs)
    pending: dict[Future[JobReport], Key] = {}
    finished: queue.SimpleQueue[Future[JobReport]] = queue.SimpleQueue()
    try:
        while not abandoned() or not finished.empty():
            # Finished jobs take priority over new ones, so that the caller can save them at once.
            may_submit = len(pending) < max_pending and finished.empty() and not stopped()
            next_job = next(unsubmitted, None) if may_submit else None
            if next_job is not None:
                key, job = next_job
                future = _submit_job(submit, job)
                pending[future] = key
                future.add_done_callback(finished.put)
                continue

            if not pending:
                return
            if stopped():
                _cancel_all(pending)
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            key = pending.pop(future)
            cancelled_by_stop = stopped() and future.cancelled()
            if not cancelled_by_stop:
                yield key, _report_of(future)
    finally:
        _cancel_all(pending)


def _cancel_all(futures: Iterable[Future[JobReport]]) -> None:
    for future in futures:
        future.cancel()


def _submit_job(submit: Submit, job: Job) -> Future[JobReport]:
    """Submit a job. If it cannot be pickled or the executor is broken, return a failed future."""
    try:
        return submit(pack_job(job))
    except Exception as error:
        failed: Future[JobReport] = Future()
        failed.set_exception(error)
        return failed


def _report_of(future: Future[JobReport]) -> JobReport:
    """Return the report in a finished future, or report the job as lost if the future failed."""
    try:
        return future.result()
    except Exception as error:
        reason = (
            "the run never reached a worker, or its worker disappeared: "
            f"{type(error).__name__}: {error}"
        )
        return report_failure("lost", reason, final=False)
