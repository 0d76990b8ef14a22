"""Measuring methods against the records."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.experiments.batches.jobs import Outcome
from optmesh.experiments.batches.run_table import RunEntry
from optmesh.experiments.suite import recording
from optmesh.experiments.suite.measuring import build_suite_table
from optmesh.experiments.suite.methods import choose_methods
from optmesh.experiments.suite.records import empty_record
from optmesh.instances.catalogue import select_suite
from tests.suite.support import NAME, OPTIMUM, SINGLE_CHANNEL, write_weak_record
from tests.suite.test_recording import Workers

USER_FILE = f"""\
import optmesh

PLAN = optmesh.best_known("{NAME}").plan.to_dict()


def optimal(instance, is_lazy=False):
    return None if is_lazy else PLAN


optmesh.register("capacity", "optimal", optimal)
"""


@pytest.fixture
def user_file(cli, monkeypatch):
    """Write a file with a method that returns the optimal plan, into the command's folder."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(USER_FILE)
    return "mine.py"


def compare_with(records, methods, **arguments):
    optmesh.register("capacity", "optimal", lambda instance: optmesh.best_known(NAME).plan)
    table = optmesh.compare(suite=NAME, methods=methods, records=records, **arguments)
    return table.set_index("method")


def test_a_heuristic_alone_gets_the_true_gap_that_exact_would_give():
    alone = optmesh.compare(suite=NAME, methods="single-channel").iloc[0]
    with_exact = optmesh.compare(NAME, ["single-channel", "exact"]).iloc[0]
    assert (alone["status"], alone["proven"]) == (with_exact["status"], with_exact["proven"])
    for column in "objective", "bound", "gap":
        assert alone[column] == pytest.approx(with_exact[column], rel=1e-4)
    assert alone["gap_to_best"] == pytest.approx(1 - SINGLE_CHANNEL / OPTIMUM)
    assert (alone["bound_source"], alone["best_known"]) == ("record", pytest.approx(OPTIMUM))
    assert not alone[["new_best", "new_bound"]].any()
    assert "best_known" not in with_exact


def test_a_better_plan_is_flagged_and_saved(tmp_path):
    records = write_weak_record(tmp_path / "records", bound=50)
    table = compare_with(records, ["single-channel", "optimal"], save_best=tmp_path / "best")
    assert table["new_best"].tolist() == [False, True]
    assert table["gap_to_best"].tolist() == pytest.approx([0, SINGLE_CHANNEL / OPTIMUM - 1])
    assert table["gap"].tolist() == pytest.approx([1 - SINGLE_CHANNEL / 50, 1 - OPTIMUM / 50])
    assert table["bound_source"].tolist() == ["record", "record"]
    assert not table["proven"].any()
    saved = tmp_path / "best" / f"{NAME}.new.json"
    assert optmesh.load_result(saved).method == "optimal"

    # A later plan that beats only the record does not replace the better file.
    table = compare_with(records, "dim", save_best=tmp_path / "best")
    assert table["new_best"].all()
    assert optmesh.load_result(saved).method == "optimal"


def test_a_better_bound_is_flagged_and_shared(tmp_path):
    table = compare_with(write_weak_record(tmp_path, bound=50), ["single-channel", "exact"])
    assert table["new_bound"].tolist() == [False, True]
    assert table["bound_source"].tolist() == ["run", "run"]
    assert table["bound"].tolist() == pytest.approx([OPTIMUM, OPTIMUM], rel=1e-4)


def test_a_lower_cost_counts_as_better():
    name = "reconfiguration-tiny-grid9-previous"
    row = optmesh.compare(suite=name, methods="static").iloc[0]
    assert row["gap_to_best"] == pytest.approx(1 - row["best_known"] / row["objective"])
    assert row["gap_to_best"] > 0
    assert not row["new_best"]


def test_a_bound_that_a_plan_beats_is_reported_and_not_used(tmp_path):
    records = write_weak_record(tmp_path, bound=20)
    with pytest.warns(RuntimeWarning, match="value 43.2 beats the recorded bound 20"):
        table = compare_with(records, ["single-channel", "optimal"])
    assert table[["bound", "gap", "bound_source"]].isna().all(axis=None)
    assert table["contradiction"].notna().tolist() == [False, True]
    assert table["status"].tolist() == ["feasible", "feasible"]


def test_the_command_runs_a_users_method_and_reports_a_wrong_bound(cli, user_file):
    write_weak_record(Path("records"), bound=20)
    flags = f"--suite {NAME} --register {user_file} --methods optimal --records records"
    output = cli("compare", *flags.split(), "--save-best", "best", "--out", "table.csv")
    assert output.status == 1
    assert "NEW BEST PLAN, WRONG BOUND" in output.out
    assert output.err.startswith(f"optmesh: error: optimal on {NAME}, seed 0: a checked plan")
    assert pd.read_csv("table.csv")["new_best"].tolist() == [True]
    assert cli("check", f"best/{NAME}.new.json").status == 0


