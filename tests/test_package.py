"""The layout, the direction of imports, and the public names."""

import ast
import subprocess
import sys
import tomllib

import pytest

import optmesh
from tests.support import ROOT

FOLDERS = ("optmesh", "formulations", "heuristics", "instances")
# A module may import from its own layer and from those before it.
LAYERS = [
    "base",
    "network",
    "problems",
    "core",
    "formulations",
    "heuristics",
    "readers instances",
    "solving",
    "experiments simulation",
    "report",
    "workflows",
    "cli __main__ __init__",
]
LAYER_OF = {name: at for at, names in enumerate(LAYERS) for name in names.split()}


def modules():
    """Each source file's top name within optmesh, its path, and all that it imports."""
    for folder in FOLDERS:
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            imported = set()
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    imported |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            yield parts[folder == "optmesh"], path, [name.split(".") for name in imported]


def test_imports_go_one_way():
    upward = [
        (path.name, name[1])
        for own, path, imported in modules()
        for name in imported
        if name[0] == "optmesh" and name[1] != "__version__" and LAYER_OF[name[1]] > LAYER_OF[own]
    ]
    assert upward == []


def test_one_module_talks_to_highs():
    talking = {path.name for _, path, names in modules() if any(n[0] == "highspy" for n in names)}
    assert talking == {"highs.py"}


def test_every_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(path.parent.relative_to(ROOT).parts) for _, path, _ in modules()}
    assert {name if name.startswith("optmesh") else f"optmesh.{name}" for name in found} == {
        *listed
    }


def test_every_public_name_exists():
    assert [getattr(optmesh, name).__name__ for name in optmesh.__all__] == optmesh.__all__


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "pydantic", "pyomo"}),
        (["solve", "--help"], {"numpy", "pandas", "pyomo"}),
        (["check", "tests/samples/result-v1-capacity.json"], {"highspy", "pyomo"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "optmesh", *arguments]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert (imported & unwanted, "typer" in imported) == (set(), True)
