"""JGRP against a plain reading of its paper, and the properties of any run."""

from collections import Counter, defaultdict, deque
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.heuristics.utility.jgrp import Weight
from optmesh.heuristics.utility.pruning import prune
from optmesh.network.signals import sinr_model_of
from tests import listing
from tests.support import edited
from tests.utility import cases
from tests.utility.cases import line

WEIGHTS = get_args(Weight)


def kept_links(document, neighbours=None):
    signals = sinr_model_of(optmesh.Instance(**document).network)
    return [signals.names[2 * link] for link in prune(signals, neighbours)]


def plain_jgrp(document, weight, choice, schedules, channels, slots):
    """The packets admitted by flow, and the delays of those delivered."""
    network, sources = document["network"], [f["source"] for f in document["problem"]["flows"]]
    gateways = [node["id"] for node in network["nodes"] if node["gateway"]]
    arcs = [arc for link in kept_links(document) for arc in (link, link[::-1])]
    queues, credit, sums = defaultdict(deque), Counter(), defaultdict(lambda: 1)
    admitted, delays = [0] * len(sources), [[] for _ in sources]
    for slot in range(slots):
        goal, worth = {}, {}
        for a, b in arcs:
            goal[a, b] = d = max(gateways, key=lambda d: len(queues[a, d]) - len(queues[b, d]))
            if (backlog := len(queues[a, d]) - len(queues[b, d])) > 0:
                backlog *= slot - queues[a, d][0][1] if "delay" in weight else 1
                key = (a, b, d) if "gateway" in weight else (a, b)
                worth[a, b] = backlog / sums[key] if "rate" in weight else backlog
        order = sorted(worth, key=lambda arc: -worth[arc])
        sets, waiting = [[(*arc, 54)] for arc in order[:schedules]], order[schedules:]
        for rate in sorted(listing.TABLE, reverse=True):
            for arc in list(waiting):
                for one in sets:
                    free = not any(router in other for other in one for router in arc)
                    if free and listing.least_powers(network, [*one, (*arc, rate)]) is not None:
                        one.append((*arc, rate))
                        waiting = [other for other in waiting if other != arc]
        goals = [min(gateways, key=lambda d: len(queues[source, d])) for source in sources]
        lengths = [len(queues[key]) for key in zip(sources, goals, strict=True)]
        if choice == "rate":
            worth = defaultdict(lambda: 1)
        moving = []
        for dealt in filter(None, (sets[channel::channels] for channel in range(channels))):
            for a, b, rate in max(dealt, key=lambda one: sum(r * worth[a, b] for a, b, r in one)):
                sums[a, b] += rate
                sums[a, b, goal[a, b]] += rate
                whole, credit[a, b] = divmod(credit[a, b] + rate * (625 / (8 * 1470)), 1)
                queue = queues[a, goal[a, b]]
                moving += [
                    (b, goal[a, b], queue.popleft()) for _ in range(min(int(whole), len(queue)))
                ]
        for router, d, (flow, born) in moving:
            if router == d:
                delays[flow].append(slot - born)
            else:
                queues[router, d].append((flow, born))
        for flow, (source, d, length) in enumerate(zip(sources, goals, lengths, strict=True)):
            most = 188.16 * (625 / (8 * 1470))
            whole, credit[flow] = divmod(
                credit[flow] + min(most, 30 / length if length else most), 1
            )
            queues[source, d].extend([(flow, slot)] * int(whole))
            admitted[flow] += int(whole)
    return admitted, delays


