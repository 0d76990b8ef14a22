"""The files of a roll-out: their names, what happens to earlier ones, and their export."""

import csv
import os
import re

import pytest

import optmesh
from optmesh.report.deployment.rollout_files import rollout_files
from optmesh.workflows.plan_output import OutputFolder
from optmesh.workflows.rollout_output import write_rollout
from tests.deployment.rollout_cases import chain_result
from tests.support import SAMPLES, posix_only

NAMES = ["../../up", "a/b", "a\\b", "-rf", ".", "CON", "nul.txt", "Mill", "mill", "Mühle", "屋根"]
NAMES += ["x" * 99 + "1", "x" * 99 + "2", "=1+1", "@a;=b", 'say "a", b', "$(id)"]


@pytest.fixture(scope="module")
def first():
    return chain_result("church", "mill", "farm")


@pytest.fixture(scope="module")
def second():
    return chain_result("church", "inn", "farm", to=11)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode() for path in paths}


def test_names_stay_text_in_the_table_and_in_file_names(tmp_path):
    assert write_rollout(tmp_path, chain_result(*NAMES)) == []
    files = files_in(tmp_path)
    rows = list(csv.DictReader(files.pop("changes.csv").splitlines()))
    guarded = {"-rf": "'-rf", "=1+1": "'=1+1", "@a;=b": "'@a;'=b"}
    assert [row["router"] for row in rows] == [guarded.get(name, name) for name in NAMES[::-1]]
    assert [row["step"] for row in rows] == [str(step + 1) for step in range(len(NAMES))]
    assert len(files) == len(NAMES)
    assert all(re.fullmatch(r"openwrt/\d\d-[a-z0-9-]{1,40}\.sh", name) for name in files)
    assert {"openwrt/07-router.sh", "openwrt/08-muhle.sh"} <= files.keys()
    assert all(text.startswith("#!/bin/sh\n") and "\r" not in text for text in files.values())
    assert all(os.access(tmp_path / name, os.X_OK) for name in files)


def test_an_earlier_plan_leaves_nothing_behind(tmp_path, first, second):
    for result in first, first, second, chain_result("church", "mill", to=1), first:
        assert write_rollout(tmp_path, result) == []
        assert files_in(tmp_path) == rollout_files(result)
    assert write_rollout(tmp_path, None) == []
    assert list(tmp_path.iterdir()) == []


def test_own_and_edited_files_are_never_lost(tmp_path, first, second):
    write_rollout(tmp_path, first)
    written = files_in(tmp_path)
    own = {
        "changes.csv": written["changes.csv"] + "done,,,,\n",
        "openwrt/1-farm.sh": written["openwrt/1-farm.sh"].replace("WAIT=360", "WAIT=900"),
        "openwrt/2-mill.sh": written["openwrt/2-mill.sh"] + "reboot\n",
        "openwrt/copy.sh": written["openwrt/3-church.sh"],
        "openwrt/2-inn.sh": "my own script",
    }
    for name, text in (own | {"openwrt/notes.txt": "mine"}).items():
        (tmp_path / name).write_bytes(text.encode())
    (warning,) = write_rollout(tmp_path, second)
    assert "earlier-edits: changes.csv, 1-farm.sh, 2-inn.sh, 2-mill.sh, copy.sh." in warning
    kept = {f"earlier-edits/{name.split('/')[-1]}": text for name, text in own.items()}
    assert files_in(tmp_path) == rollout_files(second) | kept | {"openwrt/notes.txt": "mine"}

    (tmp_path / "changes.csv").write_text("edited again")
    write_rollout(tmp_path, None)
    others = {"earlier-edits/changes.1.csv": "edited again", "openwrt/notes.txt": "mine"}
    assert files_in(tmp_path) == kept | others


def test_the_checksums_of_an_earlier_release_are_recognised(tmp_path, first):
    earlier_files = {
        "changes.csv": "step,router,interface,from_channel,to_channel\n1,mill,radio,1,6\n",
        "openwrt/1-mill.sh": "exit\n# optmesh checksums: 8f3255c611db0d56 9373905f3e4834cc\n",
        "shopping-list.csv": "action,item,price,loss\n",
        ".optmesh-checksums": "c02b7ebd019c340d shopping-list.csv\n",
    }
    (tmp_path / "openwrt").mkdir()
    for name, text in earlier_files.items():
        (tmp_path / name).write_bytes(text.encode())
    OutputFolder(tmp_path, [], first.instance).save_result(first)
    assert files_in(tmp_path).keys() == {"instance.json", "plan.json"}


@posix_only
def test_a_link_in_the_way_is_not_written_through(tmp_path, first):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "openwrt").mkdir()
    (tmp_path / "openwrt" / "1-farm.sh").symlink_to(tmp_path / "mine")
    write_rollout(tmp_path, first)
    assert (tmp_path / "mine").read_text() == "mine"


def test_a_file_in_place_of_the_folder_is_an_error(tmp_path, first):
    (tmp_path / "openwrt").write_text("mine")
    with pytest.raises(optmesh.InputError, match="openwrt: cannot be written"):
        write_rollout(tmp_path, first)
    assert files_in(tmp_path) == {"openwrt": "mine"}


def test_export_writes_the_same_files_from_a_saved_plan(cli, tmp_path, first):
    first.save("plan.json")
    ran = cli("export", "plan.json", "--out", "new/")
    assert (ran.status, ran.out) == (
        0,
        "Wrote new/\nThe roll-out retunes 3 routers in one stage.\n",
    )
    assert files_in(tmp_path / "new") == rollout_files(first)

    (tmp_path / "new" / "changes.csv").write_text("edited")
    with pytest.warns(UserWarning, match="earlier-edits: changes.csv"):
        optmesh.export(first, tmp_path / "new")

    for arguments, message in [
        (["plan.json", "--table", "links"], "give the name of a file for a table"),
        (["plan.json", "--form", "joint"], "--form applies only to a model"),
        ([SAMPLES / "result-v1-capacity.json"], "a folder needs a deployment instance"),
    ]:
        ran = cli("export", *arguments, "--out", "other/")
        assert ran.status == 2
        assert message in ran.err
        assert not (tmp_path / "other").exists()
