"""Deployment instances as files: what is read, what is refused, and what other kinds make of it."""

import json
import pickle

import jsonschema
import pytest

import optmesh
from optmesh.core.schemas import json_schema
from optmesh.problems.kinds import PROBLEMS
from tests.deployment.paper_case import LINE, radio
from tests.deployment.random_cases import random_instance
from tests.support import CASES, DELETE, with_changes, write_document

RADIO = "network.nodes.1.interfaces.0"
RADIO_PLACE = "network.nodes[1].interfaces[0]"

# A plain YAML reader would take NO for false, and the band and the keys of busy for numbers.
YAML_INSTANCE = """\
network:
  country: NO
  nodes:
    - id: church
      gateway: true
      interfaces:
        - {id: 0, band: 2.4, current_channel: -2, width_mhz: 10, allowed_channels: [-2, 1]}
        - {id: 1, band: 5, width_mhz: 40, price: 0, busy: {100: 0.4, "108": 0.1}}
  links: []
problem: {kind: deployment}
"""


def test_yaml_needs_no_quotation_marks(tmp_path):
    (tmp_path / "fjord.yaml").write_text(YAML_INSTANCE)
    network = optmesh.load(tmp_path / "fjord.yaml").network
    first, second = network.nodes[0].interfaces
    assert network.country == "NO"
    assert (first.id, first.band, first.allowed_channels) == ("0", "2.4", (-2, 1))
    assert (second.band, second.price, dict(second.busy)) == ("5", 0, {100: 0.4, 108: 0.1})


def test_a_count_of_one_has_a_singular_noun():
    nodes, links = LINE["network"]["nodes"], LINE["network"]["links"]
    pair = with_changes(LINE, {"network.nodes": nodes[:2], "network.links": links[:1]})
    assert repr(optmesh.Instance(**pair)) == "<Instance 'line': deployment, 2 routers, 1 link>"
    alone = with_changes(LINE, {"network.nodes": nodes[:1], "network.links": []})
    assert repr(optmesh.Instance(**alone)) == "<Instance 'line': deployment, 1 router, 0 links>"


def test_the_defaults():
    assert optmesh.Instance(**LINE).problem.to_dict() == {
        "kind": "deployment",
        "objective": "proportional",
        "interference": {"hops": 2, "range_m": 50},
        "usable_airtime": 0.85,
        "uplink_mbps": [0, 2],
        "downlink_mbps": [0, 10],
        "gateway_mbps": 100,
        "keep_backup_paths": True,
        "allow_dfs": True,
        "budget": 0,
    }


