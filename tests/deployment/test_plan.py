"""The command ``optmesh plan``, and the function ``optmesh.plan``."""

import os
import signal
from pathlib import Path

import pytest

import optmesh
from optmesh.core.run import Run
from tests.deployment.paper_meshes import two_arms
from tests.report.support import ParsedPage
from tests.support import DELETE, posix_only, with_changes, write_document

ROOFTOPS = "name,x,y,gateway\nChurch,0,0,yes\nSchool,200,0,\nMill,400,0,\nFarm,600,0,yes\n"
FROM_TABLE = ("plan", "rooftops.csv", "--range", "250")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rooftops.csv").write_text(ROOFTOPS)
    write_document("arms.json", two_arms(keep_backup_paths=True))


def test_a_table_becomes_files_that_the_other_commands_take(cli):
    ran = cli(*FROM_TABLE, "--country", "DE", "--drop-backup-paths", "--out", "a/b")
    assert ran.status == 0
    # Two links of 24 Mb/s share 85% of the airtime. Apart, each carries its whole 12 Mb/s.
    first, second, *_ = ran.out.splitlines()
    assert first.startswith("The typical router gets 10.2 Mb/s today and 12 Mb/s with the plan.")
    assert second.startswith("The plan changes the channel of 2 of 4 radios")
    assert "The current channel is assumed to be 1" in ran.out
    assert sorted(path.name for path in Path("a/b").iterdir()) == [
        ".optmesh-checksums",
        "changes.csv",
        "gain-by-changes.csv",
        "instance.json",
        "openwrt",
        "plan.json",
        "report.html",
    ]
    assert optmesh.load_result("a/b/plan.json").instance == optmesh.load("a/b/instance.json")
    assert cli("check", "a/b/plan.json").status == 0
    page = ParsedPage("a/b/report.html").text
    for text in first, "100 draws", "one hop shorter", "if this gateway fails", "was read as":
        assert text in page


def test_the_function_gives_what_the_command_prints(cli):
    planned = optmesh.plan("rooftops.csv", range_m=250, country="DE", work_limit=5)
    assert cli(*FROM_TABLE, "--country", "DE", "--work-limit", "5").out.startswith(planned.summary)
    assert all(sentence in planned.summary for sentence in planned.assumptions)


def test_it_says_that_nothing_can_be_gained_and_what_the_backups_cost():
    planned = optmesh.plan("arms.json")
    assert "No radio changes its channel. Nothing can be gained" in planned.summary
    assert "1.00 times" not in planned.summary
    assert "would gain a further 100%" in planned.summary
    assert planned.without_backups.status == "optimal"
    assert planned.without_backups.objective == pytest.approx(0.8)
    assert planned.robustness["gain"].tolist() == pytest.approx([1] * 6)
    assert planned.robustness["gateway"].dropna().tolist() == ["g", "h"]


def test_what_the_import_left_out_is_printed_and_open_in_the_report():
    Path("typo.csv").write_text(
        "name,x,y,gateway,Colour,status\nA,0,0,yes,red,online\nB,9,0,,red,online\n"
        "Gone,5,0,,red,offline\n"
    )
    planned = optmesh.plan("typo.csv", range_m=50, country="DE", out="out")
    after_assumptions = planned.summary.partition(planned.assumptions[-1])[2]
    before_any_fold = Path("out/report.html").read_text(encoding="utf-8").partition("<details>")[0]
    for word in "Colour", "Gone":
        assert word in " ".join(planned.findings)
        assert word in after_assumptions
        assert word in before_any_fold


def test_a_gain_that_rests_on_tied_routes_is_doubted_in_the_answer():
    """Each link exists on both bands with one metric, so a draw decides which band it takes."""
    rows = [f"r{n},{210 * n},0,{'yes' if n in (2, 3) else ''},1 100" for n in range(6)]
    Path("dual.csv").write_text("\n".join(["name,x,y,gateway,channels", *rows]))
    planned = optmesh.plan("dual.csv", range_m=250, country="DE", work_limit=1, out="out")
    stated, varied = planned.robustness["gain"][:2]
    assert varied < 1 + (stated - 1) / 2
    warning = planned.summary.splitlines()[2]
    assert warning.startswith("Warning: this gain is not sure.")
    assert "link metrics vary" in warning
    assert warning in ParsedPage("out/report.html").text.partition("What was assumed")[0]


def test_an_earlier_instance_is_kept_if_it_differs(monkeypatch):
    monkeypatch.setattr("optmesh.workflows.planning.deployment_page", lambda *_: "")
    assert "Warning" not in optmesh.plan("arms.json", out="out").summary
    assert "Warning" not in optmesh.plan("arms.json", out="out").summary
    corrections = [with_changes(two_arms(), {"network.rate_mbps": rate}) for rate in (5, 6)]
    for number in 1, 2, 1:
        write_document("out/instance.json", corrections[number - 1])
        assert f"instance.{number}.json" in optmesh.plan("arms.json", out="out").summary
    assert [optmesh.load(f"out/instance.{n}.json").network.rate_mbps for n in (1, 2)] == [5, 6]
    assert optmesh.load("out/instance.json") == optmesh.load("arms.json")


