"""How each instance of the suite was made.

The files in ``instances/suite`` are the suite, and never change. To add an instance, add its recipe
and run ``python -m optmesh.experiments.suite.recipes``, which writes only the missing files.

A name gives the kind, the layout and the number of routers. A recipe has the other arguments of
``generate``, and under ``then`` any function that finishes the instance. The seed of a kind's n-th
instance is ``2000 + n``. Where that gave a trivial instance, it was raised in steps of 100.
"""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx

from optmesh.instances.catalogue import SUITE_FOLDER, SuiteName
from optmesh.instances.generators import generate
from optmesh.network.interfaces import Interface
from optmesh.network.model import Node
from optmesh.problems.deployment.channel_choice import allowed_channels
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.readers.candidates.propose import add_candidates
from optmesh.readers.import_file import Imported
from optmesh.solving.solve import solve

Recipe = dict[str, Any]

# This is the capacity problem that an imported map gets by default.
_FAIR = {
    "objective": "fair",
    "uplink_mbps": [0, 2],
    "downlink_mbps": [0, 10],
    "interference": {"hops": 1},
}


def _recipe(seed: int, **arguments: Any) -> Recipe:
    return {"seed": seed, **arguments}


def _type2(radios: int) -> dict[str, int]:
    return {"total_radios": radios}


def _type3(radios: int, gateways: int) -> dict[str, int]:
    return {"total_radios": radios, "place_gateways": gateways}


def _add_previous_state(instance: Instance, **problem_keys: Any) -> Instance:
    """Add the state that SA-JRCA plans for earlier traffic, and then set further keys.

    The earlier flows have the same targets, and the same rates in the reverse order.
    """
    problem = problem_of(instance, ReconfigurationProblem)
    earlier_flows = [
        flow.replace(mbps=other.mbps)
        for flow, other in zip(problem.flows, reversed(problem.flows), strict=True)
    ]
    plan = solve(instance.replace(problem=problem.replace(flows=earlier_flows)), "sa-jrca").plan
    assert plan is not None
    state = plan.to_dict()
    previous = {"radios": state["radios"], "routes": state["routes"]}
    return instance.replace(problem=problem.replace(previous=previous, **problem_keys))


def _previous(**problem_keys: Any) -> Callable[[Instance], Instance]:
    return partial(_add_previous_state, **problem_keys)


def _add_offers(instance: Instance) -> Instance:
    """Offer the radios, cables and uplinks that ``optmesh plan --budget`` proposes."""
    return add_candidates(Imported(instance=instance, summary="")).instance


def _change_interfaces(
    instance: Instance, change: Callable[[Node, Interface, tuple[int, ...]], Interface]
) -> Instance:
    """Replace each interface by a function of its router, itself and its allowed channels."""
    network = instance.network
    problem = problem_of(instance, DeploymentProblem)
    nodes = []
    for node in network.nodes:
        interfaces = [
            change(node, interface, allowed_channels(network, problem, node, interface))
            for interface in node.interfaces or ()
        ]
        nodes.append(node.replace(interfaces=interfaces))
    return instance.replace(network=network.replace(nodes=nodes))


def _write_out_channels(instance: Instance) -> Instance:
    """Replace the country by each interface's channels, so that no change of the law matters."""
    instance = _change_interfaces(
        instance, lambda _node, interface, allowed: interface.replace(allowed_channels=allowed)
    )
    return instance.replace(
        network=instance.network.replace(country=None),
        problem=instance.problem.replace(allow_dfs=True),
    )


def _add_busy_shares(instance: Instance) -> Instance:
    """Let other networks take up to 40% of each channel, and up to 20% more at each interface."""
    rng = random.Random(instance.name)
    common_share: dict[tuple[str, int], float] = {}

    def add_shares(_node: Node, interface: Interface, allowed: tuple[int, ...]) -> Interface:
        busy = {}
        for channel in allowed:
            common = common_share.setdefault((interface.band, channel), rng.uniform(0, 0.4))
            busy[channel] = round(common + rng.uniform(0, 0.2), 2)
        return interface.replace(busy=busy)

    return _change_interfaces(instance, add_shares)


