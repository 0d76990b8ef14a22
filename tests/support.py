"""Small instances and helpers that several test files use."""

import copy
import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import optmesh

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SAMPLES = ROOT / "tests" / "samples"
NETWORKS = ROOT.parent / "shared" / "networks"
COMMAND = [sys.executable, "-m", "optmesh"]

needs_networks = pytest.mark.skipif(not NETWORKS.is_dir(), reason="the real maps are not here")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and files")

GONE = object()


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def expected_optima(kind):
    optima = json.loads((CASES / "expected.json").read_text())
    return [(name, value) for name, value in optima.items() if name.startswith(kind)]


def assert_proves(result, optimum):
    if optimum is None:
        assert (result.status, result.plan, result.bound) == ("infeasible", None, None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-9)
    assert result.bound == pytest.approx(optimum, rel=1e-4, abs=1e-9)
    assert optmesh.check(result)


def chain(routers=3, radios=2, channels=2, **problem):
    """The gateway g, then a, b, ... in a line, with 12 Mb/s links, as a dict."""
    ids = ["g", *"abcdef"][:routers]
    return {
        "name": "chain",
        "network": {
            "nodes": [
                {"id": router, "x": 200 * at, "y": 0, "radios": radios, "gateway": at == 0}
                for at, router in enumerate(ids)
            ],
            "links": [{"source": ids[at], "target": ids[at + 1]} for at in range(routers - 1)],
            "rate_mbps": 12,
            "channels": [36, 40, 44][:channels],
        },
        "problem": {"kind": "capacity", **problem},
    }


def edited(document, changes):
    """A copy with values set at dotted paths. GONE deletes, and the step + appends."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
        owner = document
        for step in steps:
            owner = owner[step]
        if value is GONE:
            del owner[last]
        elif last == "+":
            owner.append(value)
        else:
            owner[last] = value
    return document


def written(path, document):
    Path(path).write_text(json.dumps(document), encoding="utf-8")
    return Path(path)
