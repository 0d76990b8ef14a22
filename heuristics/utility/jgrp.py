"""JGRP: joint dynamic gateway selection, link rate allocation and power control.

This is the back-pressure heuristic of Aghashahi, Mirjalily and Tadaion, "Cross Layer Design for
Maximizing Network Utility in Multiple Gateways Wireless Mesh Networks". It prunes the links
(``pruning``), and then runs the network slot by slot (``slots``), while ``simulation`` counts what
happens. docs/utility-methods.md lists where this implementation departs from the paper.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from optmesh.base.arrays import Bools2, Ints
from optmesh.base.clock import Clock
from optmesh.base.records import PositiveFloat, PositiveInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.utility.flow_metrics import flow_metrics
from optmesh.heuristics.utility.pruning import prune_links
from optmesh.heuristics.utility.simulation import Simulation
from optmesh.heuristics.utility.slots import GATEWAY_RATE_SUM, LINK_RATE_SUM, NO_DIVISOR, Settings
from optmesh.network.mesh import component_labels
from optmesh.problems.instance import Instance
from optmesh.problems.utility.data import UtilityData, data_of

Weight = Literal["backlog", "rate", "delay", "rate-delay", "gateway-rate", "gateway-rate-delay"]

# For each weight: what the backlog is divided by, and whether it is multiplied by the delay.
_WEIGHT_FORMULAS: dict[Weight, tuple[int, bool]] = {
    "backlog": (NO_DIVISOR, False),  # Equation 6.
    "rate": (LINK_RATE_SUM, False),  # Equation 14.
    "delay": (NO_DIVISOR, True),  # Equation 15.
    "rate-delay": (LINK_RATE_SUM, True),  # Equation 16.
    "gateway-rate": (GATEWAY_RATE_SUM, False),  # Equation 17.
    "gateway-rate-delay": (GATEWAY_RATE_SUM, True),  # Equation 18.
}
# The history gets this many rows, evenly spaced over the slots.
_HISTORY_ROWS = 200
# What one slot costs per link and schedule on a clock with a work limit, roughly in seconds.
_SECONDS_PER_LINK_AND_SCHEDULE = 1e-7


class JgrpOptions(Record):
    """The options of the method ``jgrp``."""

    weight: Weight = Field(
        default="backlog",
        description="The weight that ranks the links: backlog, rate, delay, rate-delay, "
        "gateway-rate or gateway-rate-delay.",
    )
    slots: PositiveInt = Field(default=10_000, description="The number of time slots to run.")
    v: PositiveFloat = Field(
        default=30,
        description="The paper's V. A larger value trades longer queues for more utility.",
    )
    schedules: Annotated[PositiveInt, Field(le=64)] = Field(
        default=8, description="The number of candidate link sets in each slot (M)."
    )
    choice: Literal["rate", "weighted"] = Field(
        default="rate",
        description="What decides which link set gets a slot: its total rate (rate), or its total "
        "of rate times weight (weighted).",
    )
    neighbours: PositiveInt | None = Field(
        default=None,
        description="The number of links that each router seeks in Algorithm 1; by default a "
        "third of the routers.",
    )
    slot_us: Annotated[PositiveFloat, Field(ge=1, le=1e6)] = Field(
        default=625, description="The length of a slot, in microseconds."
    )
    packet_bytes: PositiveInt = Field(default=1470, description="The size of a packet, in bytes.")
    flow_metrics: bool = Field(
        default=False,
        description="Whether to add each flow's throughput, delay and delivered packets to the "
        "metrics, where a study's tables can use them.",
    )


def jgrp(instance: Instance, options: JgrpOptions, run: Run) -> None:
    """Run JGRP, and offer the plan that describes its schedule and its delivered packets."""
    data = data_of(instance)
    links = prune_links(data.signals, options.neighbours)
    simulation = Simulation(data, _settings(data, links, options), options.schedules)
    run.clock.check()

    def run_until(end_slot: int, clock: Clock) -> None:
        while simulation.slot < end_slot:
            # The first slots always run, since there is no plan without any.
            if simulation.slot > 0 and clock.expired:
                return
            slots_run = simulation.advance(end_slot)
            clock.spend(_SECONDS_PER_LINK_AND_SCHEDULE * slots_run * len(links) * options.schedules)

    for history_slot in _history_slots(options.slots):
        run_until(history_slot, run.clock)
        run.stage = f"slot {simulation.slot} of {options.slots}"
        run.record(slot=simulation.slot, **simulation.packet_totals())
        if simulation.slot < options.slots and run.clock.expired:
            run.notes.append(
                f"the run ended early, after {simulation.slot} of its {options.slots} slots"
            )
            break
    run.offer(simulation.plan())
    run.metrics = simulation.metrics()
    if options.flow_metrics:
        run.metrics |= flow_metrics(data, links, simulation.count_packets(), simulation.slot)
    run.details = {"flows": simulation.flow_rows(), "links": simulation.link_rows()}


def _history_slots(slots: int) -> list[int]:
    """Return the distinct numbers of slots after which the history gets a row."""
    evenly_spaced = np.linspace(0, slots, _HISTORY_ROWS + 1)[1:].round()
    return [int(slot) for slot in np.unique(evenly_spaced.clip(min=1))]


def _settings(data: UtilityData, links: list[int], options: JgrpOptions) -> Settings:
    """Translate the instance, the kept links and the options into the kernel's settings."""
    gateways = np.flatnonzero(data.is_gateway).astype(np.int32)
    # Arcs 2i and 2i + 1 are the two directions of link i.
    arcs = [2 * link + direction for link in links for direction in (0, 1)]
    # One Mb/s is one bit per microsecond.
    packets_per_mbps = options.slot_us / (8 * options.packet_bytes)
    weight_divisor, weight_by_delay = _WEIGHT_FORMULAS[options.weight]
    return Settings(
        arcs=np.array(arcs, np.int32),
        gateways=gateways,
        sources=data.sources,
        reachable=_reachable_gateways(data, gateways),
        max_admission=data.max_source_mbps * packets_per_mbps / data.flow_counts[data.sources],
        packets_per_mbps=packets_per_mbps,
        v=float(options.v),
        channels=len(data.channels),
        weight_divisor=weight_divisor,
        weight_by_delay=weight_by_delay,
        weighted_choice=options.choice == "weighted",
    )


def _reachable_gateways(data: UtilityData, gateways: Ints) -> Bools2:
    """Return, by flow and gateway, whether the flow may send to the gateway.

    It may if a path leads there. A flow that starts at a gateway sends to that gateway alone.
    """
    component = component_labels(data.signals.links, len(data.mesh.ids))
    reachable: Bools2 = component[data.sources, None] == component[gateways]
    starts_at_gateway = data.is_gateway[data.sources]
    reachable[starts_at_gateway] = data.sources[starts_at_gateway, None] == gateways
    return reachable
