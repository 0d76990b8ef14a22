"""SA-JRCA beside its own code as plain Python, and on a large grid."""

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table


def main() -> None:
    case = optmesh.load(CASES / "large" / "reconfiguration-7x7.json")
    large = optmesh.generate(kind="reconfiguration", routers=225, flows=100)
    quick, plain = (in_own_process(case, "sa-jrca", uncompiled=flag) for flag in (False, True))
    assert quick.objective == plain.objective
    print_table(
        ["Instance", "Compiled", "Plain Python", "Ratio"],
        [
            [
                "`large/reconfiguration-7x7`",
                f"{quick.seconds:.3f} s",
                f"{plain.seconds:.1f} s",
                f"{plain.seconds / quick.seconds:.0f}",
            ]
        ],
    )
    run = in_own_process(large, "sa-jrca")
    figures = (
        f"{run.seconds:.1f} s",
        f"{run.seconds / quick.seconds:.0f}",
        f"{run.megabytes:.0f} MB",
    )
    print_table(
        ["Instance", "Time", "Ratio to 7×7", "Process memory"],
        [["15×15 grid, 100 flows", *figures]],
    )


if __name__ == "__main__":
    main()
