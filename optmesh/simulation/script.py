"""Translating plans into a script: the calls that build their network and flows in ns-3.

Each call is to a method of the class ``Scenario`` in ``scenario.cc``, which documents its
arguments. All arguments are numbers, so no text from a user's file ever reaches the C++ compiler.

The plans run one after the other, each for the same measured time::

    | warm-up | plan 1 | plan 2 | ... | cool-down | drain |

The flows send from the start until the end of the cool-down, but only the packets that are sent
during a plan's own time are counted. The drain gives the last of them time to arrive.
"""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from optmesh.base.errors import InputError
from optmesh.core.result import Result
from optmesh.network.interference import near_routers
from optmesh.network.mesh import mesh_of
from optmesh.simulation.declaration import packet_model_of
from optmesh.simulation.engine import Call, Script
from optmesh.simulation.flows import Flow, SimulatedPlan
from optmesh.simulation.rates import cable_bits_per_second, choose_phy_setting
from optmesh.simulation.routes import Hop
from optmesh.simulation.settings import SimulationSettings

# With traffic before and after them, the counted packets meet queues that are as full as usual.
_WARM_UP_SECONDS = 1.0
_COOL_DOWN_SECONDS = 0.5
DRAIN_SECONDS = 5.0

# Losses are attributed to a change of plan until this long after the retuned radios are back.
_SETTLING_SECONDS = 0.5

# A packet starts with IP's highest time to live, 255, and each router on its way lowers that.
_MAX_HOPS = 254

# This PHY rate tells Scenario::AddHop that the hop uses a cable.
_CABLE_PHY_MBPS = 0


class _Radio(NamedTuple):
    """A router's radio on one channel."""

    router: str
    channel: int | str


class _FlowTimes(NamedTuple):
    """When a flow sends, and which of its packets are counted, in simulated seconds.

    A counted packet that is sent before ``change_until`` and lost counts as lost at the change.
    """

    send_from: float
    send_until: float
    count_from: float
    count_until: float
    change_until: float


def build_script(plans: Sequence[SimulatedPlan], settings: SimulationSettings, seed: int) -> Script:
    """Return the script that simulates some plans of the same network, one after the other."""
    builder = _CallBuilder([plan.result for plan in plans], settings)
    calls = [*builder.add_radios(), *builder.add_cables(), *builder.schedule_switches()]
    end_of_traffic = _start_of_plan(len(plans), settings) + _COOL_DOWN_SECONDS
    change_seconds = settings.switch_ms / 1000 + _SETTLING_SECONDS
    for index, plan in enumerate(plans):
        start = _start_of_plan(index, settings)
        end = _start_of_plan(index + 1, settings)
        is_first = index == 0
        is_last = index == len(plans) - 1
        times = _FlowTimes(
            send_from=0.0 if is_first else start,
            send_until=end_of_traffic if is_last else end,
            count_from=start,
            count_until=end,
            change_until=0.0 if is_first else start + change_seconds,
        )
        for flow in plan.flows:
            calls += builder.add_flow(flow, times)
    if settings.reroute_queued:
        calls += _schedule_rerouting(plans, settings)
    return Script(
        routers=len(builder.mesh.ids),
        seed=seed,
        rts=settings.rts,
        dsss=settings.standard == "802.11b",
        packet_bytes=settings.packet_bytes,
        queue_packets=settings.queue_packets,
        calls=calls,
        end_seconds=end_of_traffic + DRAIN_SECONDS,
    )


def _start_of_plan(index: int, settings: SimulationSettings) -> float:
    """Return the simulated time at which a plan starts to be measured. Indices start at 0."""
    return _WARM_UP_SECONDS + index * settings.seconds


def _schedule_rerouting(
    plans: Sequence[SimulatedPlan], settings: SimulationSettings
) -> Iterator[Call]:
    """Yield the calls that hand the queued packets over from each plan's flows to the next's."""
    flow_numbers = count()
    numbers_by_plan = [
        {(flow.source, flow.target): next(flow_numbers) for flow in plan.flows} for plan in plans
    ]
    for index, (old_flows, new_flows) in enumerate(pairwise(numbers_by_plan), start=1):
        for ends, number in old_flows.items():
            if ends in new_flows:
                yield Call("SetSuccessor", (number, new_flows[ends]))
        yield Call("RerouteAt", (_start_of_plan(index, settings),))


def _radios_of(result: Result) -> list[_Radio]:
    """Return the radios that a result's plan uses, in the order of the routers."""
    return [
        _Radio(router=node["router"], channel=channel)
        for node in result.nodes.to_dict("records")
        for channel in node["channels"]
    ]


