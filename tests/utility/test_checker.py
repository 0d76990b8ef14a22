"""A plan worked by hand passes, and each way of corrupting it is rejected for its own reason."""

import pytest

import optmesh
from tests.support import DELETE, with_changes
from tests.utility.cases import line

# The gateways are g and h, and the flows start at a, b and c. At 20 dBm, the SNR over 100 m is
# 80 dB. Router a hears c 27.1 dB more weakly than b, and h hears b that much more weakly than c.
# So b and c can send together at 54 Mb/s, which needs 24.56 dB.
INSTANCE = line({"g": 0, "a": 100, "b": 200, "c": 900, "h": 1000}, "abc", gateways="gh")


def transmission(source, target):
    return {"source": source, "target": target, "rate_mbps": 54, "power_dbm": 20}


def traffic(flow, source, target, mbps):
    return {"flow": flow, "source": source, "target": target, "mbps": mbps}


PLAN = {
    "rates": [27, 13.5, 13.5],
    "schedule": [
        {"channel": 36, "share": 0.75, "transmissions": [transmission("a", "g")]},
        {
            "channel": 36,
            "share": 0.25,
            "transmissions": [transmission("b", "a"), transmission("c", "h")],
        },
    ],
    "link_traffic": [
        traffic(0, "a", "g", 27),
        traffic(1, "b", "a", 13.5),
        traffic(1, "a", "g", 13.5),
        traffic(2, "c", "h", 13.5),
    ],
}


def check_edited(*, instance_changes=None, plan_changes=None):
    """Check PLAN against INSTANCE, after making changes to either."""
    instance = optmesh.Instance(**with_changes(INSTANCE, instance_changes or {}))
    return optmesh.check(instance, with_changes(PLAN, plan_changes or {}))


def test_the_plan_passes_with_its_figures():
    verdict = check_edited()
    assert verdict.objective == pytest.approx(13.5 * 2 ** (1 / 3))
    figures = {"throughput_mbps": 54, "min_rate_mbps": 13.5, "jain_index": 8 / 9, "link_sets": 2}
    assert verdict.metrics == pytest.approx(figures)


def test_a_flow_that_gets_nothing_makes_the_objective_0():
    assert check_edited(plan_changes={"rates.2": 0, "link_traffic.3": DELETE}).objective == 0


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"rates.2": DELETE}, "2 rates for 3 flows"),
        ({"rates.0": -1}, "negative or impossible rate"),
        ({"rates.0": 27.001}, "flow 0 is not conserved at router 'a'"),
        ({"rates.0": 26}, "1 Mb/s appear"),
        ({"schedule.0.share": 0.76}, "need 1.01 of the time"),
        ({"schedule.0.share": 0.749}, "but the schedule carries 40.446"),
        ({"schedule.+": {"channel": 36, "share": -1, "transmissions": []}}, "negative"),
        ({"schedule.0.channel": 1}, "unknown channel 1"),
        ({"schedule.0.channel": 40}, "uses 2 channels, but the radios allow 1"),
        ({"schedule.1": DELETE}, "but the schedule carries 0"),
        ({"schedule.0.transmissions.+": transmission("b", "a")}, "'a' is in two transmissions"),
        ({"schedule.0.transmissions.0.source": "b"}, "has no link"),
        ({"schedule.0.transmissions.0.target": "z"}, "has no link"),
        ({"schedule.0.transmissions.0.rate_mbps": 55}, "which the radios lack"),
        ({"schedule.0.transmissions.0.rate_mbps": 48}, "but the schedule carries 36"),
        ({"schedule.0.transmissions.0.power_dbm": 20.001}, "above the maximum power"),
        ({"schedule.0.transmissions.0.power_dbm": -35.45}, "SINR of 24.55 dB, but needs 24.56"),
        ({"schedule.0.transmissions.0.power_dbm": -1e300}, "SINR of -inf"),
        ({"schedule.1.transmissions.0.power_dbm": 17}, "from 'b' to 'a' has an SINR of 24.09"),
        ({"link_traffic.2": DELETE}, "13.5 Mb/s vanish"),
        ({"link_traffic.2.flow": 2}, "flow 1 is not conserved"),
        ({"link_traffic.2.flow": 3}, "belongs to no flow"),
        ({"link_traffic.1.target": "g"}, "has no link"),
        ({"link_traffic.+": traffic(0, "a", "g", 0)}, "listed twice"),
        ({"link_traffic.+": traffic(0, "g", "a", -1)}, "negative"),
        # A gateway may relay traffic, but it may not create any.
        ({"link_traffic.+": traffic(0, "h", "c", 1), "link_traffic.3.mbps": 14.5}, "router 'h'"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, complaint):
    verdict = check_edited(plan_changes=changes)
    assert not verdict
    assert verdict.objective is None
    assert complaint in "\n".join(verdict.violations)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"problem.max_source_mbps": 26.99}, "sends 27 Mb/s, above max_source_mbps"),
        ({"network.nodes.4.gateway": False}, "not conserved at router 'h'"),
        ({"network.radio.noise_dbm": -34}, "has an SINR"),
        ({"network.radio.path_loss_exponent": 2.5}, "has an SINR"),
        ({"network.radio.interference_range_m": 99}, "has an SINR of -inf"),
        ({"network.radio.rates": [{"rate_mbps": 54, "sinr_db": 28}]}, "but needs 28"),
    ],
)
def test_each_limit_of_the_instance_is_enforced(changes, complaint):
    assert complaint in "\n".join(check_edited(instance_changes=changes).violations)


