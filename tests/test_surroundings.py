"""Odd module paths, a missing compiler, and the script that tests the lowest versions."""

import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.base.processes import ChildProcess, IdlePool
from optmesh.simulation import running
from optmesh.simulation.engine import Script
from tests.support import ROOT, chain_instance

NOT_STRINGS = [Path("notebooks"), b"bytes", None, 7]


@pytest.mark.parametrize("position", [0, 1])
def test_a_child_starts_whatever_the_module_path_holds(monkeypatch, position):
    monkeypatch.setattr(sys, "path", sys.path[:position] + NOT_STRINGS + sys.path[position:])
    child = ChildProcess("builtins:id")
    assert child._process.wait(60) == 0
    child.close()


def test_a_worker_runs_a_method_of_the_user_with_a_path_object_in_the_module_path(monkeypatch):
    class LocalPath(type(ROOT)):  # It cannot be pickled, so it must not be sent to the worker.
        pass

    monkeypatch.setattr(sys, "path", [LocalPath("notebooks"), *sys.path, Path("other")])
    plan = {"radios": {"g": [36], "a": [36]}}
    optmesh.register("capacity", "fixed", lambda instance: plan)
    instance = optmesh.Instance(**chain_instance(routers=2))
    table = optmesh.compare(instance, ["fixed"], seeds=2, jobs=2)
    assert table["status"].tolist() == ["feasible", "feasible"]


@pytest.mark.parametrize(
    ("compiler", "message"),
    [(None, r"^ns-3 needs a C\+\+ compiler, .* status 1"), ("/bin/c++", "^ns-3 crashed")],
)
def test_a_crash_of_ns3_is_blamed_on_a_missing_compiler(monkeypatch, compiler, message):
    monkeypatch.setattr(shutil, "which", lambda command: compiler)
    monkeypatch.setattr(running, "_IDLE_CHILDREN", IdlePool())
    monkeypatch.setattr(running, "ChildProcess", lambda _, quiet: ChildProcess("no:no", quiet=True))
    script = Script(2, 0, False, False, 1000, 10, [], 1.0)
    with pytest.raises(optmesh.SimulationError, match=message):
        running.run_script(script, Clock(60), progress=False)


def test_every_dependency_has_a_lowest_version():
    pin_to_lowest = runpy.run_path(str(ROOT / ".ci" / "lowest_versions.py"))["pin_to_lowest"]
    tiny = {"name": "p", "optional-dependencies": {"x": ["b>=2.1,<3"], "y": ["p[x]", "c>=3"]}}
    assert pin_to_lowest(["a>=1", "p[y]"], tiny) == ["a==1", "b==2.1", "c==3"]
    with pytest.raises(SystemExit, match="'a' does not have the form"):
        pin_to_lowest(["a"], tiny)

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = pin_to_lowest([*project["dependencies"], "optmesh[test]"], project)
    assert {"numba", "distributed", "pyscipopt", "pytest"} <= {pin.split("==")[0] for pin in pins}
