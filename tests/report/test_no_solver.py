"""A report only presents: it neither imports nor runs a solver."""

import ast

import highspy
import pytest

import optmesh
from optmesh.core.analysis import Analysis, BaselineOutcome
from optmesh.problems.kinds import PROBLEMS
from optmesh.report.result_page import result_page
from optmesh.report.summary import format_result
from optmesh.solving.analysis import analyse
from tests.support import ROOT, SAMPLES

SOLVER_PACKAGES = ("optmesh.solving", "optmesh.formulations", "optmesh.heuristics")


class SolverUsedError(Exception):
    """Something tried to solve a model."""


@pytest.fixture
def failing_solver(monkeypatch):
    """Make every attempt to run HiGHS fail."""

    def fail(*arguments):
        raise SolverUsedError

    monkeypatch.setattr(highspy.Highs, "run", fail)


@pytest.mark.usefixtures("failing_solver")
def test_analysing_fails_without_the_solver():
    """This shows that the fixture works, on which the next test relies."""
    with pytest.raises(SolverUsedError):
        analyse(optmesh.load_result(SAMPLES / "result-v1-capacity.json"))


@pytest.mark.usefixtures("failing_solver")
@pytest.mark.parametrize("kind", PROBLEMS)
def test_presenting_works_without_the_solver(kind, tmp_path):
    result = optmesh.load_result(SAMPLES / f"result-v1-{kind}.json")
    baseline = BaselineOutcome(
        method="simple", uses_current_channels=False, status="no_plan", reason="it gave up"
    )
    page = str(result_page(result, Analysis(baseline=baseline)))
    assert "Bottlenecks" in page
    assert "simple gives no plan: it gave up" in page
    assert "simple gives no plan: it gave up" in format_result(result, baseline)
    for file_name in ("plan.xlsx", "plan.netjson"):
        optmesh.export(result, tmp_path / file_name)
        assert (tmp_path / file_name).exists()


def imported_names(path):
    """Yield the full name of everything that a source file imports, also inside functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_report_imports_no_solver():
    paths = list((ROOT / "optmesh" / "report").rglob("*.py"))
    assert paths
    solver_imports = [
        (path.name, name)
        for path in paths
        for name in imported_names(path)
        if name.startswith(SOLVER_PACKAGES)
    ]
    assert solver_imports == []
