"""The checker's tolerances must not add up to a plan that beats a proven bound."""

from itertools import pairwise

import pytest

import optmesh
from tests.support import SAMPLES, with_changes
from tests.topology.cases import instance_document

TOP_SINR = 10**2.456  # What 54 Mb/s needs, as a ratio.
SNR_AT_ONE_METRE = 1e11


def sending(source, target, power_dbm=20):
    return {"source": source, "target": target, "rate_mbps": 54, "power_dbm": power_dbm}


def check_topology_at_top_rate(positions, pairs, power_dbm=20):
    """Check the plan in which all pairs send their 27 MB at once, at 54 Mb/s."""
    document = with_changes(instance_document(positions, pairs), {"network.range_m": 1e5})
    transmissions = [sending(*pair, power_dbm) for pair in pairs]
    plan = {
        "radios": {router: [0] for router in positions},
        "schedule": [{"channel": 0, "seconds": 4, "transmissions": transmissions}],
        "link_traffic": [
            {"demand": demand, "source": source, "target": target, "megabytes": 27}
            for demand, (source, target) in enumerate(pairs)
        ],
    }
    return optmesh.check(optmesh.Instance(**document), plan)


@pytest.mark.parametrize(
    ("sinr_share", "power_dbm", "is_valid"),
    [
        (1, 20, True),
        (1 + 1e-7, 20 - 2e-6, True),  # The power is rounded down, and the full power would do.
        (1 - 5e-7, 20, False),
        (1 - 1e-7, 20 + 9e-7, False),  # The SINR is met only with more than the full power.
    ],
)
def test_the_tolerance_gives_no_link_a_higher_rate(sinr_share, power_dbm, is_valid):
    distance = (SNR_AT_ONE_METRE / (TOP_SINR * sinr_share)) ** (1 / 2.5)
    positions = {"a": (0, 0), "b": (distance, 0)}
    assert check_topology_at_top_rate(positions, [("a", "b")], power_dbm).ok == is_valid


@pytest.mark.parametrize(("sinr_share", "is_valid"), [(1 + 5e-7, True), (1 - 5e-7, False)])
def test_the_tolerance_lets_no_further_links_send_at_once(sinr_share, is_valid):
    # Two links of 100 m point away from each other. By symmetry, full power is best for both.
    interference = SNR_AT_ONE_METRE / 100**2.5 / (TOP_SINR * sinr_share) - 1
    reach = (SNR_AT_ONE_METRE / interference) ** (1 / 2.5)
    positions = {"b": (-100, 0), "a": (0, 0), "c": (reach - 100, 0), "d": (reach, 0)}
    assert check_topology_at_top_rate(positions, [("a", "b"), ("c", "d")]).ok == is_valid


@pytest.mark.parametrize("kind", ["topology", "utility"])
@pytest.mark.parametrize(("loss", "is_valid"), [(1e-8, True), (9e-7, False)])
def test_small_losses_do_not_add_up_along_a_path(kind, loss, is_valid):
    """Every router of a chain changes the traffic by a share that is within its own tolerance."""
    positions = {f"n{number}": (300 * number, 0) for number in range(20)}
    hops = list(pairwise(positions))
    document = instance_document(positions, [("n0", "n19")])
    if kind == "topology":
        plan = {"radios": {router: [0] for router in positions}}
        duration, flow, unit, amount = {"seconds": 4}, "demand", "megabytes", 27
    else:
        problem = {"kind": "utility", "flows": [{"source": "n0"}]}
        document = with_changes(document, {"problem": problem, "network.nodes.19.gateway": True})
        plan = {"rates": [1]}
        duration, flow, unit, amount = {"share": 0.05}, "flow", "mbps", 1
    plan["schedule"] = [
        {"channel": 0, **duration, "transmissions": [sending(*hop)]} for hop in hops
    ]
    # The first half of the chain loses traffic, and the second half makes it up again.
    plan["link_traffic"] = [
        {flow: 0, "source": source, "target": target, unit: amount * (1 - loss * min(k, 18 - k))}
        for k, (source, target) in enumerate(hops)
    ]
    verdict = optmesh.check(optmesh.Instance(**document), plan)
    assert verdict.ok == is_valid
    assert is_valid or "over all routers" in verdict.violations[0]


@pytest.mark.parametrize(
    ("name", "fault"), [("sinr", "lower a rate"), ("conservation", "over all routers")]
)
def test_an_earlier_releases_plan_that_uses_up_the_tolerance_still_opens(name, fault, tmp_path):
    result = optmesh.load_result(SAMPLES / "tolerances" / f"{name}.json")
    assert fault in optmesh.check(result).violations[0]
    result.save(tmp_path / "again.json")
    assert optmesh.load_result(tmp_path / "again.json") == result
    result.replace(objective=2 * result.objective).save(tmp_path / "wrong.json")
    with pytest.raises(optmesh.InputError, match="fails the check"):
        optmesh.load_result(tmp_path / "wrong.json")
