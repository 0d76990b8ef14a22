"""The bundled study ``jgrp`` has the experiments of its paper."""

import re

import pytest

from optmesh.problems.utility.data import data_of
from optmesh.workflows.study import plan_study
from tests.support import ROOT

FIGURES = [f"Figure {number}" for number in range(1, 7)]
PARAMETER_TABLES = ["Table I", "Table II"]
RESULT_TABLES = [f"Table {number}" for number in ("III", "IV", "V", "VI", "VII", "VIII", "IX")]


@pytest.fixture(scope="module")
def planned():
    """The study's design, and its runs on the first layout of each size."""
    return plan_study("jgrp", quick=True, progress=False)


def test_the_manual_names_the_experiment_that_has_each_result_of_the_paper(planned):
    design, _ = planned
    page = (ROOT / "docs" / "utility-methods.md").read_text(encoding="utf-8")
    ours = dict(re.findall(r"^\| ((?:Figure|Table) \w+) \|.*\| (.*) \|$", page, re.M))
    assert list(ours) == FIGURES + PARAMETER_TABLES + RESULT_TABLES

    experiments = {experiment.name: experiment for experiment in design.resolve_experiments()}
    for item in FIGURES + RESULT_TABLES:
        (name,) = re.findall(r"`(\w+)`", ours[item])
        assert any(table.title.startswith(f"{item},") for table in experiments[name].tables), item


def test_one_channel_and_two_are_compared_on_the_same_network(planned):
    _, runs = planned
    data = {
        run.columns["channels"]: data_of(run.job.instance)
        for run in runs
        if run.columns["experiment"] == "channels"
    }
    one, two = data[1], data[2]
    assert (len(one.channels), len(two.channels)) == (1, 2)
    assert one.mesh.positions.tolist() == two.mesh.positions.tolist()
    assert one.is_gateway.tolist() == two.is_gateway.tolist()
    assert one.sources.tolist() == two.sources.tolist()
