"""JGRP, by Aghashahi, Mirjalily and Tadaion, "Cross Layer Design for Maximizing Network Utility in
Multiple Gateways Wireless Mesh Networks". docs/utility-methods.md lists our departures.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from optmesh.base.records import PositiveFloat, PositiveInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.utility.pruning import prune
from optmesh.heuristics.utility.simulation import Simulation
from optmesh.heuristics.utility.slots import GATEWAY_SUM, LINK_SUM, NO_SUM, Rules
from optmesh.network.mesh import component_labels
from optmesh.problems.instance import Instance
from optmesh.problems.utility.data import UtilityData, data_of

Weight = Literal["backlog", "rate", "delay", "rate-delay", "gateway-rate", "gateway-rate-delay"]

_HISTORY_ROWS = 200


class JgrpOptions(Record):
    weight: Weight = Field(
        default="backlog",
        description="or rate, delay, rate-delay, gateway-rate, gateway-rate-delay",
    )
    slots: PositiveInt = Field(default=10_000, description="time slots to run")
    v: PositiveFloat = Field(default=30, description="trades utility against queue length (V)")
    schedules: Annotated[PositiveInt, Field(le=64)] = Field(
        default=8, description="schedules built in each slot (M)"
    )
    choice: Literal["rate", "weighted"] = Field(
        default="rate", description="pick the schedule by its rates, or by rates times weights"
    )
    neighbours: PositiveInt | None = Field(
        default=None, description="links sought per router by Algorithm 1; a third of the routers"
    )
    slot_us: Annotated[PositiveFloat, Field(ge=1, le=1e6)] = Field(
        default=625, description="microseconds in a slot"
    )
    packet_bytes: PositiveInt = Field(default=1470, description="bytes in a packet")


def jgrp(instance: Instance, options: JgrpOptions, run: Run) -> None:
    data = data_of(instance)
    links = prune(data.signals, options.neighbours)
    simulation = Simulation(data, rules_for(data, links, options), options.schedules)
    run.clock.check()
    for until in np.unique(np.linspace(0, options.slots, _HISTORY_ROWS + 1).round()[1:].clip(1)):
        while simulation.slot < until and not (simulation.slot and run.clock.expired):
            before = simulation.slot
            simulation.advance(int(until))
            run.clock.spend(1e-7 * (simulation.slot - before) * len(links) * options.schedules)
        run.stage = f"slot {simulation.slot} of {options.slots}"
        run.record(slot=simulation.slot, **simulation.totals())
        if simulation.slot < options.slots and run.clock.expired:
            run.notes.append(f"the run ended early, at {run.stage}")
            break
    run.offer(simulation.plan())
    run.metrics = simulation.metrics()
    run.details = {"flows": simulation.flow_rows(), "links": simulation.link_rows()}


def rules_for(data: UtilityData, links: list[int], options: JgrpOptions) -> Rules:
    gateways = np.flatnonzero(data.gateways).astype(np.int32)
    island = component_labels(data.signals.links, len(data.gateways))
    reachable = island[data.sources, None] == island[gateways]
    wired = data.gateways[data.sources]
    reachable[wired] = data.sources[wired, None] == gateways
    packets_per_mbps = options.slot_us / (8 * options.packet_bytes)
    sums = {"gateway": GATEWAY_SUM, "rate": LINK_SUM}
    return Rules(
        arcs=np.array([2 * link + back for link in links for back in (0, 1)], np.int32),
        gateways=gateways,
        sources=data.sources,
        reachable=reachable,
        most_admitted=data.limit * packets_per_mbps / data.flows_at[data.sources],
        packets_per_mbps=packets_per_mbps,
        v=float(options.v),
        channels=len(data.channels),
        rate_sum=sums.get(options.weight.split("-")[0], NO_SUM),
        by_delay=options.weight.endswith("delay"),
        weighted_choice=options.choice == "weighted",
    )
