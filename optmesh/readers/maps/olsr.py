"""Turning the tables of olsrd into routers and links, whichever plugin printed them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from optmesh.base.errors import InputError
from optmesh.readers.interfaces import MapInterface, medium_of_interface
from optmesh.readers.maps.dumps import (
    assume_medium,
    is_default_route,
    is_ethernet_cost,
    remark_on_unknown_media,
)
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, join_lines

Content = TypeVar("Content")


@dataclass(kw_only=True)
class OlsrDump:
    """The tables in one file. A table that the file lacks is None.

    Attributes
    ----------
    topology
        The links of the whole mesh, between the routers' main addresses.
    links
        The links of the local router, which is the one that was asked, between interfaces.
    aliases
        The MID table (multiple interface declaration): pairs of a main address and another one.
    networks
        The HNA table (host and network association): pairs of a router and an address range.
    interfaces, main_address
        Those of the local router. An interface that is down has no address.
    """

    topology: list[Row] | None = None
    links: list[Row] | None = None
    aliases: list[tuple[str, str]] | None = None
    networks: list[tuple[str, str]] | None = None
    interfaces: list[MapInterface] = field(default_factory=list)
    main_address: str | None = None
    findings: Findings = field(default_factory=Findings)
    remarks: list[str] = field(default_factory=list)


def describe_interface(name: str, address: str | None, is_wireless: bool | None) -> MapInterface:
    """Return a local interface, with its medium.

    olsrd's flag is trusted when it is set. It is also unset for tunnels and for radios whose driver
    lacks the old wireless extensions, so the name then comes first.
    """
    medium = "radio" if is_wireless else medium_of_interface(name)
    if medium is None and is_wireless is False:
        medium = "cable"
    return MapInterface(name=name, address=address, medium=medium)


def read_olsr(
    files: Sequence[MapFile[Content]], parse: Callable[[Content], OlsrDump], format_name: str
) -> RawMap:
    """Read files that hold different tables of one router, or the dumps of several routers."""
    dumps = []
    link_count = 0
    for file in files:
        with file.context():
            dump = parse(file.content)
        link_count += len(dump.topology or ()) + len(dump.links or ())
        check_map_size(links=link_count)
        dumps.append(dump)
    if all(dump.topology is None and dump.links is None for dump in dumps):
        raise InputError("is from olsrd, but has neither its topology nor its links; ask for /all")

    mesh = _Mesh(dumps)
    for file, dump in zip(files, dumps, strict=True):
        mesh.add_local_links(file.mark_source(dump.links or ()), dump)
    for file, dump in zip(files, dumps, strict=True):
        mesh.add_topology(file.mark_source(dump.topology or ()))
        mesh.add_networks(dump.networks or (), file.source)
    return RawMap(
        format_name=format_name,
        routers=mesh.router_rows(),
        links=mesh.links,
        findings=mesh.findings,
        remarks=_remark_on_tables(dumps) + remark_on_unknown_media(mesh.links),
    )


def _remark_on_tables(dumps: Sequence[OlsrDump]) -> list[str]:
    """Say what follows from each table that no file has, and add the parsers' own remarks."""
    remarks = []
    if all(dump.networks is None for dump in dumps):
        remarks.append("It has no HNA table, which would show the gateways.")
    if all(dump.topology is None for dump in dumps):
        remarks.append("It has no topology table, so it shows only the asked router's neighbours.")
    if all(dump.aliases is None for dump in dumps) and any(dump.links for dump in dumps):
        remarks.append("It has no MID table, so each address is taken as a router of its own.")
    return remarks + list(dict.fromkeys(remark for dump in dumps for remark in dump.remarks))


