"""Bad input gets exit status 2 and one message with the file, the place and the cause."""

import json
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base import limits
from tests.support import DELETE, chain_instance, with_changes, write_document


def assert_refused(command, *fragments):
    """Assert that a command ended with status 2 and one line on stderr that has these fragments."""
    assert command.status == 2
    assert command.out == ""
    assert command.err.count("\n") == 1
    for fragment in fragments:
        assert fragment in command.err


def yaml_with_doubling_aliases(levels):
    """Return a short YAML file in which each list holds the previous list twice."""
    lines = ["a0: &a0 [x, x]"]
    for level in range(1, levels + 1):
        lines.append(f"a{level}: &a{level} [*a{level - 1}, *a{level - 1}]")
    return "\n".join(lines).encode() + b"\n"


# The changes that take the position away from the router "a".
NO_POSITION = {"network.nodes.1.x": DELETE, "network.nodes.1.y": DELETE}


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"netwrok": {}}, "", "unknown key 'netwrok'; did you mean 'network'?"),
        ({"network.nodes.1.radio": 2}, "network.nodes[1]", "did you mean 'radios'?"),
        ({"problem.uplink": [0, 1]}, "problem", "did you mean 'uplink_mbps'?"),
        ({"problem.kind": "capcity"}, "problem.kind", "did you mean 'capacity'?"),
        ({"problem.kind": DELETE}, "problem.kind", "is required"),
        ({"problem": DELETE}, "problem", "is required"),
        ({"problem.objective": "fast"}, "problem.objective", "'throughput' or 'fair'"),
        ({"network.nodes.2.id": "a"}, "network.nodes[2].id", "duplicate id 'a'"),
        ({"network.nodes.2.id": " "}, "network.nodes[2].id", "must not be empty"),
        ({"network.nodes.2.id": "\x1b[2J"}, "network.nodes[2].id", "control characters"),
        ({"network.nodes": []}, "network.nodes", "at least 1"),
        ({"network.links.1.target": "bb"}, "network.links[1].target", "unknown router 'bb'"),
        ({"network.nodes.1.id": "\u202ez"}, "network.links[0].target", "the choices are g,  z, b"),
        ({"network.links.1.target": "a"}, "network.links[1]", "to itself"),
        ({"network.links.1.target": "g"}, "network.links[1]", "duplicate of links[0]"),
        ({"network.links": DELETE}, "network", "needs links, or range_m"),
        ({"network.rate_mbps": DELETE}, "network.links[0]", "has no rate"),
        ({"network.rate_mbps": math.nan}, "network.rate_mbps", "finite number"),
        ({"network.nodes.0.x": math.inf}, "network.nodes[0].x", "finite number"),
        ({"network.links.0.rate_mbps": -1}, "network.links[0].rate_mbps", "not -1"),
        ({"network.links.0.rate_mbps": 0}, "network.links[0].rate_mbps", "not 0"),
        ({"network.nodes.1.radios": 0}, "network.nodes[1].radios", "(router 'a')"),
        ({"network.nodes.1.radios": 1.5}, "network.nodes[1].radios", "integer"),
        ({"network.nodes.1.radios": True}, "network.nodes[1].radios", "must be a number"),
        ({"network.channels": []}, "network.channels", "at least 1"),
        ({"network.channels": [36, "36"]}, "network.channels[1]", "duplicate channel 36"),
        ({"network.channels": ["-1.5"]}, "network.channels[0]", "not -1.5"),
        ({"problem.uplink_mbps": [-1, 2]}, "problem.uplink_mbps[0]", "not -1"),
        ({"problem.uplink_mbps": [3, 2]}, "problem.uplink_mbps", "above the upper"),
        ({"problem.uplink_mbps": 5}, "problem.uplink_mbps", "two numbers"),
        ({"problem.gateway_mbps": {"up": 1}}, "problem.gateway_mbps.down", "required"),
        ({"problem.interference": {}}, "problem.interference", "exactly one of"),
        ({"problem.total_radios": 2}, "problem.total_radios", "too few"),
        ({"problem.place_gateways": 4}, "problem.place_gateways", "on 3 routers"),
        ({"network.nodes.0.gateway": False}, "network.nodes", "no gateway"),
        ({"network.nodes.1.y": DELETE}, "network.nodes[1]", "has x but no y"),
        (
            NO_POSITION | {"network.nodes.1.lat": 1, "network.nodes.1.lon": 2},
            "network.nodes[1]",
            "use one kind",
        ),
        (
            NO_POSITION | {"problem.interference": {"range_m": 400}},
            "network.nodes[1]",
            "'a' needs a position",
        ),
        (
            NO_POSITION | {"network.links": DELETE, "network.range_m": 250},
            "network.nodes[1]",
            "'a' needs a position",
        ),
        ({"format_version": 2, "novelty": 1}, "format_version", "newer than this optmesh"),
    ],
)
def test_a_bad_value_is_refused_with_its_place_and_cause(cli, changes, place, cause):
    write_document("bad.json", with_changes(chain_instance(), changes))
    assert_refused(cli("solve", "bad.json", "--out", "out.json"), f"bad.json: {place}", cause)
    assert not Path("out.json").exists()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", b'{\n  "name": "x",\n}', "broken JSON"),
        ("a.json", b'{"name":\n "x', "line 2, column 2: broken JSON"),
        ("a.json", b"", "is empty"),
        ("a.json", b"[1]", "must hold keys and values"),
        ("a.json", b'{"network": {"a": 1, "a": 2}}', "network: has the key 'a' twice"),
        ("a.json", b'{"\xc3\xa4\xc3\xa4\xc3\xa4": 1,\n"name": "K\xf6ln"}', "line 2: byte 0xf6"),
        ("a.json", b'{"a": ' + b"9" * 5000 + b"}", "too many digits"),
        ("a.json", b"[" * 100_000, "nested more than the limit"),
        ("a.json", b'{"nodes": []}', "optmesh import"),
        ("a.yaml", b"name: x\nnetwork: [1\n", "line 3, column 1: broken YAML"),
        ("a.yaml", b"a: 1\na: 2\n", "line 2, column 1: the key 'a' is there twice"),
        ("a.yaml", b"a: 1\n---\nb: 2\n", "a second YAML document"),
        ("a.yaml", b"a: &a [*a]\n", "has no anchor yet"),
        ("a.yaml", b"[" * 1000, "nested more than the limit"),
        (
            "a.yaml",
            yaml_with_doubling_aliases(40),
            "more than the limit of 2,000,000 values",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_its_name_and_cause(cli, name, content, cause):
    Path(name).write_bytes(content)
    assert_refused(cli("solve", name), f"{name}: ", cause)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.json", "missing.json: no such file"),
        ("solve .", "cannot be read"),
        ("solve capacity-vilage", "did you mean 'capacity-village'?"),
        ("solve a.json --method exakt", "did you mean 'exact'?"),
        ("solve a.json --method dim", "dim does not apply"),
        ("solve a.json --method ga --set generation=1", "did you mean 'generations'?"),
        ("solve a.json --method ga --set mutation=2", "ga.mutation: must be less"),
        ("solve a.json --set solver", "must be key=value"),
        ("solve a.json --time-limit 0", "--time-limit: must be greater than 0"),
        ("solve a.json --time-limit nan", "--time-limit: must be a finite number"),
        ("solve a.json --seed -1", "seed: must be"),
        ("solve a.json --out nowhere/r.json", "its folder is missing"),
        ("solve a.json --out a.json", "is an input"),
        ("solve a.json --out .", "is a folder"),
        ("compare a.json --methods ga,sa", "unknown capacity method 'sa'"),
        ("compare a.json --seeds 0", "seeds: must be"),
        ("compare a.json --set populaton=3", "did you mean 'population'?"),
        ("compare a.json --methods pso --set ga.population=3", "among those compared"),
        ("check a.json", "is an instance, not a result"),
        ("export a.json --out model.txt", "must end in .lp, .mps or .nl"),
        ("generate ring", "unknown layout 'ring'"),
        ("generate --routers 3 --gateways 4", "more than the 3 routers"),
        ("generate --routers 10001", "routers: must be less"),
        ("generate --set total_radio=40", "did you mean 'total_radios'?"),
        ("schema plan", "the choices are instance, result"),
    ],
)
def test_a_bad_argument_is_refused_and_leaves_the_input_unchanged(cli, line, cause):
    write_document("a.json", chain_instance())
    assert_refused(cli(*line.split()), cause)
    assert json.loads(Path("a.json").read_text()) == chain_instance()


