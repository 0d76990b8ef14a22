"""Small instances and helpers that several test files use."""

import copy
import json
import os
import shutil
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

DELETE = object()  # As a value for with_changes, it removes the key.


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


def require_program(name):
    """Return the path of a program that a test needs, or skip the test if it is not installed.

    Under CI the test fails instead, because a skipped test would go unnoticed there.
    """
    path = shutil.which(name)
    if path is None:
        reason = f"the program {name} is not installed"
        if os.environ.get("CI"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    return path


def expected_optima(kind):
    """Return the name and optimum of each case of a kind; cases/README.md says where from."""
    optima = json.loads((CASES / "expected.json").read_text())
    return [(name, value) for name, value in optima.items() if name.startswith(kind)]


def assert_proves(result, optimum):
    """Assert that a result proves this optimum, or infeasibility if the optimum is None."""
    if optimum is None:
        assert (result.status, result.plan, result.bound) == ("infeasible", None, None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-9)
    assert result.bound == pytest.approx(optimum, rel=1e-4, abs=1e-9)
    assert optmesh.check(result)


def chain_instance(routers=3, radios=2, channels=2, **problem):
    """Return a dict for a line of routers: the gateway g, then a, b, ..., with 12 Mb/s links."""
    ids = ["g", *"abcdef"][:routers]
    return {
        "name": "chain",
        "network": {
            "nodes": [
                {"id": router, "x": 200 * index, "y": 0, "radios": radios, "gateway": index == 0}
                for index, router in enumerate(ids)
            ],
            "links": [
                {"source": ids[index], "target": ids[index + 1]} for index in range(routers - 1)
            ],
            "rate_mbps": 12,
            "channels": [36, 40, 44][:channels],
        },
        "problem": {"kind": "capacity", **problem},
    }


def with_changes(document, changes):
    """Return a copy with values set at dotted paths. A last step of + appends to a list."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
        owner = document
        for step in steps:
            owner = owner[step]
        if value is DELETE:
            del owner[last]
        elif last == "+":
            owner.append(value)
        else:
            owner[last] = value
    return document


def write_document(path, document):
    Path(path).write_text(json.dumps(document), encoding="utf-8")
    return Path(path)
