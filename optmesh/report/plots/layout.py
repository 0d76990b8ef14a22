"""Where to draw each router."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from optmesh.base.arrays import Bools, Floats, Ints

_METRES_PER_DEGREE = 111_195
_MOST_FOR_SPRINGS = 400
_PIVOTS = 50
_GOLDEN_ANGLE = 2.39996


def true_positions(nodes: pd.DataFrame) -> Floats:
    """In metres east and north; NaN where a router has none."""
    if nodes["lat"].isna().all():
        return nodes[["x", "y"]].to_numpy(dtype=float, copy=True)
    lat, lon = nodes["lat"].to_numpy(), nodes["lon"].to_numpy()
    east = ((lon - lon[np.nanargmax(lon)] + 180) % 360 - 180) * np.cos(np.radians(np.nanmean(lat)))
    return _METRES_PER_DEGREE * np.column_stack([east, lat - np.nanmean(lat)])


def outlying(points: Floats) -> Bools:
    """The few routers that lie so far out that all others would shrink to a dot."""
    known = ~np.isnan(points[:, 0])
    if known.sum() < 10:
        return np.zeros(len(points), dtype=bool)
    metres = np.linalg.norm(points - np.median(points[known], axis=0), axis=1)
    return np.asarray(metres > 5 * (np.quantile(metres[known], 0.85) or np.inf))


def completed(points: Floats, ends: Ints) -> Floats:
    """A router without a position goes to its neighbours, and routers at one spot move apart."""
    points, graph = points.copy(), _graph(len(points), ends)
    known: Bools = ~np.isnan(points[:, 0])
    span, middle = np.ptp(points[known], axis=0).max() or 100.0, points[known].mean(axis=0)
    for layer in list(nx.bfs_layers(graph, np.flatnonzero(known).tolist()))[1:]:
        points[layer] = [np.nanmean(points[list(graph[router])], axis=0) for router in layer]
    points[np.isnan(points[:, 0])] = middle
    seen: dict[tuple[float, ...], int] = {}
    for router in np.argsort(~known, kind="stable"):
        spot = tuple(points[router].round(1))
        seen[spot] = rank = seen.get(spot, -1 if known[router] else 0) + 1
        angle = _GOLDEN_ANGLE * rank
        points[router] += span / 60 * np.sqrt(rank) * np.array([np.cos(angle), np.sin(angle)])
    return points


def schematic(routers: int, ends: Ints) -> Floats:
    """Distances follow the hops: by scaling from a few pivots, then by Kamada and Kawai."""
    graph, rng = _graph(routers, ends), np.random.default_rng(0)
    parts = sorted(map(min, nx.connected_components(graph)))
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph.add_edges_from(
        ((parts[at // 2], parts[at + 1]) for at in range(len(parts) - 1)), weight=2.0
    )
    pivots = rng.permutation(routers)[:_PIVOTS]
    squares = shortest_path(nx.to_scipy_sparse_array(graph), directed=False, indices=pivots).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(np.pad(squares, ((0, 2), (0, 2))), full_matrices=False)
    points = axes[:routers, :2] * np.sqrt(weights[:2])
    points += rng.normal(0, (np.ptp(points) or 1) / 300, points.shape)
    if 2 < routers <= _MOST_FOR_SPRINGS:
        placed = nx.kamada_kawai_layout(graph, pos=dict(enumerate(points.tolist())))
        points = np.array([placed[router] for router in range(routers)])
    points = points - points.mean(axis=0)
    return np.asarray(points @ np.linalg.eigh(points.T @ points)[1][:, ::-1])  # Lengthwise.


def is_crowded(points: Floats) -> bool:
    """Whether many routers would hide each other."""
    nearest = np.asarray(KDTree(points).query(points, [2])[0])
    return bool((nearest < np.ptp(points, axis=0).max() / 70).mean() > 0.25)


def _graph(routers: int, ends: Ints) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.empty_graph(routers)
    graph.add_edges_from(ends.tolist())
    return graph
