"""Simulating plans packet by packet. The tests that need ns-3 are skipped if it is not installed.

The expected rates are worked out from the timings of 802.11, and not from optmesh's own code.
"""

import importlib.metadata
import importlib.util
import math
from collections import Counter
from numbers import Real

import pandas as pd
import pytest
import yaml

import optmesh
from optmesh.base.clock import never
from optmesh.experiments.batches.jobs import run_job
from optmesh.problems.kinds import PROBLEMS
from optmesh.simulation import running
from optmesh.simulation.declaration import simulation_kind
from optmesh.simulation.engine import PacketCounts
from optmesh.simulation.flows import SimulatedPlan, flows_of
from optmesh.simulation.measures import PACKET_MEASURES
from optmesh.simulation.script import build_script
from optmesh.simulation.settings import SimulationSettings
from optmesh.simulation.tables import build_flow_table
from optmesh.workflows.study import plan_study
from tests.capacity import brute_force
from tests.deployment.small_meshes import cable, link, radio, router, solve_current
from tests.support import ROOT, SAMPLES, chain_instance, with_changes

needs_ns3 = pytest.mark.skipif(not importlib.util.find_spec("ns"), reason="needs the extra ns3")

# At a PHY rate of 12 Mb/s, a frame of 1,536 bytes takes 257 symbols of 4 µs and its ACK takes 3.
# Each follows a preamble of 20 µs. With DIFS, a mean back-off of 7.5 slots and SIFS, 1,472 bytes of
# payload therefore take 1,197.5 µs.
GOODPUT_AT_PHY_12 = 1472 * 8 / ((20 + 4 * 257) + (20 + 4 * 3) + 34 + 7.5 * 9 + 16)
# This usable rate is just below that goodput, so a link gets that PHY rate and hardly any repeats.
RATE_FOR_PHY_12 = 9.8338

# In 802.11b, a payload of 512 bytes makes a frame of 576. It is sent at 11 Mb/s and its ACK of 14
# bytes at 1 Mb/s, each after a preamble of 192 µs. DIFS is 50 µs, the mean back-off is 15.5 slots
# of 20 µs, and SIFS is 10 µs.
GOODPUT_OF_802_11B = 512 * 8 / ((192 + math.ceil(576 * 8 / 11)) + (192 + 14 * 8) + 50 + 310 + 10)
SETTINGS_OF_802_11B = {"standard": "802.11b", "packet_bytes": 512}

SATURATING_DOWNLINK = {"uplink_mbps": [0, 0], "downlink_mbps": [0, 100], "objective": "fair"}


def solve_chain(changes, **chain_arguments):
    """Solve a chain of routers with some changes. By default, its downlink fills the links."""
    document = chain_instance(**(SATURATING_DOWNLINK | chain_arguments))
    return optmesh.solve(optmesh.Instance(**with_changes(document, changes)))


def saturated_throughput(result, seconds=2):
    """Return the Mb/s that arrive in total when the flows offer twice their planned rates."""
    return optmesh.simulate(result, seconds=seconds, load=2)["delivered_mbps"].sum()


@needs_ns3
def test_a_single_link_carries_its_usable_rate():
    single_link = {"routers": 2, "channels": 1}
    result = solve_chain({"network.rate_mbps": RATE_FOR_PHY_12}, **single_link)
    assert saturated_throughput(result) == pytest.approx(GOODPUT_AT_PHY_12, rel=0.02)

    # Each direction has its own usable rate, however far the next PHY rate lies above it.
    for rate in 0.5, 12, 25:
        changes = {"network.links.0.reverse_rate_mbps": rate}
        result = solve_chain(changes, **single_link, uplink_mbps=[0, 100], downlink_mbps=[0, 0])
        assert saturated_throughput(result, seconds=4) == pytest.approx(rate, rel=0.03)

    # A very slow link needs more repeats per frame than its queue holds, and still loses nothing.
    result = solve_chain({"network.rate_mbps": 0.04}, **single_link)
    assert optmesh.simulate(result, load=0.5)["delivery_ratio"].item() == 1


