"""Timing calls, measuring a run in a process of its own, and printing tables."""

import json
import os
import pickle
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import optmesh

CASES = Path(__file__).parent.parent / "tests" / "cases"

T = TypeVar("T")


def timed(work: Callable[..., T], *arguments: Any, **keywords: Any) -> tuple[T, float]:
    """Call a function, and return its result and the seconds that it took."""
    start = time.perf_counter()
    result = work(*arguments, **keywords)
    return result, time.perf_counter() - start


class Measured(NamedTuple):
    """The time, the result and the memory of one run."""

    seconds: float
    objective: float | None
    bound: float | None
    # The peak memory of the process plus that of its largest child. Linux starts a process's peak
    # at the size of its parent, so this is an upper limit for a small run.
    megabytes: float
    traced_bytes: int  # The peak of what a second, traced run allocates.


def in_own_process(
    instance: optmesh.Instance,
    method: str,
    uncompiled: bool = False,
    traced: bool = False,
    **options: Any,
) -> Measured:
    """Solve an instance in a new process, so that nothing else counts towards its memory.

    With `uncompiled`, the kernels run as plain Python. With `traced`, the run is repeated under
    tracemalloc. The time limit is an hour unless `options` sets another.
    """
    job = pickle.dumps((instance, method, traced, {"time_limit": 3600, **options}))
    environment = {**os.environ, "NUMBA_DISABLE_JIT": str(int(uncompiled))}
    command = [sys.executable, "-m", "benchmarks.timing"]
    return Measured(**json.loads(subprocess.check_output(command, input=job, env=environment)))


def _serve() -> None:
    """Make the run that ``in_own_process`` sends on stdin, and print what was measured."""
    instance, method, traced, options = pickle.load(sys.stdin.buffer)
    result = optmesh.solve(instance, method, **options)
    own_kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    child_kilobytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = (own_kilobytes + child_kilobytes) / 1024
    if traced:
        tracemalloc.start()
        optmesh.solve(instance, method, **options)
    _, peak = tracemalloc.get_traced_memory()
    measured = Measured(
        seconds=result.seconds,
        objective=result.objective,
        bound=result.bound,
        megabytes=megabytes,
        traced_bytes=peak,
    )
    print(json.dumps(measured._asdict()))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table. Each row appears as soon as it has been measured."""
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


if __name__ == "__main__":
    _serve()
