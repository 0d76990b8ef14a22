"""The commands, as a user runs them.

Several tests solve ``chain()``, the line g - a - b with two channels and links of 12 Mb/s that all
conflict. The routers a and b each get between 0.4 and 20 Mb/s, and b's traffic takes two hops. The
expected values follow from that. On two channels, a + 2b <= 24 gives 20 + 2 = 22 Mb/s. On a single
channel, a + 2b <= 12 gives 11.2 + 0.4 = 11.6 Mb/s.
"""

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
from optmesh.instances.catalogue import TIERS, example_files, select_suite
from optmesh.solving.registry import all_methods
from tests.support import CASES, COMMAND, chain_instance, posix_only, with_changes, write_document

# A line of progress that shows work under way: solve has a bound, or compare has finished a run.
WORK_UNDER_WAY = re.compile(r"\| bound|[1-9] of")


def test_version(cli):
    output = cli("--version")
    assert output.status == 0
    assert output.out == f"optmesh {optmesh.__version__}\n"


def test_solve_prints_value_bound_and_gain_and_saves_what_check_accepts(cli):
    solved = cli(
        "solve", write_document("a.json", chain_instance()), "--seed", 7, "--out", "result.json"
    )
    assert solved.status == 0
    assert solved.err == ""
    summary = r"^Value +22 Mb/s\nBound +22 Mb/s, gap 0.00%\nGain +1.90 times"
    assert re.search(summary, solved.out, re.MULTILINE)
    saved = json.loads(Path("result.json").read_text())
    assert (saved["method"], saved["seed"], saved["status"]) == ("auto", 7, "optimal")

    checked = cli("check", "result.json")
    assert checked.status == 0
    assert checked.out == "result.json: the plan is valid, and its value is 22 Mb/s\n"


def test_a_result_without_a_plan_has_status_1_and_is_still_saved(cli):
    output = cli("solve", CASES / "capacity-3x3-infeasible.json", "--out", "result.json")
    assert output.status == 1
    assert "lower demands cannot be met" in output.out
    assert optmesh.load_result("result.json").status == "infeasible"
    assert cli("check", "result.json").status == 1


def test_set_passes_options_to_the_method(cli):
    flags = ["--set", "generations=2", "--set", "common-channel=yes"]
    cli("solve", "capacity-grid-2x2", "--method", "ga", *flags, "--out", "result.json")
    options = optmesh.load_result("result.json").options
    assert options["generations"] == 2
    assert options["common_channel"] is True


def test_compare_prints_gaps_and_keeps_a_name_as_text(cli):
    # A spreadsheet would take this name for a formula, and a terminal library for a colour.
    write_document("a.json", with_changes(chain_instance(), {"name": "=1+1 [red]"}))
    output = cli("compare", "a.json", "--methods", "exact,single-channel", "--out", "table.csv")
    assert output.status == 0
    assert re.search(r"=1\+1 \[red\] +single-channel +1/1 +11.6 +22 +47.27%", output.out)
    assert pd.read_csv("table.csv")["instance"].tolist() == ["'=1+1 [red]", "'=1+1 [red]"]


def test_list_shows_every_method_and_bundled_instance(cli):
    words = set(cli("list").out.split())
    assert words.issuperset(method.name for method in all_methods())
    assert words.issuperset([*example_files(), *TIERS])
    assert words.isdisjoint(select_suite("all"))


def test_generate_prints_or_saves_the_same_instance(cli):
    arguments = ["generate", "random", "--routers", 9, "--seed", 3, "--set", "uplink_mbps=[0, 2]"]
    cli(*arguments, "--out", "a.json")
    assert cli(*arguments).out == Path("a.json").read_text()
    generated = optmesh.generate("random", routers=9, seed=3, problem={"uplink_mbps": [0, 2]})
    assert optmesh.load("a.json") == generated


def test_an_exported_model_has_readable_variable_names(cli):
    assert cli("export", "capacity-grid-2x2", "--out", "model.lp").status == 0
    assert "tuned(n1_36)" in Path("model.lp").read_text()


def run_and_interrupt(folder, command_line):
    """Run a command on a hard instance, press Ctrl-C once it is at work, and return its stdout.

    The instance is copied into the folder as hard.json.
    """
    shutil.copy(CASES / "large" / "capacity-4x4-total.json", folder / "hard.json")
    with subprocess.Popen(
        [*COMMAND, *command_line.split(), "--time-limit", "600"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A terminal sends Ctrl-C to a whole process group, so the command gets a group of its own.
        start_new_session=True,
        # If the tests run in the background, the child would inherit that SIGINT is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            for line in child.stderr:
                if WORK_UNDER_WAY.search(line):
                    break
            else:
                pytest.fail("The command ended before it showed any progress.")
            os.killpg(child.pid, signal.SIGINT)
            stdout, stderr = child.communicate(timeout=120)
        finally:
            child.kill()
    assert child.returncode == 130
    assert "Traceback" not in stderr
    return stdout


@posix_only
@pytest.mark.parametrize("option", ["warm_start=true", "warm_start=false"])
def test_ctrl_c_saves_the_best_plan_and_bound(tmp_path, option):
    command_line = f"solve hard.json --method exact --set {option} --out result.json"
    assert "interrupted" in run_and_interrupt(tmp_path, command_line)
    result = optmesh.load_result(tmp_path / "result.json")
    assert result.interrupted
    assert 0 < result.objective < result.bound


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_saves_the_runs_of_a_comparison(tmp_path, jobs):
    # This fills the cache of kernels. Otherwise one worker may still be compiling at Ctrl-C.
    optmesh.solve("capacity-grid-4x4")
    command_line = f"compare hard.json --methods single-channel,auto --jobs {jobs} --out table.csv"
    run_and_interrupt(tmp_path, command_line)
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["method"].tolist() == ["single-channel", "auto"]
    assert table["objective"].notna().all()
    assert table["reason"][1] == "interrupted"


def test_check_refuses_a_figure_that_is_too_large_for_a_float(cli):
    saved = optmesh.solve(optmesh.Instance(**chain_instance())).to_dict()
    output = cli(
        "check",
        write_document("result.json", with_changes(saved, {"metrics.radios_used": 10**400})),
    )
    assert output.status == 2
    assert "metrics.radios_used: is too large" in output.err


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("solve capacity-grid-2x2 --time-limit -1", "--time-limit"),
        ("compare capacity-grid-2x2 --seeds=0", "--seeds"),
        ("generate --rate 0", "--rate"),
    ],
)
def test_a_bad_value_is_reported_under_the_flag_that_was_typed(cli, command, flag):
    ran = cli(*command.split())
    assert ran.status == 2
    assert ran.err.startswith(f"optmesh: error: {flag}: must be ")
