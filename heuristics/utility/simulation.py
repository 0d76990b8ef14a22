"""A JGRP run in progress: it provides the kernel's memory, and turns its logs into results."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2, Ints2
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_PACKET_RECORDS
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, link_set_from_rows
from optmesh.formulations.linksets.powers import new_stacks
from optmesh.heuristics.utility.plans import assemble_plan
from optmesh.heuristics.utility.slots import (
    ADMISSION_SLOT,
    ALL_DESTINATIONS,
    COUNTERS,
    DELIVERY_SLOT,
    DESTINATION,
    FLOW,
    HOP_ARC,
    HOP_COLUMNS,
    HOP_COUNT,
    HOP_PACKET,
    NOT_DELIVERED,
    PACKET_COLUMNS,
    PACKET_COUNT,
    SLOT_COUNT,
    Queues,
    Settings,
    run_slots,
)
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.utility.plan import UtilityPlan
from optmesh.problems.verdict import jain_index, round_significant

# A row of the columns that JGRP adds to a table of the result.
Row = dict[str, int | float | str | None]

# One call of the kernel makes about this many tests of an arc against a schedule, or new rows in a
# log. That takes some hundredths of a second, after which the caller can look at the clock.
_STEPS_PER_CALL = 200_000
# This fills the part of a row of chosen link sets that the kernel does not write.
_UNUSED = -1


class PacketCounts(NamedTuple):
    """Totals by flow and destination. ``delay`` sums the slots that the delivered packets took."""

    admitted: Floats2
    delivered: Floats2
    delay: Floats2


class Simulation:
    """The state of a JGRP run, which ``advance`` moves forward a few slots at a time.

    ``schedule_count`` is the paper's M, the number of candidate link sets in each slot.
    """

    def __init__(self, data: UtilityData, settings: Settings, schedule_count: int) -> None:
        self._data = data
        self._settings = settings
        self._schedules = new_stacks(data.signals, schedule_count)
        self._queues = _empty_queues(data, settings)
        # The slots in which each link set has sent, by channel and the bytes of the kernel's row.
        # Bytes are quicker to make than a LinkSet, which matters as there is one for every slot.
        self._slots_used: Counter[tuple[int, bytes]] = Counter()

        # These limits on what a slot can add to the logs allow for the fractions carried over.
        self._max_set_size = len(data.mesh.ids) // 2
        self._max_packets_per_slot = int(settings.max_admission.sum()) + len(settings.sources) + 1
        max_packets_per_arc = int(data.signals.rates[-1] * settings.packets_per_mbps) + 2
        self._max_hops_per_slot = settings.channels * self._max_set_size * max_packets_per_arc
        steps_per_slot = max(
            len(settings.arcs) * schedule_count, self._max_packets_per_slot, self._max_hops_per_slot
        )
        self._slots_per_call = max(1, _STEPS_PER_CALL // steps_per_slot)

    @property
    def slot(self) -> int:
        """The number of slots that have been run."""
        return int(self._queues.counts[SLOT_COUNT])

    def advance(self, end_slot: int) -> int:
        """Run slots towards ``end_slot``, few enough to stay responsive, and return how many."""
        slots = min(self._slots_per_call, end_slot - self.slot)
        queues = self._queues
        packet_rows = queues.counts[PACKET_COUNT] + slots * self._max_packets_per_slot
        hop_rows = queues.counts[HOP_COUNT] + slots * self._max_hops_per_slot
        self._queues = queues._replace(
            packets=_grow_log(queues.packets, packet_rows), hops=_grow_log(queues.hops, hop_rows)
        )

        channels = self._settings.channels
        chosen = np.full((slots * channels, 2 * self._max_set_size), _UNUSED, np.int32)
        run_slots(self._schedules, self._settings, self._queues, chosen)
        row_lengths = (chosen != _UNUSED).sum(axis=1).tolist()
        for row, length in enumerate(row_lengths):
            if length > 0:
                channel = row % channels
                self._slots_used[channel, chosen[row, :length].tobytes()] += 1
        return slots

    def packet_totals(self) -> dict[str, int]:
        """Return the numbers of admitted, delivered and queued packets.

        None is derived from the other two, so that a packet which got lost would show.
        """
        is_delivered = self._packets[:, DELIVERY_SLOT] != NOT_DELIVERED
        return {
            "admitted_packets": len(self._packets),
            "delivered_packets": int(np.count_nonzero(is_delivered)),
            "queued_packets": int(self._queues.length.sum()),
        }

    def count_packets(self) -> PacketCounts:
        """Add up the log of packets by flow and destination."""
        packets = self._packets
        flows, destinations = self._settings.reachable.shape
        cells = packets[:, FLOW] * destinations + packets[:, DESTINATION]

        def total(amounts: Floats | None) -> Floats2:
            sums = np.bincount(cells, weights=amounts, minlength=flows * destinations)
            return sums.reshape(flows, destinations).astype(float)

        is_delivered = packets[:, DELIVERY_SLOT] != NOT_DELIVERED
        delay = np.where(is_delivered, packets[:, DELIVERY_SLOT] - packets[:, ADMISSION_SLOT], 0)
        return PacketCounts(
            admitted=total(None),  # Without amounts, each packet counts as 1.
            delivered=total(is_delivered),
            delay=total(delay),
        )

    def plan(self) -> UtilityPlan:
        """Return the plan with the link sets as they were used, and the delivered packets' hops."""
        delivered_by_flow = self.count_packets().delivered.sum(axis=1)
        return assemble_plan(
            self._data,
            LinkSetPool(self._data.signals),
            flow_rates=delivered_by_flow * self._mbps_per_packet,
            channel_shares=self._channel_shares(),
            flow_traffic=self._delivered_traffic(),
        )

    def metrics(self) -> dict[str, float]:
        """Return the figures that the paper reports, as docs/utility-methods.md defines them."""
        counts = self.count_packets()
        admitted = counts.admitted.sum(axis=1)
        delivered = counts.delivered.sum(axis=1)
        delay = counts.delay.sum(axis=1)
        # By flow, 1 / mean delay. A packet counts as taking at least one slot, and a flow that has
        # delivered nothing gets 0.
        inverse_delay = delivered / np.maximum(np.maximum(delay, delivered), 1)

        metrics = {
            "slots": self.slot,
            "links_kept": len(self._settings.arcs) // 2,
            "admitted_per_slot": round_significant(admitted.sum() / self.slot),
            **self.packet_totals(),
        }
        if delivered.any():
            metrics["mean_delay_slots"] = round_significant(delay.sum() / delivered.sum())
        metrics["jain_throughput"] = jain_index(admitted)
        metrics["jain_delay"] = jain_index(inverse_delay)
        metrics["jain_throughput_per_delay"] = jain_index(admitted * inverse_delay)
        return metrics

    def flow_rows(self) -> list[Row]:
        """Return the columns that JGRP adds to the table of flows."""
        counts = self.count_packets()
        gateway_ids = [self._data.mesh.ids[gateway] for gateway in self._settings.gateways]
        rows = []
        for flow in range(len(self._settings.sources)):
            admitted = counts.admitted[flow]
            delivered = counts.delivered[flow]
            row: Row = {
                "flow": flow,
                "admitted_mbps": round_significant(admitted.sum() * self._mbps_per_packet),
                "admitted_packets": int(admitted.sum()),
                "delivered_packets": int(delivered.sum()),
                "delay_slots": _ratio(counts.delay[flow].sum(), delivered.sum()),
            }
            for index, gateway_id in enumerate(gateway_ids):
                row[f"delivery_to_{gateway_id}"] = _ratio(delivered[index], admitted[index])
            rows.append(row)
        return rows

    def link_rows(self) -> list[Row]:
        """Return the column that JGRP adds to the table of links, for each scheduled arc."""
        names = self._data.signals.arc_ids
        packets_sent = np.bincount(self._hops[:, HOP_ARC], minlength=len(names))
        was_scheduled = self._queues.rate_sums[:, ALL_DESTINATIONS] > 1  # The sums start at 1.
        rows: list[Row] = []
        for arc in np.flatnonzero(was_scheduled):
            source, target = names[arc]
            rows.append({"source": source, "target": target, "packets": int(packets_sent[arc])})
        return rows

    @property
    def _packets(self) -> Ints2:
        """The rows of the log of packets that are in use."""
        return self._queues.packets[: self._queues.counts[PACKET_COUNT]]

    @property
    def _hops(self) -> Ints2:
        """The rows of the log of hops that are in use."""
        return self._queues.hops[: self._queues.counts[HOP_COUNT]]

    @property
    def _mbps_per_packet(self) -> float:
        """The mean rate that one packet amounts to over all slots so far."""
        return 1 / (self._settings.packets_per_mbps * self.slot)

    def _channel_shares(self) -> dict[tuple[int, LinkSet], float]:
        """Return the share of the slots by channel and link set, with the largest first."""
        slots_used: Counter[tuple[int, LinkSet]] = Counter()
        for (channel, row_bytes), slots in self._slots_used.items():
            # Rows that list the same members in a different order become the same link set.
            members = link_set_from_rows(np.frombuffer(row_bytes, np.int32).reshape(-1, 2))
            slots_used[channel, members] += slots
        return {key: slots / self.slot for key, slots in slots_used.most_common()}

    def _delivered_traffic(self) -> dict[tuple[int, int], float]:
        """Return the Mb/s by flow and arc, counting only the hops of delivered packets."""
        arc_count = len(self._data.signals.arcs)
        packet_of_hop = self._packets[self._hops[:, HOP_PACKET]]
        is_delivered = packet_of_hop[:, DELIVERY_SLOT] != NOT_DELIVERED
        # Flow and arc are packed into one number, so that NumPy can count the pairs quickly.
        pairs = packet_of_hop[:, FLOW].astype(np.int64) * arc_count + self._hops[:, HOP_ARC]
        pairs = pairs[is_delivered]
        distinct_pairs, hop_counts = np.unique(pairs, return_counts=True)
        traffic = {}
        for pair, hop_count in zip(distinct_pairs, hop_counts, strict=True):
            flow, arc = divmod(int(pair), arc_count)
            traffic[flow, arc] = hop_count * self._mbps_per_packet
        return traffic


