"""Instance and result files: what is read, what is written, and what must stay readable."""

import json
import os
import pickle
import stat
from functools import cache

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.files import atomic_write
from optmesh.core.schemas import json_schema
from optmesh.instances.catalogue import bundled_files
from tests.capacity.brute_force import random_instance
from tests.support import CASES, SAMPLES, chain, edited, posix_only, written

YAML = """\
network:
  nodes:
    - &router {id: 007, radios: 2, gateway: yes}
    - {<<: *router, id: NO, gateway: false}
    - {id: 1.10}
  links:
    - {source: 007, target: NO, rate_mbps: 1e1}
    - {source: NO, target: 1.10}
  rate_mbps: 12
  channels: [36, "40", 5.8 GHz]
problem: {kind: capacity, uplink_mbps: [0, 2]}
"""


def test_yaml_keeps_ids_as_they_are_written(tmp_path):
    (tmp_path / "town.yml").write_text(YAML)
    instance = optmesh.load(tmp_path / "town.yml")
    nodes = [(node.id, node.radios, node.gateway) for node in instance.network.nodes]
    assert nodes == [("007", 2, True), ("NO", 2, False), ("1.10", 1, False)]
    assert (instance.name, instance.network.channels) == ("town", (36, 40, "5.8 GHz"))
    assert instance.network.links[0].rate_mbps == 10


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.txt"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, name, encoding):
    document = edited(chain(), {"name": "Köln 網"})
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert optmesh.load(tmp_path / name) == optmesh.Instance(**document)


def test_fields_left_out_take_the_papers_values():
    problem = optmesh.Instance(**chain()).problem
    assert (problem.uplink_mbps, problem.downlink_mbps) == ((0.2, 10), (0.2, 10))
    assert (problem.gateway_mbps, problem.interference.hops) == (100, 2)


def test_degrees_give_distances_on_the_globe():
    # A thousandth of a degree is 111 m of latitude, and at 60° north 56 m of longitude.
    places = {"g": (60, 179.9995), "east": (60, -179.9995), "north": (60.001, 179.9995)}
    nodes = [{"id": k, "lat": a, "lon": o, "gateway": k == "g"} for k, (a, o) in places.items()]
    for range_m, links in (55, 0), (57, 1), (112, 2), (126, 3):
        changes = {"network.nodes": nodes, "network.links": None, "network.range_m": range_m}
        assert f"{links} links" in repr(optmesh.Instance(**edited(chain(), changes)))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_what_is_saved_reads_back_and_fits_the_schema(tmp_path_factory, seed, network_type):
    folder = tmp_path_factory.mktemp("saved")
    instance = optmesh.Instance(**random_instance(seed, network_type))
    result = optmesh.solve(instance, seed=seed)
    for name, record, read in (
        ("instance", instance, optmesh.load),
        ("result", result, optmesh.load_result),
    ):
        record.save(folder / name)
        assert read(folder / name) == record == pickle.loads(pickle.dumps(record))
        assert validator(name).is_valid(json.loads((folder / name).read_text()))


@cache
def validator(name):
    jsonschema.Draft202012Validator.check_schema(json_schema(name))
    return jsonschema.Draft202012Validator(json_schema(name))


def test_the_schema_accepts_every_shipped_instance():
    for path in [*bundled_files().values(), *CASES.glob("*-*.json")]:
        assert list(validator("instance").iter_errors(json.loads(path.read_text()))) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"network.nodes.0.radio": 1},
        {"network.nodes.0.radios": 0},
        {"network.rate_mbps": -1},
        {"network.channels": [-1]},
        {"problem.kind": "other"},
        {"problem.total_radios": 0},
        {"problem.uplink_mbps": [-1, 2]},
        {"format_version": 99},
    ],
)
def test_the_schema_rejects_what_load_rejects(changes):
    assert not validator("instance").is_valid(edited(chain(), changes))


def holds(whole, part):
    """Whether every value of a saved file is in what was read from it."""
    if isinstance(part, dict):
        return all(holds(whole.get(key), value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-v[0-9]*.json")), ids=lambda p: p.name)
def test_a_saved_sample_opens_whole(path):
    """The samples are never written anew: they stand for the files that users hold."""
    read = optmesh.load if path.name.startswith("instance") else optmesh.load_result
    assert holds(read(path).to_dict(), json.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"objective": 23}, "states the objective 23"),
        ({"objective": None}, "states the objective None"),
        ({"bound": 21}, "the bound 21.0 is wrong"),
        ({"bound": 30}, "states the gap 0"),
        ({"bound": None, "gap": None}, "states the status optimal"),
        ({"status": "infeasible"}, "states the status infeasible"),
        ({"sense": "min"}, "states the sense min"),
        ({"metrics.radios_used": 1}, "states radios_used 1"),
        ({"plan": None}, "has no plan"),
        ({"instance.network.rate_mbps": 11}, "of the airtime"),
    ],
)
def test_a_result_with_a_false_claim_fails_the_check(cli, changes, complaint):
    saved = optmesh.solve(optmesh.Instance(**chain())).to_dict()
    path = written("result.json", edited(saved, changes))
    ran = cli("check", path)
    assert (ran.status, complaint in ran.out) == (1, True)
    with pytest.raises(optmesh.InputError, match="fails the check"):
        optmesh.load_result(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = written(tmp_path / "result.json", "old")

    def fail():
        with atomic_write(target) as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(optmesh.InputError, match=r"result.json: cannot be written: No space"):
        fail()
    assert (target.read_text(), list(tmp_path.iterdir())) == ('"old"', [target])


@posix_only
def test_saving_keeps_a_files_links_and_permissions(tmp_path):
    target, instance = written(tmp_path / "real.json", "old"), optmesh.Instance(**chain())
    target.chmod(0o600)
    (tmp_path / "link.json").symlink_to(target)
    instance.save(tmp_path / "link.json")
    assert (optmesh.load(target), stat.S_IMODE(target.stat().st_mode)) == (instance, 0o600)
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    instance.save(tmp_path / "pipe")
    assert os.read(reader, 65536) == target.read_bytes()
    os.close(reader)


def test_an_accent_typed_in_two_ways_is_one_letter():
    changes = {"network.nodes.2.id": "B\u00e4r", "network.links.1.target": "Ba\u0308r"}
    assert optmesh.Instance(**edited(chain(), changes)).network.links[1].target == "B\u00e4r"
