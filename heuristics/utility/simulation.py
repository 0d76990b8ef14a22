"""A JGRP run as it goes on: its memory, and what it has counted."""

from collections import Counter

import numpy as np

from optmesh.base.arrays import Floats, Ints2
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_PACKET_RECORDS
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, link_set_from_rows
from optmesh.formulations.linksets.powers import new_stacks
from optmesh.heuristics.utility import slots
from optmesh.heuristics.utility.plans import written
from optmesh.heuristics.utility.slots import ARRIVED, BORN, FLOW, GOAL, HOPS, PACKETS, SLOTS
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.utility.plan import UtilityPlan
from optmesh.problems.verdict import jain_index, round_significant

Rows = list[dict[str, int | float | str | None]]

_CHECKS_AT_ONCE = 200_000  # Of an arc against a schedule; they take some hundredths of a second.


class Simulation:
    def __init__(self, data: UtilityData, rules: slots.Rules, schedules: int) -> None:
        self._data, self._rules = data, rules
        self._sets = new_stacks(data.signals, schedules)
        by_goal, arcs = (len(data.gateways), len(rules.gateways)), len(data.signals.arcs)
        self._queues = slots.Queues(
            *(
                np.zeros(by_goal, np.int32),
                np.zeros(by_goal, np.int32),
                np.zeros(by_goal, np.int32),
            ),
            packets=np.zeros((0, 5), np.int32),
            hops=np.zeros((0, 2), np.int32),
            counts=np.zeros(3, np.int64),
            flow_credit=np.zeros(len(rules.sources)),
            arc_credit=np.zeros(arcs),
            rate_sums=np.ones((arcs, len(rules.gateways) + 1)),
        )
        self._turns: Counter[tuple[int, bytes]] = Counter()
        self._widest = len(data.gateways) // 2
        self._most_packets = int(rules.most_admitted.sum()) + len(rules.sources) + 1
        per_arc = int(data.signals.rates[-1] * rules.packets_per_mbps) + 2
        self._most_hops = rules.channels * self._widest * per_arc
        burden = max(len(rules.arcs) * schedules, self._most_packets, self._most_hops)
        self._stride = max(1, _CHECKS_AT_ONCE // burden)

    @property
    def slot(self) -> int:
        """How many slots have been run."""
        return int(self._queues.counts[SLOTS])

    def advance(self, until: int) -> None:
        """Run some more slots, few enough to stay responsive."""
        count, queues = min(self._stride, until - self.slot), self._queues
        self._queues = queues._replace(
            packets=_with_room(queues.packets, queues.counts[PACKETS] + count * self._most_packets),
            hops=_with_room(queues.hops, queues.counts[HOPS] + count * self._most_hops),
        )
        chosen = np.full((count * self._rules.channels, 2 * self._widest), -1, np.int32)
        slots.run_slots(self._sets, self._rules, self._queues, chosen)
        for row, size in enumerate((chosen >= 0).sum(axis=1).tolist()):
            if size:
                self._turns[row % self._rules.channels, chosen[row, :size].tobytes()] += 1

    def totals(self) -> dict[str, int]:
        """Each is counted on its own, so that a lost packet would show."""
        return {
            "admitted_packets": len(self._packets),
            "delivered_packets": int(np.count_nonzero(self._packets[:, ARRIVED] >= 0)),
            "queued_packets": int(self._queues.length.sum()),
        }

    def plan(self) -> UtilityPlan:
        """The link sets as they were used, and the hops of the packets that were delivered."""
        turns: Counter[tuple[int, LinkSet]] = Counter()
        for (channel, members), count in self._turns.items():
            turns[channel, link_set_from_rows(np.frombuffer(members, np.int32).reshape(-1, 2))] += (
                count
            )
        packets, arcs = self._packets[self._hops[:, 0]], len(self._data.signals.arcs)
        keys = (packets[:, FLOW].astype(np.int64) * arcs + self._hops[:, 1])[
            packets[:, ARRIVED] >= 0
        ]
        keys, counts = np.unique(keys, return_counts=True)
        return written(
            self._data,
            LinkSetPool(self._data.signals),
            self._counted()[1].sum(axis=1) * self._mbps_per_packet,
            {turn: count / self.slot for turn, count in turns.most_common()},
            {
                divmod(int(k), arcs): n * self._mbps_per_packet
                for k, n in zip(keys, counts, strict=True)
            },
        )

    def metrics(self) -> dict[str, float]:
        admitted, delivered, waited = (table.sum(axis=1) for table in self._counted())
        # A flow with nothing delivered has waited for ever, and none less than a slot.
        promptness = delivered / np.maximum(np.maximum(waited, delivered), 1)
        delay = (
            {"mean_delay_slots": round_significant(waited.sum() / delivered.sum())}
            if delivered.any()
            else {}
        )
        return {
            "slots": self.slot,
            "links_kept": len(self._rules.arcs) // 2,
            "admitted_per_slot": round_significant(admitted.sum() / self.slot),
            **self.totals(),
            **delay,
            "jain_throughput": jain_index(admitted),
            "jain_delay": jain_index(promptness),
            "jain_throughput_per_delay": jain_index(admitted * promptness),
        }

    def flow_rows(self) -> Rows:
        goals = [self._data.mesh.ids[gateway] for gateway in self._rules.gateways]
        return [
            {
                "flow": flow,
                "admitted_mbps": round_significant(admitted.sum() * self._mbps_per_packet),
                "admitted_packets": int(admitted.sum()),
                "delivered_packets": int(delivered.sum()),
                "delay_slots": _ratio(waited.sum(), delivered.sum()),
                **{
                    f"delivery_to_{goal}": _ratio(arrived, sent)
                    for goal, arrived, sent in zip(goals, delivered, admitted, strict=True)
                },
            }
            for flow, (admitted, delivered, waited) in enumerate(zip(*self._counted(), strict=True))
        ]

    def link_rows(self) -> Rows:
        names = self._data.signals.names
        sent = np.bincount(self._hops[:, 1], minlength=len(names))
        return [
            {"source": names[arc][0], "target": names[arc][1], "packets": int(sent[arc])}
            for arc in np.flatnonzero(self._queues.rate_sums[:, -1] > 1)
        ]

    @property
    def _packets(self) -> Ints2:
        return self._queues.packets[: self._queues.counts[PACKETS]]

    @property
    def _hops(self) -> Ints2:
        return self._queues.hops[: self._queues.counts[HOPS]]

    @property
    def _mbps_per_packet(self) -> float:
        return 1 / (self._rules.packets_per_mbps * self.slot)

    def _counted(self) -> list[Floats]:
        """Flows by goals: the packets admitted, those delivered, and the slots that those took."""
        packets, (flows, goals) = self._packets, self._rules.reachable.shape
        delivered = packets[:, ARRIVED] >= 0
        return [
            np.bincount(packets[:, FLOW] * goals + packets[:, GOAL], amount, flows * goals)
            .reshape(flows, goals)
            .astype(float)
            for amount in (None, delivered, delivered * (packets[:, ARRIVED] - packets[:, BORN]))
        ]


def _with_room(log: Ints2, rows: int) -> Ints2:
    if rows <= len(log):
        return log
    if rows > MAX_PACKET_RECORDS:
        raise InputError(
            f"the run needs more than the limit of {MAX_PACKET_RECORDS:,} packets or hops; "
            "set fewer slots or larger packets",
            ("jgrp",),
        )
    larger = np.empty((min(2 * rows, MAX_PACKET_RECORDS), log.shape[1]), np.int32)
    larger[: len(log)] = log
    return larger


def _ratio(part: float, whole: float) -> float | None:
    return round_significant(part / whole) if whole else None
