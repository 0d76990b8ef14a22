"""A plan worked out by hand passes, and each corruption of it is rejected for its own reason.

The network is the chain g - a - b, with the gateway g and links of 12 Mb/s.
"""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from tests.support import DELETE, chain_instance, with_changes


def hop(source, target, channel, up=0, down=0):
    """Return an entry of a plan's link_traffic."""
    return {
        "source": source,
        "target": target,
        "channel": channel,
        "uplink_mbps": up,
        "downlink_mbps": down,
    }


# The link g - a carries 12 Mb/s, which saturates channel 36. The link a - b uses half of 40.
PLAN = {
    "radios": {"g": [36], "a": [36, 40], "b": [40]},
    "gateways": ["g"],
    "router_traffic": [
        {"router": "g", "uplink_mbps": 3, "downlink_mbps": 9},
        {"router": "a", "uplink_mbps": 1, "downlink_mbps": 5},
        {"router": "b", "uplink_mbps": 2, "downlink_mbps": 4},
    ],
    "link_traffic": [
        hop("a", "g", 36, up=3),
        hop("g", "a", 36, down=9),
        hop("b", "a", 40, up=2),
        hop("a", "b", 40, down=4),
    ],
}


def check_with(instance_changes, plan_changes):
    """Check PLAN on the chain, after editing the instance and the plan."""
    instance = optmesh.Instance(**with_changes(chain_instance(channels=3), instance_changes))
    return optmesh.check(instance, with_changes(PLAN, plan_changes))


def test_the_plan_passes_with_its_figures():
    verdict = check_with({}, {})
    assert verdict.ok
    assert verdict.objective == 12
    assert verdict.metrics == {
        "throughput_mbps": 12,
        "uplink_mbps": 3,
        "downlink_mbps": 9,
        "min_share": 0.1,  # a sends 1 Mb/s of its upper demand of 10.
        "jain_index": 1,
        "radios_used": 4,
        "channels_used": 2,
    }
    assert check_with({"problem.objective": "fair"}, {}).objective == 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radios.z": [36]}, "unknown router 'z'"),
        ({"radios.g": [36, 1]}, "unknown channel 1"),
        ({"radios.g": [36, 36]}, "channel 36 twice"),
        ({"radios.a": [36, 40, 44]}, "3 channels but radios for 2"),
        ({"radios.b": [44]}, "lacks a radio"),
        ({"radios.b": DELETE}, "lacks a radio"),
        ({"radios.b": [], "link_traffic": []}, "'b' has no channel"),
        ({"gateways": []}, "gateways must be those of the instance"),
        ({"gateways.+": "b"}, "gateways must be those of the instance"),
        ({"gateways.+": "g"}, "listed twice"),
        ({"gateways.+": "z"}, "unknown router 'z'"),
        ({"router_traffic.+": {"router": "z"}}, "unknown router 'z'"),
        ({"router_traffic.+": {"router": "a"}}, "listed twice"),
        ({"router_traffic.2": DELETE}, "below its lower demand"),
        ({"router_traffic.1.uplink_mbps": -1}, "negative"),
        ({"router_traffic.1.uplink_mbps": 1.001}, "uplink traffic is not conserved at router 'a'"),
        ({"router_traffic.0.downlink_mbps": 8}, "downlink traffic is not conserved at router 'g'"),
        ({"link_traffic.3": DELETE}, "not conserved at router 'b'"),
        ({"link_traffic.2": hop("a", "b", 40, up=2), "link_traffic.3": DELETE}, "not conserved"),
        ({"link_traffic.2": hop("b", "a", 40, down=2)}, "not conserved"),
        ({"link_traffic.2.target": "g"}, "has no link"),
        ({"link_traffic.2.channel": 36}, "lacks a radio"),
        ({"link_traffic.+": hop("b", "a", 40)}, "listed twice"),
        ({"link_traffic.2.uplink_mbps": 1, "link_traffic.3.uplink_mbps": -1}, "negative"),
        ({"link_traffic.2.uplink_mbps": 1e308, "link_traffic.3.uplink_mbps": 1e308}, "impossible"),
        # Traffic in a loop is conserved, but takes airtime.
        ({"link_traffic.0.uplink_mbps": 4, "link_traffic.1.uplink_mbps": 1}, "of the airtime"),
        (
            {"radios.b": [36], "link_traffic.2.channel": 36, "link_traffic.3.channel": 36},
            "need 1.5 of the airtime",
        ),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, message):
    verdict = check_with({}, changes)
    assert not verdict
    assert verdict.objective is None
    assert message in "\n".join(verdict.violations)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network.nodes.1.radios": 1}, "2 channels but radios for 1"),
        ({"problem.total_radios": 3}, "4 radios, above the total of 3"),
        ({"problem.place_gateways": 2}, "places 1 gateway, not 2"),
        ({"problem.gateway_mbps": 11.99}, "12 Mb/s in total"),
        ({"problem.gateway_mbps": {"up": 2.99, "down": 99}}, "3 Mb/s uplink"),
        ({"network.nodes.0.gateway_mbps": {"up": 99, "down": 8}}, "9 Mb/s downlink"),
        ({"problem.uplink_mbps": [1.01, 10]}, "below its lower"),
        ({"network.nodes.2.downlink_mbps": [0, 3.99]}, "above its upper"),
        ({"network.rate_mbps": 11.999}, "of the airtime"),
        ({"network.links.0.reverse_rate_mbps": 11.99}, "of the airtime"),
    ],
)
def test_each_limit_of_the_instance_is_enforced(changes, message):
    (violation,) = check_with(changes, {}).violations
    assert message in violation


