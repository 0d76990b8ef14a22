"""The bundled instances, their records, and the pages that are made from those."""

import builtins
import io
import os
import runpy
from collections import Counter
from pathlib import Path

import pytest

import optmesh
from optmesh.experiments.suite.recipes import RECIPES, make_instance
from optmesh.experiments.suite.recording import EFFORT_BY_TIER
from optmesh.experiments.suite.store import BUNDLED_RECORDS, find_record
from optmesh.instances.catalogue import TIERS, SuiteName, example_files, select_suite
from optmesh.network import regulations
from optmesh.problems.deployment.data import data_of
from optmesh.problems.kinds import PROBLEMS, kind_of
from optmesh.solving.registry import solving_kind
from tests.support import ROOT

NAMES = select_suite("all")


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_records_of_a_kind_hold_and_its_page_shows_them(kind):
    """This is one test per kind, so that only one process has to read the kind's files."""
    instances = [optmesh.load(name) for name in select_suite(kind)]
    records = [find_record(BUNDLED_RECORDS, instance, check_plan=False) for instance in instances]
    entries = list(zip(instances, records, strict=True))
    for instance, record in entries:
        assert_name_describes(instance)
        assert_plan_and_bound_hold(instance, record)
        assert_is_not_trivial(instance, record)

    format_page = runpy.run_path(str(ROOT / "docs" / "make_suite_pages.py"))["format_page"]
    page = (ROOT / "docs" / f"suite-{kind}.md").read_text(encoding="utf-8")
    assert page == format_page(kind, entries), "run python docs/make_suite_pages.py"


def assert_name_describes(instance):
    parsed = SuiteName.parse(instance.name)
    assert (instance.problem.kind, len(instance.network.nodes)) == (parsed.kind, parsed.routers)
    assert kind_of(instance).bound_condition(instance) is None, f"{instance.name} needs relays"


def assert_plan_and_bound_hold(instance, record):
    verdict = optmesh.check(instance, record.plan)
    assert verdict.violations == (), instance.name
    assert verdict.objective == pytest.approx(record.objective, rel=1e-6), instance.name
    # No run's bound may be beaten, and no run's plan may be better than the recorded one.
    sign = 1 if kind_of(instance).sense == "max" else -1
    slack = 1e-5 * verdict.objective
    for run in [record.bound_run, *record.runs]:
        assert run.bound is None or sign * (run.bound - verdict.objective) >= -slack, run.command
        assert run.objective is None or sign * (run.objective - verdict.objective) <= slack
        assert "beats the bound" not in (run.reason or ""), run.command


def assert_is_not_trivial(instance, record):
    """The simplest baseline finds no plan, or has a gap of at least 2% to the best known value."""
    baseline = solving_kind(instance.problem.kind).baseline
    runs = [run for run in record.runs if run.method == baseline]
    assert runs, f"{baseline} has not been run on {instance.name}"
    assert record.objective > 0
    for run in runs:
        assert run.status in ("feasible", "no_solution"), run.command
        if run.objective is not None:
            lower, higher = sorted([run.objective, record.objective])
            assert lower <= 0.98 * higher, instance.name


def test_every_kind_has_twenty_instances_in_all_tiers():
    parsed = [SuiteName.parse(name) for name in NAMES]
    assert Counter(name.kind for name in parsed) == dict.fromkeys(PROBLEMS, 20)
    assert {(name.kind, name.tier) for name in parsed} == {
        (kind, tier) for kind in PROBLEMS for tier in TIERS
    }
    assert tuple(EFFORT_BY_TIER) == TIERS
    assert set(NAMES).isdisjoint(example_files())


def test_every_instance_has_a_recipe_and_a_record():
    assert sorted(RECIPES) == sorted(NAMES)
    assert min(recipe["seed"] for recipe in RECIPES.values()) >= 2000
    recorded = [path.name.removesuffix(".json.gz") for path in BUNDLED_RECORDS.glob("*.json*")]
    assert sorted(recorded) == sorted(NAMES)


def test_the_tiny_instances_are_what_their_recipes_make():
    names = select_suite("tiny")
    assert [make_instance(name) for name in names] == [optmesh.load(name) for name in names]


def test_a_suite_is_named_by_kind_tier_both_or_instance():
    both = select_suite("utility-large")
    assert both == [name for name in select_suite("utility") if name in select_suite("large")]
    assert [SuiteName.parse(name).routers for name in both] == [35, 50, 80]
    assert select_suite(both[0]) == [both[0]]
    with pytest.raises(optmesh.InputError, match="did you mean 'utility-large'"):
        select_suite("utility-larg")


def test_a_study_finds_an_instance_by_its_name(cli):
    Path("study.yaml").write_text(f"instances: {{file: {NAMES[0]}}}\nmethods: auto\n")
    assert "1 run on 1 instance" in cli("study", "study.yaml", "--dry-run").out


@pytest.mark.parametrize("kind", PROBLEMS)
def test_solve_opens_no_record(kind, monkeypatch):
    """The layers also keep ``solve`` from importing the code that reads records."""
    opened = []

    def spy_on(module):
        original = module.open

        def open_and_note(file, *arguments, **keywords):
            opened.append(str(file))
            return original(file, *arguments, **keywords)

        monkeypatch.setattr(module, "open", open_and_note)

    for module in builtins, io, os:
        spy_on(module)
    name = select_suite(kind)[0]
    for method in "auto", "exact":
        assert optmesh.solve(name, method, work_limit=0.02).plan is not None
    assert any(path.endswith(f"{name}.json") for path in opened)
    assert [path for path in opened if str(BUNDLED_RECORDS) in path] == []

    optmesh.best_known(name)  # This shows that the spy would have seen it.
    assert any(str(BUNDLED_RECORDS) in path for path in opened)


def test_the_table_and_the_exported_files_agree(cli):
    table = optmesh.suite_records("topology-tiny").set_index("instance")
    assert table.index.tolist() == select_suite("topology-tiny")
    assert cli("suite", "export", "topology-tiny", "--out", "files").status == 0
    shown = cli("suite", "show", "topology-tiny").out
    for name, row in table.iterrows():
        result = optmesh.load_result(f"files/{name}.best.json")
        assert result.instance == optmesh.load(f"files/{name}.json") == optmesh.load(name)
        assert (result.objective, result.bound) == (row["best_known"], row["bound"])
        assert row["plan_command"].startswith(f"optmesh solve {name} --method {result.method} ")
        assert name in shown


def test_no_deployment_instance_reads_the_table_of_legal_channels(monkeypatch):
    monkeypatch.setattr(regulations, "_load_table", lambda: pytest.fail("the table was read"))
    regulations.legal_channels.cache_clear()
    regulations.channel_rule.cache_clear()
    data_of.cache_clear()
    for name in select_suite("deployment"):
        data = data_of(optmesh.load(name))
        assert data.allowed.any(axis=1).all()
        assert data.busy.any() == ("-busy" in name)


def test_a_reconfiguration_name_tells_the_state_and_the_stretch():
    for name in select_suite("reconfiguration"):
        recipe = RECIPES[name]
        keys = recipe["then"].keywords if "then" in recipe else recipe.get("problem", {})
        assert SuiteName.parse(name).variant.startswith("previous" if "then" in recipe else "new")
        assert ("max_stretch" in keys) == name.endswith("-stretch")
