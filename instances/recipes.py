"""The recipes of the bundled instances outside the benchmark suite.

``python -m optmesh.instances.recipes`` writes their files anew. A test checks that the files and
the recipes agree.
"""

from collections.abc import Iterator

from pyproj import Proj

from optmesh.instances.catalogue import FOLDER
from optmesh.instances.generators import generate
from optmesh.problems.instance import Instance

# The village is invented, and so is its place on the map of Germany.
_VILLAGE_PROJECTION = {"proj": "aeqd", "lat_0": 52.84, "lon_0": 10.31}
_VILLAGE_GATEWAYS = ("school", "town-hall", "library")
_VILLAGE_HOUSES = ("church", "bakery", "mill", "inn", "farm", "station", "dairy", "forge", "clinic")


def bundled_instances() -> Iterator[Instance]:
    """Yield all bundled instances. Most of them have the settings of their kind's paper."""
    for side in range(2, 7):
        yield from _capacity_grids(side)
    yield _capacity_village()

    for routers, side_m in [(10, 350), (15, 450), (20, 500)]:
        name = f"utility-random-{routers}"
        yield generate(kind="utility", routers=routers, side_m=side_m, name=name)

    yield generate(kind="reconfiguration", name="reconfiguration-grid-7x7")
    yield _reconfiguration_after_traffic_shift()

    # This one is small enough for the joint MILP.
    yield generate(
        kind="topology", routers=7, radios=2, channels=3, flows=6, name="topology-random-7"
    )
    for routers in (20, 100):
        yield generate(kind="topology", routers=routers, name=f"topology-random-{routers}")

    yield _deployment_village()
    yield generate(kind="deployment", routers=60, name="deployment-town")
    yield generate(kind="deployment", routers=120, islands=8, name="deployment-islands")


def _capacity_grids(side: int) -> Iterator[Instance]:
    """Yield a square grid as each of the three types of problem of Lin, Hsieh and Huang."""
    name = f"capacity-grid-{side}x{side}"
    routers = side * side
    gateways = 1 if side < 4 else 2
    total_radios = 2 * routers

    # Type I limits the radios of each router.
    yield generate(routers=routers, gateways=gateways, name=name)
    # Type II limits only their total.
    yield generate(
        routers=routers,
        gateways=gateways,
        problem={"total_radios": total_radios},
        name=f"{name}-total",
    )
    # Type III also lets the plan place the gateways.
    yield generate(
        routers=routers,
        gateways=0,
        problem={"total_radios": total_radios, "place_gateways": gateways},
        name=f"{name}-place",
    )


def _capacity_village() -> Instance:
    """Return a clustered network with the same problem that an imported map gets by default."""
    return generate(
        "clustered",
        routers=24,
        channels=4,
        rate_mbps=24,
        problem={
            "objective": "fair",
            "uplink_mbps": [0, 2],
            "downlink_mbps": [0, 10],
            "interference": {"hops": 1},
        },
        name="capacity-village",
    )


def _reconfiguration_after_traffic_shift() -> Instance:
    """Return a small grid that was set up for other traffic, with one tree and two channels."""
    flow_mbps = {"n3": 0.3, "n5": 0.2, "n6": 0.9, "n8": 0.6, "n9": 0.5}
    previous_routes = {
        "n3": ["n1", "n2", "n3"],
        "n5": ["n1", "n2", "n5"],
        "n6": ["n1", "n2", "n5", "n6"],
        "n8": ["n1", "n2", "n5", "n8"],
        "n9": ["n1", "n2", "n5", "n8", "n9"],
    }
    previous_radios = {
        "n1": [36],
        "n2": [36, 40],
        "n3": [36],
        "n4": [36],
        "n5": [40],
        "n6": [40],
        "n7": [40],
        "n8": [40],
        "n9": [40],
    }
    problem = {
        "kind": "reconfiguration",
        "flows": [{"target": target, "mbps": mbps} for target, mbps in flow_mbps.items()],
        "previous": {"radios": previous_radios, "routes": previous_routes},
    }
    # The network is generated for the default kind, which puts the gateway n1 in a corner.
    grid = generate(routers=9, gateways=1, channels=5, spacing_m=250, range_m=255, rate_mbps=11)
    return grid.replace(name="reconfiguration-grid-3x3", problem=problem)


def _deployment_village() -> Instance:
    """Return a dozen routers with names, latitudes and longitudes, as on an operator's map."""
    document = generate(kind="deployment", routers=12, gateways=3, spacing_m=105, seed=29).to_dict()
    unused_names = {True: iter(_VILLAGE_GATEWAYS), False: iter(_VILLAGE_HOUSES)}
    projection = Proj(_VILLAGE_PROJECTION)
    names = {}
    for node in document["network"]["nodes"]:
        names[node["id"]] = next(unused_names[node["gateway"]])
        lon, lat = projection(node.pop("x"), node.pop("y"), inverse=True)
        node.update(id=names[node["id"]], lat=round(lat, 5), lon=round(lon, 5))
    for link in document["network"]["links"]:
        link.update(source=names[link["source"]], target=names[link["target"]])
    return Instance(**document).replace(name="deployment-village")


if __name__ == "__main__":
    for instance in bundled_instances():
        instance.save(FOLDER / f"{instance.name}.json")
