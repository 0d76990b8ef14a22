"""The readers of batman-adv's topology, as ``batadv-vis -f jsondoc`` and ``-f json`` print it."""

import math
from typing import Any, NamedTuple

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.readers.document import parse_json
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.dump_text import split_lines
from optmesh.readers.maps.dumps import remark_on_unknown_media
from optmesh.readers.maps.field_values import parse_name, read_name, read_optional_number
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except

_BATMAN_IV = 4  # The routing algorithm whose metric is the transmit quality (TQ).


class _Report(NamedTuple):
    """What a router says about the link from one of its interfaces to a neighbour's."""

    place: str
    metric: float  # 255 divided by the TQ, so 1 for a perfect link.
    other_fields: JsonObject


def is_vis_document(value: Any) -> bool:
    """Return whether parsed JSON is from ``batadv-vis -f jsondoc``."""
    return isinstance(object_or_empty(value).get("vis"), list)


def read_vis_document(document: JsonObject) -> RawMap:
    """Read the format ``jsondoc``, which has one entry for each router."""
    entries = list_of_objects(document, "vis")
    neighbour_lists = [entry.get("neighbors") for entry in entries]
    link_count = sum(len(each) for each in neighbour_lists if isinstance(each, list))
    check_map_size(routers=len(entries), links=link_count)

    mesh = _Mesh()
    for index, entry in enumerate(entries):
        with error_context(None, "vis", index):
            primary = _read_address(entry, "primary")
            other_fields = fields_except(entry, "primary", "secondary", "neighbors", "clients")
            mesh.add_router(primary, f"vis[{index}]", other_fields)
            for secondary in _list_addresses(entry, "secondary"):
                mesh.add_interface(secondary, primary)
            for client in _list_addresses(entry, "clients"):
                mesh.add_client(client)
            for number, neighbour in enumerate(list_of_objects(entry, "neighbors")):
                with error_context(None, "neighbors", number):
                    mesh.add_report(neighbour, "metric", f"vis[{index}].neighbors[{number}]")
                    mesh.add_interface(_read_address(neighbour, "router"), primary)
    for name in fields_except(document, "vis", "algorithm", "source_version"):
        mesh.findings.skip("section", name)

    raw_map = mesh.to_raw_map()
    algorithm = document.get("algorithm", _BATMAN_IV)
    if algorithm not in (_BATMAN_IV, str(_BATMAN_IV)):
        raw_map.remarks.append(
            f"It names the algorithm {quote_value(algorithm)}, but its metrics are read as those "
            "of B.A.T.M.A.N. IV."
        )
    return raw_map


def read_vis_lines(text: str) -> RawMap:
    """Read the format ``json``, which has a line for each interface, neighbour and client."""
    check_map_size(routers=text.count('"primary"'), links=text.count('"neighbor"'))
    mesh = _Mesh()
    for number, line in enumerate(split_lines(text), start=1):
        content = line.strip().removesuffix(",")
        if not content:
            continue
        try:
            _read_line(mesh, content, f"line {number}")
        except InputError as error:
            cause = str(error).removeprefix("line 1, ")
            raise InputError(f"line {number}, {cause}") from None
    return mesh.to_raw_map()


def _read_line(mesh: "_Mesh", line: str, place: str) -> None:
    entry = object_or_empty(parse_json(line))
    if "primary" in entry:
        mesh.add_router(_read_address(entry, "primary"), place, fields_except(entry, "primary"))
    elif "secondary" in entry:
        mesh.add_interface(_read_address(entry, "secondary"), _read_address(entry, "of"))
    elif "neighbor" in entry:
        mesh.add_report(entry, "label", place)
    elif "gateway" in entry:
        # Despite its name, this key holds a client from the router's translation table.
        mesh.add_client(_read_address(entry, "gateway"))
    else:
        mesh.findings.leave_out("line", "about no router, neighbour or client", place)