def _make_busy_and_mixed(instance: Instance) -> Instance:
    """Add busy shares, and start each group of linked interfaces on a random channel of its own.

    Both ends of a link are in one group, so every link stays live.
    """
    rng = random.Random(instance.name)
    groups: Any = nx.utils.UnionFind()
    for link in instance.network.links or ():
        groups.union((link.source, link.source_interface), (link.target, link.target_interface))
    channel_of_group: dict[object, int] = {}

    def retune(node: Node, interface: Interface, allowed: tuple[int, ...]) -> Interface:
        channel = channel_of_group.setdefault(groups[node.id, interface.id], rng.choice(allowed))
        return interface.replace(current_channel=channel)

    return _add_busy_shares(_change_interfaces(instance, retune))


_CAPACITY = {
    "tiny-random8-type1": _recipe(2001, gateways=1, channels=4),
    "tiny-grid9-type2": _recipe(2002, gateways=1, channels=4, problem=_type2(15)),
    "tiny-grid9-type3": _recipe(2003, gateways=0, problem=_type3(15, 1)),
    "tiny-random9-fair": _recipe(2004, gateways=1, problem=_FAIR),
    "small-random12-type1": _recipe(2005, channels=4),
    "small-random12-type2": _recipe(2006, gateways=1, problem=_type2(20)),
    "small-random12-type3": _recipe(2007, gateways=0, problem=_type3(20, 1)),
    "small-clustered14-fair": _recipe(2008, gateways=1, channels=4, problem=_FAIR),
    "small-random15-type1-range": _recipe(2009, problem={"interference": {"range_m": 400}}),
    "paper-grid16-type2": _recipe(2010, channels=6, problem=_type2(32)),
    "paper-grid16-type3": _recipe(2011, gateways=0, problem=_type3(32, 2)),
    "paper-clustered24-fair": _recipe(2012, channels=4, rate_mbps=24, problem=_FAIR),
    "paper-grid25-type2": _recipe(2013, problem=_type2(50)),
    "paper-grid25-type3": _recipe(2014, gateways=0, problem=_type3(50, 2)),
    "paper-grid36-type1": _recipe(2015, channels=6),
    "paper-grid36-type2": _recipe(2016, channels=6, problem=_type2(72)),
    "paper-grid36-type3": _recipe(2017, gateways=0, problem=_type3(72, 2)),
    "large-clustered60-fair": _recipe(2018, gateways=4, channels=4, rate_mbps=24, problem=_FAIR),
    "large-grid64-type1": _recipe(2019, gateways=4, channels=4),
    "tenfold-random400-fair": _recipe(2020, gateways=20, channels=4, spacing_m=150, problem=_FAIR),
}

_UTILITY = {
    "tiny-random7-multihop": _recipe(2101, flows=4, range_m=150),
    "tiny-clustered8-3gateways": _recipe(2002, gateways=3, flows=5),
    "tiny-random9-exponent4": _recipe(2303, flows=5, radio={"path_loss_exponent": 4}),
    "tiny-random9-2channels": _recipe(2204, gateways=3, flows=6, radios=2, channels=2),
    "small-random12-multihop": _recipe(2105, range_m=170),
    "small-clustered12-2gateways": _recipe(2006),
    "small-random12-capped": _recipe(2007, gateways=3, problem={"max_source_mbps": 10}),
    "small-random14-3channels": _recipe(2008, gateways=3, radios=3, channels=3),
    "small-random14-exponent4": _recipe(2009, radio={"path_loss_exponent": 4}),
    "paper-random15-2gateways": _recipe(2010, side_m=450),
    "paper-random15-4gateways": _recipe(2011, side_m=450, gateways=4),
    "paper-grid16-2gateways": _recipe(2012),
    "paper-clustered18-3gateways": _recipe(2013, gateways=3, flows=12),
    "paper-random20-2gateways": _recipe(2014, side_m=500),
    "paper-random20-16flows": _recipe(2015, side_m=500, gateways=4, flows=16),
    "paper-random20-2channels": _recipe(2016, side_m=500, radios=2, channels=2),
    "large-random35-3gateways": _recipe(2017, gateways=3, flows=14),
    "large-random50-4gateways": _recipe(2018, gateways=4, flows=20),
    "large-random80-6gateways": _recipe(2019, gateways=6, flows=30),
    "tenfold-random200-20gateways": _recipe(2020, gateways=20, flows=80),
}

