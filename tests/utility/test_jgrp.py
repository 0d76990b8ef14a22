"""JGRP agrees with a plain reading of its paper, and every run has the expected properties.

The expected figures come from reference_jgrp.py, or are worked out in the comments.
"""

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
