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

from optmesh.base.errors import InputError
from optmesh.simulation.engine import Call, Script
from optmesh.simulation.flows import Flow, SimulatedPlan, hardware_of
from optmesh.simulation.hardware import Connection, Hardware
from optmesh.simulation.rates import cable_bits_per_second, choose_phy_setting
from optmesh.simulation.routes import GatewayLimit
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


class _FlowTimes(NamedTuple):
    """When a flow sends, and which of its packets are counted, in simulated seconds.

    A counted packet that is sent before ``change_until`` and lost counts as lost at the change.
    The fields have the order in which ``Scenario::AddFlow`` takes them.
    """

    send_from: float
    send_until: float
    count_from: float
    count_until: float
    change_until: float


def build_script(plans: Sequence[SimulatedPlan], settings: SimulationSettings, seed: int) -> Script:
    """Return the script that simulates some plans of the same network, one after the other."""
    hardware = hardware_of(plans)
    builder = _CallBuilder(hardware, settings)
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
        for port, share in hardware.configurations[index].busy.items():
            calls.append(Call("KeepBusy", (port, share, times.send_from, times.send_until)))
        for flow in plan.flows:
            calls += builder.add_flow(index, flow, times)
    if settings.reroute_queued:
        calls += _schedule_rerouting(plans, settings)
    return Script(
        routers=len(hardware.router_number),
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


class _CallBuilder:
    """Makes the calls of a script, and tracks the numbers that ``Scenario`` gives to its objects.

    ``Scenario`` numbers ports, paths and gateway limits in the order in which they are added. The
    radios must be added before the cables, so that the ports get the numbers of ``Hardware``.
    """

    def __init__(self, hardware: Hardware, settings: SimulationSettings) -> None:
        self._hardware = hardware
        self._settings = settings
        self._path_count = 0
        self._limit_numbers: dict[tuple[str, str, float], int] = {}

    def add_radios(self) -> Iterator[Call]:
        """Yield the calls that add the radios, and that say which of them hear each other."""
        for router in self._hardware.radio_routers:
            yield Call("AddRadio", (router,))
        for pair in self._hardware.pairs_in_range:
            yield Call("SetInRange", pair)
        yield Call("ConnectRadios", ())

    def add_cables(self) -> Iterator[Call]:
        """Yield the calls that add the cables."""
        for cable in self._hardware.cables:
            forward_rate = cable_bits_per_second(cable.forward_mbps, self._settings.packet_bytes)
            reverse_rate = cable_bits_per_second(cable.reverse_mbps, self._settings.packet_bytes)
            yield Call("AddCable", (cable.source, cable.target, forward_rate, reverse_rate))

    def schedule_switches(self) -> Iterator[Call]:
        """Yield the calls that switch radios off and on when one plan follows another.

        A radio that the new plan drops goes off at once. One that it adds comes on only after the
        switching time, as a radio that is being retuned would.
        """
        # Each dict serves as a set that keeps its order.
        ports_by_plan = [dict.fromkeys(each.radios) for each in self._hardware.configurations]
        for port in range(len(self._hardware.radio_routers)):
            if port not in ports_by_plan[0]:
                yield _switch(port, seconds=0.0, on=False)
        switch_seconds = min(self._settings.switch_ms / 1000, self._settings.seconds)
        for index, (old_ports, new_ports) in enumerate(pairwise(ports_by_plan), start=1):
            change_time = _start_of_plan(index, self._settings)
            for port in old_ports:
                if port not in new_ports:
                    yield _switch(port, seconds=change_time, on=False)
            for port in new_ports:
                if port not in old_ports:
                    yield _switch(port, seconds=change_time + switch_seconds, on=True)

    def add_flow(self, plan_index: int, flow: Flow, times: _FlowTimes) -> Iterator[Call]:
        """Yield the calls that add a flow's paths, then the flow, and then each path's share."""
        router_number = self._hardware.router_number
        connections = self._hardware.configurations[plan_index].connections
        first_path = self._path_count
        for path in flow.paths:
            if len(path.hops) > _MAX_HOPS:
                raise InputError(
                    f"the path to {flow.target!r} is longer than the {_MAX_HOPS} hops that an IP "
                    "packet can take"
                )
            self._path_count += 1
            yield Call("AddPath", (router_number[flow.target],))
            for hop in path.hops:
                yield self._add_hop(connections[hop])
        offered_mbps = self._settings.load * flow.mbps
        yield Call("AddFlow", (router_number[flow.source], offered_mbps, *times))
        for path_number, path in enumerate(flow.paths, start=first_path):
            yield Call("AddShare", (path_number, path.mbps / flow.mbps))
        if flow.gateway_limit is not None:
            yield from self._limit_flow(flow, flow.gateway_limit)

    def _limit_flow(self, flow: Flow, limit: GatewayLimit) -> Iterator[Call]:
        """Yield the calls that make the flow that was added last pass its gateway's limit."""
        key = (limit.gateway, limit.direction, limit.mbps)
        if key not in self._limit_numbers:
            self._limit_numbers[key] = len(self._limit_numbers)
            yield Call("AddGatewayLimit", (limit.mbps,))
        yield Call("LimitFlow", (self._limit_numbers[key], flow.source == limit.gateway))

    def _add_hop(self, connection: Connection) -> Call:
        """Return the call that appends a hop to the path that was added last."""
        ports = (connection.sender_port, connection.receiver_port)
        if connection.wireless_mbps is None:
            return Call("AddHop", (*ports, _CABLE_PHY_MBPS, 0.0))
        phy = choose_phy_setting(connection.wireless_mbps, self._settings)
        return Call("AddHop", (*ports, phy.phy_mbps, phy.repeats_per_frame))


def _switch(port: int, *, seconds: float, on: bool) -> Call:
    return Call("SwitchAt", (seconds, port, on))
