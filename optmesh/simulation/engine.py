"""The child process in which ns-3 runs. It imports little of optmesh, and nothing compiled."""

import queue
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from optmesh.base.processes import IDLE_SECONDS, ParentConnection

_STEP = 0.02  # Simulated seconds between two reports.


class Order(NamedTuple):
    arguments: tuple[int, int, bool]  # Of Scenario.
    calls: list[tuple[str, tuple[float, ...]]]  # Its methods, and their arguments.
    end: float
    windows: list[range]  # For each flow, the tenths of a second whose losses count for a change.


class Tally(NamedTuple):
    """Of one flow."""

    sent: int
    received: int
    delay: float  # In all, in seconds.
    lost_at_change: int


def serve(parent: ParentConnection) -> None:
    """For each order: the simulated time now and then, and at last a tally per flow."""
    from ns import ns

    ns.cppyy.cppdef(Path(__file__).with_name("scenario.cc").read_text(encoding="utf-8"))
    with suppress(queue.Empty):
        while True:
            order = parent.messages.get(timeout=IDLE_SECONDS)
            parent.send(_run(ns.cppyy.gbl.optmesh.Scenario(*order.arguments), order, parent))


def _run(scenario: Any, order: Order, parent: ParentConnection) -> list[Tally]:
    for method, numbers in order.calls:
        getattr(scenario, method)(*numbers)
    for step in range(round(order.end / _STEP)):
        scenario.Run(_STEP)
        parent.send((step + 1) * _STEP)
    tallies = []
    for at, window in enumerate(order.windows):
        flow, lost = scenario.flows[at], sum(scenario.Missing(at, tenth) for tenth in window)
        tallies.append(Tally(flow.sent, flow.received, flow.delay, lost))
    scenario.End()
    return tallies
