"""How FITC's time and memory grow, at the density of its paper's 100 routers."""

import optmesh
from benchmarks.timing import CASES, in_own_process, print_table


def main() -> None:
    instances = {"`large/topology-100`": optmesh.load(CASES / "large" / "topology-100.json")}
    for routers in 100, 200, 300:
        instances[f"{routers} random routers"] = optmesh.generate(kind="topology", routers=routers)
    instances["300 in 1 km²"] = optmesh.generate(kind="topology", routers=300, spacing_m=57.7)
    runs = {name: in_own_process(instance, "fitc") for name, instance in instances.items()}
    first = next(iter(runs.values())).seconds
    rows = (
        [name, f"{run.seconds:.1f} s", f"{run.seconds / first:.1f}", f"{run.megabytes:.0f} MB"]
        for name, run in runs.items()
    )
    print_table(["Instance", "Time", "Ratio", "Process memory"], rows)


if __name__ == "__main__":
    main()
