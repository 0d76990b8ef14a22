"""JGRP agrees with a plain reading of its paper, and every run has the expected properties.

The expected figures come from reference_jgrp.py, or are worked out in the comments.
"""

import math
from statistics import fmean
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.heuristics.utility.jgrp import Weight
from optmesh.heuristics.utility.pruning import prune_links
from optmesh.network.signals import sinr_model_of
from tests.support import with_changes
from tests.utility import cases
from tests.utility.cases import line
from tests.utility.reference_jgrp import ReferenceJgrp

WEIGHTS = get_args(Weight)


def kept_links(document, neighbours=None):
    """Return the links that Algorithm 1 keeps, as pairs of router ids."""
    signals = sinr_model_of(optmesh.Instance(**document).network)
    return [signals.arc_ids[2 * link] for link in prune_links(signals, neighbours)]


def added_metrics(document, **options):
    """Return the metrics that the option ``flow_metrics`` adds. It must change nothing else."""
    instance = optmesh.Instance(**document)
    plain = optmesh.solve(instance, "jgrp", **options)
    result = optmesh.solve(instance, "jgrp", flow_metrics=True, **options)
    assert result.plan == plain.plan
    assert plain.metrics.items() <= result.metrics.items()
    return {name: value for name, value in result.metrics.items() if name not in plain.metrics}


@pytest.mark.parametrize(
    ("weight", "choice", "schedules", "channels"),
    [
        *((weight, "rate", 4, 1) for weight in WEIGHTS),
        ("backlog", "weighted", 8, 1),
        ("rate-delay", "rate", 5, 2),
    ],
)
def test_the_compiled_run_equals_the_reference(weight, choice, schedules, channels):
    instance = optmesh.generate(
        kind="utility", routers=9, radios=channels, channels=channels, seed=2
    )
    options = {"weight": weight, "choice": choice, "schedules": schedules}
    flows = optmesh.solve(instance, "jgrp", slots=60, **options).flows
    document = instance.to_dict()
    reference = ReferenceJgrp(document, kept_links(document), channels=channels, **options)
    reference.run(slots=60)

    assert flows["admitted_packets"].tolist() == reference.admitted
    assert flows["delivered_packets"].tolist() == [len(delays) for delays in reference.delays]
    total_delays = flows["delay_slots"].fillna(0) * flows["delivered_packets"]
    assert total_delays.tolist() == pytest.approx([sum(delays) for delays in reference.delays])


@pytest.mark.parametrize(("weight", "channels"), [("backlog", 1), ("rate", 2)])
def test_the_metrics_of_each_flow_equal_the_reference(weight, channels):
    # In this layout, some sources have no link to a gateway.
    document = optmesh.generate(
        kind="utility", radios=channels, channels=channels, seed=1
    ).to_dict()
    options = {"weight": weight, "choice": "rate", "schedules": 4}
    links = kept_links(document)
    reference = ReferenceJgrp(document, links, channels=channels, **options)
    reference.run(slots=100)

    points = {node["id"]: (node["x"], node["y"]) for node in document["network"]["nodes"]}

    def position(flow):
        source = points[reference.sources[flow]]
        first, second = (math.dist(source, points[gateway]) for gateway in reference.gateways)
        return first - second

    expected = {}
    indirect_deliveries = []
    for number, flow in enumerate(sorted(range(len(reference.sources)), key=position), start=1):
        delays = reference.delays[flow]
        expected[f"throughput_{number}"] = reference.admitted[flow] / 100
        expected[f"delivered_{number}"] = len(delays)
        if delays:
            expected[f"delay_{number}"] = fmean(delays)
        for gateway_number, gateway in enumerate(reference.gateways, start=1):
            share = reference.received_by[flow, gateway] / reference.sent_to[flow, gateway]
            expected[f"percent_{number}_to_{gateway_number}"] = 100 * share
        source = reference.sources[flow]
        if all((source, gateway) not in reference.arcs for gateway in reference.gateways):
            indirect_deliveries.append(len(delays))
    expected["indirect_flows"] = len(indirect_deliveries)
    expected["delivered_per_indirect_flow"] = fmean(indirect_deliveries)

    assert added_metrics(document, slots=100, **options) == pytest.approx(expected)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    weight=st.sampled_from(WEIGHTS),
    slots=st.integers(1, 400),
    schedules=st.integers(1, 9),
)
def test_packets_are_conserved_and_the_plan_is_what_was_delivered(seed, weight, slots, schedules):
    instance = optmesh.Instance(**cases.random_instance(seed, 3 + seed % 9))
    result = optmesh.solve(instance, "jgrp", weight=weight, slots=slots, schedules=schedules)
    history = result.history.dropna(subset="slot")
    flows = result.flows
    assert history["slot"].iloc[-1] == slots
    assert history.eval("admitted_packets == delivered_packets + queued_packets").all()
    assert flows["admitted_packets"].sum() == result.metrics["admitted_packets"]
    # A packet has 1,470 bytes, and a slot lasts 625 microseconds.
    delivered_mbps = flows["delivered_packets"] * 1470 * 8 / (slots * 625)
    assert flows["rate_mbps"].tolist() == pytest.approx(delivered_mbps.tolist())
    assert result.objective <= optmesh.solve(instance).bound * (1 + 1e-6)
    assert optmesh.Result(**result.to_dict()) == result