def _read_address(entry: JsonObject, key: str) -> str:
    return read_name(entry, key).lower()


def _list_addresses(entry: JsonObject, key: str) -> list[str]:
    addresses = entry.get(key) or []
    if not isinstance(addresses, list):
        raise InputError(f"must be a list, not {quote_value(addresses)}", (key,))
    with error_context(None, key):
        return [parse_name(address).lower() for address in addresses]


class _Mesh:
    """Collects routers, interfaces and reports on links, which may come in any order."""

    def __init__(self) -> None:
        self.findings = Findings()
        self._routers: dict[str, Row] = {}
        self._owner: dict[str, str] = {}
        self._reports: dict[tuple[str, str], _Report] = {}

    def add_router(self, primary: str, place: str, other_fields: JsonObject) -> None:
        if primary in self._routers:
            self.findings.note("router", "listed more than once, and merged", primary)
        else:
            self._routers[primary] = ROUTER_COLUMNS.make_row(place, other_fields, id=primary)

    def add_interface(self, address: str, primary: str) -> None:
        if self._owner.setdefault(address, primary) != primary:
            description = "claimed by several routers, and given to the first"
            self.findings.note("interface", description, address)

    def add_client(self, address: str) -> None:
        self.findings.leave_out("client", "of a router", address)

    def add_report(self, entry: JsonObject, metric_key: str, place: str) -> None:
        ends = (_read_address(entry, "router"), _read_address(entry, "neighbor"))
        metric = read_optional_number(entry, metric_key)
        if metric is None or metric < 1:
            stated = quote_value(entry.get(metric_key))
            raise InputError(f"must be 255 / TQ, which is at least 1, not {stated}", (metric_key,))
        if ends in self._reports:
            description = "listed more than once (the first is kept)"
            self.findings.leave_out("link", description, " - ".join(ends))
        else:
            other_fields = fields_except(entry, "router", "neighbor", metric_key)
            self._reports[ends] = _Report(place=place, metric=metric, other_fields=other_fields)

    def to_raw_map(self) -> RawMap:
        links = self._link_rows()
        addresses: dict[str, list[str]] = {}
        for address, primary in self._owner.items():
            if address not in self._routers:
                addresses.setdefault(primary, []).append(address)
            elif address != primary:
                description = "also listed as another router's interface, and kept apart"
                self.findings.note("router", description, address)
        routers = [
            row.with_cells(local_addresses=addresses.get(primary))
            for primary, row in self._routers.items()
        ]
        return RawMap(
            format_name="the output of batadv-vis",
            routers=routers,
            links=links,
            findings=self.findings,
            remarks=["This format does not show the gateways.", *remark_on_unknown_media(links)],
        )

    def _link_rows(self) -> list[Row]:
        """Return a row for each pair of interfaces, with the TQ that each end reports."""
        rows: dict[tuple[str, str], Row] = {}
        for (source, target), report in self._reports.items():
            if (target, source) in rows:
                continue
            reply = self._reports.get((target, source))
            metric = max(report.metric, reply.metric) if reply else report.metric
            rows[source, target] = LINK_COLUMNS.make_row(
                report.place,
                (reply.other_fields if reply else {}) | report.other_fields,
                source=self._router_of(source, report.place),
                target=self._router_of(target, report.place),
                source_address=source,
                target_address=target,
                source_tq=1 / report.metric,
                target_tq=1 / reply.metric if reply else None,
                metric=metric if math.isfinite(metric) else None,
                metric_name="255/TQ",
            )
        return list(rows.values())

    def _router_of(self, address: str, place: str) -> str:
        """Return the router of an interface. One that reports nothing itself is added."""
        router = address if address in self._routers else self._owner.get(address, address)
        if router not in self._routers:
            description = "known only from a neighbour's report, and by one interface"
            self.findings.note("router", description, router)
            self._routers[router] = Row(place=place, cells={"id": router})
            check_map_size(routers=len(self._routers))
        return router
