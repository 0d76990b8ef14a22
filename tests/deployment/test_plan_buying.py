"""``optmesh plan`` with a budget or a limit on changes: its flags, its answer and its files."""

from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.base.clock import never
from optmesh.solving.solve import RunSettings
from optmesh.workflows.plan_output import OutputFolder
from optmesh.workflows.plan_time import TimeBudget
from tests.deployment.paper_meshes import result_of, two_arms
from tests.report.support import ParsedPage
from tests.support import with_changes, write_document

UPLINKS = ("--propose", "uplink", "--price", "uplink=5")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_document("arms.json", two_arms())


@pytest.fixture
def without_report(monkeypatch):
    monkeypatch.setattr("optmesh.workflows.planning.deployment_page", lambda *_: "")


def test_a_budget_gives_a_list_a_curve_and_a_report_that_can_be_made_again(cli):
    """On paper, retuning gives both routers 0.8, and an uplink gives one 1 and the other 0.8."""
    names = {"network.nodes.1.name": "=1+1;=2<b>", "network.nodes.2.name": "=1+1;=2<b>"}
    write_document("arms.json", with_changes(two_arms(), names))
    ran = cli("plan", "arms.json", "--budget", "7", *UPLINKS, "--out", "out")
    assert ran.status == 0
    page = ParsedPage("out/report.html").text
    for text in (
        "Retuning alone gives 2.00 times today's value, and spending 5 adds 11.8% to that.",
        "an uplink for =1+1;=2<b>",
        "10.6%",
        "leaves 2 of the budget of 7 unspent",
        "The capacity of a new uplink is an assumption.",
        "What a smaller budget gains",
    ):
        assert text in ran.out
        assert text in page
    assert "A cheaper plan" not in ran.out + page
    assert pd.read_csv("out/shopping-list.csv")["item"].tolist() == ["an uplink for =1+1;'=2<b>"]
    curve = pd.read_csv("out/gain-by-budget.csv")
    assert curve[["budget", "cost"]].to_numpy().tolist() == [[0, 0], [7, 5]]
    assert curve["objective"].iloc[-1] == optmesh.load_result("out/plan.json").objective

    assert cli("report", "out/plan.json", "--out", "again.html").status == 0
    assert "an uplink for" in ParsedPage("again.html").text


def test_files_of_an_earlier_plan_go_but_the_users_own_stay(without_report):
    optmesh.plan("arms.json", budget=7, propose="uplink", prices={"uplink": 5}, out="out")
    planned = optmesh.plan("arms.json", out="out")
    assert {path.name for path in Path("out").glob("*.csv")} == {
        "changes.csv",
        "gain-by-changes.csv",
    }
    assert (planned.gain_by_budget, planned.shopping_list) == (None, None)
    assert planned.gain_by_changes["gain"].iloc[[0, -1]].tolist() == pytest.approx([1, 2])
    assert len(planned.rollout) == 2

    Path("out/shopping-list.csv").write_text("bread\n")
    planned = optmesh.plan("arms.json", max_changes=0, out="out")
    assert "Nothing can be gained with at most 0 changes." in planned.summary
    assert Path("out/shopping-list.csv").read_text() == "bread\n"
    assert not Path("out/gain-by-changes.csv").exists()
    assert not list(Path("out").glob("openwrt/*.sh"))


def test_a_file_of_the_user_that_is_in_the_way_is_kept_with_a_warning(cli, without_report):
    Path("out").mkdir()
    Path("out/shopping-list.csv").write_text("bread\n")
    Path("out/changes.csv").write_text("milk\n")
    ran = cli("plan", "arms.json", "--budget", "7", *UPLINKS, "--out", "out")
    for name, text in ("shopping-list.csv", "bread\n"), ("changes.csv", "milk\n"):
        assert Path("out/earlier-edits", name).read_text() == text
        assert ran.out.count(f"earlier-edits: {name}") == 1


def test_only_the_tables_that_may_be_edited_are_kept():
    result = result_of(two_arms(), {})
    table = pd.DataFrame({"action": ["get"], "item": "an uplink", "price": 5, "loss": 0.1})

    def write(*keys):
        folder = OutputFolder("out", [], result.instance)
        folder.save_result(result)
        folder.save_instructions(result, dict.fromkeys(keys, table))
        return folder.take_notes()

    assert write("shopping_list") == write("shopping_list", "gain_by_budget") == []
    assert not Path("out/earlier-edits").exists()
    edited = Path("out/shopping-list.csv").read_text() + "ordered on Monday\n"
    Path("out/shopping-list.csv").write_text(edited)
    (warning,) = write()
    assert warning.endswith("earlier-edits: shopping-list.csv.")
    assert Path("out/earlier-edits/shopping-list.csv").read_text() == edited
    assert [path.name for path in Path("out").glob("*.csv")] == ["changes.csv"]

    write("shopping_list")
    Path("out/.optmesh-checksums").write_bytes(b"\xff damaged file")
    assert write()[0].endswith("earlier-edits: shopping-list.1.csv.")