def test_the_sa_jrca_study_has_the_rate_of_802_11b():
    design = yaml.safe_load((ROOT / "instances" / "sa-jrca.yaml").read_text(encoding="utf-8"))
    entries = [entry for part in design["experiments"] for entry in part["instances"]]
    (rate,) = {entry["generate"]["rate_mbps"] for entry in entries if isinstance(entry, dict)}
    assert rate == pytest.approx(GOODPUT_OF_802_11B, abs=1e-4)
    manual = (ROOT / "docs" / "reconfiguration-methods.md").read_text(encoding="utf-8")
    assert f"{rate} Mb/s" in manual


@needs_ns3
def test_a_saturated_link_of_802_11b_carries_what_its_timing_gives():
    # This link is too fast for 802.11b, so no repeats slow it down and ns-3 alone sets its rate.
    result = solve_chain({"network.rate_mbps": 4}, routers=2, channels=1)
    table = optmesh.simulate(result, seconds=4, **SETTINGS_OF_802_11B)
    assert table["delivered_mbps"].item() == pytest.approx(GOODPUT_OF_802_11B, rel=0.01)
    assert "802.11b carries at most 3.19 Mb/s" in table.attrs["notes"][0]

    slower = solve_chain({"network.rate_mbps": 2}, routers=2, channels=1)
    table = optmesh.simulate(slower, seconds=2, load=2, **SETTINGS_OF_802_11B)
    assert table["delivered_mbps"].item() == pytest.approx(2, rel=0.03)

    # The handshake adds an RTS of 20 bytes and a CTS of 14 at 1 Mb/s, each followed by SIFS.
    handshake_us = (192 + 20 * 8) + (192 + 14 * 8) + 2 * 10
    expected_mbps = 512 * 8 / (512 * 8 / GOODPUT_OF_802_11B + handshake_us)
    table = optmesh.simulate(result, seconds=2, rts=True, **SETTINGS_OF_802_11B)
    assert table["delivered_mbps"].item() == pytest.approx(expected_mbps, rel=0.02)


@needs_ns3
@pytest.mark.parametrize(
    ("channels", "interference", "concurrent_links"),
    [(1, {"hops": 1}, 1), (2, {"hops": 1}, 2), (1, {"range_m": 700}, 1), (1, {"range_m": 10}, 2)],
)
def test_two_links_share_a_channel_where_they_conflict(channels, interference, concurrent_links):
    """The routers g, a, b and c stand in a line. The gateways a and b serve g and c."""
    links = [{"source": "a", "target": "g"}, {"source": "b", "target": "c"}]
    if "hops" in interference:
        # An idle link between the gateways puts the two busy links within one hop of each other.
        links.append({"source": "a", "target": "b"})
    changes = {
        "network.links": links,
        "network.rate_mbps": RATE_FOR_PHY_12,
        "network.nodes.0.gateway": False,
        "network.nodes.1.gateway": True,
        "network.nodes.2.gateway": True,
    }
    result = solve_chain(changes, routers=4, radios=1, channels=channels, interference=interference)
    expected_mbps = concurrent_links * GOODPUT_AT_PHY_12
    assert result.metrics["throughput_mbps"] == pytest.approx(expected_mbps, rel=1e-4)
    assert saturated_throughput(result) == pytest.approx(expected_mbps, rel=0.1)


@needs_ns3
def test_a_cable_carries_its_rate_each_way():
    changes = {"network.links.0.wired": True, "network.links.0.reverse_rate_mbps": 3}
    result = solve_chain(changes, routers=2, uplink_mbps=[0, 100], objective="throughput")
    table = optmesh.simulate(result, seconds=2, load=2)
    assert table["delivered_mbps"].tolist() == pytest.approx([3, 12], rel=0.03)


