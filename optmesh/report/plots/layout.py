"""Where each router is drawn on a map.

Positions are arrays of shape (routers, 2), with NaN for a router that has none. Links are arrays of
shape (links, 2) that hold the indices of their routers. The thresholds are rules of thumb.
"""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from optmesh.base.arrays import Bools, Floats, Ints

# The length of one degree of latitude on a sphere with the Earth's mean radius.
_METRES_PER_DEGREE = 111_195

# An outlier is this many times as far from the centre as the quantile of all routers' distances.
_OUTLIER_FACTOR = 5
# An overview is stricter, because the reader finds what it leaves out in other views.
OVERVIEW_OUTLIER_FACTOR = 2.5
_OUTLIER_QUANTILE = 0.85
_MIN_ROUTERS_FOR_OUTLIERS = 10

# Routers at one spot are spread on a spiral. Turning by the golden angle, in radians, fills a disc
# evenly. The spiral's step is the map's extent divided by a number of steps.
_GOLDEN_ANGLE = 2.39996
_SPIRAL_STEPS_PER_EXTENT = 60
_DEFAULT_EXTENT_M = 100.0

# The number of routers from which a schematic measures the hops to all others.
_PIVOT_COUNT = 50
# The length in hops of the artificial links that hold separate components together.
_HOPS_BETWEEN_COMPONENTS = 2.0
# A schematic's random jitter has a standard deviation of its extent divided by this.
_JITTER_DIVISOR = 300
# Kamada and Kawai's method works on all pairs of routers, which is too slow for more than this.
_MAX_ROUTERS_TO_REFINE = 400

# Two routers hide each other if this many times their distance is less than the map's extent.
_MARKERS_PER_EXTENT = 70
# A map is crowded if more than this share of its routers is hidden.
_CROWDED_SHARE = 0.25


def positions_in_metres(nodes: pd.DataFrame) -> Floats:
    """Return the positions in ``result.nodes`` as metres to the east and to the north.

    Degrees are projected onto a plane at the routers' mean latitude.
    """
    if nodes["lat"].isna().all():
        return nodes[["x", "y"]].to_numpy(dtype=float, copy=True)
    latitude = nodes["lat"].to_numpy()
    longitude = nodes["lon"].to_numpy()
    mean_latitude = np.nanmean(latitude)
    # Wrapping into [-180, 180) keeps a network in one piece if it crosses the 180th meridian.
    degrees_east = (longitude - np.nanmax(longitude) + 180) % 360 - 180
    east = degrees_east * np.cos(np.radians(mean_latitude))
    north = latitude - mean_latitude
    return _METRES_PER_DEGREE * np.column_stack([east, north])


def positions_in_degrees(metres: Floats, nodes: pd.DataFrame) -> Floats:
    """Undo ``positions_in_metres`` for any points, and return their latitudes and longitudes.

    Where a network crosses the 180th meridian, the longitudes go on beyond 180.
    """
    mean_latitude = nodes["lat"].mean()
    east, north = metres.T / _METRES_PER_DEGREE
    longitude = nodes["lon"].max() + east / np.cos(np.radians(mean_latitude))
    return np.column_stack([mean_latitude + north, longitude])


def has_position(positions: Floats) -> Bools:
    """Say for each router whether its position is known."""
    return ~np.isnan(positions[:, 0])


def largest_extent(positions: Floats, default: float = 0.0) -> float:
    """Return the longer side of the box around some positions, or ``default`` if it is a point."""
    extent = float(np.ptp(positions, axis=0).max())
    return extent if extent > 0 else default


def find_outliers(positions: Floats, factor: float = _OUTLIER_FACTOR) -> Bools:
    """Say which routers lie so far out that a map with them would shrink all others to a dot."""
    known = has_position(positions)
    no_outliers = np.zeros(len(positions), dtype=bool)
    if known.sum() < _MIN_ROUTERS_FOR_OUTLIERS:
        return no_outliers
    distances = np.linalg.norm(positions - np.median(positions[known], axis=0), axis=1)
    usual_distance = np.quantile(distances[known], _OUTLIER_QUANTILE)
    if usual_distance == 0:
        return no_outliers
    return np.asarray(distances > factor * usual_distance)


def is_crowded(positions: Floats) -> bool:
    """Return whether many routers would hide each other. All positions must be known."""
    # The nearest point to a router is the router itself, so ask for the second nearest.
    distances, _ = KDTree(positions).query(positions, k=[2])
    is_hidden = np.asarray(distances) < largest_extent(positions) / _MARKERS_PER_EXTENT
    return bool(is_hidden.mean() > _CROWDED_SHARE)


def complete_positions(positions: Floats, links: Ints) -> Floats:
    """Give every router a spot of its own. At least one position must be known.

    A router without a position goes to the mean of its neighbours' positions, working outwards
    from the routers that have one. If it has no path to any of those, it goes to the centre.
    """
    known = has_position(positions)
    extent = largest_extent(positions[known], default=_DEFAULT_EXTENT_M)
    centre = positions[known].mean(axis=0)
    positions = infer_positions(positions, links)
    positions[~has_position(positions)] = centre
    return spread_shared_spots(positions, known, step=extent / _SPIRAL_STEPS_PER_EXTENT)