_STRETCH_1_5 = {"max_stretch": 1.5}
_RECONFIGURATION = {
    "tiny-grid9-new": _recipe(2001, channels=4, flows=6),
    "tiny-grid9-previous": _recipe(2002, channels=4, flows=7, then=_previous()),
    "tiny-grid9-previous-stretch": _recipe(
        2003, channels=3, flows=5, then=_previous(max_stretch=2)
    ),
    "tiny-random9-previous-stretch": _recipe(
        2304, channels=4, flows=6, then=_previous(max_stretch=1.5)
    ),
    "small-grid12-previous-stretch": _recipe(
        2105, channels=4, flows=5, then=_previous(max_stretch=2)
    ),
    "small-random14-new-2gateways": _recipe(2106, gateways=2, channels=3, flows=7),
    "small-grid12-new": _recipe(2007, channels=4, flows=6),
    "small-grid16-previous": _recipe(2008, channels=4, flows=8, then=_previous()),
    "small-grid12-previous-limits": _recipe(
        2009, channels=4, flows=6, then=_previous(limits={"channel_switching": 0.2})
    ),
    "small-grid12-previous-weights": _recipe(
        2010, channels=4, flows=6, then=_previous(weights={"contention": 0.1, "rerouting": 0.1})
    ),
    "paper-grid25-new-stretch": _recipe(2011, channels=4, flows=12, problem=_STRETCH_1_5),
    "paper-grid25-previous": _recipe(2012, channels=4, flows=10, then=_previous()),
    "paper-random30-previous": _recipe(2013, gateways=2, flows=12, then=_previous()),
    "paper-grid49-new": _recipe(2014),
    "paper-grid49-previous": _recipe(2015, then=_previous()),
    "paper-grid49-new-12channels": _recipe(2016, channels=12),
    "paper-grid49-previous-weights": _recipe(2017, then=_previous(weights={"rerouting": 0.1})),
    "large-grid100-new": _recipe(2018, gateways=2, flows=40),
    "large-random100-previous": _recipe(2119, gateways=4, flows=40, then=_previous()),
    "tenfold-grid490-new": _recipe(2020, gateways=10, flows=200),
}

_K1 = {"connectivity": 1}
_K3 = {"connectivity": 3}
_TOPOLOGY = {
    "tiny-random5-k2": _recipe(2001, radios=2, channels=3, flows=5),
    "tiny-random6-k1": _recipe(2002, radios=2, channels=3, flows=6, problem=_K1),
    "tiny-random6-k3": _recipe(2003, radios=2, channels=3, flows=6, problem=_K3),
    "tiny-random7-k2": _recipe(2004, radios=2, channels=3, flows=6),
    "small-random8-2channels": _recipe(2005, radios=2, channels=2, flows=6),
    "small-grid9-k2": _recipe(2006, radios=2, channels=4, flows=6, spacing_m=200),
    "small-random10-k3": _recipe(2007, channels=6, flows=6, problem=_K3),
    "small-clustered12-k2": _recipe(2008, channels=5, flows=8),
    "small-random12-k1": _recipe(2009, radios=2, channels=6, flows=6, problem=_K1),
    "paper-random20-k2": _recipe(2010),
    "paper-random20-5channels": _recipe(2011, channels=5),
    "paper-random25-k3": _recipe(2012, problem=_K3),
    "paper-random40-2radios": _recipe(2013, radios=2),
    "paper-random50-k2": _recipe(2014),
    "paper-random100-k2": _recipe(2015),
    # The first bound proves some networks of this shape. This seed was chosen for its wide gap.
    "paper-random100-5channels": _recipe(2316, channels=5),
    "paper-random100-k3": _recipe(2017, problem=_K3),
    "large-random200-k2": _recipe(2018, flows=20),
    "large-random300-k3": _recipe(2019, flows=30, problem=_K3),
    "tenfold-random1000-k2": _recipe(2020, flows=100),
}

