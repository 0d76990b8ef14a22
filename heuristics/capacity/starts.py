"""First guesses and easier instances, from which the search starts."""

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.heuristics.capacity.common import repair_channels
from optmesh.heuristics.capacity.hyacinth import assign_tree_channels, grow_trees
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of

# The factor by which a router with a lower demand outranks one with only an upper demand in its
# need for a gateway, and that one a router without demand. It is above any number of hops.
_PRIORITY_STEP = 1e6
# Stands in for an infinite number of hops, so that priorities still order unreachable routers.
_UNREACHABLE_HOPS = 1e15

# These limit the time of central_gateways: the number of times that each gateway may move, the
# distance in hops that a move must stay below, and the number of routers that are tried for it.
_CENTRING_ROUNDS = 3
_CENTRING_HOPS = 3
_CENTRING_CANDIDATES = 50


def first_gateways(data: CapacityData) -> Bools:
    """Return the instance's gateways, or place them so that they spread over the network.

    Each new gateway is for the router with demand that is furthest from all gateways so far, so
    every island gets one first. It goes to the best-equipped router on that side of the network.
    """
    if not data.place_gateways:
        return data.fixed_gateways
    priority = np.where(data.has_lower_demand, _PRIORITY_STEP, 0.0)
    priority += np.where(data.has_upper_demand, 1.0, 0.0)
    priority += 1 / _PRIORITY_STEP
    # A good gateway can pass much traffic, and has many links to pass it on.
    suitability = np.minimum(data.gateway_capacity, data.interface_mbps)
    suitability *= [1 + len(links) for links in data.with_cables.links_at]

    gateways = np.zeros(data.router_count, dtype=bool)
    gateway_hops = np.full(data.router_count, np.inf)
    for _ in range(data.place_gateways):
        furthest = (np.minimum(gateway_hops, _UNREACHABLE_HOPS) * priority).argmax()
        hops = _hops_from(data, int(furthest))
        on_its_side = np.isfinite(hops) & (hops <= gateway_hops[furthest] / 2)
        chosen = np.where(on_its_side & ~gateways, suitability, -1).argmax()
        gateways[chosen] = True
        gateway_hops = np.minimum(gateway_hops, _hops_from(data, int(chosen)))
    return gateways


def central_gateways(data: CapacityData, rng: np.random.Generator) -> Bools:
    """Place the gateways at random, and then move each to the centre of the routers it serves.

    This is the k-medoids heuristic in hops. Every router joins the cluster of its nearest gateway,
    and each gateway moves to the nearby router with the fewest total hops to its cluster. Small
    random numbers break the ties.
    """
    mesh = data.with_cables
    gateways = first_gateways(data)
    for _ in range(1 + int(gateways.sum()) // 2):
        gateways = move_one_gateway(data, gateways, rng)
    for _ in range(_CENTRING_ROUNDS):
        centres = np.flatnonzero(gateways).astype(np.int32)
        hops = mesh.hops_from(centres) + rng.random((len(centres), 1)) / 2  # Centres by routers.
        nearest_centre = hops.argmin(axis=0)
        for index, centre in enumerate(centres):
            cluster = np.flatnonzero((nearest_centre == index) & np.isfinite(hops[index]))
            nearby = cluster[hops[index, cluster] < _CENTRING_HOPS]
            candidates = nearby[:_CENTRING_CANDIDATES].astype(np.int32)
            total_hops = mesh.hops_from(candidates)[:, cluster].sum(axis=1)
            best = (total_hops + rng.random(len(candidates))).argmin()
            gateways[centre] = False
            gateways[candidates[best]] = True
    return gateways


def move_one_gateway(data: CapacityData, gateways: Bools, rng: np.random.Generator) -> Bools:
    """Return the gateways with a random one moved elsewhere on its island, most often not far."""
    old = rng.choice(np.flatnonzero(gateways))
    weights = np.where(gateways, 0.0, 1 / (1 + _hops_from(data, old)) ** 3)
    moved = gateways.copy()
    if weights.any():
        new = rng.choice(data.router_count, p=weights / weights.sum())
        moved[old] = False
        moved[new] = True
    return moved


def _hops_from(data: CapacityData, router: int) -> Floats:
    """Return the hops from a router to every router, over links and cables."""
    hops: Floats = data.with_cables.hops_from(np.array([router], dtype=np.int32))[0]
    return hops


def tree_assignment(
    data: CapacityData, gateways: Bools, rng: np.random.Generator
) -> tuple[Assignment, Bools]:
    """Return Hyacinth's assignment, and a mask of links by channels that marks its trees.

    A total of radios is shared evenly among the routers.
    """
    radios = data.max_radios
    if data.total_radios:
        radios = np.minimum(radios, data.total_radios // data.router_count)
    tuned, usable = assign_tree_channels(data, grow_trees(data, gateways, rng), radios)
    return Assignment(tuned=repair_channels(data, tuned), gateways=gateways), usable


def single_channel_instance(instance: Instance) -> Instance:
    """Return the instance with only its first channel, and no channels listed for any router.

    Its plans are valid for the original instance too, unless that restricts the channels.
    """
    network = instance.network
    no_channel_lists = dict.fromkeys(CHANNEL_KEYS, None)
    nodes = [node.replace(**no_channel_lists) for node in network.nodes]
    return instance.replace(network=network.replace(nodes=nodes, channels=network.channels[:1]))


def lower_demand_instance(instance: Instance) -> Instance:
    """Return the instance whose optimum is the share of the lower demands that can be met.

    It has the fair objective, and each demand [lower, upper] becomes [0, lower]. So it always has
    a plan, and the original instance has one exactly if this one's optimum is 1.
    """

    def lowered_demands(owner: Node | CapacityProblem) -> dict[str, tuple[float, float]]:
        changes = {}
        for key in "uplink_mbps", "downlink_mbps":
            demand = getattr(owner, key)
            if demand is not None:
                lower, _ = demand
                changes[key] = (0.0, lower)
        return changes

    problem = problem_of(instance, CapacityProblem)
    nodes = [node.replace(**lowered_demands(node)) for node in instance.network.nodes]
    return instance.replace(
        network=instance.network.replace(nodes=nodes),
        problem=problem.replace(objective="fair", **lowered_demands(problem)),
    )
