"""What the benchmarks share."""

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
    """The result of a call, and its seconds."""
    start = time.perf_counter()
    result = work(*arguments, **keywords)
    return result, time.perf_counter() - start


class Measured(NamedTuple):
    seconds: float
    objective: float | None
    bound: float | None
    megabytes: float  # The peak of the process, and of its largest child.
    traced_bytes: int  # The peak of what a second, traced run allocates.


def in_own_process(
    instance: optmesh.Instance,
    method: str,
    uncompiled: bool = False,
    traced: bool = False,
    **options: Any,
) -> Measured:
    """A run with nothing else in its memory; by default with no time limit to speak of."""
    job = pickle.dumps((instance, method, traced, {"time_limit": 3600, **options}))
    environment = {**os.environ, "NUMBA_DISABLE_JIT": str(int(uncompiled))}
    command = [sys.executable, "-m", "benchmarks.timing"]
    return Measured(*json.loads(subprocess.check_output(command, input=job, env=environment)))


def _serve() -> None:
    instance, method, traced, options = pickle.load(sys.stdin.buffer)
    result = optmesh.solve(instance, method, **options)
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    megabytes = sum(resource.getrusage(who).ru_maxrss for who in whose) / 1024
    if traced:
        tracemalloc.start()
        optmesh.solve(instance, method, **options)
    peak = tracemalloc.get_traced_memory()[1]
    print(json.dumps([result.seconds, result.objective, result.bound, megabytes, peak]))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, each row as soon as it is measured."""
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


if __name__ == "__main__":
    _serve()
