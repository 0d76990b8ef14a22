"""The scenario that ns-3 gets for a deployment plan, against cases that are worked out on paper.

The tests that run ns-3 on such plans are in ``tests/test_simulation.py``, so that they share its
process, which is slow to load.
"""

from collections import Counter
from itertools import combinations

import pytest

import optmesh
from optmesh.simulation.engine import PacketCounts
from optmesh.simulation.flows import SimulatedPlan, flows_of, hardware_of
from optmesh.simulation.script import build_script
from optmesh.simulation.settings import SimulationSettings
from optmesh.simulation.tables import build_flow_table
from tests.deployment.small_meshes import cable, link, radio, router, solve_current
from tests.support import ROOT


def simulated(result):
    return SimulatedPlan(result=result, flows=flows_of(result))


def arguments_of(method, *results):
    """Return the arguments of each call of a method of the scenario for some plans."""
    script = build_script([simulated(result) for result in results], SimulationSettings(), seed=0)
    return [call.arguments for call in script.calls if call.method == method]


def routers_in_range(result):
    """Return the routers whose radios hear each other, such as ``{"ab"}``."""
    ids = [node.id for node in result.instance.network.nodes]
    owners = [ids[number] for (number,) in arguments_of("AddRadio", result)]
    pairs = arguments_of("SetInRange", result)
    return {"".join(sorted(owners[port] for port in pair)) for pair in pairs}


def notes_of(result):
    plan = simulated(result)
    all_arrive = PacketCounts(
        sent=99, received=99, total_delay_seconds=1.0, lost_at_change=0, dropped_by_rerouting=0
    )
    counts = [all_arrive] * len(plan.flows)
    return " ".join(build_flow_table([[plan]], [counts], SimulationSettings()).attrs["notes"])


def two_links(first, second, *, positions=(0, 10, 20, 30), **problem):
    """Solve the links a–b and c–d, whose ends have the radios ``first`` and ``second``."""
    nodes = [
        router(name, interface, gateway=name in "ac", **({} if x is None else {"x": x, "y": 0}))
        for name, interface, x in zip(
            "abcd", (first, first, second, second), positions, strict=True
        )
    ]
    return solve_current(nodes, [link("a", "b"), link("c", "d")], **problem)


def test_each_router_sends_its_share_up_and_down_its_one_route():
    nodes = [router("g", radio(1), gateway=True), router("a", radio(1)), router("b")]
    links = [link("a", "g", rate_mbps=4, reverse_rate_mbps=20), cable("a", "b", 50)]
    result = solve_current(nodes, links)
    # At a share of 1, each of the two routers needs 2 / 4 + 10 / 20 of the time on the link.
    share = 0.85 / 2
    flows = {(flow.source, flow.target): flow for flow in flows_of(result)}
    assert {ends: flow.mbps / share for ends, flow in flows.items()} == pytest.approx(
        {("a", "g"): 2, ("b", "g"): 2, ("g", "a"): 10, ("g", "b"): 10}
    )
    assert flows["g", "b"].paths[0].hops == (("g", "a", 1), ("a", "b", None))
    assert flows["g", "b"].predicted_mbps(load=2) == pytest.approx(10 * share)

    # The radios are the ports 0 and 1, and the cable has 2 and 3. The PHY rates 6 and 36 Mb/s are
    # the lowest that carry 4 and 20 Mb/s.
    up, down = (1, 0, 6), (0, 1, 36)
    hops = [arguments[:3] for arguments in arguments_of("AddHop", result)]
    assert hops == [up, (3, 2, 0), up, down, down, (2, 3, 0)]
    assert notes_of(result).count("without a position") == 1


def test_of_parallel_links_the_routed_one_carries_the_traffic():
    radios = [radio(1), radio(1, id="s"), radio(36, id="t", band="5")]
    nodes = [router("g", *radios, gateway=True), router("a", *radios)]
    links = [
        link("g", "a", metric=3),
        cable("g", "a", 100, metric=3),
        link("g", "a", "s", metric=2, rate_mbps=7),
        link("g", "a", "t", metric=3),
    ]
    result = solve_current(nodes, links)
    assert arguments_of("AddRadio", result) == [(0,)] * 3 + [(1,)] * 3
    assert [hop[:3] for hop in arguments_of("AddHop", result)] == [(4, 1, 9), (1, 4, 9)]


