"""Islands: the parts of a network that have no link to each other and do not interfere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from optmesh.base.arrays import Ints, Ints2
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.outcome import Outcome, value_of_shares
from optmesh.problems.deployment.routing import routes_of
from optmesh.problems.deployment.setup import Setup, current_setup


@dataclass(frozen=True, eq=False)
class Part:
    """Some routers of a network, with their interfaces and the links among them.

    Attributes
    ----------
    data
        The part as a network of its own. It has the same problem and the same list of channels as
        the whole, and keeps the order of the routers, interfaces and links.
    routers, interfaces, links
        The number that each of the part's routers, interfaces and links has in the whole.
    """

    data: DeploymentData
    routers: Ints
    interfaces: Ints
    links: Ints

    @cached_property
    def weight(self) -> float:
        """The total demand of the part's routers, which is its weight in the objective."""
        return float(self.data.weight.sum())

    def extract(self, whole: Setup) -> Setup:
        """Return the part's share of a setup of the whole network."""
        return Setup(
            channels=whole.channels[self.interfaces],
            bought_links=whole.bought_links[self.links],
            bought_uplinks=whole.bought_uplinks[self.routers],
        )

    def insert(self, own: Setup, whole: Setup) -> None:
        """Write a setup of the part into the arrays of a setup of the whole network."""
        whole.channels[self.interfaces] = own.channels
        whole.bought_links[self.links] = own.bought_links
        whole.bought_uplinks[self.routers] = own.bought_uplinks


def split_into_islands(data: DeploymentData) -> list[Part]:
    """Split a network into its islands, in the order of their first routers.

    The routes, the shares and the backup paths of an island do not depend on any other island. But
    all islands share ``max_changes`` and the budget.
    """
    interfering = data.ends[_link_chains(data), 0]
    return _connected_parts(data, np.vstack([data.ends, interfering]))


def split_into_meshes(data: DeploymentData) -> list[Part]:
    """Split a network into the parts that its links connect. These may interfere."""
    return _connected_parts(data, data.ends)


def interference_regions(data: DeploymentData) -> Ints:
    """Label the interfaces, so that those with different labels neither link nor interfere."""
    wireless = ~data.wired
    interfering = data.link_interfaces[_link_chains(data)[wireless], 0]
    pairs = np.vstack([data.link_interfaces[wireless], interfering])
    return component_labels(pairs, len(data.router_of))


def _link_chains(data: DeploymentData) -> Ints2:
    """Pair each link with the first link that a chain of near links connects it to."""
    # The matrix is symmetric, and its strong components are found without transposing it.
    _count, labels = connected_components(data.near.astype(np.int8), connection="strong")
    _labels, first = np.unique(labels, return_index=True)
    return np.column_stack([np.arange(len(labels)), first[labels]]).astype(np.int32)


def _connected_parts(data: DeploymentData, pairs: Ints2) -> list[Part]:
    labels = component_labels(pairs, len(data.ids))
    by_label = np.argsort(labels, kind="stable").astype(np.int32)
    groups = np.split(by_label, np.cumsum(np.bincount(labels))[:-1])
    return [_restrict_to_meshes(data, routers) for routers in groups]


def _restrict_to_meshes(data: DeploymentData, routers: Ints) -> Part:
    """Return the part with some whole meshes. Their links are near as they are in the whole."""
    if len(routers) == len(data.ids):
        return whole_as_part(data)
    part = restrict_to(data, routers)
    # This fills the cached property, which would otherwise work the matrix out again.
    vars(part.data)["near"] = data.near[part.links][:, part.links]
    return part