def test_an_import_is_taken_as_the_source():
    imported = optmesh.import_file("rooftops.csv", kind="deployment", range_m=250, country="DE")
    planned = optmesh.plan(imported)
    assert planned.result.instance == imported.instance
    assert set(imported.assumptions) <= set(planned.assumptions)
    with pytest.raises(optmesh.InputError, match="give it to import_file"):
        optmesh.plan(imported, country="US")
    with pytest.raises(optmesh.InputError, match="needs a deployment instance"):
        optmesh.plan(optmesh.import_file("rooftops.csv", range_m=250))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"no_dfs": True}, 'problem={"allow_dfs": False}'),
        ({"drop_backup_paths": True}, 'problem={"keep_backup_paths": False}'),
        ({"usable_airtime": 1}, 'problem={"usable_airtime": ...}'),
        ({"kind": "capacity"}, "kind: is always deployment"),
        ({"problem": "x"}, "problem: must be a mapping"),
        ({"source": 5}, "source: must be paths"),
        ({"source": {"network": {}}}, "source: must be paths"),
        ({"country": 5}, "unknown country"),
    ],
)
def test_a_wrong_argument_says_what_to_give(arguments, message):
    with pytest.raises(optmesh.InputError) as raised:
        optmesh.plan(**{"source": "arms.json", **arguments})
    assert message in str(raised.value)


def test_an_instance_has_the_sentences_of_an_import_unless_they_are_untrue():
    assert "No other network takes any" in optmesh.plan("arms.json").summary
    changes = {"network.nodes.1.interfaces.0.busy": {1: 0.2}, "network.nodes.0.gateway_mbps": 9}
    document = with_changes(two_arms(max_changes=0), changes)
    summary = optmesh.plan(optmesh.Instance(**document)).summary
    assert "No other network takes any" not in summary
    assert "The instance overrides this for 1 router." in summary


def test_no_dfs_takes_the_country_from_the_instance(cli):
    write_document("arms.json", two_arms())
    assert cli("plan", "arms.json", "--no-dfs", "--out", "out").status == 0
    assert not optmesh.load("out/instance.json").problem.allow_dfs


def test_flags_change_an_instance_or_are_refused(cli):
    write_document("bare.json", with_changes(two_arms(), {"network.country": DELETE}))
    flags = ("--country", "us", "--objective", "fair", "--no-dfs", "--set", "max_changes=1")
    assert cli("plan", "bare.json", *flags, "--out", "out").status == 0
    instance = optmesh.load("out/instance.json")
    problem = instance.problem
    assert instance.network.country == "US"
    assert (problem.objective, problem.allow_dfs, problem.max_changes) == ("fair", False, 1)
    assert (
        "--range: applies only to a file that is imported"
        in cli("plan", "arms.json", "--range", "9").err
    )
    with pytest.raises(optmesh.InputError, match="range_m: applies only"):
        optmesh.plan("arms.json", range_m=9)


def test_a_country_without_effect_is_pointed_out():
    lists = {f"network.nodes.{index}.interfaces.0.allowed_channels": [1] for index in range(4)}
    instance = optmesh.Instance(**with_changes(two_arms(), lists))
    assert "These lists are final" in optmesh.plan(instance, country="FR").summary


def test_an_instance_with_a_budget_gets_its_purchases():
    changes = {"network.nodes.1.gateway_price": 5, "problem.budget": 5, "problem.max_changes": 0}
    planned = optmesh.plan(optmesh.Instance(**with_changes(two_arms(), changes)))
    assert "an uplink for a" in planned.summary
    assert "Purchases may cost 5 in total." in planned.assumptions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FROM_TABLE[1:], "--country"),
        (["arms.json", "--country", "Germany"], "did you mean 'DE'"),
        (["capacity-village"], "needs a deployment instance"),
        (["deployment-vilage"], "did you mean 'deployment-village'"),
        (["missing.csv", "--country", "DE"], "missing.csv"),
        (["arms.json", "--out", "rooftops.csv"], "is a file"),
        (["arms.json", "--time-limit", "0"], "--time-limit"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    ran = cli("plan", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_an_input_is_never_replaced_by_something_else(cli):
    Path("plan.json").write_text(ROOFTOPS)
    ran = cli("plan", "plan.json", "--range", "250", "--country", "DE", "--out", ".")
    assert "is an input" in ran.err
    assert Path("plan.json").read_text() == ROOFTOPS
    Path("arms.json").rename("instance.json")
    assert "is an input" in cli("plan", "instance.json", "--hops", "1", "--out", ".").err
    before = Path("instance.json").read_bytes()
    assert cli("plan", "instance.json", "--out", ".").status == 0
    assert Path("instance.json").read_bytes() == before


def test_an_infeasible_instance_gets_its_reason_and_its_files(cli):
    write_document("apart.json", with_changes(two_arms(), {"network.nodes.+": {"id": "lost"}}))
    ran = cli("plan", "apart.json", "--out", "out")
    assert ran.status == 1
    assert ran.out.startswith("No plan exists: no plan can connect 1 router")
    assert "No plan exists" in ParsedPage("out/report.html").text


@posix_only
def test_ctrl_c_keeps_the_best_plan(cli, monkeypatch):
    offer = Run.offer
    offers = []

    def offer_and_interrupt(run, plan):
        offer(run, plan)
        offers.append(plan)
        if len(offers) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Run, "offer", offer_and_interrupt)
    ran = cli("plan", "deployment-village", "--out", "out")
    assert ran.status == 130
    assert optmesh.load_result("out/plan.json").interrupted
    assert optmesh.check("out/plan.json")
    assert "The run was interrupted" in ran.out
    assert "The run was interrupted" in ParsedPage("out/report.html").text