def infer_positions(positions: Floats, links: Ints) -> Floats:
    """Put each router that has no position, but a path to one that has, among its neighbours."""
    positions = positions.copy()
    known = has_position(positions)
    graph = _build_graph(len(positions), links)
    layers = list(nx.bfs_layers(graph, np.flatnonzero(known).tolist()))
    for layer in layers[1:]:  # The first layer is the routers with a position.
        positions[layer] = [np.nanmean(positions[list(graph[router])], axis=0) for router in layer]
    return positions


def spread_shared_spots(positions: Floats, known: Bools, step: float) -> Floats:
    """Move routers that share a spot, to a tenth of a metre, onto a spiral around it.

    The middle of the spiral is reserved for a router that is really there. So a router whose
    position was only inferred always moves, and does not hide the link between its neighbours.
    """
    positions = positions.copy()
    next_rank: Counter[tuple[float, ...]] = Counter()
    for router in np.argsort(~known, kind="stable"):  # Those with a known position come first.
        spot = tuple(positions[router].round(1))
        rank = next_rank[spot] if known[router] else max(next_rank[spot], 1)
        next_rank[spot] = rank + 1
        angle = _GOLDEN_ANGLE * rank
        positions[router] += step * np.sqrt(rank) * np.array([np.cos(angle), np.sin(angle)])
    return positions


def schematic_positions(router_count: int, links: Ints) -> Floats:
    """Lay out the routers so that their distances follow the number of hops between them.

    Multidimensional scaling gives a first layout, which Kamada and Kawai's spring method refines
    unless the network is large. The same network always gets the same layout.
    """
    graph = _build_graph(router_count, links)
    _join_components(graph)
    rng = np.random.default_rng(0)
    pivots = rng.permutation(router_count)[:_PIVOT_COUNT].astype(np.int32)
    positions = _scale_from_pivots(graph, pivots)

    # Routers with the same hops to all pivots would otherwise coincide.
    extent = float(np.ptp(positions))
    if extent == 0:
        extent = 1.0
    positions += rng.normal(0, extent / _JITTER_DIVISOR, positions.shape)

    if 2 < router_count <= _MAX_ROUTERS_TO_REFINE:
        positions = _relax_springs(graph, positions)
    return _turn_longest_axis_horizontal(positions)


def _relax_springs(graph: "nx.Graph[int]", start: Floats) -> Floats:
    """Minimise Kamada and Kawai's energy, which is the sum of (distance / hops - 1)² over pairs.

    NetworkX has this method too, but its version takes half the time of a city's report. This one
    avoids matrix products, for which BLAS would start threads that mostly wait for each other.
    """
    hops = shortest_path(nx.to_scipy_sparse_array(graph), directed=False)
    inverse_hops = 1 / squareform(hops, checks=False)

    def energy_and_gradient(coordinates: Floats) -> tuple[float, Floats]:
        positions = coordinates.reshape(-1, 2)
        distances = np.maximum(pdist(positions), np.finfo(float).eps)
        stretch = distances * inverse_hops - 1
        # The gradient at router i is the sum over j of pull[i, j] * (position i - position j).
        pull = squareform(2 * stretch * inverse_hops / distances)
        towards = np.column_stack([(pull * axis).sum(axis=1) for axis in positions.T])
        gradient = pull.sum(axis=1, keepdims=True) * positions - towards
        return float(np.square(stretch).sum()), gradient.ravel()

    relaxed = minimize(energy_and_gradient, start.ravel(), method="L-BFGS-B", jac=True)
    return np.asarray(nx.rescale_layout(relaxed.x.reshape(-1, 2)))


def _join_components(graph: "nx.Graph[int]") -> None:
    """Give each link the length 1, and join the components in a binary tree of longer links."""
    roots = sorted(min(component) for component in nx.connected_components(graph))
    nx.set_edge_attributes(graph, 1.0, "weight")
    for child in range(1, len(roots)):
        parent = (child - 1) // 2
        graph.add_edge(roots[parent], roots[child], weight=_HOPS_BETWEEN_COMPONENTS)


def _scale_from_pivots(graph: "nx.Graph[int]", pivots: Ints) -> Floats:
    """Return positions in the plane, by multidimensional scaling of the hops to some pivots.

    The squared distances are centred by columns and by rows. Their two leading singular vectors
    are then the coordinates.
    """
    hops = shortest_path(nx.to_scipy_sparse_array(graph), directed=False, indices=pivots)
    squares = hops.T**2  # Shape: (routers, pivots).
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    # Padding with zeros ensures that there are two singular vectors, even for a single router.
    padded = np.pad(squares, ((0, 2), (0, 2)))
    vectors, singular_values, _ = np.linalg.svd(padded, full_matrices=False)
    return np.asarray(vectors[: len(graph), :2] * np.sqrt(singular_values[:2]))


def _turn_longest_axis_horizontal(positions: Floats) -> Floats:
    """Centre the positions, and rotate them onto their principal axes."""
    centred = positions - positions.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)  # The axis of the least variance comes first.
    return np.asarray(centred @ axes[:, ::-1])


def _build_graph(router_count: int, links: Ints) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.empty_graph(router_count)
    graph.add_edges_from(links.tolist())
    return graph