def test_a_file_beyond_the_size_limit_is_refused(cli):
    with Path("huge.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert_refused(cli("solve", "huge.json"), "limit of 128 MiB")


def routers_in_one_spot(count):
    """Return the changes that replace the network by routers which all have links to each other."""
    nodes = [{"id": index, "x": 0, "y": 0, "gateway": True} for index in range(count)]
    return {"network.nodes": nodes, "network.links": DELETE, "network.range_m": 1}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (routers_in_one_spot(limits.MAX_ROUTERS + 1), "10,001 routers are more than the limit"),
        ({"network.channels": list(range(65))}, "65 channels are more than the limit"),
        ({"network.links": [{}] * 50_001}, "50,001 links are more than the limit"),
        (routers_in_one_spot(limits.MAX_ROUTERS), "gives 49,995,000 links"),
        # These routers have 7,140 links, which is allowed, but all of those conflict.
        (routers_in_one_spot(120), "pairs of links conflict"),
    ],
)
def test_an_instance_beyond_a_limit_is_refused(cli, changes, cause):
    write_document("big.json", with_changes(chain_instance(), changes))
    assert_refused(cli("solve", "big.json"), cause)


def dotted_paths(value, prefix=""):
    """Yield the path, such as "network.nodes.0.id", of every value inside a document."""
    if isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list):
        children = enumerate(value)
    else:
        return
    for key, child in children:
        yield f"{prefix}{key}"
        yield from dotted_paths(child, f"{prefix}{key}.")


ANY_JSON_VALUE = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)
# Saving an instance fills in its defaults, so that those keys are tested too.
COMPLETE_DOCUMENT = optmesh.Instance(**chain_instance(total_radios=4)).to_dict()


@settings(max_examples=300)
@given(st.sampled_from(list(dotted_paths(COMPLETE_DOCUMENT))), ANY_JSON_VALUE | st.just(DELETE))
def test_any_value_anywhere_is_solved_or_refused(path, value):
    document = with_changes(COMPLETE_DOCUMENT, {path: value})
    try:
        result = optmesh.solve(optmesh.Instance(**document), "single-channel")
    except optmesh.InputError as error:
        message = str(error)
    else:
        message = result.reason or result.status
    assert message.isprintable()
