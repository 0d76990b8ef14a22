"""Easier instances and first guesses, from which the search starts."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.heuristics.capacity.common import within_limits
from optmesh.heuristics.capacity.hyacinth import assign_channels, grow_trees
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of


def first_gateways(data: CapacityData) -> Bools:
    """The instance's gateways; or, if they are to be placed, a spread over all islands."""
    if not data.place_gateways:
        return data.fixed_gateways
    mesh, gateways = data.with_cables, np.zeros(data.shape[0], dtype=bool)
    # A far router counts by its demand, and one with a lower demand before all others.
    weight = 1e6 * data.has_lower + data.has_upper + 1e-6
    promise = np.minimum(data.gateway_in_all, data.port_mbps)
    promise *= [1 + len(links) for links in mesh.links_at]
    hops = np.full(len(gateways), np.inf)
    for _ in range(data.place_gateways):
        worst = (np.minimum(hops, 1e15) * weight).argmax()
        # The best equipped router on the worst served one's side of the network.
        from_worst = mesh.hops_from(np.array([worst], dtype=np.int32))[0]
        nearer = ~gateways & np.isfinite(from_worst) & (from_worst <= hops[worst] / 2)
        chosen = np.where(nearer, promise, -1).argmax()
        gateways[chosen] = True
        hops = np.minimum(hops, mesh.hops_from(np.array([chosen], dtype=np.int32))[0])
    return gateways


def central_gateways(data: CapacityData, rng: np.random.Generator) -> Bools:
    """From a random spread, each gateway moves to the middle of the routers nearest to it."""
    mesh, gateways = data.with_cables, first_gateways(data)
    for _ in range(1 + int(gateways.sum()) // 2):
        gateways = moved_gateway(data, gateways, rng)
    for _ in range(3):
        chosen = np.flatnonzero(gateways).astype(np.int32)
        hops = mesh.hops_from(chosen) + rng.random((len(chosen), 1)) / 2
        for at, old in enumerate(chosen):
            served = np.flatnonzero((hops.argmin(axis=0) == at) & np.isfinite(hops[at]))
            near = served[hops[at, served] < 3][:50].astype(np.int32)
            travel = mesh.hops_from(near)[:, served].sum(axis=1) + rng.random(len(near))
            gateways[old], gateways[near[travel.argmin()]] = False, True
    return gateways


def moved_gateway(data: CapacityData, gateways: Bools, rng: np.random.Generator) -> Bools:
    """One gateway goes elsewhere on its island, most often not far."""
    old, moved = rng.choice(np.flatnonzero(gateways)), gateways.copy()
    chances = ~gateways / (1 + data.with_cables.hops_from(np.array([old], np.int32))[0]) ** 3
    if chances.any():
        moved[old], moved[rng.choice(len(moved), p=chances / chances.sum())] = False, True
    return moved


def on_trees(
    data: CapacityData, gateways: Bools, rng: np.random.Generator
) -> tuple[Assignment, Bools]:
    """Hyacinth's channels and the links that it uses, with any total of radios shared evenly."""
    radios = data.radios
    if data.total_radios:
        radios = np.minimum(radios, data.total_radios // len(radios))
    tuned, usable = assign_channels(data, grow_trees(data, gateways, rng), radios)
    return Assignment(within_limits(data, tuned), gateways), usable


def on_one_channel(instance: Instance) -> Instance:
    """The instance with its first channel alone. Its plans hold wherever channels are free."""
    network = instance.network
    nodes = [node.replace(**dict.fromkeys(CHANNEL_KEYS)) for node in network.nodes]
    return instance.replace(network=network.replace(nodes=nodes, channels=network.channels[:1]))


def lower_demands_only(instance: Instance) -> Instance:
    """The instance whose optimum is the share of the lower demands that can be met."""

    def lowered(owner: Node | CapacityProblem) -> dict[str, tuple[float, float]]:
        demands = {key: getattr(owner, key) for key in ("uplink_mbps", "downlink_mbps")}
        return {key: (0.0, demand[0]) for key, demand in demands.items() if demand}

    problem = problem_of(instance, CapacityProblem)
    nodes = [node.replace(**lowered(node)) for node in instance.network.nodes]
    return instance.replace(
        network=instance.network.replace(nodes=nodes),
        problem=problem.replace(objective="fair", **lowered(problem)),
    )
