"""From the links that a file lists to one two-way link per pair of routers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_MBPS, MIN_MBPS
from optmesh.base.parsing import read_degrees, read_flag
from optmesh.network.mesh import to_cartesian
from optmesh.readers.maps.listing import Listing, is_down
from optmesh.readers.rows import Row, number_reader
from optmesh.readers.sites import Sites

Ends = tuple[str, str]

CABLE_MBPS = 100.0
_SNAP_METRES = 50.0
_CABLES = re.compile(r"\b(wired|cable|ethernet|eth|lan|fib(er|re)|copper|kabel)\b")
_RADIOS = re.compile(r"\b(wireless|wi-?fi|radio|air)\b")
_TUNNELS = re.compile(r"vpn\b|\b(tunnel|wireguard|fastd|l2tp|gre)\b")


@dataclass
class Span:
    wired: bool = False
    rates: dict[Ends, float] = field(default_factory=dict)  # By direction, where one is listed.


class Links:
    def __init__(self, listing: Listing, sites: Sites, rate_mbps: float) -> None:
        self.spans: dict[Ends, Span] = {}
        self._sites, self._findings, self._rate = sites, listing.findings, rate_mbps
        keys = ("rate_mbps", "reverse_rate_mbps", "quality", "etx")
        self._numbers = {key: number_reader(listing.links, key) for key in keys}
        for row in listing.links:
            medium = str(row.cells.get("type", "")).casefold().replace("_", " ")
            cabled = _CABLES.search(medium) and not _RADIOS.search(medium)
            wired = bool(row.read("wired", read_flag) or cabled)
            if (down := is_down(row)) or _TUNNELS.search(medium):
                self._findings.leave_out(
                    "link", "marked as down" if down else "over a VPN", row.place
                )
                continue
            named = "path" not in row.cells or {"source", "target"} <= row.cells.keys()
            for ends in self._named(row) if named else self._drawn(row):
                self._add(ends, wired, row)

    def label(self, ends: Ends) -> str:
        return " - ".join(map(self._sites.label, ends))

    def _named(self, row: Row) -> Iterator[Ends]:
        names, found = [row.text("source"), row.text("target")], []
        for key, name in zip(("source", "target"), names, strict=True):
            with row.blamed(key):
                found.append(self._sites.find(name))
        lost = [name for name, router in zip(names, found, strict=True) if router is None]
        if found[0] and found[1]:
            yield found[0], found[1]
        elif self._sites.offline.issuperset(lost):
            self._findings.leave_out("link", "to an offline router", " - ".join(names))
        else:
            self._findings.leave_out("link", "to a router that the file lacks", " - ".join(names))

    def _drawn(self, row: Row) -> Iterator[Ends]:
        """A line joins the routers at its ends, and any on which a bend lies."""
        near = [self._routers_at(*point) for point in row.cells["path"]]
        if len(near) < 2 or not near[0] or not near[-1]:
            why = f"drawn to where no router is within {_SNAP_METRES:g} m"
            self._findings.leave_out("link", why, row.place)
        elif any(len(routers) > 1 for routers in near):
            why = "drawn to a position with several routers, and without a source and target"
            self._findings.leave_out("link", why, row.place)
        else:
            stops = [routers[0] for routers in near if routers]
            yield from [(a, b) for a, b in pairwise(stops) if a != b] or [(stops[0], stops[0])]

    def _routers_at(self, lat: Any, lon: Any) -> list[str]:
        ids, tree = self._placed
        try:
            point = np.array([[read_degrees(lat, "lat"), read_degrees(lon, "lon")]])
        except InputError:
            return []
        if not ids or (np.abs(point) > [90, 180]).any():
            return []
        metres, found = tree.query(
            to_cartesian(point)[0], [1, 2], distance_upper_bound=_SNAP_METRES
        )
        nearest = np.isfinite(metres) & (metres <= np.min(metres) + 0.01)
        return [ids[at] for at in np.asarray(found)[nearest]]

    @cached_property
    def _placed(self) -> tuple[list[str], "KDTree[None, None]"]:
        nodes = [node for node in self._sites.nodes.values() if node.lat is not None]
        degrees = np.array([(node.lat, node.lon) for node in nodes] or [(0, 0)], dtype=float)
        return [node.id for node in nodes], KDTree(to_cartesian(degrees))

    def _add(self, ends: Ends, wired: bool, row: Row) -> None:
        back, label = (ends[1], ends[0]), self.label(ends)
        rates = self._rates(ends, wired, row)
        if ends == back:
            return self._findings.leave_out("link", "from a router to itself", label)
        if not all(rates.values()):
            return self._findings.leave_out("link", "of quality 0", label)
        known = self.spans.get(ends) or self.spans.get(back)
        if known is None:
            self.spans[ends] = Span(wired, rates)
        elif known.wired != wired:
            self._findings.leave_out("link", "beside a cable", label)
            known.wired, known.rates = True, rates if wired else known.rates
        elif ends in known.rates:
            self._findings.leave_out("link", "listed again, of which the best stays", label)
            known.rates |= {way: max(mbps, known.rates.get(way, 0)) for way, mbps in rates.items()}
        else:
            same = rates[ends] == known.rates[back]
            what = "and joined" if same else "with another cost, and so with a rate for each way"
            self._findings.note("link", f"listed both ways, {what}", label)
            known.rates[ends] = rates[ends]
        return None

    def _rates(self, ends: Ends, wired: bool, row: Row) -> dict[Ends, float]:
        def number(key: str, most: float) -> float | None:
            def within(cell: Any) -> float:
                percent = key == "quality" and str(cell).endswith("%")
                value = self._numbers[key](cell[:-1]) / 100 if percent else self._numbers[key](cell)
                if not 0 <= value <= most:
                    hint = "; write a percentage with its sign" * (key == "quality")
                    raise InputError(
                        f"must be from 0 to {most:,.0f}, not {quote_value(cell)}{hint}"
                    )
                return value

            return row.read(key, within)

        quality = number("quality", 1)
        if quality is None:
            quality = 1 / max(number("etx", 2**32) or 1, 1)
        forward, reverse = number("rate_mbps", MAX_MBPS), number("reverse_rate_mbps", MAX_MBPS)
        if forward is None:
            forward = CABLE_MBPS if wired else self._rate * quality
        rates = {ends: forward, (ends[1], ends[0]): forward if "two_way" in row.cells else reverse}
        return {
            way: mbps and max(round(mbps, 6), MIN_MBPS)
            for way, mbps in rates.items()
            if mbps is not None
        }