@pytest.mark.parametrize("number", [math.nan, math.inf])
def test_an_amount_that_is_not_finite_is_refused(number):
    with pytest.raises(optmesh.InputError, match=r"link_traffic\[0\].uplink_mbps"):
        check_with({}, {"link_traffic.0.uplink_mbps": number})


def test_an_idle_link_limits_the_links_that_conflict_with_it():
    """g–a and b–c do not conflict, but the idle a–b conflicts with both if it exists."""
    document = chain_instance(
        4, uplink_mbps=[0, 10], downlink_mbps=[0, 0], interference={"hops": 0}
    )
    instance = optmesh.Instance(**with_changes(document, {"network.nodes.3.gateway": True}))
    plan = {
        "radios": {"g": [36], "a": [36], "b": [40], "c": [40]},
        "gateways": ["g", "c"],
        "router_traffic": [{"router": router, "uplink_mbps": 10} for router in "gabc"],
        "link_traffic": [hop("a", "g", 36, up=10), hop("b", "c", 40, up=10)],
    }
    assert optmesh.check(instance, plan).objective == 20
    # With all routers on one channel, a–b exists.
    plan = with_changes(plan, {"radios.b": [36], "radios.c": [36], "link_traffic.1.channel": 36})
    (violation,) = optmesh.check(instance, plan).violations
    assert "'a'–'b'" in violation


@pytest.fixture(scope="module")
def optimal_result():
    return optmesh.solve("capacity-grid-3x3-total", "exact")


@settings(max_examples=80)
@given(st.data())
def test_changing_any_one_amount_is_noticed(optimal_result, data):
    plan = optimal_result.plan.to_dict()
    entry = data.draw(st.sampled_from(plan["router_traffic"] + plan["link_traffic"]))
    key = data.draw(st.sampled_from(["uplink_mbps", "downlink_mbps"]))
    entry[key] += data.draw(st.sampled_from([-1, 1])) * data.draw(st.floats(1e-4, 100))
    assert not optmesh.check(optimal_result.instance, plan)


def test_a_small_imbalance_is_noticed_beside_large_traffic():
    """b has no link, yet claims 0.001 Mb/s, while a billion times as much flows from a to g."""
    document = with_changes(
        chain_instance(uplink_mbps=[0, 1e6], downlink_mbps=[0, 0], gateway_mbps=1e6),
        {"network.links.1": DELETE, "network.rate_mbps": 1e6},
    )
    plan = {
        "radios": {"g": [36], "a": [36], "b": [36]},
        "gateways": ["g"],
        "router_traffic": [
            {"router": "g", "uplink_mbps": 1e6},
            {"router": "a", "uplink_mbps": 1e6},
            {"router": "b", "uplink_mbps": 1e-3},
        ],
        "link_traffic": [hop("a", "g", 36, up=1e6)],
    }
    (violation,) = optmesh.check(optmesh.Instance(**document), plan).violations
    assert "not conserved at router 'b'" in violation
