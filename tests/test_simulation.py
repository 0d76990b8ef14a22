"""Plans on packets. The tests that need ns-3 are skipped where it is absent."""

import importlib.metadata
import importlib.util
from collections import Counter
from numbers import Real

import pandas as pd
import pytest

import optmesh
from optmesh.simulation import running
from optmesh.simulation.flows import flows_of
from optmesh.simulation.script import Conditions, order_for
from tests.capacity import brute_force
from tests.support import SAMPLES, chain, edited

needs_ns3 = pytest.mark.skipif(not importlib.util.find_spec("ns"), reason="needs the extra ns3")

# 802.11a at 12 Mb/s: 1,536 bytes take 257 symbols and the ACK 3, each after 20 µs of preamble.
# With DIFS, 7.5 slots of back-off and SIFS, 1,472 bytes of payload take 1,197.5 µs.
AT_12 = 1472 * 8 / (20 + 4 * 257 + 20 + 4 * 3 + 34 + 7.5 * 9 + 16)
DOWN = {"uplink_mbps": [0, 0], "downlink_mbps": [0, 100], "objective": "fair"}


def planned(changes, method="auto", **settings):
    document = edited(chain(**DOWN | settings), changes)
    return optmesh.solve(optmesh.Instance(**document), method)


def total(result, **conditions):
    return optmesh.simulate(result, **{"seconds": 2, "load": 2} | conditions)[
        "delivered_mbps"
    ].sum()


@needs_ns3
def test_one_saturated_link():
    lone = {"routers": 2, "channels": 1}
    at_12 = planned({"network.rate_mbps": 9.8338}, **lone)
    assert total(at_12) == pytest.approx(AT_12, rel=0.02)
    # Each direction has its own usable rate, whatever PHY rate lies above it.
    for rate in 0.5, 12, 25:
        changes = {"network.links.0.reverse_rate_mbps": rate}
        up = planned(changes, **lone, uplink_mbps=[0, 100], downlink_mbps=[0, 0])
        assert total(up, seconds=4) == pytest.approx(rate, rel=0.03)
    slow = planned({"network.rate_mbps": 0.04}, **lone)
    assert optmesh.simulate(slow, load=0.5)["delivery_ratio"].item() == 1


@needs_ns3
@pytest.mark.parametrize(
    ("channels", "reach", "links"),
    [(1, {"hops": 1}, 1), (2, {"hops": 1}, 2), (1, {"range_m": 700}, 1), (1, {"range_m": 10}, 2)],
)
def test_two_links_share_a_channel_where_they_conflict(channels, reach, links):
    """a - g ... h - b. By hops, an idle link joins the two gateways."""
    pairs = [("a", "g"), ("b", "c"), *[("a", "b")] * ("hops" in reach)]
    changes = {"network.links": [{"source": a, "target": b} for a, b in pairs]}
    changes |= {"network.nodes.0.gateway": False, "network.rate_mbps": 9.8338}
    changes |= {"network.nodes.1.gateway": True, "network.nodes.2.gateway": True}
    result = planned(changes, routers=4, radios=1, channels=channels, interference=reach)
    assert result.metrics["throughput_mbps"] == pytest.approx(links * AT_12, rel=1e-4)
    assert total(result) == pytest.approx(links * AT_12, rel=0.1)


@needs_ns3
def test_a_cable_carries_its_rate_each_way():
    changes = {"network.links.0.wired": True, "network.links.0.reverse_rate_mbps": 3}
    result = planned(changes, routers=2, uplink_mbps=[0, 100], objective="throughput")
    table = optmesh.simulate(result, seconds=2, load=2)
    assert table["delivered_mbps"].tolist() == pytest.approx([3, 12], rel=0.03)


@needs_ns3
def test_a_light_load_arrives_and_a_seed_repeats(cli):
    optmesh.solve("capacity-grid-4x4", work_limit=1).save("plan.json")
    ran = cli("simulate", "plan.json", "--seconds", 2, "--load", 0.2, "--out", "flows.csv", "-q")
    assert (ran.status, "Jain index" in ran.out) == (0, True)
    table = pd.read_csv("flows.csv")
    assert table["offered_mbps"].sum() == pytest.approx(0.2 * 48)
    assert table["delivered_mbps"].sum() >= 0.99 * 0.2 * 48
    assert table["delay_ms"].between(0.3, 50).all()
    other = optmesh.simulate("plan.json", seconds=2, load=0.2, seed=1)
    assert not other["delay_ms"].equals(table["delay_ms"])
    pd.testing.assert_frame_equal(optmesh.simulate("plan.json", seconds=2, load=0.2), table)
    with pytest.raises(optmesh.SimulationError, match="the time limit passed"):
        optmesh.simulate("plan.json", seconds=3600, time_limit=0.5)
    # That has ended ns-3's process, so these rows come from a new one.
    pd.testing.assert_frame_equal(optmesh.simulate("plan.json", seconds=2, load=0.2), table)


