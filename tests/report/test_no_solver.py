"""A report only presents: it works even if the solver fails."""

import highspy
import pytest

import optmesh
from optmesh.core.analysis import Analysis, BaselineOutcome
from optmesh.problems.kinds import PROBLEMS
from optmesh.report.declaration import report_kind
from optmesh.report.graphs import to_netjson
from optmesh.report.result_page import result_page
from optmesh.report.summary import format_result
from optmesh.solving.analysis import analyse
from tests.support import SAMPLES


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
    needs_baseline = report_kind(result.instance).current_objective is None
    gain = "simple gives no plan: it gave up" if needs_baseline else "times the current channels"
    assert gain in page
    assert gain in format_result(result, baseline)
    assert to_netjson(result, limiting_links=None)["links"]
    optmesh.export(result, tmp_path / "plan.xlsx")
    assert (tmp_path / "plan.xlsx").exists()