def test_nothing_is_heard_beyond_the_interference_range():
    # With b at this low power, c drowns it out at a, unless c's 800 m are beyond the range.
    low_power = {"schedule.1.transmissions.0.power_dbm": 0}
    range_key = "network.radio.interference_range_m"
    assert check_edited(instance_changes={range_key: 799}, plan_changes=low_power)
    assert not check_edited(instance_changes={range_key: 800}, plan_changes=low_power)


def test_the_tables_describe_the_plan():
    result = optmesh.Result(
        method="mine", status="feasible", sense="max", seconds=0, instance=INSTANCE, plan=PLAN
    )
    assert result.flows[["hops", "mbps_to_g", "mbps_to_h"]].to_numpy().tolist() == [
        [1, 27, 0],
        [2, 13.5, 0],
        [1, 0, 13.5],
    ]
    # The columns are source, target, distance, traffic, capacity and airtime.
    assert result.links.to_numpy().tolist() == [
        ["a", "g", 100, 40.5, 40.5, 0.75],
        ["b", "a", 100, 13.5, 13.5, 0.25],
        ["c", "h", 100, 13.5, 13.5, 0.25],
    ]
    assert result.nodes["airtime"].tolist() == [0.75, 1, 0.25, 0.25, 0.25]
    assert result.schedule["sinr_db"].tolist() == pytest.approx([80, 27.09, 27.09], abs=0.01)
    assert len(result.replace(plan=None).flows) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem.flows.1.source": "bb"}, r"problem.flows\[1\].source: unknown router 'bb'"),
        ({"problem.flows": []}, "problem.flows: must have at least 1"),
        ({"network.radio": DELETE}, "network.radio: is needed for the utility problem"),
        ({"network.radio.noise_dbm": 90}, "network.radio.noise_dbm: must be less"),
        ({"network.radio.rates": [{"rate_mbps": 6, "sinr_db": 1}] * 2}, "duplicate rate 6"),
        ({"network.nodes.0.gateway": False, "network.nodes.4.gateway": False}, "no gateway"),
        ({"network.links": [], "network.nodes.1": {"id": "a"}}, "'a' needs a position"),
    ],
)
def test_a_bad_instance_is_refused(changes, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.Instance(**with_changes(INSTANCE, changes))