@pytest.mark.parametrize(
    ("weight", "choice", "schedules", "channels"),
    [
        *((weight, "rate", 4, 1) for weight in WEIGHTS),
        ("backlog", "weighted", 8, 1),
        ("rate-delay", "rate", 5, 2),
    ],
)
def test_the_compiled_run_equals_a_plain_one(weight, choice, schedules, channels):
    instance = optmesh.generate(
        kind="utility", routers=9, radios=channels, channels=channels, seed=2
    )
    options = {"weight": weight, "choice": choice, "schedules": schedules, "slots": 60}
    flows = optmesh.solve(instance, "jgrp", **options).flows
    admitted, delays = plain_jgrp(instance.to_dict(), channels=channels, **options)
    assert flows["admitted_packets"].tolist() == admitted
    assert flows["delivered_packets"].tolist() == [len(own) for own in delays]
    waited = flows["delay_slots"].fillna(0) * flows["delivered_packets"]
    assert waited.tolist() == pytest.approx([sum(own) for own in delays])


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(WEIGHTS), st.integers(1, 400), st.integers(1, 9))
def test_packets_are_conserved_and_the_plan_is_what_was_delivered(seed, weight, slots, schedules):
    instance = optmesh.Instance(**cases.random_instance(seed, 3 + seed % 9))
    result = optmesh.solve(instance, "jgrp", weight=weight, slots=slots, schedules=schedules)
    history, flows = result.history.dropna(subset="slot"), result.flows
    assert history["slot"].iloc[-1] == slots
    assert history.eval("admitted_packets == delivered_packets + queued_packets").all()
    assert flows["admitted_packets"].sum() == result.metrics["admitted_packets"]
    delivered_mbps = flows["delivered_packets"] * 1470 * 8 / (slots * 625)
    assert flows["rate_mbps"].tolist() == pytest.approx(delivered_mbps.tolist())
    assert result.objective <= optmesh.solve(instance).bound * (1 + 1e-6)
    assert optmesh.Result(**result.to_dict()) == result


def test_one_link_worked_by_hand():
    # Slot 0 admits 10 packets. Then 54 Mb/s move 2.87 packets a slot: 2, 3 and 3.
    instance = optmesh.Instance(**line({"g": 0, "a": 100}, "a", max_source_mbps=190))
    result = optmesh.solve(instance, "jgrp", slots=4)
    (flow,) = result.flows.to_dict("records")
    assert (flow["delivered_packets"], flow["delay_slots"]) == (8, (2 + 3 * 2 + 3 * 3) / 8)
    assert flow["delivery_to_g"] == pytest.approx(8 / flow["admitted_packets"])
    assert result.links[["packets", "airtime"]].to_numpy().tolist() == [[8, 0.75]]


def test_a_flow_that_delivers_nothing_gives_0(cli):
    optmesh.Instance(**line({"g": 0, "a": 100}, "a")).save("pair.json")
    ran = cli("solve", "pair.json", "--method", "jgrp", "--set", "slots=1", "--out", "result.json")
    assert (ran.status, optmesh.load_result("result.json").objective) == (0, 0)


def test_the_jain_indices_are_of_the_flows_table():
    result = optmesh.solve("utility-random-10", "jgrp", slots=2000, weight="rate")
    admitted, delay = result.flows["admitted_mbps"], result.flows["delay_slots"]
    samples = {"throughput": admitted, "delay": 1 / delay, "throughput_per_delay": admitted / delay}
    for name, x in samples.items():
        assert result.metrics[f"jain_{name}"] == pytest.approx(x.sum() ** 2 / 8 / (x**2).sum())


def test_a_run_that_is_cut_short_keeps_its_slots():
    result = optmesh.solve("utility-random-20", "jgrp", slots=10**8, time_limit=0.5)
    assert 0 < result.metrics["slots"] < 10**8
    assert "ended early" in result.notes[0]


def test_a_flood_of_packets_is_refused():
    with pytest.raises(optmesh.InputError, match="limit of 50,000,000 packets"):
        optmesh.solve("utility-random-10", "jgrp", packet_bytes=1, slot_us=1e6)


def test_algorithm_1_worked_by_hand():
    places = {"g": 0, "a": 10, "b": 25, "c": 45, "d": 1000, "e": 1010}
    document = edited(line(places, "a"), {"network.range_m": 2000})
    # g-a and d-e are each other's first choice. b then finds a with one link, and c finds b with
    # one. The strongest link between the islands is c-d.
    assert kept_links(document, 1) == [("g", "a"), ("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")]
    # With two choices each, g's second is b, c's is a, and that of d and e is c.
    added = set(kept_links(document, 2)) - set(kept_links(document, 1))
    assert added == {("g", "b"), ("a", "c"), ("c", "e")}
    assert len(kept_links(document, 5)) == 15