@needs_ns3
def test_a_light_load_arrives_and_a_seed_repeats(cli):
    optmesh.solve("capacity-grid-4x4", work_limit=1).save("plan.json")
    offered_mbps = 0.2 * 48  # The optimum of this grid, which exact proves, is 48 Mb/s.
    ran = cli("simulate", "plan.json", "--seconds", 2, "--load", 0.2, "--out", "flows.csv", "-q")
    assert ran.status == 0
    assert "Jain index" in ran.out
    table = pd.read_csv("flows.csv")
    assert table["offered_mbps"].sum() == pytest.approx(offered_mbps)
    assert table["delivered_mbps"].sum() >= 0.99 * offered_mbps
    assert table["delay_ms"].between(0.3, 50).all()

    other_seed = optmesh.simulate("plan.json", seconds=2, load=0.2, seed=1)
    assert not other_seed["delay_ms"].equals(table["delay_ms"])
    pd.testing.assert_frame_equal(optmesh.simulate("plan.json", seconds=2, load=0.2), table)

    with pytest.raises(optmesh.SimulationError, match="the time limit passed"):
        optmesh.simulate("plan.json", seconds=3600, time_limit=0.5)
    # The time limit has ended ns-3's process, so these rows come from a new one.
    pd.testing.assert_frame_equal(optmesh.simulate("plan.json", seconds=2, load=0.2), table)


def plan_on_channel(channel):
    """Return the result for a single link on a channel, with a flow of 100 packets a second."""
    problem = {
        "kind": "reconfiguration",
        "flows": [{"target": "a", "mbps": 1.1776}],
        "previous": {"radios": {"g": [channel], "a": [channel]}, "routes": {"a": ["g", "a"]}},
    }
    document = chain_instance(routers=2) | {"problem": problem}
    return optmesh.solve(optmesh.Instance(**document), "static")


@needs_ns3
def test_a_retuned_radio_loses_what_is_sent_while_it_is_silent(cli):
    results = [plan_on_channel(36), plan_on_channel(36), plan_on_channel(40)]
    table = optmesh.simulate(results, seconds=2, switch_ms=1000)
    assert table["packets"].tolist() == [200, 200, 200]
    # 100 packets are sent during the silence. The last few are still queued when it ends.
    assert table["lost_at_change"].tolist() == [0, 0, pytest.approx(75, abs=25)]
    expected_ratios = 1 - table["lost_at_change"] / 200
    assert table["delivery_ratio"].tolist() == pytest.approx(expected_ratios, abs=0.01)

    # The folder of replan is simulated for each of its methods. The instance has five flows.
    replan = "replan reconfiguration-grid-3x3 --methods sa-jrca,static --intervals 2 --results run"
    assert cli(*replan.split()).status == 0
    assert cli("simulate", "run", "--seconds", 1, "--out", "a.csv").status == 0
    flows_per_plan = pd.read_csv("a.csv").groupby(["method", "interval"]).size()
    assert flows_per_plan.tolist() == [5, 5, 5, 5]


@needs_ns3
def test_losses_count_for_a_change_until_half_a_second_after_the_switching_time():
    # The flow offers 2,000 packets a second to a link that carries far fewer, so losses are steady.
    results = [plan_on_channel(36)] * 2
    table = optmesh.simulate(results, seconds=1.05, load=20, switch_ms=10)
    lost_per_second = 2000 - 12e6 / (1472 * 8)
    assert table["lost_at_change"].tolist() == [0, pytest.approx(0.51 * lost_per_second, rel=0.04)]


def plan_through_relay(relay, last_channel=40):
    """Return a plan that sends 15 Mb/s from g to t through a or b. The second hop is too slow."""
    links = [{"source": "g", "target": router, "rate_mbps": 29} for router in "ab"]
    links += [{"source": router, "target": "t", "rate_mbps": RATE_FOR_PHY_12} for router in "ab"]
    network = {
        "nodes": [{"id": router, "radios": 2, "gateway": router == "g"} for router in "gabt"],
        "links": links,
        "channels": [36, 40, 44],
    }
    previous = {
        "radios": {"g": [36], relay: [36, last_channel], "t": [last_channel]},
        "routes": {"t": ["g", relay, "t"]},
    }
    flows = [{"target": "t", "mbps": 15}]
    problem = {"kind": "reconfiguration", "flows": flows, "previous": previous}
    return optmesh.solve(optmesh.Instance(network=network, problem=problem), "static")