def test_one_link_worked_by_hand():
    # Slot 0 admits 10 packets. Then 54 Mb/s move 2.87 packets a slot, so slots 1, 2 and 3 deliver
    # 2, 3 and 3 of them.
    instance = optmesh.Instance(**line({"g": 0, "a": 100}, "a", max_source_mbps=190))
    result = optmesh.solve(instance, "jgrp", slots=4)
    (flow,) = result.flows.to_dict("records")
    assert flow["delivered_packets"] == 8
    assert flow["delay_slots"] == (2 * 1 + 3 * 2 + 3 * 3) / 8
    assert flow["delivery_to_g"] == pytest.approx(8 / flow["admitted_packets"])
    assert result.links[["packets", "airtime"]].to_numpy().tolist() == [[8, 0.75]]


def test_the_metrics_of_each_flow_worked_by_hand():
    # The flows are listed from the far end, so their numbers are the other way round: the flow from
    # g is the first, and that from b, which has no link to g, is the last. In slot 0, each admits
    # 10 packets, and those of g arrive at once. In slot 1, g admits 10 more and the others 30 / 10.
    # Only the link from a to g has a backlog then, and it delivers 2 packets.
    document = line({"g": 0, "a": 100, "b": 200}, "bag", max_source_mbps=190)
    assert added_metrics(document, slots=2) == pytest.approx(
        {
            "throughput_1": 20 / 2,
            "delivered_1": 20,
            "delay_1": 0,
            "percent_1_to_1": 100,
            "throughput_2": 13 / 2,
            "delivered_2": 2,
            "delay_2": 1,
            "percent_2_to_1": 100 * 2 / 13,
            "throughput_3": 13 / 2,
            "delivered_3": 0,
            "percent_3_to_1": 0,
            "indirect_flows": 1,
            "delivered_per_indirect_flow": 0,
        }
    )


def test_a_flow_has_no_percentage_for_a_gateway_that_it_cannot_reach():
    # There are three islands, each with a gateway, and c is alone. The distances from g less those
    # from the nearest other gateway are -800 m for a, 1,000 m for b and 2,000 m for c.
    positions = {"g": 0, "a": 100, "h": 1000, "b": 1100, "i": 2000, "c": 3000}
    metrics = added_metrics(line(positions, "cba", gateways="ghi"), slots=20)
    percentages = {name for name in metrics if name.startswith("percent")}
    assert percentages == {"percent_1_to_1", "percent_2_to_2"}
    assert metrics["throughput_3"] == 0


def test_a_flow_that_delivers_nothing_makes_the_objective_0(cli):
    optmesh.Instance(**line({"g": 0, "a": 100}, "a")).save("pair.json")
    ran = cli("solve", "pair.json", "--method", "jgrp", "--set", "slots=1", "--out", "result.json")
    assert ran.status == 0
    assert optmesh.load_result("result.json").objective == 0


def test_the_jain_indices_follow_from_the_table_of_flows():
    result = optmesh.solve("utility-random-10", "jgrp", slots=2000, weight="rate")
    admitted = result.flows["admitted_mbps"]
    delay = result.flows["delay_slots"]
    samples = {"throughput": admitted, "delay": 1 / delay, "throughput_per_delay": admitted / delay}
    flow_count = 8
    for name, values in samples.items():
        jain_index = values.sum() ** 2 / (flow_count * (values**2).sum())  # Equation 19.
        assert result.metrics[f"jain_{name}"] == pytest.approx(jain_index)


def test_a_run_that_is_cut_short_keeps_its_slots():
    result = optmesh.solve("utility-random-20", "jgrp", slots=10**8, time_limit=0.5)
    assert 0 < result.metrics["slots"] < 10**8
    assert "ended early" in result.notes[0]


def test_a_run_with_too_many_packets_is_refused():
    with pytest.raises(optmesh.InputError, match="limit of 50,000,000 packets"):
        optmesh.solve("utility-random-10", "jgrp", packet_bytes=1, slot_us=1e6)


def test_algorithm_1_worked_by_hand():
    positions = {"g": 0, "a": 10, "b": 25, "c": 45, "d": 1000, "e": 1010}
    document = with_changes(line(positions, "a"), {"network.range_m": 2000})
    # g-a and d-e are each other's first choice. b then finds a with one link, and c finds b with
    # one. The strongest link between the islands is c-d.
    assert kept_links(document, 1) == [("g", "a"), ("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")]
    # With two choices each, g's second is b, c's is a, and that of d and e is c.
    added = set(kept_links(document, 2)) - set(kept_links(document, 1))
    assert added == {("g", "b"), ("a", "c"), ("c", "e")}
    # With five choices each, all 15 pairs of the six routers are linked.
    assert len(kept_links(document, 5)) == 15
