"""A plan worked by hand passes, and each way of corrupting it is rejected for its own reason."""

import pytest

import optmesh
from tests.support import GONE, edited
from tests.utility.cases import line

# At 20 dBm the SNR is 80 dB over 100 m. From c, a hears 27.1 dB less than from b.
INSTANCE = line({"g": 0, "a": 100, "b": 200, "c": 900, "h": 1000}, "abc", gateways="gh")


def sends(source, target):
    return {"source": source, "target": target, "rate_mbps": 54, "power_dbm": 20}


def hop(flow, source, target, mbps):
    return {"flow": flow, "source": source, "target": target, "mbps": mbps}


PLAN = {
    "rates": [27, 13.5, 13.5],
    "schedule": [
        {"channel": 36, "share": 0.75, "transmissions": [sends("a", "g")]},
        {"channel": 36, "share": 0.25, "transmissions": [sends("b", "a"), sends("c", "h")]},
    ],
    "link_traffic": [
        hop(0, "a", "g", 27),
        hop(1, "b", "a", 13.5),
        hop(1, "a", "g", 13.5),
        hop(2, "c", "h", 13.5),
    ],
}


def verdict(instance_changes, plan_changes):
    instance = optmesh.Instance(**edited(INSTANCE, instance_changes))
    return optmesh.check(instance, edited(PLAN, plan_changes))


def test_the_plan_passes_with_its_figures():
    found = verdict({}, {})
    assert found.objective == pytest.approx(13.5 * 2 ** (1 / 3))
    figures = {"throughput_mbps": 54, "min_rate_mbps": 13.5, "jain_index": 8 / 9, "link_sets": 2}
    assert found.metrics == pytest.approx(figures)


def test_a_flow_that_gets_nothing_makes_the_objective_0():
    assert verdict({}, {"rates.2": 0, "link_traffic.3": GONE}).objective == 0


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"rates.2": GONE}, "2 rates for 3 flows"),
        ({"rates.0": -1}, "negative or impossible rate"),
        ({"rates.0": 27.001}, "flow 0 is not conserved at router 'a'"),
        ({"rates.0": 26}, "1 Mb/s appear"),
        ({"schedule.0.share": 0.76}, "need 1.01 of the time"),
        ({"schedule.0.share": 0.749}, "but the schedule carries 40.446"),
        ({"schedule.+": {"channel": 36, "share": -1, "transmissions": []}}, "negative"),
        ({"schedule.0.channel": 1}, "unknown channel 1"),
        ({"schedule.0.channel": 40}, "uses 2 channels, but the radios allow 1"),
        ({"schedule.1": GONE}, "but the schedule carries 0"),
        ({"schedule.0.transmissions.+": sends("b", "a")}, "'a' is in two transmissions"),
        ({"schedule.0.transmissions.0.source": "b"}, "has no link"),
        ({"schedule.0.transmissions.0.target": "z"}, "has no link"),
        ({"schedule.0.transmissions.0.rate_mbps": 55}, "which the radios lack"),
        ({"schedule.0.transmissions.0.rate_mbps": 48}, "but the schedule carries 36"),
        ({"schedule.0.transmissions.0.power_dbm": 20.001}, "above the maximum power"),
        ({"schedule.0.transmissions.0.power_dbm": -35.45}, "SINR of 24.55 dB, but needs 24.56"),
        ({"schedule.0.transmissions.0.power_dbm": -1e300}, "SINR of -inf"),
        ({"schedule.1.transmissions.0.power_dbm": 17}, "from 'b' to 'a' has an SINR of 24.09"),
        ({"link_traffic.2": GONE}, "13.5 Mb/s vanish"),
        ({"link_traffic.2.flow": 2}, "flow 1 is not conserved"),
        ({"link_traffic.2.flow": 3}, "belongs to no flow"),
        ({"link_traffic.1.target": "g"}, "has no link"),
        ({"link_traffic.+": hop(0, "a", "g", 0)}, "listed twice"),
        ({"link_traffic.+": hop(0, "g", "a", -1)}, "negative"),
        # A gateway may relay, but makes no traffic.
        ({"link_traffic.+": hop(0, "h", "c", 1), "link_traffic.3.mbps": 14.5}, "router 'h'"),
    ],
)
def test_a_corrupted_plan_is_rejected(changes, complaint):
    found = verdict({}, changes)
    assert (bool(found), found.objective) == (False, None)
    assert complaint in "\n".join(found.violations)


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
    assert complaint in "\n".join(verdict(changes, {}).violations)


def test_nothing_is_heard_beyond_the_interference_range():
    weak = {"schedule.1.transmissions.0.power_dbm": 0}
    assert verdict({"network.radio.interference_range_m": 799}, weak)
    assert not verdict({"network.radio.interference_range_m": 800}, weak)


def test_the_tables():
    figures = {"method": "mine", "status": "feasible", "sense": "max", "seconds": 0}
    result = optmesh.Result(**figures, instance=INSTANCE, plan=PLAN)
    assert result.flows[["hops", "mbps_to_g", "mbps_to_h"]].to_numpy().tolist() == [
        [1, 27, 0],
        [2, 13.5, 0],
        [1, 0, 13.5],
    ]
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
        ({"network.radio": GONE}, "network.radio: is needed for the utility problem"),
        ({"network.radio.noise_dbm": 90}, "network.radio.noise_dbm: must be less"),
        ({"network.radio.rates": [{"rate_mbps": 6, "sinr_db": 1}] * 2}, "duplicate rate 6"),
        ({"network.nodes.0.gateway": False, "network.nodes.4.gateway": False}, "no gateway"),
        ({"network.links": [], "network.nodes.1": {"id": "a"}}, "'a' needs a position"),
    ],
)
def test_a_bad_instance_is_refused(changes, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.Instance(**edited(INSTANCE, changes))