def test_an_option_needs_only_one_kind_that_knows_it(cli, user_file):
    flags = f"--suite tiny --register {user_file} --methods optimal,tdma --set is-lazy=yes"
    output = cli("compare", *flags.split(), "--out", "table.csv")
    assert output.status == 0
    table = pd.read_csv("table.csv")
    assert table.groupby(["kind", "method"])["objective"].count().to_dict() == {
        ("capacity", "optimal"): 0,
        ("utility", "tdma"): 4,
    }
    assert "at best known" in output.out


def test_the_default_methods_are_all_but_exact():
    optmesh.register("utility", "mine", lambda instance: None)
    chosen = choose_methods(select_suite("all"), None)
    assert chosen["utility"] == ["auto", "jgrp", "tdma", "pruned", "mine"]
    assert [kind for kind, methods in chosen.items() if "exact" in methods] == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give either instances or --suite"),
        ("capacity-grid-2x2 --suite tiny", "give either instances or --suite"),
        ("capacity-tiny", "suite='capacity-tiny' in Python, or as --suite capacity-tiny"),
        ("--suite ,", "names no part"),
        ("--suite tinny", "did you mean 'tiny'"),
        ("--suite utility --methods ga", "--methods: no kind in this suite has the method"),
        ("--suite tiny --methods ga,tdma --set populaton=3", "did you mean 'population'"),
        ("--suite tiny --methods tdma --set ga.population=3", "among those compared"),
        ("capacity-grid-2x2 --save-best best", "--save-best: applies only to a comparison on a"),
        ("--suite tiny --records missing", "missing: is not a folder of records"),
        ("--suite tiny --records .", "has no record of capacity-tiny"),
        ("--suite tiny --register missing.py", "missing.py: no such file"),
    ],
)
def test_bad_input_is_refused(cli, flags, message):
    output = cli("compare", *flags.split())
    assert output.status == 2
    assert message in output.err


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\n", "mine.py: adds no method"),
        ("x = 1\ny = x / 0\n", "mine.py: line 2: ZeroDivisionError"),
        ("import sys\nsys.exit(0)\n", "mine.py: line 2: SystemExit"),
        ("def f(:\n", "mine.py: SyntaxError: .*line 1"),
        ("import optmesh\noptmesh.register('capacity', 'ga', len)\n", "line 2: .*choose another"),
    ],
)
def test_a_faulty_file_of_methods_is_refused(cli, user_file, code, message):
    Path(user_file).write_text(code)
    output = cli("solve", NAME, "--register", user_file)
    assert output.status == 2
    assert re.search(message, output.err)


def test_the_plan_of_one_run_refutes_the_claims_of_others():
    instance = optmesh.load(NAME)
    columns = {"instance": NAME, "kind": "capacity", "method": "any", "seed": 0}
    outcomes = [
        Outcome(status="feasible", objective=30, bound=50),
        Outcome(status="optimal", objective=20, bound=20),
        Outcome(status="infeasible"),
    ]
    entries = [RunEntry(instance, NAME, columns, outcome) for outcome in outcomes]
    with pytest.warns(RuntimeWarning, match="claim is wrong"):
        table = build_suite_table(entries, {NAME: empty_record(instance)})
    assert table["contradiction"].notna().tolist() == [False, True, True]
    assert table["bound"].tolist() == [50, 50, 50]


def test_several_parts_of_the_suite_are_all_run(cli):
    names = select_suite("capacity-tiny")[:3]
    assert select_suite(names[::-1] + names) == names
    flags = f"--suite {names[0]},{names[1]} --suite {names[2]} --methods single-channel"
    cli("compare", *flags.split(), "--out", "table.csv")
    table = pd.read_csv("table.csv")
    assert (table["instance"].tolist(), set(table["tier"])) == (names, {"tiny"})


def test_a_users_method_is_recorded_again_after_its_file_changes(cli, user_file, monkeypatch):
    monkeypatch.setattr(recording, "run_in_child_processes", Workers())
    command = f"suite record {NAME} --out records --register {user_file} --methods optimal".split()
    assert "Added 1 run" in cli(*command).out
    assert "Added 0 runs" in cli(*command).out
    Path(user_file).write_text(USER_FILE + "# changed\n")
    assert "Added 1 run" in cli(*command).out
    row = optmesh.suite_records(NAME, records="records").iloc[0]
    assert row["plan_command"].endswith("--register mine.py")