_MAX_MIN = {"objective": "fair"}
_DEPLOYMENT = {
    "tiny-random8-2gateways-busy": _recipe(2201, gateways=2, then=_add_busy_shares),
    "tiny-random6-budget": _recipe(2002, problem={"budget": 200}, then=_add_offers),
    "tiny-random9-fair": _recipe(2003, gateways=3, problem=_MAX_MIN),
    "tiny-grid9-dualband": _recipe(2004, gateways=2, radios=2),
    "small-random10-budget": _recipe(2005, problem={"budget": 600}, then=_add_offers),
    "small-random11-changes-busy": _recipe(
        2006, gateways=3, problem={"max_changes": 4}, then=_add_busy_shares
    ),
    "small-clustered15-3gateways-busy": _recipe(2007, gateways=3, then=_add_busy_shares),
    "small-random12-nobackup": _recipe(2008, gateways=3, problem={"keep_backup_paths": False}),
    "small-random10-us": _recipe(2009, gateways=3, country="US", problem={"allow_dfs": False}),
    "paper-random24-3gateways": _recipe(2010),
    "paper-random24-fair": _recipe(2011, problem=_MAX_MIN),
    "paper-random24-budget": _recipe(2012, problem={"budget": 600}, then=_add_offers),
    "paper-random30-changes-busy": _recipe(2013, problem={"max_changes": 8}, then=_add_busy_shares),
    "paper-clustered36-5gateways-busy": _recipe(2014, then=_add_busy_shares),
    "paper-random48-islands-busy-mixed": _recipe(
        2015, islands=4, gateways=8, then=_make_busy_and_mixed
    ),
    "paper-random60-8gateways": _recipe(2016),
    "large-random100-islands-changes-busy-mixed": _recipe(
        2017, islands=8, gateways=20, problem={"max_changes": 15}, then=_make_busy_and_mixed
    ),
    "large-random120-15gateways": _recipe(2018),
    "large-random150-islands": _recipe(2019, islands=12, gateways=30),
    "tenfold-random600-islands": _recipe(2020, islands=10),
}

_RECIPES_BY_KIND = {
    "capacity": _CAPACITY,
    "utility": _UTILITY,
    "reconfiguration": _RECONFIGURATION,
    "topology": _TOPOLOGY,
    "deployment": _DEPLOYMENT,
}
RECIPES = {
    f"{kind}-{rest_of_name}": recipe
    for kind, recipes in _RECIPES_BY_KIND.items()
    for rest_of_name, recipe in recipes.items()
}


def make_instance(name: str) -> Instance:
    """Make an instance of the suite from its recipe."""
    parsed = SuiteName.parse(name)
    arguments = dict(RECIPES[name])
    finish = arguments.pop("then", None)
    instance = generate(
        parsed.layout, kind=parsed.kind, routers=parsed.routers, name=name, **arguments
    )
    if finish is not None:
        instance = finish(instance)
    return instance if instance.network.country is None else _write_out_channels(instance)


def write_missing_files() -> None:
    """Write the file of each recipe that has none yet."""
    for name in RECIPES:
        path = SUITE_FOLDER / f"{name}.json"
        if not path.exists():
            make_instance(name).save(path)


if __name__ == "__main__":
    write_missing_files()
