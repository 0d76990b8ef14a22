"""Every file and table names routers, and writes numbers, by the same rules."""

import json

import pytest

import optmesh
from optmesh.readers.candidates.propose import add_candidates
from optmesh.readers.current import add_current_channels
from tests.importing.deployment import to_deployment
from tests.importing.files import save

SITES = "id,name,x,y,gateway\ng,Mast,0,0,yes\n7,Old Mill,10,0,\nr1,Roof,20,0,\nr2,Roof,30,0,\n"


def find_by_flag(name):
    instance = optmesh.import_file(save(SITES), range_m=15, gateways=name).instance
    return [node.id for node in instance.network.nodes if node.gateway]


def find_in_current_channels(name):
    instance = optmesh.import_file(save(SITES), range_m=15).instance
    changed = add_current_channels(instance, save(f"router,channel\n{name},36\n", "table"))
    return [node.id for node in changed.network.nodes if node.current_channels]


def find_in_candidates(name):
    imported = to_deployment(save(SITES), range_m=15)
    table = save(f"kind,router\nuplink,{name}\n", "table")
    instance = add_candidates(imported, candidates=table, propose=[]).instance
    return [node.id for node in instance.network.nodes if node.gateway_price is not None]


@pytest.mark.parametrize("find", [find_by_flag, find_in_current_channels, find_in_candidates])
def test_a_router_is_found_by_its_id_or_its_name(find):
    assert find("r2") == ["r2"]
    assert find("007") == ["7"]
    assert find("old  MILL") == ["7"]
    with pytest.raises(optmesh.InputError, match=r"2 routers are named 'Roof'.*: r1, r2"):
        find("Roof")
    with pytest.raises(optmesh.InputError, match="did you mean 'Old Mill'"):
        find("Old Mil")


def write_batman_vis(cost):
    neighbour = {"router": "a", "neighbor": "b", "metric": cost}
    return {"vis": [{"primary": "a", "neighbors": [neighbour]}]}


def write_netjson(cost):
    link = {"source": "a", "target": "b", "cost": cost}
    return {"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}


def write_jsoninfo(cost):
    return {"topology": [{"lastHopIP": "a", "destinationIP": "b", "tcEdgeCost": cost}]}


def write_hopglass(cost):
    link = {"source": 0, "target": 1, "type": "wireless", "tq": cost}
    return {"batadv": {"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}}


@pytest.mark.parametrize("write", [write_batman_vis, write_netjson, write_jsoninfo, write_hopglass])
def test_a_cost_with_an_ambiguous_comma_is_refused(write):
    def import_rate(cost):
        imported = optmesh.import_file(save(json.dumps(write(cost))), gateways="a")
        return imported.instance.network.links[0].rate_mbps

    assert import_rate("1.500") == 24 / 1.5
    with pytest.raises(optmesh.InputError, match="'1,500' may have a decimal comma"):
        import_rate("1,500")
    with pytest.raises(optmesh.InputError, match="must not be negative"):
        import_rate("-2")
