"""Handing jobs out, and taking each outcome as it comes."""

import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.experiments.batches.jobs import Done, Job, failed, perform
from optmesh.experiments.batches.workers import Packed, Workers, packed, run_anywhere

K = TypeVar("K")
Stopped = Callable[[], bool]

_IN_FLIGHT = 1000  # On an executor of unknown size.
_CONNECTING_SECONDS = 10


def run_here(
    jobs: Iterable[tuple[K, Job]], stopped: Stopped
) -> Generator[tuple[K, Done], None, None]:
    for key, job in jobs:
        if not stopped():
            yield key, perform(job, stopped)


def run_locally(
    jobs: Iterable[tuple[K, Job]], processes: int, stopped: Stopped
) -> Generator[tuple[K, Done], None, None]:
    """On a stop, the runs under way keep their best."""
    with ThreadPoolExecutor(processes) as threads, closing(Workers(stopped)) as workers:
        yield from _run(
            jobs, lambda job: threads.submit(workers.run, job), 2 * processes, stopped, bool
        )


def run_on(
    jobs: Iterable[tuple[K, Job]], executor: Executor, stopped: Stopped
) -> Generator[tuple[K, Done], None, None]:
    """On a stop, the runs under way are given up."""
    return _run(jobs, lambda job: executor.submit(run_anywhere, job), _IN_FLIGHT, stopped, stopped)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('needs Dask: pip install "optmesh[dask]"', ("--scheduler",)) from None
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        cause = f"no Dask scheduler answers at {quote_value(address)}: {make_printable(str(error))}"
        raise InputError(cause, ("--scheduler",)) from None
    with client:
        yield client.get_executor(pure=False)


def _run(
    jobs: Iterable[tuple[K, Job]],
    submit: Callable[[Packed], "Future[Done]"],
    window: int,
    stopped: Stopped,
    abandoned: Stopped,
) -> Generator[tuple[K, Done], None, None]:
    waiting, running = iter(jobs), dict["Future[Done]", K]()
    finished: queue.SimpleQueue[Future[Done]] = queue.SimpleQueue()
    try:
        while not abandoned() or not finished.empty():
            room = len(running) < window and finished.empty() and not stopped()
            if room and (entry := next(waiting, None)):
                future = _submitted(submit, entry[1])
                running[future] = entry[0]
                future.add_done_callback(finished.put)
                continue
            if not running:
                return
            for future in list(running) if stopped() else ():
                future.cancel()
            with suppress(queue.Empty):
                future = finished.get(timeout=0.1)
                key = running.pop(future)
                if not (stopped() and future.cancelled()):
                    yield key, _outcome(future)
    finally:
        for future in running:
            future.cancel()


def _submitted(submit: Callable[[Packed], "Future[Done]"], job: Job) -> "Future[Done]":
    try:
        return submit(packed(job))
    except Exception as error:
        future: Future[Done] = Future()
        future.set_exception(error)
        return future


def _outcome(future: "Future[Done]") -> Done:
    try:
        return future.result()
    except Exception as error:
        cause = f"it got to no worker, or back from none: {type(error).__name__}: {error}"
        return failed("lost", cause, final=False)
