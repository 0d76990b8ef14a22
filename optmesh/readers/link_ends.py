"""Finding the routers that a listed link joins, by their names or by the line that is drawn."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from optmesh.base.errors import InputError
from optmesh.base.parsing import read_degrees
from optmesh.network.mesh import to_cartesian
from optmesh.network.model import Node
from optmesh.readers.maps.columns import names_both_ends
from optmesh.readers.maps.findings import Findings
from optmesh.readers.positions import MAX_DEGREES
from optmesh.readers.routers import Routers
from optmesh.readers.rows import Row

# The ids of the two routers of a link. Where the direction matters, the sender comes first.
Ends = tuple[str, str]

# A point of a drawn line belongs to the nearest router, if that is within this distance.
_SNAP_DISTANCE_M = 50.0
# Two routers count as equally near if their distances differ by no more than this.
_TIE_DISTANCE_M = 0.01


class LinkEndFinder:
    """Finds the ends of the links in a map, and records the links whose ends cannot be found."""

    def __init__(self, routers: Routers, findings: Findings) -> None:
        self._routers = routers
        self._findings = findings
        # Two routers at one position are enough to show a tie, and more would slow the search.
        at_position: dict[tuple[float | None, float | None], list[Node]] = defaultdict(list)
        for node in routers.nodes.values():
            if node.lat is not None:
                at_position[node.lat, node.lon].append(node)
        self._located = [node for nodes in at_position.values() for node in nodes[:2]]
        # Several lines usually meet at one point, and a search takes much longer than a look-up.
        self._routers_at: dict[tuple[float, float], list[str]] = {}

    def find_ends(self, row: Row) -> list[Ends]:
        """Return the pairs of routers that a row links: usually one, or none if it is left out."""
        if "path" in row.cells and not names_both_ends(row):
            return self._find_ends_of_line(row)
        return self._find_named_ends(row)

    def _find_named_ends(self, row: Row) -> list[Ends]:
        """Look up the routers that the cells ``source`` and ``target`` name."""
        source_name = row.text("source")
        target_name = row.text("target")
        with row.cell_context("source"):
            source = self._routers.find(source_name)
        with row.cell_context("target"):
            target = self._routers.find(target_name)
        if source is not None and target is not None:
            return [(source, target)]

        source_is_listed = source is not None or source_name in self._routers.offline
        target_is_listed = target is not None or target_name in self._routers.offline
        if source_is_listed and target_is_listed:
            description = "to an offline router"
        else:
            description = "to a router that is not in the file"
        self._findings.leave_out("link", description, f"{source_name} - {target_name}")
        return []

    def _find_ends_of_line(self, row: Row) -> list[Ends]:
        """Follow a drawn line. It links the routers at its ends, by way of any at its bends."""
        routers_at_point = [self._nearest_routers(lat, lon) for lat, lon in row.cells["path"]]
        if len(routers_at_point) < 2 or not routers_at_point[0] or not routers_at_point[-1]:
            description = f"drawn to a point with no router within {_SNAP_DISTANCE_M:g} m"
            if any(_read_point(lat, lon) is None for lat, lon in row.cells["path"]):
                description = "drawn in coordinates that are not degrees, and may be projected"
            self._findings.leave_out("link", description, row.location)
            return []
        if any(len(routers) > 1 for routers in routers_at_point):
            description = "drawn to a position with several routers, and naming no source or target"
            self._findings.leave_out("link", description, row.location)
            return []

        visited = [routers[0] for routers in routers_at_point if routers]
        hops = [(source, target) for source, target in pairwise(visited) if source != target]
        if not hops:
            return [(visited[0], visited[0])]  # The caller reports this as a link to itself.
        return hops

    def _nearest_routers(self, lat_cell: Any, lon_cell: Any) -> list[str]:
        """Return the router that a point belongs to: none, one, or two if they are equally near."""
        degrees = _read_point(lat_cell, lon_cell)
        if not self._located or degrees is None:
            return []
        if degrees not in self._routers_at:
            self._routers_at[degrees] = self._search_tree(degrees)
        return self._routers_at[degrees]

    def _search_tree(self, degrees: tuple[float, float]) -> list[str]:
        point = to_cartesian(np.array([degrees]))[0]
        # The distance of a neighbour beyond the upper bound is given as infinite.
        distances, indices = self._tree.query(point, k=2, distance_upper_bound=_SNAP_DISTANCE_M)
        is_nearest = np.isfinite(distances) & (distances <= np.min(distances) + _TIE_DISTANCE_M)
        return [self._located[index].id for index in np.asarray(indices)[is_nearest]]

    @cached_property
    def _tree(self) -> "KDTree[None, None]":
        """The search tree of the routers in ``_located``. Only maps with drawn lines need it."""
        degrees = np.array([(node.lat, node.lon) for node in self._located], dtype=float)
        return KDTree(to_cartesian(degrees))


def _read_point(lat_cell: Any, lon_cell: Any) -> tuple[float, float] | None:
    """Return the latitude and longitude of a line's point, or None if they are no valid degrees."""
    try:
        lat = read_degrees(lat_cell, "lat")
        lon = read_degrees(lon_cell, "lon")
    except InputError:
        return None
    return (lat, lon) if abs(lat) <= MAX_DEGREES["lat"] and abs(lon) <= MAX_DEGREES["lon"] else None