def test_propose_may_be_repeated_or_all(cli, monkeypatch):
    def stop(imported, *_):
        raise optmesh.InputError(" ".join(imported.assumptions))

    def offers(*flags):
        return cli("plan", "arms.json", "--budget", "9", *flags).err

    monkeypatch.setattr("optmesh.workflows.planning.plan_imported", stop)
    both = offers("--propose", "radio", "--propose", "uplink")
    assert "new radios at 60 and 2 uplinks at 400" in both
    assert offers("--propose", "all") == offers() != both


@pytest.mark.parametrize("keyword", ["prices", "cable_range_m", "max_changes", "budget"])
def test_a_mistyped_keyword_of_plan_is_recognised(keyword):
    with pytest.raises(optmesh.InputError, match=f"did you mean '{keyword}'"):
        optmesh.plan("arms.json", **{keyword[:-1]: 1})


def test_the_tradeoffs_get_some_time_however_late_it_is():
    instance = optmesh.load("arms.json")
    for settings, least in (RunSettings(time_limit=1), 0.5), (RunSettings(work_limit=1e-3), 0.1):
        time_budget = TimeBudget(instance, settings, seconds_spent=100, stopped=never)
        assert time_budget.clock_for_tradeoffs().remaining > least


def test_a_free_radio_is_still_bought_and_the_range_of_cables_can_be_set(cli, without_report):
    Path("lane.csv").write_text("name,x,y,gateway\nA,0,0,yes\nB,200,0,\nC,400,0,\nD,600,0,\n")
    command = ("plan", "lane.csv", "--range", "250", "--country", "DE", "--work-limit", "0.2")
    ran = cli(*command, "--budget", "0", "--propose", "radio", "--price", "radio=0")
    assert "GHz radio for B" in ran.out
    assert "switch on" not in ran.out
    assert "Unless you have stated them, a new radio's links copy" in ran.out
    ran = cli(*command, "--budget", "150", "--propose", "cable", "--cable-range", "210")
    assert "a cable between" in ran.out


def test_a_budget_in_the_problem_proposes_nothing():
    planned = optmesh.plan("arms.json", problem={"budget": 1000, "max_changes": 0})
    assert planned.result.instance.network == optmesh.load("arms.json").network
    assert planned.gain_by_budget is None


def test_a_work_limit_repeats_the_curves_and_the_list():
    first, second = (optmesh.plan("arms.json", budget=500, work_limit=0.3) for _ in range(2))
    assert first.summary == second.summary
    assert first.gain_by_budget.equals(second.gain_by_budget)
    assert first.shopping_list.equals(second.shopping_list)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--price", "radio=5"], "--price: has no effect without --budget"),
        (["--propose", "radio"], "--propose: has no effect without --budget"),
        (["--candidates", "own.csv"], "--candidates: has no effect without --budget"),
        (["--set", "budget=9", "--propose", "radio"], "--propose: needs --budget"),
        (["--budget", "9", "--set", "budget=9"], "--budget: is also set through --set"),
        (["--max-changes", "1", "--set", "max_changes=1"], "--max-changes: is also set"),
        (["--budget", "-1"], "--budget: "),
        (["--budget", "nan"], "--budget: "),
        (["--max-changes", "-1"], "--max-changes: "),
        (["--budget", "9", "--price", "radio"], "--price: must be"),
        (["--budget", "9", "--price", "radio=cheap"], "--price: the amount must be a number"),
        (["--budget", "9", "--price", "radio=1", "--price", "radio=2"], "--price: "),
        (["--budget", "9", "--propose", "radios"], "did you mean 'radio'"),
        (["--budget", "1.200"], "--budget: '1.200' may have a decimal point"),
        (["--budget", "9", "--price", "uplink=1.200"], "--price: '1.200' may have a decimal"),
        (["--budget", "9", "--price", "Radio=4", "--price", "radio=9"], "--price: gives two"),
        (["--budget", "9", "--price", "link=4"], "--price: a wireless link is not proposed"),
        (["--budget", "9", "--propose", "all", "--propose", "none"], "--propose: cannot have"),
        (["--budget", "9", "--propose", "NONE"], "--propose: leaves nothing to buy"),
        (["--budget", "9", "--propose", "none"], "--propose: leaves nothing to buy"),
    ],
)
def test_conflicting_or_pointless_flags_get_one_message(cli, arguments, message):
    ran = cli("plan", "arms.json", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize("path", ["shopping-list.csv", "changes.csv", "openwrt/own.csv"])
def test_a_table_of_candidates_is_never_replaced(cli, path):
    Path("openwrt").mkdir()
    Path(path).write_text("kind,router,price\nuplink,a,5\n")
    ran = cli("plan", "arms.json", "--budget", "5", "--candidates", path, "--out", ".")
    assert "is an input" in ran.err
    assert Path(path).read_text() == "kind,router,price\nuplink,a,5\n"
