"""The commands, as a user runs them."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.instances.catalogue import bundled_files
from optmesh.solving.analysis import gain_of
from optmesh.solving.registry import all_methods
from tests.support import CASES, COMMAND, chain, edited, posix_only, written


def test_version(cli):
    assert cli("--version")[:2] == (0, f"optmesh {optmesh.__version__}\n")


def test_solve_prints_value_bound_and_gain_and_saves_what_check_accepts(cli):
    ran = cli("solve", written("a.json", chain()), "--seed", 7, "--out", "result.json")
    assert (ran.status, ran.err) == (0, "")
    assert re.search(r"^Value +22 Mb/s\nBound +22 Mb/s, gap 0.00%\nGain +1.90 times", ran.out, re.M)
    saved = json.loads(Path("result.json").read_text())
    assert (saved["method"], saved["seed"], saved["status"]) == ("auto", 7, "optimal")
    assert cli("check", "result.json")[:2] == (
        0,
        "result.json: the plan is valid, and its value is 22 Mb/s\n",
    )


def test_no_plan_is_status_1_and_is_still_saved(cli):
    ran = cli("solve", CASES / "capacity-3x3-infeasible.json", "--out", "result.json")
    assert (ran.status, "lower demands cannot be met" in ran.out) == (1, True)
    assert optmesh.load_result("result.json").status == "infeasible"
    assert cli("check", "result.json").status == 1


def test_set_passes_options(cli):
    options = ["--set", "generations=2", "--set", "common-channel=yes"]
    cli("solve", "capacity-grid-2x2", "--method", "ga", *options, "--out", "result.json")
    saved = optmesh.load_result("result.json").options
    assert (saved["generations"], saved["common_channel"]) == (2, True)


def test_compare_prints_gaps_and_saves_text_as_text(cli):
    written("a.json", edited(chain(), {"name": "=1+1 [red]"}))
    ran = cli("compare", "a.json", "--methods", "exact,single-channel", "--out", "table.csv")
    assert ran.status == 0
    assert re.search(r"=1\+1 \[red\] +single-channel +1/1 +11.6 +22 +47.27%", ran.out)
    assert pd.read_csv("table.csv")["instance"].tolist() == ["'=1+1 [red]"] * 2


def test_list_shows_every_method_and_bundled_instance(cli):
    assert set(cli("list").out.split()) >= {
        *(method.name for method in all_methods()),
        *bundled_files(),
    }


def test_generate_prints_or_saves_the_same_instance(cli):
    line = ["generate", "random", "--routers", 9, "--seed", 3, "--set", "uplink_mbps=[0, 2]"]
    cli(*line, "--out", "a.json")
    assert cli(*line).out == Path("a.json").read_text()
    made = optmesh.generate("random", routers=9, seed=3, problem={"uplink_mbps": [0, 2]})
    assert optmesh.load("a.json") == made


def test_export_names_its_variables(cli):
    assert cli("export", "capacity-grid-2x2", "--out", "model.lp").status == 0
    assert "tuned(n1_36)" in Path("model.lp").read_text()


def interrupted(folder, *arguments):
    """Press Ctrl-C at the first line of progress that shows work under way."""
    shutil.copy(CASES / "large" / "capacity-4x4-total.json", folder / "hard.json")
    with subprocess.Popen(
        [*COMMAND, *arguments, "--time-limit", "600"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            next(line for line in child.stderr if re.search(r"\| bound|[1-9] of", line))
            os.killpg(child.pid, signal.SIGINT)
            out, err = child.communicate(timeout=120)
        finally:
            child.kill()
    assert (child.returncode, "Traceback" in err) == (130, False)
    return out


@posix_only
@pytest.mark.parametrize("option", ["warm_start=true", "warm_start=false"])
def test_ctrl_c_saves_the_best_plan_and_bound(tmp_path, option):
    line = f"solve hard.json --method exact --set {option} --out result.json"
    assert "interrupted" in interrupted(tmp_path, *line.split())
    result = optmesh.load_result(tmp_path / "result.json")
    assert (result.interrupted, 0 < result.objective < result.bound) == (True, True)


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_saves_the_runs_of_a_comparison(tmp_path, jobs):
    line = f"compare hard.json --methods single-channel,auto --jobs {jobs} --out table.csv"
    interrupted(tmp_path, *line.split())
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["method"].tolist() == ["single-channel", "auto"]
    assert (table["objective"].notna().all(), table["reason"][1]) == (True, "interrupted")


def test_no_gain_is_claimed_over_a_baseline_that_was_cut_short():
    instance = optmesh.generate(
        routers=49, problem={"place_gateways": 4, "uplink_mbps": [0, 1], "downlink_mbps": [0, 1]}
    )
    result = optmesh.solve(instance, time_limit=1e-6)
    assert gain_of(result, seconds=1e-6).startswith("not measured")


def test_check_refuses_a_figure_that_is_no_number(cli):
    saved = optmesh.solve(optmesh.Instance(**chain())).to_dict()
    ran = cli("check", written("result.json", edited(saved, {"metrics.radios_used": 10**400})))
    assert (ran.status, "metrics.radios_used: is too large" in ran.err) == (2, True)
