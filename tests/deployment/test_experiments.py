"""Deployment instances in comparisons and studies."""

import pytest

import optmesh
from tests.deployment import brute_force
from tests.deployment.paper_case import LINE
from tests.support import with_changes


def test_a_study_sweeps_over_the_generator_and_the_problem(tmp_path):
    problem = {"objective": ["proportional", "fair"], "interference": {"hops": [0, 2]}}
    arguments = {"kind": "deployment", "routers": 9, "islands": [1, 2], "radios": 1}
    design = {
        "instances": [{"generate": arguments, "problem": problem}, "deployment-village"],
        "methods": ["current"],
    }
    table = optmesh.study(design, tmp_path)
    assert len(table) == 9
    village = optmesh.load("deployment-village").to_dict()
    assert table["objective"].iloc[-1] == pytest.approx(brute_force.today(village))
    for row in table.iloc[:-1].to_dict("records"):
        stated = {
            "objective": row["problem.objective"],
            "interference": {"hops": int(row["problem.interference.hops"])},
        }
        instance = optmesh.generate(**arguments | {"islands": int(row["islands"])}, problem=stated)
        assert row["objective"] == pytest.approx(brute_force.today(instance.to_dict()))


def test_compare_measures_every_method_against_the_optimum():
    document = with_changes(LINE, {"problem.keep_backup_paths": False})
    table = optmesh.compare(optmesh.Instance(**document), work_limit=1).set_index("method")
    optimum = 0.85 ** (2 / 3)  # Routers a and c share one channel, and b has its own.
    assert {"auto", "exact", "current", "single-channel", "least-congested"} <= set(table.index)
    assert table["proven"].all()
    assert table.loc["exact", "objective"] == pytest.approx(optimum)
    assert table.loc["exact", "changes"] == 2
    assert table.loc["current", "gap"] == pytest.approx(1 - 1.7 / 3 / optimum, abs=1e-4)
