"""Routers and links as a file lists them, and the names under which it may do so."""

import re
from collections.abc import Sized
from dataclasses import dataclass, field
from typing import Any

from optmesh.base.errors import InputError, format_count, join_names, make_printable, quote_value
from optmesh.base.limits import MAX_LISTED_LINKS, MAX_LISTED_ROUTERS
from optmesh.base.parsing import read_flag
from optmesh.readers.rows import Headers, Row

SITES = Headers(
    id="node id, router id, site id, router, node, site, identifier",
    name="hostname, label, site name, node name, router name, host, title, standort",
    lat="latitude, base lat, gps lat, gps latitude, latitude n, lat n, "
    "breitengrad, breite, latitud, latitudine",
    lon="longitude, lng, long, base lon, gps lon, gps longitude, longitude e, lon e, "
    "längengrad, länge, longitud, longitudine",
    position="coordinates, coords, gps, lat lon, lat lng, lat long, wkt",
    x="easting, x m, pos x, point x",
    y="northing, y m, pos y, point y",
    radios="radio count, number of radios, num radios, n radios, no of radios",
    gateway="is gateway, gw, is gw, has gateway, internet, has uplink, pop",
    type="site type, role, node type",
    online="is online",
    status="state",
    uplink_mbps="uplink, upload",
    downlink_mbps="downlink, download",
    gateway_mbps="gateway capacity",
    allowed_channels="allowed",
    fixed_channels="fixed, fixed channel",
    current_channels="channels, channel, current, current channel",
    local_addresses="",
    radios_used="",  # It marks a plan of ours, whose traffic is not a demand.
)
LINKS = Headers(
    source="from, tx site, tx site name, src, source id, from site, from id, from node, site a, "
    "node a, router a, site 1, site 1 name, node 1, router 1, a, von",
    target="to, rx site, rx site name, dst, dest, destination, target id, to site, to id, to node, "
    "site b, node b, router b, site 2, site 2 name, node 2, router 2, b, nach",
    rate_mbps="rate, mbps, Mb/s, Mbit/s, capacity, speed, bandwidth, throughput",
    reverse_rate_mbps="reverse rate",
    quality="tq, lq, link quality",
    etx="",
    wired="is wired, cable, ethernet",
    type="link type, medium",
    status="state",
)

_DOWN = {"offline", "down", "inactive", "unavailable", "disconnected", "disabled", "decommissioned"}
_DOWN |= {"removed", "dead", "off", "false", "no"}


class Findings(dict[tuple[str, str, str], list[str]]):
    """By heading, noun and reason, the things that an import has left out or mended."""

    def leave_out(self, noun: str, why: str, example: str) -> None:
        self.setdefault(("Left out", noun, why), []).append(example)

    def note(self, noun: str, what: str, example: str) -> None:
        self.setdefault(("Noticed", noun, what), []).append(example)

    def lines(self, heading: str) -> list[str]:
        return [
            make_printable(f"{format_count(len(examples), noun)} {why}: {join_names(examples, 3)}")
            for (own, noun, why), examples in sorted(self.items(), key=_by_noun)
            if own == heading
        ]


@dataclass
class Listing:
    """A link has a `source` and a `target`, or else a `path` of latitudes and longitudes."""

    format: str
    sites: list[Row] | None  # None if the links alone name the routers.
    links: list[Row]
    findings: Findings = field(default_factory=Findings)
    remarks: list[str] = field(default_factory=list)
    typed: bool = False  # By a person, who would rather hear of a bad position than lose it.


def within_limits(sites: Sized, links: Sized) -> None:
    for found, most, noun in (
        (sites, MAX_LISTED_ROUTERS, "routers"),
        (links, MAX_LISTED_LINKS, "links"),
    ):
        if len(found) > most:
            raise InputError(f"lists {len(found):,} {noun}, more than the limit of {most:,}")


def entries(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """A list of objects in a JSON document."""
    found = document.get(key) or []
    if not isinstance(found, list):
        raise InputError(f"must be a list, not {quote_value(found)}", (key,))
    for at, entry in enumerate(found):
        if not isinstance(entry, dict):
            raise InputError(f"must hold keys and values, not {quote_value(entry)}", (key, at))
    return found


def fields_of(entry: dict[str, Any], *nested: str) -> dict[str, Any]:
    """An object's fields, and those of some objects within it."""
    fields = dict(entry)
    for key in nested:
        if isinstance(inner := fields.get(key), dict):
            fields = inner | fields
    return fields


def is_down(row: Row) -> bool:
    words = (str(row.cells.get(key, "")).casefold() for key in ("online", "status"))
    if any(word in _DOWN for word in words):
        return True
    stated = str(row.cells.get("online", "")).casefold() not in ("online", "up", "active")
    return stated and row.read("online", read_flag) is False


def channel_list(cell: Any) -> list[Any]:
    """From a list, or from text such as "36, 40" or "ch 36 (80 MHz)". "any" names none."""
    if isinstance(cell, list):
        return cell
    text = re.sub(
        r"(?i)\b(2[.,]4|\d{1,3})\s?[MG]Hz|\b(channels?|kanal|ch)\.?(?=\s?\d)", " ", str(cell)
    )
    text = re.sub(r"(?<=\d)\.0\b", "", text)
    if re.search(r"\d ?[-–.] ?\d|\d:\d\d:", text):
        raise InputError(f"must list channels one by one, as in '36; 40', not {quote_value(cell)}")
    words = re.findall(r"""[^\s,;/|+&()\[\]'"]+""", text)
    return [word for word in words if word.casefold() not in ("any", "all", "auto", "and", "*")]


def _by_noun(item: tuple[tuple[str, str, str], list[str]]) -> bool:
    return item[0][1] != "router"
