"""JGRP in plain Python, written from its paper, as a reference for the compiled version.

An arc is a pair of router ids, and a transmission is a triple of sender, receiver and rate. It
takes the paper's parameters, and assumes that every arc can carry 54 Mb/s alone.
"""

from collections import Counter, defaultdict, deque
from typing import NamedTuple

from tests import listing

V = 30
PACKETS_PER_MBPS = 625 / (8 * 1470)  # In a slot of 625 microseconds, with 1,470 bytes per packet.
MAX_ADMISSION = 188.16 * PACKETS_PER_MBPS
HIGHEST_RATE = 54


class Packet(NamedTuple):
    flow: int
    admission_slot: int


class ReferenceJgrp:
    """A run. By flow, ``admitted`` counts packets, and ``delays`` has each delivery's slots.

    By flow and gateway, ``sent_to`` and ``received_by`` count the admitted and delivered packets.
    """

    def __init__(self, document, links, weight, choice, schedules, channels):
        self.network = document["network"]
        self.sources = [flow["source"] for flow in document["problem"]["flows"]]
        self.gateways = [node["id"] for node in self.network["nodes"] if node["gateway"]]
        self.arcs = []
        for first, second in links:
            self.arcs += [(first, second), (second, first)]
        self.weight = weight
        self.choice = choice
        self.schedule_count = schedules
        self.channels = channels

        self.queues = defaultdict(deque)  # By router and gateway.
        self.rate_sums = defaultdict(lambda: 1)  # By arc, and also by arc and gateway.
        self.arc_credit = Counter()
        self.flow_credit = Counter()
        self.admitted = [0] * len(self.sources)
        self.delays = [[] for _ in self.sources]
        self.sent_to = Counter()
        self.received_by = Counter()

    def run(self, slots):
        for slot in range(slots):
            destinations, weights = self.weigh_arcs(slot)
            schedules = self.build_schedules(weights)
            admissions = [self.control_rate(source) for source in self.sources]
            in_flight = []
            for channel in range(self.channels):
                candidates = schedules[channel :: self.channels]
                if candidates:
                    in_flight += self.transmit(
                        self.best_schedule(candidates, weights), destinations
                    )
            self.receive(in_flight, slot)
            self.admit(admissions, slot)

    def backlog(self, sender, receiver, gateway):
        return len(self.queues[sender, gateway]) - len(self.queues[receiver, gateway])

    def weigh_arcs(self, slot):
        """Return the gateway and the weight of each arc with a backlog (equations 6, 14 to 18)."""
        destinations = {}
        weights = {}
        for sender, receiver in self.arcs:
            backlogs = {
                gateway: self.backlog(sender, receiver, gateway) for gateway in self.gateways
            }
            gateway = max(backlogs, key=backlogs.get)
            weight = backlogs[gateway]
            if weight <= 0:
                continue
            if "delay" in self.weight:
                weight *= slot - self.queues[sender, gateway][0].admission_slot
            if "gateway-rate" in self.weight:
                weight /= self.rate_sums[sender, receiver, gateway]
            elif "rate" in self.weight:
                weight /= self.rate_sums[sender, receiver]
            destinations[sender, receiver] = gateway
            weights[sender, receiver] = weight
        return destinations, weights

    def build_schedules(self, weights):
        """Return the slot's candidate link sets (Algorithm 2, steps 2 to 16)."""
        heaviest_first = sorted(weights, key=lambda arc: -weights[arc])
        schedules = [[(*arc, HIGHEST_RATE)] for arc in heaviest_first[: self.schedule_count]]
        waiting = heaviest_first[self.schedule_count :]
        for rate in sorted(listing.TABLE, reverse=True):
            placed = set()
            for arc in waiting:
                transmission = (*arc, rate)
                for schedule in schedules:
                    if not listing.routers_of(schedule).isdisjoint(arc):
                        continue
                    if listing.least_powers(self.network, [*schedule, transmission]) is not None:
                        schedule.append(transmission)
                        placed.add(arc)
            waiting = [arc for arc in waiting if arc not in placed]
        return schedules

    def best_schedule(self, schedules, weights):
        """Return the link set that gets a channel's slot (Algorithm 2, step 21)."""

        def score(schedule):
            if self.choice == "weighted":
                return sum(rate * weights[sender, receiver] for sender, receiver, rate in schedule)
            return sum(rate for _, _, rate in schedule)

        return max(schedules, key=score)

    def control_rate(self, source):
        """Return the gateway that a flow chooses, and the packets that it admits (equation 5)."""
        gateway = min(self.gateways, key=lambda gateway: len(self.queues[source, gateway]))
        length = len(self.queues[source, gateway])
        if length == 0:
            return gateway, MAX_ADMISSION
        return gateway, min(MAX_ADMISSION, V / length)

    def transmit(self, schedule, destinations):
        """Take the packets that a link set sends from their queues, and say where they go."""
        in_flight = []
        for sender, receiver, rate in schedule:
            gateway = destinations[sender, receiver]
            self.rate_sums[sender, receiver] += rate
            self.rate_sums[sender, receiver, gateway] += rate
            credit = self.arc_credit[sender, receiver] + rate * PACKETS_PER_MBPS
            self.arc_credit[sender, receiver] = credit % 1
            queue = self.queues[sender, gateway]
            for _ in range(min(int(credit), len(queue))):
                in_flight.append((receiver, gateway, queue.popleft()))
        return in_flight

    def receive(self, in_flight, slot):
        for router, gateway, packet in in_flight:
            if router == gateway:
                self.delays[packet.flow].append(slot - packet.admission_slot)
                self.received_by[packet.flow, gateway] += 1
            else:
                self.queues[router, gateway].append(packet)

    def admit(self, admissions, slot):
        for flow, (gateway, amount) in enumerate(admissions):
            credit = self.flow_credit[flow] + amount
            self.flow_credit[flow] = credit % 1
            queue = self.queues[self.sources[flow], gateway]
            for _ in range(int(credit)):
                queue.append(Packet(flow=flow, admission_slot=slot))
                self.admitted[flow] += 1
                self.sent_to[flow, gateway] += 1
