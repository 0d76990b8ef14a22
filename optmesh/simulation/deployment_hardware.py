"""The hardware of deployment plans, in which each radio is an interface with a band and a width."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optmesh.base.errors import format_count
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, spectra_overlap
from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.deployment.checker import read_outcome
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.nearness import find_near_links
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import live_links
from optmesh.problems.deployment.usage import Usage
from optmesh.simulation.hardware import (
    Configuration,
    Connection,
    Hardware,
    connect_by_cable,
    make_cables,
)
from optmesh.simulation.routes import Hop

# The lowest and the highest frequency that something occupies, in MHz.
_Spectrum = tuple[float, float]


class _Radio(NamedTuple):
    """The interface with a number, on the channel with an 802.11 number."""

    interface: int
    channel: int


class RoutedPlan:
    """A valid plan as arrays, with its routes and the load on its links."""

    def __init__(self, data: DeploymentData, plan: DeploymentPlan) -> None:
        self.data = data
        outcome = read_outcome(data, plan)
        self.setup = outcome.setup
        self.routes = outcome.routes
        self.shares = outcome.shares
        self.usage = Usage(self.data, self.setup, self.routes, self.shares)

    def upward_hop(self, router: int) -> Hop:
        """Return the first hop from a router towards its gateway."""
        link = self.routes.next_link[router]
        return self._hop(link, FORWARD if self.data.ends[link, 0] == router else REVERSE)

    def loaded_hops(self) -> Iterator[tuple[Hop, int, int]]:
        """Yield both directions of each link that carries traffic, as hop, link and direction.

        The routes form a forest. So of several links between two routers only one carries traffic,
        and a hop identifies its link.
        """
        for link in np.flatnonzero(self.usage.carries_traffic).tolist():
            for direction in FORWARD, REVERSE:
                yield self._hop(link, direction), link, direction

    def radios(self) -> list[_Radio]:
        """Return the interfaces that exist, each on its channel."""
        existing = np.flatnonzero(self.setup.channels != NONE).tolist()
        return [self._radio(interface) for interface in existing]

    def loaded_wireless_links(self) -> list[int]:
        """Return the wireless links that carry traffic."""
        return np.flatnonzero(self.usage.carries_traffic & ~self.data.wired).tolist()

    def radios_of(self, link: int) -> list[_Radio]:
        """Return the radios at the source and at the target of a live wireless link."""
        return [self._radio(interface) for interface in self.data.link_interfaces[link].tolist()]

    def _radio(self, interface: int) -> _Radio:
        return _Radio(interface, int(self.data.channel_number[self.setup.channels[interface]]))

    def _hop(self, link: int, direction: int) -> Hop:
        data = self.data
        return Hop(
            sender=data.ids[data.ends[link, direction]],
            receiver=data.ids[data.ends[link, 1 - direction]],
            channel=None if data.wired[link] else self.radios_of(link)[0].channel,
        )


def build_hardware(plans: Sequence[RoutedPlan]) -> Hardware:
    """Give each interface one radio for each channel that it has in any of the plans."""
    data = plans[0].data
    port_of: dict[_Radio, int] = {}
    for plan in plans:
        for radio in plan.radios():
            port_of.setdefault(radio, len(port_of))
    is_live = np.any([live_links(plan.data, plan.setup) for plan in plans], axis=0)
    cables = np.flatnonzero(is_live & data.wired).tolist()
    cable_of = {link: cable for cable, link in enumerate(cables)}

    spectra = _find_spectra(plans)
    # The spectra of one radio's links contain each other, so the widest covers them all.
    widest = {radio: max(own, key=_width_mhz) for radio, own in spectra.items()}
    pairs = list(_find_pairs_in_range(data, widest))
    configurations = [_configure(plan, port_of, cable_of) for plan in plans]
    return Hardware(
        router_number=data.router_number,
        radio_routers=[int(data.router_of[radio.interface]) for radio in port_of],
        pairs_in_range=[(port_of[first], port_of[second]) for first, second in pairs],
        cables=make_cables(data.ends[cables], data.rates[cables]),
        configurations=configurations,
        notes=[
            *_describe_spectra(spectra, widest, pairs),
            *_describe_surroundings(data, pairs, configurations),
        ],
    )


def _configure(
    plan: RoutedPlan, port_of: Mapping[_Radio, int], cable_of: Mapping[int, int]
) -> Configuration:
    """Say which ports carry each hop of a plan, and how long other networks hold each radio up."""
    data = plan.data
    connections = {}
    busy: dict[int, float] = {}
    for hop, link, direction in plan.loaded_hops():
        if data.wired[link]:
            connections[hop] = connect_by_cable(len(port_of), cable_of[link], direction)
            continue
        ports = [port_of[radio] for radio in plan.radios_of(link)]
        sender = ports[direction]
        connections[hop] = Connection(
            sender_port=sender,
            receiver_port=ports[1 - direction],
            wireless_mbps=float(data.rates[link, direction]),
        )
        # A link cannot be used while another network is active at either of its ends.
        share = float(data.busy[data.link_interfaces[link], plan.usage.channels[link]].max())
        if share > busy.get(sender, 0.0):
            busy[sender] = share
    radios = [port_of[radio] for radio in plan.radios()]
    return Configuration(radios=radios, connections=connections, busy=busy)


def _find_spectra(plans: Sequence[RoutedPlan]) -> dict[_Radio, set[_Spectrum]]:
    """Return the spectra of the links on which each radio has traffic. An idle radio has none."""
    spectra: dict[_Radio, set[_Spectrum]] = {}
    for plan in plans:
        for link in plan.loaded_wireless_links():
            low, high = plan.data.spectrum[link, plan.usage.channels[link]].tolist()
            for radio in plan.radios_of(link):
                spectra.setdefault(radio, set()).add((low, high))
    return spectra


def _width_mhz(spectrum: _Spectrum) -> float:
    low, high = spectrum
    return high - low


def _find_pairs_in_range(
    data: DeploymentData, spectrum_of: Mapping[_Radio, _Spectrum]
) -> Iterator[tuple[_Radio, _Radio]]:
    """Yield each two radios whose spectra overlap, and whose routers hear each other in the band.

    Routers hear each other within the reach of interference, and in any case if they are linked.
    """
    radios = list(spectrum_of)
    interfaces = np.array([radio.interface for radio in radios], dtype=np.int32)
    routers = data.router_of[interfaces]
    reach = data.problem.interference
    # Each radio is entered as a link from its router to itself, which adds no path to the band.
    near = find_near_links(
        np.vstack([data.ends, np.column_stack([routers, routers])]),
        np.concatenate([data.link_band, data.band[interfaces]]),
        data.positions,
        reach.replace(hops=reach.hops or 1),
    )
    among_radios = near[len(data.ends) :, len(data.ends) :].tocoo()
    spectra = np.array([spectrum_of[radio] for radio in radios]).reshape(-1, 2)
    pairs = np.column_stack([among_radios.row, among_radios.col])
    overlap = spectra_overlap(spectra[among_radios.row], spectra[among_radios.col])
    for first, second in pairs[overlap & (among_radios.row < among_radios.col)].tolist():
        yield radios[first], radios[second]


def _describe_spectra(
    spectra: Mapping[_Radio, set[_Spectrum]],
    widest: Mapping[_Radio, _Spectrum],
    pairs: Sequence[tuple[_Radio, _Radio]],
) -> Iterator[str]:
    """Yield a note for each property of the channels that the simulated radios lack."""
    other_widths = sum(
        any(_width_mhz(spectrum) != DEFAULT_WIDTH_MHZ for spectrum in own)
        for own in spectra.values()
    )
    if other_widths:
        yield (
            "every frame has the timing of a 20 MHz channel, so for "
            f"{format_count(other_widths, 'radio')} of another width, the width decides only who "
            "is disturbed"
        )
    mixed_widths = sum(len(own) > 1 for own in spectra.values())
    if mixed_widths:
        yield (
            "a radio with links of different widths occupies the widest spectrum on all of them, "
            f"which may add interference around {format_count(mixed_widths, 'radio')}"
        )
    partial_overlaps = sum(widest[first] != widest[second] for first, second in pairs)
    if partial_overlaps:
        yield (
            "radios whose channels overlap in part take turns as if they shared a channel, which "
            f"real radios may fail to do; this concerns {format_count(partial_overlaps, 'pair')}"
        )


def _describe_surroundings(
    data: DeploymentData,
    pairs: Sequence[tuple[_Radio, _Radio]],
    configurations: Sequence[Configuration],
) -> Iterator[str]:
    """Yield the notes on who hears whom, and on other networks."""
    reach = data.problem.interference
    if pairs and not reach.hops:
        yield (
            "linked routers hear each other, although the instance's interference reaches no hop, "
            "so links may disturb each other that do not conflict in the model"
        )
    routers = {int(data.router_of[radio.interface]) for pair in pairs for radio in pair}
    unplaced = int(np.isnan(data.positions[sorted(routers), 0]).sum())
    if reach.range_m is not None and unplaced:
        yield (
            f"the interference range of {reach.range_m:g} m is not applied to "
            f"{format_count(unplaced, 'router')} without a position"
        )
    held_up = {port for configuration in configurations for port in configuration.busy}
    if held_up:
        yield (
            f"other networks only make {format_count(len(held_up), 'radio')} wait for the busy "
            "share of the time; their frames never collide with those of the mesh"
        )
