"""Measure how long whole commands take to start, as ratios to importing their libraries.

Run it as ``python -m benchmarks.startup``. The figure for ``optmesh --help`` is in
``docs/commands.md``, and the others are in ``docs/development.md``. With ``--against FOLDER``, the
first runs are also compared with those of another checkout, such as one of an earlier release.
"""

import argparse
import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.timing import print_table

_CHECKOUT = Path(__file__).parent.parent
_SOURCE_FOLDERS = ("optmesh", "formulations", "heuristics", "instances")
_IMPORT_PANDAS = ("-c", "import pandas")
_IMPORT_LIBRARIES = ("-c", "import pyomo.environ, pandas, highspy")

_HELP_REPETITIONS = 15
_TINY_INSTANCES = ("capacity-grid-2x2", "capacity-grid-2x2-place", "capacity-grid-3x3-total")
# The smallest bundled instance of each of the other kinds, and an ordinary one.
_OTHER_INSTANCES = (
    "utility-random-10",
    "utility-random-20",
    "reconfiguration-grid-3x3",
    "reconfiguration-grid-7x7",
    "topology-random-7",
    "topology-random-20",
    "deployment-village",
    "deployment-town",
)


def _cpu_time_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclass(frozen=True)
class Stopwatch:
    """How commands are timed: by which clock, and how often for a median."""

    now: Callable[[], float]
    repetitions: int

    def time_python(self, arguments: Sequence[str], cache: str, checkout: Path) -> float:
        """Run Python in a checkout, with a folder as the cache of kernels. Return the seconds."""
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command = [sys.executable, *arguments]
        start = self.now()
        subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
        return self.now() - start

    def time_runs(
        self, arguments: Sequence[str], count: int = 1, checkout: Path = _CHECKOUT
    ) -> list[float]:
        """Run Python several times, starting with an empty cache, and return each run's seconds."""
        with tempfile.TemporaryDirectory() as cache:
            return [self.time_python(arguments, cache, checkout) for _ in range(count)]


def _medians(rounds: Sequence[Sequence[float]]) -> list[float]:
    """Return the median of each command. Within a round, all commands meet a similar load."""
    return [median(times) for times in zip(*rounds, strict=True)]


def compare_help(stopwatch: Stopwatch) -> None:
    """Print the time of ``optmesh --help`` beside that of importing pandas."""
    rounds = [
        stopwatch.time_runs(("-m", "optmesh", "--help")) + stopwatch.time_runs(_IMPORT_PANDAS)
        for _ in range(_HELP_REPETITIONS)
    ]
    help_seconds, pandas_seconds = _medians(rounds)
    ratio = help_seconds / pandas_seconds
    row = [f"{help_seconds:.3f} s", f"{pandas_seconds:.3f} s", f"{ratio:.2f}"]
    print_table(["`optmesh --help`", "`import pandas`", "Ratio"], [row])


def tiny_rows(stopwatch: Stopwatch) -> Iterator[list[str]]:
    """Yield the first and a later run of tiny instances, as multiples of the imports' time."""
    commands = {
        f"`optmesh solve {name}`": ("-m", "optmesh", "solve", name) for name in _TINY_INSTANCES
    }
    call = f'optmesh.solve("{_TINY_INSTANCES[0]}")'
    commands[f"`{call}`"] = ("-c", f"import optmesh; {call}")
    for label, arguments in commands.items():
        rounds = [
            stopwatch.time_runs(_IMPORT_LIBRARIES) + stopwatch.time_runs(arguments, count=2)
            for _ in range(stopwatch.repetitions)
        ]
        imports, first, later = _medians(rounds)
        yield [label, f"{imports:.2f} s", f"{first / imports:.1f}", f"{later / imports:.1f}"]


def time_first_run(stopwatch: Stopwatch, name: str, checkout: Path) -> list[float]:
    """Return the seconds of a first ``optmesh solve``, in all and without the method's own."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "result.json"
        arguments = ("-m", "optmesh", "solve", name, "--out", str(out))
        [seconds] = stopwatch.time_runs(arguments, checkout=checkout)
        return [seconds, seconds - json.loads(out.read_text())["seconds"]]


def first_run_rows(stopwatch: Stopwatch, other: Path | None) -> Iterator[list[str]]:
    """Yield the first runs of the other kinds, and their ratios to those of another checkout."""
    for name in _OTHER_INSTANCES:
        rounds = []
        for _ in range(stopwatch.repetitions):
            times = stopwatch.time_runs(_IMPORT_LIBRARIES)
            times += time_first_run(stopwatch, name, _CHECKOUT)
            if other is not None:
                times += time_first_run(stopwatch, name, other)
            rounds.append(times)
        imports, whole, start, *other_times = _medians(rounds)
        row = [f"`{name}`", f"{whole:.1f} s", f"{whole / imports:.1f}", f"{start / imports:.1f}"]
        if other_times:
            other_whole, other_start = other_times
            row += [f"{whole / other_whole:.2f}", f"{start / other_start:.2f}"]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--repetitions", type=int, default=3, help="the runs for each median")
    parser.add_argument(
        "--cpu",
        action="store_true",
        help="measure CPU time, for a busy machine; the columns without solving are then too low",
    )
    arguments = parser.parse_args()
    other = None if arguments.against is None else arguments.against.resolve()
    now = _cpu_time_of_children if arguments.cpu else time.perf_counter
    stopwatch = Stopwatch(now=now, repetitions=arguments.repetitions)

    # pip writes Python's bytecode when it installs a package, so no first run has to.
    for checkout in filter(None, (_CHECKOUT, other)):
        for folder in _SOURCE_FOLDERS:
            compileall.compile_dir(checkout / folder, quiet=1)

    compare_help(stopwatch)
    print_table(
        ["Command", "The imports", "First run / imports", "Later run / imports"],
        tiny_rows(stopwatch),
    )
    header = ["Instance", "First run", "First run / imports", "The same without solving"]
    if other is not None:
        header += ["First run / that of the other checkout", "The same without solving"]
    print_table(header, first_run_rows(stopwatch, other))


if __name__ == "__main__":
    main()