def _empty_queues(data: UtilityData, settings: Settings) -> Queues:
    """Return the state before the first slot. The logs get their rows from ``_grow_log``."""
    routers = len(data.mesh.ids)
    destinations = len(settings.gateways)
    arcs = len(data.signals.arcs)
    return Queues(
        length=np.zeros((routers, destinations), np.int32),
        first=np.zeros((routers, destinations), np.int32),
        last=np.zeros((routers, destinations), np.int32),
        packets=np.zeros((0, PACKET_COLUMNS), np.int32),
        hops=np.zeros((0, HOP_COLUMNS), np.int32),
        counts=np.zeros(COUNTERS, np.int64),
        flow_credit=np.zeros(len(settings.sources)),
        arc_credit=np.zeros(arcs),
        rate_sums=np.ones((arcs, destinations + 1)),  # Weights are divided by them, so not 0.
    )


def _grow_log(log: Ints2, rows: int) -> Ints2:
    """Return the log if it has this many rows, and else a copy with room for twice as many."""
    if rows <= len(log):
        return log
    if rows > MAX_PACKET_RECORDS:
        raise InputError(
            f"the run needs more than the limit of {MAX_PACKET_RECORDS:,} packets or hops; "
            "choose fewer slots or larger packets",
            ("jgrp",),
        )
    larger = np.empty((min(2 * rows, MAX_PACKET_RECORDS), log.shape[1]), np.int32)
    larger[: len(log)] = log
    return larger


def _ratio(part: float, whole: float) -> float | None:
    """Return a rounded quotient, or None if the divisor is 0."""
    return round_significant(part / whole) if whole else None
