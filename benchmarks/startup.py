"""Measure how long ``optmesh --help`` takes, compared with importing pandas.

Run it as ``python -m benchmarks.startup``. The figures are in ``docs/commands.md``.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.timing import print_table, timed

_REPETITIONS = 15


def time_command(command: list[str]) -> float:
    """Run a command, and return its wall time in seconds."""
    _, seconds = timed(subprocess.run, command, check=True, capture_output=True)
    return seconds


def main() -> None:
    help_command = [str(Path(sys.executable).with_name("optmesh")), "--help"]
    pandas_command = [sys.executable, "-c", "import pandas"]
    help_times = []
    pandas_times = []
    # The two commands alternate, so that a change in the machine's load affects both alike.
    for _ in range(_REPETITIONS):
        help_times.append(time_command(help_command))
        pandas_times.append(time_command(pandas_command))

    help_seconds = median(help_times)
    pandas_seconds = median(pandas_times)
    print_table(
        ["`optmesh --help`", "`import pandas`", "Ratio"],
        [
            [
                f"{help_seconds:.3f} s",
                f"{pandas_seconds:.3f} s",
                f"{help_seconds / pandas_seconds:.2f}",
            ]
        ],
    )


if __name__ == "__main__":
    main()