@needs_ns3
def test_queued_packets_follow_the_new_route_or_are_dropped():
    settings = {"seconds": 0.2, "queue_packets": 20, "switch_ms": 0}
    # The relay's queue is full at the change. One frame is being sent, and one may just have left.
    queued = pytest.approx(19, abs=1)

    moved = [plan_through_relay("a"), plan_through_relay("b")]
    table = optmesh.simulate(moved, **settings, reroute_queued=True)
    assert table["dropped_by_rerouting"].tolist() == [queued, 0]

    # A relay that only retunes keeps its packets, which it loses without reroute_queued.
    retuned = [plan_through_relay("a"), plan_through_relay("a", last_channel=44)]
    kept = optmesh.simulate(retuned, **settings, reroute_queued=True)
    lost = optmesh.simulate(retuned, **settings)
    assert kept["dropped_by_rerouting"].tolist() == [0, 0]
    assert "dropped_by_rerouting" not in lost
    saved_packets = kept["packets"] * (kept["delivery_ratio"] - lost["delivery_ratio"])
    assert saved_packets[0] == pytest.approx(19, abs=2)


@needs_ns3
def test_a_run_of_a_study_is_simulated():
    traffic = {"intervals": 2, "total_mbps": 1}
    design = {
        "instances": {"file": "reconfiguration-grid-3x3", "traffic": traffic},
        "methods": "static",
        "simulate": {"seconds": 0.5, "reroute_queued": True, **SETTINGS_OF_802_11B},
    }
    _, (run,) = plan_study(design, quick=False, progress=False)
    # The job runs in this process, which has ns-3 loaded already.
    report = run_job(run.job, never)
    assert report.final
    assert set(report.outcome.metrics) > {"max_utilization", *PACKET_MEASURES}
    assert report.outcome.metrics["delivered_mbps"] == pytest.approx(1, rel=0.01)
    assert report.outcome.metrics["dropped_by_rerouting"] == 0
    assert "ran slower than planned" in report.outcome.reason  # The links have 11 Mb/s.


@needs_ns3
def test_a_deployment_plan_meets_the_limits_of_channels_other_networks_and_gateways():
    """Each gateway serves one router, which is offered twice its planned rate."""
    pairs = {
        # These two links overlap, and share the time. The third is beside them.
        "a": (radio(1), radio(1)),
        "b": (radio(3), radio(3)),
        "c": (radio(7), radio(7)),
        # Other networks take 60% of the time at one end of this link.
        "d": (radio(11), radio(11, busy={11: 0.6})),
    }
    nodes = [router("E", gateway=True, gateway_mbps=3), router("e", uplink_mbps=[0, 50])]
    links = [cable("E", "e", 100)]
    for name, (at_gateway, at_router) in pairs.items():
        nodes.append(router(name.upper(), at_gateway, gateway=True, x=0, y=0))
        nodes.append(router(name, at_router, x=10, y=0))
        links.append(link(name.upper(), name, rate_mbps=5))
    result = solve_current(nodes, links, uplink_mbps=[0, 0], downlink_mbps=[0, 50])
    table = optmesh.simulate(result, seconds=3, load=2)
    mbps = table.set_index("target")["delivered_mbps"]
    assert mbps["a"] + mbps["b"] == pytest.approx(5, rel=0.1)
    assert mbps["c"] == pytest.approx(5, rel=0.03)
    assert mbps["d"] == pytest.approx(5 * (1 - 0.6), rel=0.03)
    assert mbps["e"] + mbps["E"] == pytest.approx(3, rel=0.01)

    assert optmesh.simulate(result, seconds=1)["delivery_ratio"].min() == 1


