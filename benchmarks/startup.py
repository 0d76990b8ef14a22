"""How long `optmesh --help` takes, beside importing pandas. The target is a ratio of 1 or less."""

import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.timing import print_table, timed

_RUNS = 15


def main() -> None:
    commands = [
        [str(Path(sys.executable).with_name("optmesh")), "--help"],
        [sys.executable, "-c", "import pandas"],
    ]
    rounds = [
        [timed(subprocess.run, line, check=True, capture_output=True)[1] for line in commands]
        for _ in range(_RUNS)
    ]
    ours, pandas = (median(seconds) for seconds in zip(*rounds, strict=True))
    print_table(
        ["`optmesh --help`", "`import pandas`", "Ratio"],
        [[f"{ours:.3f} s", f"{pandas:.3f} s", f"{ours / pandas:.2f}"]],
    )


if __name__ == "__main__":
    main()
