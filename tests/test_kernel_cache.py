"""The cache of compiled kernels never gives old code, and never stops a run."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from optmesh.base import kernel_cache
from tests.support import ROOT
from tests.test_package import LAYERS, SOURCES

# A tiny package, whose kernel takes a helper, a constant and a named tuple from other files.
CONSTANT = "OFFSET = 1\n"
HELPER = """
from typing import NamedTuple
from optmesh.base.compilation import kernel_helper

class Pair(NamedTuple):
    first: int
    second: int

@kernel_helper
def scale(value):
    return 10 * value
"""
KERNEL = """
from optmesh.base.compilation import kernel
from optmesh.formulations.helper import Pair, scale
from optmesh.network.constant import OFFSET

@kernel
def bound(pair: Pair) -> int:
    return scale(pair.first) + OFFSET
"""
PROGRAM = """
from optmesh.heuristics.tiny import Pair, bound
print(bound(Pair(first=2, second=3)), "loaded" if bound.compile().stats.cache_hits else "compiled")
"""


def make_package(root, installed):
    """Write the tiny package in one of the two layouts, and return the folder of heuristics."""
    package = root / "optmesh"
    shutil.copytree(ROOT / "optmesh" / "base", package / "base")
    for name in "__init__.py", "__init__.pyi":
        shutil.copy(ROOT / "optmesh" / name, package)
    top = package if installed else root
    for path, text in [
        (package / "network" / "constant.py", CONSTANT),
        (top / "formulations" / "helper.py", HELPER),
        (top / "heuristics" / "tiny.py", KERNEL),
    ]:
        path.parent.mkdir()
        path.with_name("__init__.py").touch()
        path.write_text(text)
    return top / "heuristics"


def run_program(root, copies=1):
    """Run the program in several processes at once, and return what each prints."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", PROGRAM]
    processes = [
        subprocess.Popen(command, cwd=root, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(copies)
    ]
    return [process.communicate()[0].strip() for process in processes]


def edit(root, name, old, new):
    """Change a source, but keep its size and its date."""
    [path] = root.rglob(name)
    status = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_checkout_notices_a_helper_and_is_shared_by_processes(tmp_path):
    make_package(tmp_path, installed=False)
    assert [line.split()[0] for line in run_program(tmp_path, copies=2)] == ["21", "21"]
    assert run_program(tmp_path) == ["21 loaded"]
    edit(tmp_path, "helper.py", "10 *", "20 *")
    assert run_program(tmp_path) == ["41 compiled"]


def test_an_upgrade_notices_constants_and_tuples_and_deletes_old_entries(tmp_path):
    folder = make_package(tmp_path, installed=True) / "__pycache__"
    assert run_program(tmp_path) == ["21 compiled"]
    outdated = ["tiny.f-1.py311.nbi", "tiny.f-1.py311.1.nbc", f"gone.f.{0:016}.{0:016}.kernel"]
    not_ours = ["mine.kernel", "other.f-1.py311.nbi", "other.pyc"]
    for name in outdated + not_ours:
        (folder / name).touch()
    edit(tmp_path, "constant.py", "1", "2")
    assert run_program(tmp_path) == ["22 compiled"]
    edit(tmp_path, "helper.py", "first: int\n    second", "second: int\n    first")
    assert run_program(tmp_path) == ["22 compiled"]
    *others, entry = sorted(path.name for path in folder.iterdir())
    assert (others, entry.startswith("tiny.bound.")) == (not_ours, True)


def test_the_key_covers_all_that_a_kernel_can_import():
    covered = set(kernel_cache.KERNEL_LAYERS)
    assert list(kernel_cache.KERNEL_LAYERS) == LAYERS[: len(covered)]
    with_kernels = [
        source
        for source in SOURCES
        if ["optmesh", "base", "compilation", "kernel"] in source.imports()
    ]
    assert with_kernels
    assert {ROOT / source.path for source in with_kernels} <= set(kernel_cache._source_files())


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Return a function that sets up a kernel as a new process would, and says how it ran."""
    source = tmp_path / "package" / "tiny.py"
    source.parent.mkdir()
    source.write_text("def double(value):\n    return 2 * value\n")
    monkeypatch.setattr(kernel_cache, "_source_files", lambda: {source: "tiny.py"})
    monkeypatch.setattr(kernel_cache, "_source_digest", lambda: "0")
    monkeypatch.setattr(kernel_cache, "IMPORT_TIME", float("inf"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for variable in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(variable, str(tmp_path / "home"))

    def run():
        names = {"__name__": __name__}
        exec(compile(source.read_text(), str(source), "exec"), names)
        dispatcher = numba.njit(names["double"])
        kernel_cache.enable_cache(dispatcher)
        assert dispatcher(21) == 42
        return "loaded" if dispatcher.stats.cache_hits else "compiled"

    return run


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
    ],
    ids=["empty", "truncated", "one bit"],
)
def test_a_damaged_entry_is_replaced(start, tmp_path, damage):
    start()
    [entry] = tmp_path.rglob("*.kernel")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [start(), start()] == ["compiled", "loaded"]


def test_another_numba_replaces_an_entry(start, tmp_path, monkeypatch):
    start()
    monkeypatch.setattr(numba, "__version__", "99.0")
    assert [start(), start()] == ["compiled", "loaded"]
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


def test_a_read_only_installation_uses_the_folder_of_the_user_or_none(start, tmp_path):
    # A file in the place of a folder stops even root.
    (tmp_path / "package" / "__pycache__").touch()
    assert [start(), start()] == ["compiled", "loaded"]
    assert list((tmp_path / "home").rglob("*.kernel"))
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert [start(), start()] == ["compiled", "compiled"]


@pytest.mark.parametrize(
    ("owner", "step"), [(tempfile, "TemporaryFile"), (Path, "write_bytes"), (os, "fsync")]
)
def test_a_full_disk_leaves_nothing_behind(start, tmp_path, monkeypatch, owner, step):
    def fail(*arguments, **keywords):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(owner, step, fail)
    assert [start(), start()] == ["compiled", "compiled"]
    assert list(tmp_path.rglob("__pycache__/*")) == []


def test_a_process_that_outlives_an_upgrade_neither_loads_nor_saves(start, tmp_path, monkeypatch):
    start()
    monkeypatch.setattr(kernel_cache, "IMPORT_TIME", 0.0)
    assert start() == "compiled"
    [entry] = tmp_path.rglob("*.kernel")
    entry.unlink()
    start()
    assert list(tmp_path.rglob("*.kernel")) == []