def test_the_note_on_fast_hops_covers_every_method():
    results = [solve_chain({"network.rate_mbps": rate}, routers=2) for rate in (12, 40)]
    sequences = [[SimulatedPlan(result=result, flows=flows_of(result))] for result in results]
    counts = PacketCounts(
        sent=99, received=99, total_delay_seconds=1, lost_at_change=0, dropped_by_rerouting=0
    )
    table = build_flow_table(sequences, [[counts], [counts]], SimulationSettings())
    (note,) = table.attrs["notes"]
    assert "1 of the hops ran slower" in note


def random_capacity_instance(seed):
    """Return a small random instance with real hardware, and the same demands at every router."""
    document = brute_force.random_instance(seed, 1 + seed % 4, 6, 3)
    document = brute_force.with_hardware(document, seed)
    document = with_changes(
        document, {"problem.uplink_mbps": [0, 3], "problem.downlink_mbps": [0, 9]}
    )
    for node in document["network"]["nodes"]:
        node.update(uplink_mbps=None, downlink_mbps=None)
    return optmesh.Instance(**document)


@pytest.mark.parametrize("seed", range(8))
def test_the_paths_add_up_to_the_plan(seed):
    result = optmesh.solve(random_capacity_instance(seed))
    flows = flows_of(result)

    carried_mbps = Counter()
    for flow in flows:
        for path in flow.paths:
            # The path leads from the flow's source to its target without a break.
            senders = [hop.sender for hop in path.hops]
            receivers = [hop.receiver for hop in path.hops]
            assert [*senders, flow.target] == [flow.source, *receivers]
            for hop in path.hops:
                carried_mbps[hop] += path.mbps

    planned_mbps = {
        (traffic.source, traffic.target, traffic.channel): (
            traffic.uplink_mbps + traffic.downlink_mbps
        )
        for traffic in result.plan.link_traffic
    }
    assert {hop: carried_mbps[hop] for hop in planned_mbps} == pytest.approx(planned_mbps, abs=1e-7)
    predicted_mbps = sum(flow.predicted_mbps(load=1) for flow in flows)
    assert predicted_mbps == pytest.approx(result.metrics["throughput_mbps"])


def test_only_numbers_reach_ns3():
    """Names that look like C++ code must not get into the script."""
    name = '"); system("x'
    result = solve_chain({"name": name, "network.channels": [name], "network.nodes.1.name": name})
    plan = SimulatedPlan(result=result, flows=flows_of(result))
    script = build_script([plan, plan], SimulationSettings(reroute_queued=True), seed=0)
    assert {call.method for call in script.calls} >= {"AddRadio", "SetInRange", "AddHop", "AddFlow"}
    assert all(isinstance(value, Real) for call in script.calls for value in call.arguments)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_kind_declares_either_a_packet_model_or_why_it_has_none(kind):
    declaration = simulation_kind(kind)
    assert (declaration.packet_model is None) != (declaration.why_unsupported is None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("result-v1-utility.json", "a utility plan is a schedule of time slots"),
        ("result-v1-topology.json", "a topology plan is a schedule of time slots"),
        ("result-v1-infeasible.json", "has no plan to simulate"),
        ("result-v1-capacity.json --load 0", "load: must be greater"),
        ("result-v1-capacity.json --standard 802.11n", "802.11b"),
        ("result-v1-capacity.json --packet-bytes 2000", "--packet-bytes: must be"),
        ("result-v1-capacity.json", 'pip install "optmesh[ns3]"'),
    ],
)
def test_what_cannot_be_simulated_is_refused(cli, monkeypatch, arguments, cause):
    def not_installed(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(running, "distribution", not_installed)
    file_name, *flags = arguments.split()
    ran = cli("simulate", SAMPLES / file_name, *flags)
    assert ran.status == 2
    assert cause in ran.err