@needs_ns3
def test_a_retuned_radio_loses_what_is_sent_while_it_is_silent(cli):
    def on(channel):
        previous = {"radios": {"g": [channel], "a": [channel]}, "routes": {"a": ["g", "a"]}}
        problem = {"kind": "reconfiguration", "flows": [{"target": "a", "mbps": 1.1776}]}
        instance = optmesh.Instance(**chain(2) | {"problem": problem | {"previous": previous}})
        return optmesh.solve(instance, "static")

    table = optmesh.simulate([on(36), on(36), on(40)], seconds=2, switch_ms=1000)
    assert table["packets"].tolist() == [200, 200, 200]
    # 100 packets a second. The last few are still queued when the radio comes back.
    assert table["lost_at_change"].tolist() == [0, 0, pytest.approx(75, abs=25)]
    assert table["delivery_ratio"].tolist() == pytest.approx(
        1 - table["lost_at_change"] / 200, abs=0.01
    )
    replan = "replan reconfiguration-grid-3x3 --methods sa-jrca,static --intervals 2 --results run"
    assert (
        cli(*replan.split()).status
        == cli("simulate", "run", "--seconds", 1, "--out", "a.csv").status
        == 0
    )
    assert pd.read_csv("a.csv").groupby(["method", "interval"]).size().tolist() == [5] * 4


@pytest.mark.parametrize("seed", range(8))
def test_the_paths_are_the_plan(seed):
    document = brute_force.with_hardware(
        brute_force.random_instance(seed, 1 + seed % 4, 6, 3), seed
    )
    document = edited(document, {"problem.uplink_mbps": [0, 3], "problem.downlink_mbps": [0, 9]})
    for node in document["network"]["nodes"]:
        node |= {"uplink_mbps": None, "downlink_mbps": None}
    result, carried = optmesh.solve(optmesh.Instance(**document)), Counter()
    flows = flows_of(result)
    for flow in flows:
        for path in flow.paths:
            stops = [flow.source, *(hop.receiver for hop in path.hops)]
            assert [*(hop.sender for hop in path.hops), flow.target] == stops
            carried.update(dict.fromkeys(path.hops, path.mbps))
    hops = result.plan.link_traffic
    wanted = {(h.source, h.target, h.channel): h.uplink_mbps + h.downlink_mbps for h in hops}
    assert {key: carried[key] for key in wanted} == pytest.approx(wanted, abs=1e-7)
    assert sum(flow.predicted(1) for flow in flows) == pytest.approx(
        result.metrics["throughput_mbps"]
    )


def test_only_numbers_reach_ns3():
    name = '"); system("x'
    result = planned({"name": name, "network.channels": [name], "network.nodes.1.name": name})
    conditions = Conditions(seconds=1, seed=0, load=1, rts=False, switch_ms=0, time_limit=1)
    order = order_for([result], [flows_of(result)], conditions)
    assert {method for method, _ in order.calls} >= {"AddRadio", "Hear", "AddHop", "AddFlow"}
    assert all(isinstance(value, Real) for _, values in order.calls for value in values)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("result-v1-utility.json", "a utility plan is a schedule of time slots"),
        ("result-v1-topology.json", "a topology plan is a schedule of time slots"),
        ("result-v1-infeasible.json", "has no plan to simulate"),
        ("result-v1-capacity.json --load 0", "load: must be greater"),
        ("result-v1-capacity.json", 'pip install "optmesh[ns3]"'),
    ],
)
def test_refusals(cli, monkeypatch, arguments, cause):
    monkeypatch.setattr(
        running, "distribution", lambda _: importlib.metadata.distribution("absent")
    )
    name, *flags = arguments.split()
    ran = cli("simulate", SAMPLES / name, *flags)
    assert (ran.status, cause in ran.err) == (2, True)
