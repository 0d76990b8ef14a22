"""Instance and result files: what is read, what is written, and what must stay readable."""

import errno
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
from optmesh.instances.catalogue import example_files
from tests.capacity.brute_force import random_instance
from tests.support import CASES, SAMPLES, chain_instance, posix_only, with_changes, write_document

# A plain YAML reader would take these ids for the number 7, for false, and for the number 1.1.
YAML_INSTANCE = """\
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
    (tmp_path / "town.yml").write_text(YAML_INSTANCE)
    instance = optmesh.load(tmp_path / "town.yml")
    nodes = [(node.id, node.radios, node.gateway) for node in instance.network.nodes]
    assert nodes == [("007", 2, True), ("NO", 2, False), ("1.10", 1, False)]
    assert instance.name == "town"
    assert instance.network.channels == (36, 40, "5.8 GHz")
    assert instance.network.links[0].rate_mbps == 10


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.txt"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, name, encoding):
    document = with_changes(chain_instance(), {"name": "Köln 網"})
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert optmesh.load(tmp_path / name) == optmesh.Instance(**document)


def test_fields_left_out_take_the_papers_values():
    problem = optmesh.Instance(**chain_instance()).problem
    assert problem.uplink_mbps == (0.2, 10)
    assert problem.downlink_mbps == (0.2, 10)
    assert problem.gateway_mbps == 100
    assert problem.interference.hops == 2


@pytest.mark.parametrize(("range_m", "link_count"), [(55, 0), (57, 1), (112, 2), (126, 3)])
def test_degrees_give_distances_on_the_globe(range_m, link_count):
    # A thousandth of a degree is 111 m of latitude and, at 60° north, 56 m of longitude. The third
    # side of the triangle has 125 m. The routers lie on both sides of the 180th meridian.
    nodes = [
        {"id": "g", "lat": 60, "lon": 179.9995, "gateway": True},
        {"id": "east", "lat": 60, "lon": -179.9995},
        {"id": "north", "lat": 60.001, "lon": 179.9995},
    ]
    changes = {"network.nodes": nodes, "network.links": None, "network.range_m": range_m}
    instance = optmesh.Instance(**with_changes(chain_instance(), changes))
    assert f"3 routers, {link_count} link" in repr(instance)


@cache
def schema_validator(format_name):
    schema = json_schema(format_name)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_what_is_saved_reads_back_and_fits_the_schema(tmp_path_factory, seed, network_type):
    folder = tmp_path_factory.mktemp("saved")
    instance = optmesh.Instance(**random_instance(seed, network_type))
    result = optmesh.solve(instance, seed=seed)
    for format_name, record, load in (
        ("instance", instance, optmesh.load),
        ("result", result, optmesh.load_result),
    ):
        path = folder / format_name
        record.save(path)
        assert load(path) == record
        assert pickle.loads(pickle.dumps(record)) == record
        assert schema_validator(format_name).is_valid(json.loads(path.read_text()))


def test_the_schema_accepts_every_shipped_instance():
    for path in [*example_files().values(), *CASES.glob("*-*.json")]:
        document = json.loads(path.read_text())
        assert list(schema_validator("instance").iter_errors(document)) == []


def test_the_schema_leaves_out_the_python_sections_of_docstrings():
    schema = json_schema("result")
    assert schema["$defs"]["Node"]["description"].startswith("A router")
    assert ">>>" not in json.dumps(schema)


@pytest.mark.parametrize(
    "changes",
    [
        {"network.nodes.0.radio": 1},
        {"network.nodes.0.radios": 0},
        {"network.rate_mbps": -1},
        {"network.channels": [1.5]},
        {"problem.kind": "other"},
        {"problem.total_radios": 0},
        {"problem.uplink_mbps": [-1, 2]},
        {"format_version": 99},
    ],
)
def test_the_schema_rejects_what_load_rejects(changes):
    assert not schema_validator("instance").is_valid(with_changes(chain_instance(), changes))


def contains(loaded, saved):
    """Return whether every value of a saved document is also in what was loaded from it."""
    if isinstance(saved, dict):
        return all(contains(loaded.get(key), value) for key, value in saved.items())
    if isinstance(saved, list):
        return len(loaded) == len(saved) and all(map(contains, loaded, saved))
    return loaded == saved


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-v[0-9]*.json")), ids=lambda path: path.name)
def test_a_saved_sample_loads_without_loss(path):
    """The samples are never rewritten, because they stand for the files that users have kept."""
    load = optmesh.load if path.name.startswith("instance") else optmesh.load_result
    assert contains(load(path).to_dict(), json.loads(path.read_text(encoding="utf-8")))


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
    # The true objective and bound are 22. tests/test_solving.py derives that value.
    saved = optmesh.solve(optmesh.Instance(**chain_instance())).to_dict()
    path = write_document("result.json", with_changes(saved, changes))
    command = cli("check", path)
    assert command.status == 1
    assert complaint in command.out
    with pytest.raises(optmesh.InputError, match="fails the check"):
        optmesh.load_result(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = write_document(tmp_path / "result.json", "old")

    def write_until_the_disk_is_full():
        with atomic_write(target) as temporary:
            temporary.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(optmesh.InputError, match=r"result.json: cannot be written: No space"):
        write_until_the_disk_is_full()
    assert target.read_text() == '"old"'
    assert list(tmp_path.iterdir()) == [target]


@posix_only
def test_saving_follows_a_symbolic_link_and_keeps_the_permissions(tmp_path):
    instance = optmesh.Instance(**chain_instance())
    target = write_document(tmp_path / "real.json", "old")
    target.chmod(0o600)
    (tmp_path / "link.json").symlink_to(target)
    instance.save(tmp_path / "link.json")
    assert optmesh.load(target) == instance
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


@posix_only
def test_saving_to_a_pipe_writes_into_it(tmp_path):
    instance = optmesh.Instance(**chain_instance())
    instance.save(tmp_path / "file.json")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    instance.save(tmp_path / "pipe")
    received = os.read(reader, 65536)
    os.close(reader)
    assert received == (tmp_path / "file.json").read_bytes()


def test_an_accent_typed_in_two_ways_is_one_letter():
    composed = "B\u00e4r"
    decomposed = "Ba\u0308r"
    changes = {"network.nodes.2.id": composed, "network.links.1.target": decomposed}
    assert (
        optmesh.Instance(**with_changes(chain_instance(), changes)).network.links[1].target
        == composed
    )