class _Mesh:
    """The routers and links of all dumps, with each router under its main address."""

    def __init__(self, dumps: Sequence[OlsrDump]) -> None:
        self.findings = Findings()
        self.links: list[Row] = []
        self._main_address: dict[str, str] = {}
        self._interface_at: dict[str, MapInterface] = {}
        for dump in dumps:
            self.findings.extend(dump.findings)
            for main, alias in dump.aliases or ():
                if self._main_address.setdefault(alias, main) != main:
                    description = "ignored because another router has the same address"
                    self.findings.note("MID record", description, alias)
            for interface in dump.interfaces:
                if interface.address is None:
                    self.findings.leave_out("interface", "marked as down", str(interface.name))
                else:
                    self._interface_at[interface.address] = interface

        self._routers: dict[str, Row] = {}
        self._local_pairs: set[frozenset[str]] = set()
        self._neighbours: dict[str, set[str]] = {}
        for dump in dumps:
            for row in dump.topology or ():
                source, target = self._ends(row)
                self._neighbours.setdefault(source, set()).add(target)
                self._neighbours.setdefault(target, set()).add(source)
        self._routers_by_neighbours: dict[frozenset[str], list[str]] = {}
        for router, neighbours in self._neighbours.items():
            self._routers_by_neighbours.setdefault(frozenset(neighbours), []).append(router)

    def add_local_links(self, rows: Sequence[Row], dump: OlsrDump) -> None:
        """Add the links of the router that wrote a dump. Its interfaces tell their media."""
        if not rows:
            return
        local = self._add_router(self._find_local_router(rows, dump), rows[0].place, rows[0].source)
        for row in rows:
            address = row.text("source")
            self._main_address[address] = local
            interface = self._interface_at.get(address)
            name = row.cells.get("source_interface") or (interface.name if interface else None)
            link = self._replace_addresses_by_routers(row).with_cells(
                source_address=address, target_address=row.text("target"), source_interface=name
            )
            medium = interface.medium if interface else medium_of_interface(str(name or ""))
            if medium is not None:
                link = assume_medium(link, medium, "the asked router's interface", self.findings)
            self._local_pairs.add(frozenset(self._ends(link)))
            self._add_link(link)
        interfaces = [each for each in dump.interfaces if each.address is not None]
        self._routers[local] = self._routers[local].with_cells(interfaces=interfaces or None)

    def add_topology(self, rows: Sequence[Row]) -> None:
        """Add the links of the whole mesh, but for those that a table of links has described."""
        for row in rows:
            source, target = self._ends(row)
            if frozenset((source, target)) in self._local_pairs:
                description = "in the topology, and read from the table of links instead"
                self.findings.note("link", description, f"{source} - {target}")
            else:
                self._add_link(self._replace_addresses_by_routers(row))

    def add_networks(self, networks: Sequence[tuple[str, str]], source: str | None) -> None:
        """Make each router that announces a default route a gateway."""
        for address, prefix in networks:
            if is_default_route(prefix):
                router = self._add_router(address, "HNA", source)
                self._routers[router] = self._routers[router].with_cells(gateway=True)
            else:
                self.findings.leave_out("address range", "announced by a router", prefix)

    def router_rows(self) -> list[Row]:
        """Return the routers with their further addresses."""
        addresses: dict[str, list[str]] = {}
        for alias, main in self._main_address.items():
            if alias != main:
                addresses.setdefault(main, []).append(alias)
        for main in addresses:
            if main not in self._routers:
                self.findings.leave_out("router", "listed only in the MID table", main)
        return [
            row.with_cells(local_addresses=addresses.get(router))
            for router, row in self._routers.items()
        ]

    def _find_local_router(self, rows: Sequence[Row], dump: OlsrDump) -> str:
        """Return the main address of the router that wrote a dump, whose own MID table omits it."""
        if dump.main_address is not None:
            return join_lines(dump.main_address)  # The ends of links are written in this way too.
        addresses = [row.text("source") for row in rows]
        addresses += [each.address for each in dump.interfaces if each.address]
        for address in addresses:
            if self._router_of(address) in self._neighbours:
                return self._router_of(address)

        # The main address may belong to an interface that has no link.
        neighbours = frozenset(self._ends(row)[1] for row in rows)
        candidates = self._routers_by_neighbours.get(neighbours, [])
        if len(candidates) == 1:
            description = "taken as the one that was asked, because of the same neighbours"
            self.findings.note("router", description, candidates[0])
            return candidates[0]
        if self._neighbours:
            description = (
                "asked for its links but not found in the topology, so perhaps a duplicate"
            )
            self.findings.note("router", description, addresses[0])
        return addresses[0]

    def _add_link(self, row: Row) -> None:
        for end in ("source", "target"):
            self._add_router(row.text(end), row.place, row.source)
        metric = row.cells.get("metric")
        if "type" not in row.cells and metric is not None and is_ethernet_cost(metric):
            row = assume_medium(row, "cable", "olsrd's cost of 0.1 for Ethernet", self.findings)
        self.links.append(row)

    def _add_router(self, address: str, place: str, source: str | None) -> str:
        router = self._router_of(address)
        if router not in self._routers:
            self._routers[router] = Row(place=place, cells={"id": router}, source=source)
            check_map_size(routers=len(self._routers))
        return router

    def _replace_addresses_by_routers(self, row: Row) -> Row:
        source, target = self._ends(row)
        return replace(row, cells={**row.cells, "source": source, "target": target})

    def _ends(self, row: Row) -> tuple[str, str]:
        return self._router_of(row.cells["source"]), self._router_of(row.cells["target"])

    def _router_of(self, address: str) -> str:
        return self._main_address.get(address, address)
