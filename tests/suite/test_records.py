"""The file of a record, and how a record takes in further runs."""

import gzip
import json
import random
import re

import pytest

import optmesh
from optmesh.experiments.suite.records import RecordedRun, SuiteRecord, add_run, empty_record
from optmesh.experiments.suite.store import find_record, read_record, write_record
from tests.suite.support import NAME, make_run
from tests.support import DELETE, ROOT, SAMPLES, with_changes, write_document

SAMPLE = SAMPLES / "suite" / "record-v1.json"


@pytest.fixture(scope="module")
def instance():
    return optmesh.load(NAME)


def test_a_saved_record_opens_whole(instance, tmp_path):
    record = read_record(SAMPLE, instance)
    assert record.to_dict() == json.loads(SAMPLE.read_text())
    assert (record.objective, record.proven) == (43.2, True)
    write_record(tmp_path, record)
    assert json.loads(gzip.decompress((tmp_path / f"{NAME}.json.gz").read_bytes()))["plan"]
    assert find_record(tmp_path, instance) == record


def test_an_unpacked_record_from_a_windows_editor_opens(instance, tmp_path):
    (tmp_path / f"{NAME}.json").write_text(SAMPLE.read_text(), encoding="utf-16", newline="\r\n")
    assert find_record(tmp_path, instance) == read_record(SAMPLE, instance)


def test_a_code_page_is_never_guessed_in_silence(instance, tmp_path):
    content = SAMPLE.read_text().replace("AMD EPYC", "Rechner in Köln").encode("cp1252")
    (tmp_path / f"{NAME}.json").write_bytes(content)
    with pytest.warns(UnicodeWarning, match="is not UTF-8"):
        find_record(tmp_path, instance)
    (tmp_path / f"{NAME}.json.gz").write_bytes(gzip.compress(content))
    with pytest.raises(optmesh.InputError, match="byte 0xf6 is not UTF-8"):
        find_record(tmp_path, instance)


def test_every_key_is_described_and_documented():
    section = (ROOT / "docs" / "files.md").read_text(encoding="utf-8").split("\n## Record\n")[1]
    section = section.split("\n## ")[0]
    for key, field in [*SuiteRecord.model_fields.items(), *RecordedRun.model_fields.items()]:
        assert field.description
        assert f"`{key}`" in section


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "format_version: version 2 is newer"),
        ({"instance": "other"}, f"instance: must be {NAME}, not 'other'"),
        ({"instance_digest": "abc"}, "instance_digest: does not match the instance"),
        (
            {"plan_run.objective": 40},
            "plan_run.objective: is 40.0, but the value of the plan is 43",
        ),
        ({"plan_run.objective": DELETE}, "plan_run.objective: is required"),
        ({"bound_run.bound": 40}, "bound_run.bound: is wrong"),
        ({"bound_run.bound": DELETE}, "bound_run.bound: is required"),
        ({"plan.radios.n1": [99]}, "plan: fails the check: router 'n1' has the unknown channel"),
        ({"plan.radios": 1}, "plan.radios: must hold keys and values"),
        ({"plan": DELETE}, "plan: is needed"),
        ({"plan_run": DELETE}, "plan_run: is needed"),
        ({"runs.0.comand": "x"}, "did you mean 'command'"),
    ],
)
def test_a_false_record_is_refused(instance, tmp_path, changes, message):
    document = with_changes(json.loads(SAMPLE.read_text()), changes)
    path = write_document(tmp_path / "record.json", document)
    with pytest.raises(optmesh.InputError, match=f"record.json: .*{re.escape(message)}"):
        read_record(path, instance)


def test_a_truncated_file_is_refused(instance, tmp_path):
    (tmp_path / f"{NAME}.json.gz").write_bytes(gzip.compress(SAMPLE.read_bytes())[:-20])
    with pytest.raises(optmesh.InputError, match=r"json\.gz: is a broken gzip file"):
        find_record(tmp_path, instance)


def test_a_record_does_not_fit_a_changed_instance(instance):
    changed = instance.replace(problem=instance.problem.replace(total_radios=16))
    with pytest.raises(optmesh.InputError, match="instance_digest"):
        read_record(SAMPLE, changed)


@pytest.mark.parametrize(
    ("name", "best_of", "tightest_of"),
    [(NAME, max, min), ("reconfiguration-tiny-grid9-new", min, max)],
)
def test_the_first_best_plan_and_the_tightest_valid_bound_are_kept(name, best_of, tightest_of):
    """The figures are small random integers, so there are many ties and many wrong bounds."""
    instance = optmesh.load(name)
    rng = random.Random(1)
    for _ in range(40):
        figures = [(rng.randint(1, 6), rng.choice([None, *range(1, 8)])) for _ in range(5)]
        record = empty_record(instance)
        contradictions = []
        for index, (objective, bound) in enumerate(figures):
            run = make_run(f"run{index}", objective, bound)
            record, found = add_run(instance, record, run, plan={"from": index})
            contradictions += found

        objectives = [objective for objective, _ in figures]
        best = best_of(objectives)
        assert record.plan == {"from": objectives.index(best)}
        assert (record.objective, record.plan_run.method) == (best, f"run{record.plan['from']}")
        all_bounds = [bound for _, bound in figures]
        stated = [bound for bound in all_bounds if bound is not None]
        valid = [bound for bound in stated if best_of(bound, best) == bound]
        assert record.bound == tightest_of(valid, default=None)
        if valid:
            assert record.bound_run.method == f"run{all_bounds.index(record.bound)}"
        assert len(contradictions) == len(stated) - len(valid)
        assert len(record.runs) == len(figures)