class _CallBuilder:
    """Makes the calls of a script, and tracks the numbers that ``Scenario`` gives to its objects.

    A *port* is a radio or one end of a cable. ``Scenario`` numbers ports and paths in the order in
    which they are added. The radios must be added before the cables, so that they get the first
    port numbers.

    No device changes its channel in ns-3. Instead, a router has one device for each channel that
    any of the plans gives it. A device is switched off while the current plan does not use it.
    """

    def __init__(self, results: Sequence[Result], settings: SimulationSettings) -> None:
        self._settings = settings
        instance = results[0].instance
        self.mesh = mesh_of(instance.network)
        self._interference = packet_model_of(instance).interference(instance)
        self._path_count = 0
        # Each dict serves as a set that keeps its order.
        self._radios_by_plan = [dict.fromkeys(_radios_of(result)) for result in results]
        self._port_of: dict[_Radio, int] = {}
        for radios in self._radios_by_plan:
            for radio in radios:
                self._port_of.setdefault(radio, len(self._port_of))

    def add_radios(self) -> Iterator[Call]:
        """Yield the calls that add the radios, and that say which of them hear each other."""
        for radio in self._port_of:
            yield Call("AddRadio", (self.mesh.router_number[radio.router],))
        for pair in self._find_pairs_in_range():
            yield Call("SetInRange", pair)
        yield Call("ConnectRadios", ())

    def add_cables(self) -> Iterator[Call]:
        """Yield the calls that add the cables, which follow the wireless links in the mesh."""
        all_links = self.mesh.with_cables
        for link in range(len(self.mesh.links), len(all_links.links)):
            source, target = all_links.ends[link].tolist()
            forward_mbps, reverse_mbps = all_links.rates[link].tolist()
            forward_rate = cable_bits_per_second(forward_mbps, self._settings.packet_bytes)
            reverse_rate = cable_bits_per_second(reverse_mbps, self._settings.packet_bytes)
            yield Call("AddCable", (source, target, forward_rate, reverse_rate))

    def schedule_switches(self) -> Iterator[Call]:
        """Yield the calls that switch radios off and on when one plan follows another.

        A radio that the new plan drops goes off at once. One that it adds comes on only after the
        switching time, as a radio that is being retuned would.
        """
        for radio in self._port_of:
            if radio not in self._radios_by_plan[0]:
                yield self._switch(radio, seconds=0.0, on=False)
        switch_seconds = min(self._settings.switch_ms / 1000, self._settings.seconds)
        for index, (old_radios, new_radios) in enumerate(pairwise(self._radios_by_plan), start=1):
            change_time = _start_of_plan(index, self._settings)
            for radio in old_radios:
                if radio not in new_radios:
                    yield self._switch(radio, seconds=change_time, on=False)
            for radio in new_radios:
                if radio not in old_radios:
                    yield self._switch(radio, seconds=change_time + switch_seconds, on=True)

    def add_flow(self, flow: Flow, times: _FlowTimes) -> Iterator[Call]:
        """Yield the calls that add a flow's paths, then the flow, and then each path's share."""
        first_path = self._path_count
        for path in flow.paths:
            if len(path.hops) > _MAX_HOPS:
                raise InputError(
                    f"the path to {flow.target!r} is longer than the {_MAX_HOPS} hops that an IP "
                    "packet can take"
                )
            self._path_count += 1
            yield Call("AddPath", (self.mesh.router_number[flow.target],))
            for hop in path.hops:
                yield self._add_hop(hop)
        offered_mbps = self._settings.load * flow.mbps
        yield Call("AddFlow", (self.mesh.router_number[flow.source], offered_mbps, *times))
        for path_number, path in enumerate(flow.paths, start=first_path):
            yield Call("AddShare", (path_number, path.mbps / flow.mbps))

    def _switch(self, radio: _Radio, *, seconds: float, on: bool) -> Call:
        return Call("SwitchAt", (seconds, self._port_of[radio], on))

    def _add_hop(self, hop: Hop) -> Call:
        """Return the call that appends a hop to the path that was added last."""
        # The direction is 0 from the link's source to its target, and 1 the other way.
        link, direction = self.mesh.with_cables.arcs[hop.sender, hop.receiver]
        if hop.channel is None:
            # Each cable has two consecutive ports: that of its source, then that of its target.
            cable = link - len(self.mesh.links)
            source_port = len(self._port_of) + 2 * cable
            sender_port = source_port + direction
            receiver_port = source_port + 1 - direction
            return Call("AddHop", (sender_port, receiver_port, _CABLE_PHY_MBPS, 0.0))
        sender_port = self._port_of[_Radio(router=hop.sender, channel=hop.channel)]
        receiver_port = self._port_of[_Radio(router=hop.receiver, channel=hop.channel)]
        phy = choose_phy_setting(float(self.mesh.rates[link, direction]), self._settings)
        return Call("AddHop", (sender_port, receiver_port, phy.phy_mbps, phy.repeats_per_frame))

    def _find_pairs_in_range(self) -> Iterator[tuple[int, int]]:
        """Yield each pair of ports that hear each other, with the lower number first.

        Two radios hear each other if they are on the same channel, and their routers are linked or
        within the reach of interference.
        """
        mesh = self.mesh
        for radio, port in self._port_of.items():
            router = mesh.router_number[radio.router]
            in_range = near_routers(mesh, self._interference, np.array([router], np.int32))[0]
            in_range[mesh.neighbours[router]] = True
            for other_router in np.flatnonzero(in_range):
                other_radio = _Radio(router=mesh.ids[other_router], channel=radio.channel)
                other_port = self._port_of.get(other_radio)
                if other_port is not None and other_port > port:
                    yield port, other_port
