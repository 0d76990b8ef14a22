"""The child process in which ns-3 runs, and the messages that it exchanges with its parent.

The parent sends a ``Script``. The child answers with the simulated time after each step, as a
float, and finally with a list that holds one ``PacketCounts`` per flow.

The child imports this module before it loads ns-3. The module therefore imports as little of
optmesh as it can, and no compiled library.
"""

import queue
from pathlib import Path
from typing import Any, NamedTuple

from optmesh.base.processes import IDLE_SECONDS, ParentConnection

# The simulated time between two progress messages, in seconds.
_STEP_SECONDS = 0.02


class Call(NamedTuple):
    """A call of a method of the C++ class ``Scenario``. Its arguments are always numbers."""

    method: str
    arguments: tuple[float, ...]


class Script(NamedTuple):
    """Everything that the child needs for one simulation.

    Attributes
    ----------
    routers
        The number of routers.
    seed
        The seed of ns-3's random numbers.
    rts
        Whether each frame is preceded by an RTS/CTS handshake.
    dsss
        Whether the radios follow 802.11b, with its spread spectrum, and not 802.11a.
    packet_bytes
        The UDP payload of each packet.
    queue_packets
        The number of frames that each radio can queue.
    calls
        The calls that build the network and its flows, in order.
    end_seconds
        The simulated time at which the simulation ends.
    """

    routers: int
    seed: int
    rts: bool
    dsss: bool
    packet_bytes: int
    queue_packets: int
    calls: list[Call]
    end_seconds: float


class PacketCounts(NamedTuple):
    """What became of the packets that one flow sent during its measured time.

    Attributes
    ----------
    sent
        The number of those packets.
    received
        The number that arrived.
    total_delay_seconds
        The sum of the delays of those that arrived.
    lost_at_change
        The number that were sent while the network changed to the flow's plan, and never arrived.
    dropped_by_rerouting
        The number that a later change of plan left at a router which their new route does not pass.
    """

    sent: int
    received: int
    total_delay_seconds: float
    lost_at_change: int
    dropped_by_rerouting: int


def serve(parent: ParentConnection) -> None:
    """Load ns-3 and run the scripts that the parent sends, until none has come for a while.

    This is the main function of the child process.
    """
    from ns import ns

    source_code = Path(__file__).with_name("scenario.cc").read_text(encoding="utf-8")
    ns.cppyy.cppdef(source_code)
    while True:
        try:
            script = parent.messages.get(timeout=IDLE_SECONDS)
        except queue.Empty:
            return
        parent.send(_simulate(ns.cppyy.gbl.optmesh.Scenario, script, parent))


def _simulate(scenario_class: Any, script: Script, parent: ParentConnection) -> list[PacketCounts]:
    """Build a scenario, simulate it step by step, and return the counts of each flow."""
    scenario = scenario_class(
        script.routers,
        script.seed,
        script.rts,
        script.dsss,
        script.packet_bytes,
        script.queue_packets,
    )
    for call in script.calls:
        getattr(scenario, call.method)(*call.arguments)

    steps = round(script.end_seconds / _STEP_SECONDS)
    for step in range(1, steps + 1):
        scenario.Run(_STEP_SECONDS)
        parent.send(step * _STEP_SECONDS)

    counts = [
        PacketCounts(
            sent=flow.sent,
            received=flow.received,
            total_delay_seconds=flow.totalDelaySeconds,
            lost_at_change=flow.lostAtChange,
            dropped_by_rerouting=flow.droppedByRerouting,
        )
        for flow in scenario.flows
    ]
    scenario.End()
    return counts
