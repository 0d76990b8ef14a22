"""Relays repair a network whose links are not K-connected."""

import pytest

import optmesh
from tests.support import with_changes
from tests.topology.cases import DISCONNECTED, run_fitc


def test_relays_are_listed_and_the_conditional_bound_is_that_of_the_network_with_them():
    instance = optmesh.Instance(**DISCONNECTED)
    table = optmesh.compare(instance).set_index("method")
    assert table["status"]["exact"] == "infeasible"
    assert "no link joins 1 router (c)" in table["reason"]["exact"]
    assert table["relays_added"].drop("exact").tolist() == [2, 2, 2]

    # With a range of 350 m, the gap from x = 100 m to x = 1,100 m takes three equal steps.
    result = optmesh.solve(instance)
    assert [round(relay.x) for relay in result.plan.relays] == [433, 767]
    assert "adds 2 relays" in result.notes[0]

    with_relays = instance.network.replace(nodes=[*instance.network.nodes, *result.plan.relays])
    exact = optmesh.solve(instance.replace(network=with_relays), "exact")
    assert table["conditional_bound"]["fitc"] == pytest.approx(exact.bound)


def test_relays_on_a_map_with_listed_links_get_unused_ids_and_coordinates():
    changes = {
        "network.nodes": [
            {"id": "a", "lat": 50, "lon": 8},
            {"id": "relay1", "lat": 50, "lon": 8.003},
            {"id": "c", "lat": 50, "lon": 8.01},
        ],
        "network.range_m": None,
        "network.links": [{"source": "a", "target": "relay1"}],
    }
    relays = run_fitc(with_changes(DISCONNECTED, changes)).plan.relays
    assert [relay.id for relay in relays] == ["relay2", "relay3"]

    # Relays reach as far as the only link, 0.003 degrees, so the gap of 0.007 takes three steps.
    step = 0.007 / 3
    assert [(relay.lat, relay.lon) for relay in relays] == [
        pytest.approx((50, 8.003 + step), abs=1e-5),
        pytest.approx((50, 8.003 + 2 * step), abs=1e-5),
    ]
