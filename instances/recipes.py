"""How the bundled files are made. `python -m optmesh.instances.recipes` writes them anew."""

from collections.abc import Iterator
from typing import Any

from optmesh.instances.catalogue import FOLDER
from optmesh.instances.generators import generate
from optmesh.problems.instance import Instance


def bundled_instances() -> Iterator[Instance]:
    """Instances at the papers' settings, and a village."""
    for side in range(2, 7):
        routers, gateways = side * side, 1 if side < 4 else 2
        total = {"total_radios": 2 * routers}
        placed = {**total, "place_gateways": gateways}
        types: dict[str, dict[str, Any]] = {"": {}, "-total": total, "-place": placed}
        for suffix, problem in types.items():
            yield generate(
                routers=routers,
                gateways=0 if problem is placed else gateways,
                problem=problem,
                name=f"capacity-grid-{side}x{side}{suffix}",
            )
    village = {"objective": "fair", "uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}
    yield generate(
        "clustered",
        routers=24,
        channels=4,
        rate_mbps=24,
        problem={**village, "interference": {"hops": 1}},
        name="capacity-village",
    )
    for routers, side_m in (10, 350), (15, 450), (20, 500):
        name = f"utility-random-{routers}"
        yield generate(kind="utility", routers=routers, side_m=side_m, name=name)
    yield generate(kind="reconfiguration", name="reconfiguration-grid-7x7")
    yield _after_a_shift()
    yield generate(
        kind="topology", routers=7, radios=2, channels=3, flows=6, name="topology-random-7"
    )
    for routers in 20, 100:
        yield generate(kind="topology", routers=routers, name=f"topology-random-{routers}")


def _after_a_shift() -> Instance:
    """A small network that was set up for other traffic: all on one tree and two channels."""
    routes = {"n3": "n1 n2 n3", "n5": "n1 n2 n5", "n6": "n1 n2 n5 n6", "n8": "n1 n2 n5 n8"}
    routes["n9"] = "n1 n2 n5 n8 n9"
    rates = {"n3": 0.3, "n5": 0.2, "n6": 0.9, "n8": 0.6, "n9": 0.5}
    radios = {f"n{at}": [36, 40] if at == 2 else [36 if at < 5 else 40] for at in range(1, 10)}
    grid = generate(routers=9, gateways=1, channels=5, spacing_m=250, range_m=255, rate_mbps=11)
    problem = {
        "kind": "reconfiguration",
        "flows": [{"target": target, "mbps": mbps} for target, mbps in rates.items()],
        "previous": {"radios": radios, "routes": {t: route.split() for t, route in routes.items()}},
    }
    return grid.replace(name="reconfiguration-grid-3x3", problem=problem)


if __name__ == "__main__":
    for instance in bundled_instances():
        instance.save(FOLDER / f"{instance.name}.json")