def test_what_is_saved_reads_back_and_fits_the_schema(tmp_path):
    validator = jsonschema.Draft202012Validator(json_schema("instance"))
    documents = [random_instance(seed) for seed in range(15)]
    documents.append(json.loads((CASES / "deployment" / "upgrades.json").read_text()))
    for document in documents:
        instance = optmesh.Instance(**document)
        instance.save(tmp_path / "saved.json")
        assert optmesh.load(tmp_path / "saved.json") == instance
        assert pickle.loads(pickle.dumps(instance)) == instance
        validator.validate(document)
        validator.validate(json.loads((tmp_path / "saved.json").read_text()))


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"network.country": DELETE}, "network.country", "give allowed_channels"),
        ({"network.country": "UK"}, "network.country", "did you mean 'GB'"),
        ({"network.country": "Germany"}, "network.country", "did you mean 'DE'"),
        ({"network.channels": [1, 6]}, "network.channels", "is not used"),
        ({"network.nodes.0.gateway": False, "network.nodes.3.gateway": False}, "nodes", "gateway"),
        ({"network.nodes.1.radios": 2}, "nodes[1].radios", "from interfaces"),
        ({"network.nodes.1.current_channels": [1]}, "nodes[1].current_channels", "interfaces"),
        ({"network.nodes.1.uplink_mbps": [1, 2]}, "nodes[1].uplink_mbps", "must be 0"),
        ({"network.nodes.1.gateway_price": -1}, "nodes[1].gateway_price", "or equal to 0"),
        ({"network.nodes.1.interfaces.+": radio()}, "interfaces[1].id", "already has"),
        ({f"{RADIO}.band": "2"}, f"{RADIO_PLACE}.band", "2.4"),
        ({f"{RADIO}.band": DELETE}, f"{RADIO_PLACE}.band", "is required"),
        ({f"{RADIO}.channel": 1}, RADIO_PLACE, "did you mean 'current_channel'"),
        ({f"{RADIO}.current_channel": DELETE}, f"{RADIO_PLACE}.current_channel", "is required"),
        ({f"{RADIO}.current_channel": 36}, f"{RADIO_PLACE}.current_channel", "outside the 2.4"),
        ({f"{RADIO}.current_channel": 2412}, f"{RADIO_PLACE}.current_channel", "2412"),
        ({f"{RADIO}.current_channel": 1.5}, f"{RADIO_PLACE}.current_channel", "1.5"),
        ({f"{RADIO}.current_channel": True}, f"{RADIO_PLACE}.current_channel", "not true"),
        ({f"{RADIO}.width_mhz": 40}, f"{RADIO_PLACE}.width_mhz", "at most 20"),
        ({f"{RADIO}.width_mhz": 15}, f"{RADIO_PLACE}.width_mhz", "must be one of"),
        ({f"{RADIO}.width_mhz": 10}, f"{RADIO_PLACE}.allowed_channels", "is required"),
        ({f"{RADIO}.allowed_channels": []}, f"{RADIO_PLACE}.allowed_channels", "at least 1"),
        ({f"{RADIO}.allowed_channels": [1, 1]}, f"{RADIO_PLACE}.allowed_channels", "duplicate"),
        ({f"{RADIO}.busy": {"1": 1}}, f"{RADIO_PLACE}.busy", "less than 1"),
        ({f"{RADIO}.busy": {"1": -0.1}}, f"{RADIO_PLACE}.busy", "or equal to 0"),
        ({f"{RADIO}.busy": {"36": 0.1}}, f"{RADIO_PLACE}.busy", "outside the 2.4"),
        ({f"{RADIO}.busy": {"one": 0.1}}, f"{RADIO_PLACE}.busy", "one"),
        ({f"{RADIO}.busy": {"1": 0.1, "01": 0.5}}, f"{RADIO_PLACE}.busy", "twice"),
        ({f"{RADIO}.price": -1}, f"{RADIO_PLACE}.price", "or equal to 0"),
        ({RADIO: radio(band="5", current_channel=100)}, "links[0]", "the bands 2.4 and 5"),
        ({RADIO: radio(width_mhz=5, allowed_channels=[1])}, "links[0]", "the same width"),
        ({"network.links": DELETE, "network.range_m": 100}, "network", "links"),
        ({"network.links.0.source_interface": DELETE}, "links[0].source_interface", "required"),
        ({"network.links.0.target_interface": "radio"}, "target_interface", "mean 'radio0'"),
        ({"network.links.0.target": "c"}, "links[0].target_interface", "has no interfaces"),
        ({"network.links.0.target": "g"}, "links[0]", "to itself"),
        ({"network.links.0.rate_mbps": DELETE}, "links[0]", "has no rate"),
        ({"network.links.0.metric": 0}, "links[0].metric", "not 0"),
        ({"network.links.3.source_interface": "radio0"}, "links[3].source_interface", "cable"),
        ({"problem.objective": "throughput"}, "problem.objective", "proportional"),
        ({"problem.interference": {}}, "problem.interference", "hops, range_m or both"),
        ({"problem.usable_airtime": 85}, "problem.usable_airtime", "or equal to 1"),
        ({"problem.usable_airtime": 0}, "problem.usable_airtime", "not 0"),
        ({"problem.downlink_mbps": [1, 10]}, "problem.downlink_mbps", "must be 0"),
        ({"problem.gateway_mbps": 0}, "problem.gateway_mbps", "above 0"),
        ({"problem.max_changes": -1}, "problem.max_changes", "or equal to 0"),
        ({"problem.budget": -1}, "problem.budget", "or equal to 0"),
        ({"problem.total_radios": 4}, "problem", "unknown key 'total_radios'"),
    ],
)
def test_a_bad_instance_is_refused_with_the_file_the_place_and_the_cause(
    tmp_path, changes, place, cause
):
    path = write_document(tmp_path / "bad.json", with_changes(LINE, changes))
    with pytest.raises(optmesh.InputError) as caught:
        optmesh.load(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert place in str(caught.value).removesuffix(caught.value.cause)
    assert cause in caught.value.cause


@pytest.mark.parametrize("kind", [kind for kind in PROBLEMS if kind != "deployment"])
@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("country", "DE"),
        ("nodes.0.interfaces", [radio()]),
        ("nodes.0.outdoor", False),
        ("nodes.0.gateway_price", 0),
        ("links.0.source_interface", "radio0"),
        ("links.0.target_interface", "radio0"),
        ("links.0.metric", 1),
        ("links.0.price", 0),
    ],
)
def test_the_other_kinds_refuse_the_keys_of_deployment(kind, path, value):
    links = [{"source": "n1", "target": target} for target in ("n2", "n3", "n4")]
    document = optmesh.generate(kind=kind, routers=4).to_dict()
    document = with_changes(document, {"network.links": links})
    optmesh.Instance(**document)
    with pytest.raises(optmesh.InputError, match="only the deployment problem") as caught:
        optmesh.Instance(**with_changes(document, {f"network.{path}": value}))
    assert ".".join(map(str, caught.value.place)) == f"network.{path}"