def test_hops_are_counted_within_a_band_over_links_that_need_not_be_live():
    # In the line a–b–c–d–e, c is on another channel. The link b–d is in the other band.
    five = radio(36, id="t", band="5")
    nodes = [router("a", radio(1), gateway=True), router("b", radio(1), five)]
    nodes += [router("c", radio(11), gateway=True)]
    nodes += [router("d", radio(1), five), router("e", radio(1), gateway=True)]
    links = [*(link(*ends) for ends in ("ab", "bc", "cd", "de")), link("b", "d", "t")]
    expected = {1: {"ab", "de"}, 2: {"ab", "de", "bd"}, 3: {"ab", "de", "bd", "ad", "be"}}
    for hops, pairs in expected.items():
        result = solve_current(nodes, links, interference={"hops": hops})
        assert routers_in_range(result) == pairs
        assert notes_of(result) == ""

    result = solve_current(nodes, links, interference={"hops": 0})
    assert routers_in_range(result) == {"ab", "de"}
    assert "linked routers hear each other" in notes_of(result)


def test_the_range_applies_to_routers_with_positions():
    result = two_links(radio(1), radio(1), positions=(0, 100, 150, 151))
    assert routers_in_range(result) == {"ab", "cd", "bc"}
    assert notes_of(result) == ""

    result = two_links(radio(1), radio(1), positions=(0, 10, None, 55))
    assert routers_in_range(result) == {"ab", "cd", "bd"}
    assert "not applied to 1 router without a position" in notes_of(result)


@pytest.mark.parametrize(
    ("first", "second", "overlap", "note"),
    [
        (radio(1), radio(1), True, ""),
        (radio(1), radio(4), True, "this concerns 4 pairs"),
        (radio(1), radio(5), False, ""),  # These channels touch at 2,422 MHz.
        (radio(1), radio(1, band="6"), False, ""),
        (radio(1, width_mhz=5), radio(2, width_mhz=5), False, "4 radios of another width"),
        (radio(40, band="5", width_mhz=40), radio(36, band="5"), True, "overlap in part"),
        (radio(40, band="5", width_mhz=40), radio(44, band="5"), False, "2 radios of another"),
    ],
)
def test_radios_hear_each_other_if_their_spectra_overlap(first, second, overlap, note):
    result = two_links(first, second)
    across = {"ac", "ad", "bc", "bd"} if overlap else set()
    assert routers_in_range(result) == {"ab", "cd"} | across
    if note:
        assert note in notes_of(result)
    else:
        assert notes_of(result) == ""


def test_a_link_has_the_smaller_width_of_its_radios():
    wide, narrow, beside = (
        radio(36, band="5", width_mhz=80),
        radio(36, band="5"),
        radio(48, band="5"),
    )
    place = {"x": 0, "y": 0}
    nodes = [router("a", wide, gateway=True, **place), router("b", narrow, **place)]
    nodes += [router("c", beside, gateway=True, **place), router("d", beside, **place)]
    links = [link("a", "b"), link("c", "d")]
    assert routers_in_range(solve_current(nodes, links)) == {"ab", "cd"}

    nodes.append(router("e", wide, **place))
    result = solve_current(nodes, [*links, link("a", "e", rate_mbps=150)])
    assert routers_in_range(result) == {"ab", "cd", "ae", "be", "ac", "ad", "ce", "de"}
    assert "interference around 1 radio" in notes_of(result)
    assert "2 of the hops ran slower than planned" in notes_of(result)