def independent_parts(data: DeploymentData) -> list[Part]:
    """Split a network into parts that can be planned one by one.

    These are its islands, but those that compete for ``max_changes`` or the budget stay together.
    """
    problem = data.problem
    changeable = data.current != NONE
    limits_changes = problem.max_changes is not None and problem.max_changes < changeable.sum()
    affordable = data.prices[data.prices <= data.spending_limit]
    limits_cost = affordable.sum() > data.spending_limit

    def competes(island: DeploymentData) -> bool:
        may_change = (island.current != NONE).any()
        may_spend = ((island.prices > 0) & (island.prices <= island.spending_limit)).any()
        return bool((limits_changes and may_change) or (limits_cost and may_spend))

    islands = split_into_islands(data)
    competing = [island.routers for island in islands if competes(island.data)]
    if len(competing) < 2:
        return islands
    together = _restrict_to_meshes(data, np.sort(np.concatenate(competing)))
    return [together, *(island for island in islands if not competes(island.data))]


def part_numbers(data: DeploymentData, parts: Sequence[Part]) -> Ints:
    """Return for each router the position of its part."""
    numbers = np.zeros(len(data.ids), dtype=np.int32)
    for number, part in enumerate(parts):
        numbers[part.routers] = number
    return numbers


def combine_values(data: DeploymentData, parts: Sequence[Part], values: Sequence[float]) -> float:
    """Combine a value, or a bound, of each part of a network into that of the whole."""
    if data.fair or min(values) <= 0 or not data.counted.any():
        return min(values)
    return float(np.exp(np.average(np.log(values), weights=[part.weight for part in parts])))


def join_outcomes(data: DeploymentData, outcomes: Iterable[tuple[Part, Outcome]]) -> Outcome:
    """Put the outcomes of a network's parts together. No router may be cut off in them."""
    setup = current_setup(data)
    shares = np.ones(len(data.ids))
    for part, outcome in outcomes:
        part.insert(outcome.setup, setup)
        shares[part.routers] = outcome.shares
    routes = routes_of(data, setup)
    return Outcome(setup=setup, routes=routes, shares=shares, value=value_of_shares(data, shares))


def whole_as_part(data: DeploymentData) -> Part:
    """Return the part that has all routers. It shares the arrays that the whole has derived."""
    return Part(
        data=data,
        routers=np.arange(len(data.ids), dtype=np.int32),
        interfaces=np.arange(len(data.router_of), dtype=np.int32),
        links=np.arange(len(data.ends), dtype=np.int32),
    )


def restrict_to(data: DeploymentData, routers: Ints) -> Part:
    """Return the part of a network that has these routers, which must be sorted."""
    new_router = np.full(len(data.ids), NONE, dtype=np.int32)
    new_router[routers] = np.arange(len(routers))
    interfaces = np.flatnonzero(new_router[data.router_of] != NONE).astype(np.int32)
    links = np.flatnonzero((new_router[data.ends] != NONE).all(axis=1)).astype(np.int32)
    # The extra last entry translates the NONE of a cable, which is -1, into NONE.
    new_interface = np.full(len(data.router_of) + 1, NONE, dtype=np.int32)
    new_interface[interfaces] = np.arange(len(interfaces))
    part = replace(
        data,
        ids=tuple(data.ids[router] for router in routers.tolist()),
        positions=data.positions[routers],
        gateway=data.gateway[routers],
        gateway_price=data.gateway_price[routers],
        demand=data.demand[routers],
        gateway_limits=data.gateway_limits[routers],
        interface_ids=tuple(data.interface_ids[interface] for interface in interfaces.tolist()),
        router_of=new_router[data.router_of[interfaces]],
        band=data.band[interfaces],
        width_mhz=data.width_mhz[interfaces],
        current=data.current[interfaces],
        allowed=data.allowed[interfaces],
        busy=data.busy[interfaces],
        interface_price=data.interface_price[interfaces],
        ends=new_router[data.ends[links]],
        link_interfaces=new_interface[data.link_interfaces[links]],
        rates=data.rates[links],
        metric=data.metric[links],
        link_price=data.link_price[links],
    )
    return Part(data=part, routers=routers, interfaces=interfaces, links=links)
