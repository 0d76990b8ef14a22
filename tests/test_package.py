"""The layout, the direction of imports, and the public names."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest

import optmesh
from optmesh.problems.kinds import PROBLEMS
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
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names.split()}

# Public names that have been released. None of them may ever go.
RELEASED_NAMES = """
    CapacityProblem Imported InputError Instance Link Network Node ReconfigurationProblem
    RejectedPlanError Result SimulationError TopologyProblem UtilityProblem Verdict build_model
    check compare evaluate export from_frames from_networkx generate import_file load load_result
    pareto plot_comparison plot_front plot_gaps plot_history plot_intervals plot_map plot_profile
    plot_schedule register replan reschedule simulate solve solve_model study summarize vary_traffic
    write_report DeploymentProblem Interface Planned plan best_known suite_records
"""

# Where each layer declares a kind.
DECLARATIONS = [
    "optmesh/problems/{kind}/kind.py",
    "optmesh/solving/{kind}/kind.py",
    "optmesh/readers/kinds/{kind}.py",
    "optmesh/report/kinds/{kind}.py",
    "optmesh/simulation/kinds/{kind}.py",
    "instances/kinds/{kind}.py",
]


class Source(NamedTuple):
    path: Path  # Relative to the root of the checkout.
    module: list[str]  # The parts of its name when installed, after "optmesh".
    tree: ast.Module

    def imports(self):
        """Yield everything that the module imports, as the parts of a dotted name."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)

    def imported_layers(self):
        names = {name[1] for name in self.imports() if name[0] == "optmesh"}
        return names - {"__version__"}


def read_source(path):
    relative = path.relative_to(ROOT)
    module = relative.with_suffix("").as_posix().removeprefix("optmesh/").split("/")
    return Source(relative, module, ast.parse(path.read_text(encoding="utf-8")))


SOURCES = [read_source(path) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]


def test_imports_go_one_way():
    upward = [
        (str(source.path), layer)
        for source in SOURCES
        for layer in source.imported_layers()
        if LAYER_OF[layer] > LAYER_OF[source.module[0]]
    ]
    assert upward == []


def test_the_report_imports_nothing_that_solves():
    reports = [source for source in SOURCES if source.module[0] == "report"]
    imported = set().union(*(source.imported_layers() for source in reports))
    assert "core" in imported
    assert imported & {"formulations", "heuristics", "solving"} == set()


def test_one_module_talks_to_highs():
    talking = [s.path.name for s in SOURCES if any(name[0] == "highspy" for name in s.imports())]
    assert talking == ["highs.py"]


@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_layer_declares_every_kind(kind):
    paths = [pattern.format(kind=kind) for pattern in DECLARATIONS]
    assert [path for path in paths if not (ROOT / path).is_file()] == []


def test_shared_code_never_tests_which_kind_it_has():
    """Outside a kind's own modules, nothing compares with its name or asks for its classes."""
    classes = {f"{kind.title()}{part}" for kind in PROBLEMS for part in ("Problem", "Plan")}

    def names_a_kind(node):
        if isinstance(node, ast.Compare):
            constants = [part.value for part in ast.walk(node) if isinstance(part, ast.Constant)]
            return any(constant in PROBLEMS for constant in constants)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
            return any(getattr(part, "id", None) in classes for part in ast.walk(node.args[1]))
        return False

    found = [
        f"{source.path}:{node.lineno}"
        for source in SOURCES
        if not set(source.module) & set(PROBLEMS)
        for node in ast.walk(source.tree)
        if names_a_kind(node)
    ]
    assert found == []


def test_every_constraint_states_its_inequality():
    rules = [
        (source.path, node)
        for source in SOURCES
        for node in ast.walk(source.tree)
        if isinstance(node, ast.FunctionDef)
        and any(".constraint(" in ast.unparse(decorator) for decorator in node.decorator_list)
    ]
    silent = [
        f"{path}: {rule.name}"
        for path, rule in rules
        if not re.search(r"<=|>=|==| = ", ast.get_docstring(rule) or "")
    ]
    assert rules
    assert silent == []


def test_every_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(["optmesh", *source.module[:-1]]) for source in SOURCES}


@pytest.mark.parametrize("folder", ["tests", "benchmarks", "docs", "optmesh"])
def test_the_other_folders_of_a_checkout_are_no_part_of_the_package(folder):
    assert find_spec("optmesh.heuristics") is not None
    assert find_spec(f"optmesh.{folder}") is None


def test_every_public_name_exists():
    assert set(optmesh.__all__) >= set(RELEASED_NAMES.split())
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
    assert "typer" in imported
    assert imported & unwanted == set()
