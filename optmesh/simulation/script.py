"""Plans as the calls that build them in ns-3. A call has numbers only, and no user's text."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.records import NUMERIC, Flag, PositiveFloat, Record
from optmesh.core.result import Result, Seed
from optmesh.network.interference import near_routers
from optmesh.network.mesh import component_labels, mesh_of
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import problem_of
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem, interference_in
from optmesh.simulation.engine import Order
from optmesh.simulation.flows import Flow, Hop
from optmesh.simulation.rates import cable_bits, phy_for

Call = tuple[str, tuple[float, ...]]  # A method of Scenario, and its arguments.
Radio = tuple[str, int | str]

# Seconds that do not count: before; and after, with traffic and then without.
_WARM_UP, _TAIL, DRAIN = 1.0, 0.5, 5.0
_SETTLING = 0.5  # After a change, once the radios are back.
_MOST_HOPS = 254


class Conditions(Record):
    seconds: Annotated[float, Field(ge=0.1, le=3600), NUMERIC]
    seed: Seed
    load: Annotated[float, Field(ge=0.001, le=1000), NUMERIC]
    rts: Flag
    switch_ms: Annotated[float, Field(ge=0, le=3_600_000), NUMERIC]
    time_limit: PositiveFloat

    def start_of(self, interval: int) -> float:
        return _WARM_UP + interval * self.seconds


def order_for(
    results: Sequence[Result], flows: Sequence[list[Flow]], conditions: Conditions
) -> Order:
    """One result after the other, each for the same time."""
    stage, last = _Stage(results), len(results) - 1
    calls, windows = [*stage.hardware(), *stage.switches(conditions)], []
    sending = conditions.start_of(len(results)) + _TAIL
    for at, own in enumerate(flows):
        begin, end = conditions.start_of(at), conditions.start_of(at + 1)
        times = begin if at else 0.0, end if at < last else sending, begin, end
        settled = min(begin + conditions.switch_ms / 1000 + _SETTLING, end) if at else 0.0
        for flow in own:
            calls += stage.flow(flow, conditions.load, times)
            windows.append(range(int(10 * begin), math.ceil(10 * settled - 1e-6)))
    arguments = len(stage.mesh.ids), conditions.seed, conditions.rts
    return Order(arguments, calls, sending + DRAIN, windows)


class _Stage:
    """A router has a device for each channel that it ever has, which is off while it has not."""

    def __init__(self, results: Sequence[Result]) -> None:
        instance = results[0].instance
        self.mesh, self._paths = mesh_of(instance.network), 0
        if isinstance(instance.problem, CapacityProblem):
            self._reach = instance.problem.interference
        else:
            problem = problem_of(instance, ReconfigurationProblem)
            self._reach = interference_in(problem, instance.network)
        self._tuned: list[dict[Radio, None]] = [
            {
                (row["router"], c): None
                for row in one.nodes.to_dict("records")
                for c in row["channels"]
            }
            for one in results
        ]
        radios = dict.fromkeys(radio for own in self._tuned for radio in own)
        self._port: dict[Radio, int] = {radio: at for at, radio in enumerate(radios)}

    def hardware(self) -> Iterator[Call]:
        mesh, pairs = self.mesh, list(self._hearing())
        # ns-3 shows each frame to all on a medium, so groups that never meet get one each.
        media: dict[int, int] = {}
        groups = component_labels(
            np.array(pairs, np.int32).reshape(-1, 2), len(self._port)
        ).tolist()
        for (router, _), group in zip(self._port, groups, strict=True):
            yield "AddRadio", (mesh.number[router], media.setdefault(group, len(media)))
        yield from (("Hear", pair) for pair in pairs)
        for cable in range(len(mesh.links), len(mesh.with_cables.links)):
            rates = map(cable_bits, mesh.with_cables.rates[cable].tolist())
            yield "AddCable", (*mesh.with_cables.ends[cable].tolist(), *rates)

    def switches(self, conditions: Conditions) -> Iterator[Call]:
        for radio in self._port:
            if radio not in self._tuned[0]:
                yield "SwitchAt", (0.0, self._port[radio], False)
        pause = min(conditions.switch_ms / 1000, conditions.seconds)
        for at, (old, new) in enumerate(pairwise(self._tuned), 1):
            change = conditions.start_of(at)
            yield from (("SwitchAt", (change, self._port[r], False)) for r in old if r not in new)
            yield from (
                ("SwitchAt", (change + pause, self._port[r], True)) for r in new if r not in old
            )

    def flow(self, flow: Flow, load: float, times: tuple[float, ...]) -> Iterator[Call]:
        first, number = self._paths, self.mesh.number
        for path in flow.paths:
            if len(path.hops) > _MOST_HOPS:
                raise InputError(
                    f"the way to {flow.target!r} is longer than IP's {_MOST_HOPS} hops"
                )
            self._paths += 1
            yield "AddPath", (number[flow.target],)
            yield from map(self._hop, path.hops)
        yield "AddFlow", (number[flow.source], load * flow.mbps, *times)
        for at, path in enumerate(flow.paths, first):
            yield "AddShare", (at, path.mbps / flow.mbps)

    def _hop(self, hop: Hop) -> Call:
        link, direction = self.mesh.with_cables.arcs[hop.sender, hop.receiver]
        if hop.channel is None:
            port = len(self._port) + 2 * (link - len(self.mesh.links))
            return "AddHop", (port + direction, port + 1 - direction, 0, 0.0)
        ports = self._port[hop.sender, hop.channel], self._port[hop.receiver, hop.channel]
        return "AddHop", (*ports, *phy_for(float(self.mesh.rates[link, direction])))

    def _hearing(self) -> Iterator[tuple[int, int]]:
        """Radios on one channel whose routers are linked, or within the reach of interference."""
        mesh = self.mesh
        for (router, channel), port in self._port.items():
            at = mesh.number[router]
            near = near_routers(mesh, self._reach, np.array([at], np.int32))[0]
            near[mesh.neighbours[at]] = True
            for other in np.flatnonzero(near):
                if (theirs := self._port.get((mesh.ids[other], channel), -1)) > port:
                    yield port, theirs