def test_a_radio_waits_for_the_busiest_end_of_its_links():
    nodes = [
        router("g", radio(1, busy={1: 0.1, 6: 0.9}), gateway=True),
        router("a", radio(1, busy={1: 0.4})),
        router("b", radio(1)),
    ]
    result = solve_current(nodes, [link("g", "a"), link("g", "b")])
    assert {call[:2] for call in arguments_of("KeepBusy", result)} == {(0, 0.4), (1, 0.4), (2, 0.1)}
    assert "make 3 radios wait" in notes_of(result)


@pytest.mark.parametrize(
    ("gateway_mbps", "limits", "passages"),
    [
        (6, [(6,)], [(0, False), (0, True)]),
        ({"up": 1, "down": 7}, [(1,), (7,)], [(0, False), (1, True)]),
    ],
)
def test_traffic_passes_the_limit_of_its_gateway(gateway_mbps, limits, passages):
    nodes = [router("g", gateway=True), router("a")]
    result = solve_current(nodes, [cable("g", "a", 100)], gateway_mbps=gateway_mbps)
    assert arguments_of("AddGatewayLimit", result) == limits
    assert arguments_of("LimitFlow", result) == passages
    up, _down = flows_of(result)
    assert up.predicted_mbps(load=3) == pytest.approx(1)


def test_only_what_is_bought_is_simulated():
    nodes = [
        router("g", radio(1), radio(6, id="s", price=1), gateway=True),
        router("a", radio(1), radio(6, id="s", price=1)),
        router("b", radio(1), gateway_price=1),
    ]
    links = [link("g", "a"), link("a", "b"), link("g", "a", "s", metric=0.5)]
    links += [cable("g", "b", 100, price=1), cable("a", "b", 100, price=1)]
    current = solve_current(nodes, links, budget=4)
    assert len(arguments_of("AddRadio", current)) == 3
    assert arguments_of("AddCable", current) == []

    channels = {"g": {"r": 1, "s": 6}, "a": {"r": 1, "s": 6}, "b": {"r": 1}}
    purchases = [{"router": name, "interface": "s"} for name in "ga"]
    purchases += [{"link": 4}, {"gateway": "b"}]
    bought = optmesh.evaluate(current.instance, channels=channels, purchases=purchases)
    assert [arguments[:2] for arguments in arguments_of("AddCable", bought)] == [(1, 2)]
    assert [hop[:2] for hop in arguments_of("AddHop", bought)] == [(3, 1), (1, 3)]
    (own,) = [flow for flow in flows_of(bought) if flow.served_router == "b"]
    assert (own.source, own.target, own.mbps, own.gateway_limit) == ("b", "b", 12, None)

    # After the current channels, the new radios are off until 0.1 s after the change at 11 s.
    switches = [(0, 3, False), (0, 4, False), (11.1, 3, True), (11.1, 4, True)]
    assert arguments_of("SwitchAt", current, bought) == switches


CASES = sorted((ROOT / "tests/cases/deployment").glob("*.json"))


@pytest.mark.parametrize(
    "path", [path for path in CASES if path.stem != "expected"], ids=lambda path: path.stem
)
def test_the_scenario_has_the_traffic_and_the_conflicts_of_the_model(path):
    """The airtime around each link is added up from the scenario alone."""
    result = optmesh.solve(path, "current")
    plan = simulated(result)
    hardware = hardware_of([plan])
    (configuration,) = hardware.configurations
    assert sum(flow.mbps for flow in plan.flows) == pytest.approx(result.metrics["throughput_mbps"])

    airtime = Counter()
    for flow in plan.flows:
        for hop in flow.paths[0].hops:
            sender, receiver, mbps = configuration.connections[hop]
            if mbps is not None:
                airtime[frozenset((sender, receiver))] += flow.mbps / mbps
    in_range = set(map(frozenset, hardware.pairs_in_range))
    contention = airtime.copy()
    for first, second in combinations(airtime, 2):
        if first & second or any({one, other} in in_range for one in first for other in second):
            contention[first] += airtime[second]
            contention[second] += airtime[first]
    loaded = result.links.query("not wired and airtime > 0")
    assert sorted(contention.values()) == pytest.approx(sorted(loaded["contention"]))
