"""The routers' scripts, under shellcheck and in BusyBox's shell against stand-ins."""

import re
import signal
import subprocess
import time

import pytest

from optmesh.report.deployment.rollout import rollout_table
from optmesh.report.deployment.rollout_files import rollout_files
from optmesh.report.openwrt.scripts import RadioChange, RouterScript, script_text
from optmesh.workflows.rollout_output import write_rollout
from tests.deployment.rollout_cases import chain_result, result_of, tunable
from tests.deployment.small_meshes import link, router
from tests.deployment.stand_ins import UPLINK, Mesh, wifi_device
from tests.support import posix_only, require_program

pytestmark = posix_only

ONE_TO_SIX = RadioChange(step=1, band="2.4", width_mhz=20, from_channel=1, to_channel=6)
FIVE_GHZ = RadioChange(step=2, band="5", width_mhz=20, from_channel=36, to_channel=44)
RADIO = wifi_device("radio0", band="2g", channel=1, htmode="HT20")
NEW_GLUON = {"gluon.wireless": "wireless"}
OLD_GLUON = {"gluon-core.@wireless[0]": "wireless"}
GLUON_ROUTES = {
    "-4": "default via 198.51.100.1 dev br-wan\n",
    "-6": "default from 2001:db8::/64 via fe80::1 dev br-client metric 512\nfe80::/64 dev bat0\n",
}
AWKWARD_NAME = '-n it\'s "$(>made)" `>made` ${x} \\c %s * ; >made # \u2019é\\'


@pytest.fixture
def mesh(tmp_path):
    mesh = Mesh(tmp_path / "mesh", require_program("busybox"))
    yield mesh
    mesh.close()


def write_script(folder, changes=(ONE_TO_SIX,), name="mill", router="c0ffee000001"):
    script = RouterScript(
        "1-mill.sh", router, name, changes, wait_seconds=60, remarks=[name], stage_size=1
    )
    path = folder / script.file_name
    path.write_text(script_text(script, table_checksum="0"), encoding="utf-8")
    return path


@pytest.fixture
def script(tmp_path):
    return write_script(tmp_path)


def add_mill(mesh, settings=RADIO):
    """Add a router whose uplink works on every channel."""
    return mesh.add("mill", settings, gateway=True)


def add_mill_behind_church(mesh, settings=RADIO):
    """Add a router whose uplink works only on channel 1."""
    mesh.add("church", RADIO, gateway=True)
    mesh.links.append(("church", "mill"))
    return mesh.add("mill", settings)


def test_shellcheck_finds_nothing(tmp_path):
    path = write_script(tmp_path, [ONE_TO_SIX, FIVE_GHZ], name=AWKWARD_NAME, router="~/“a”")
    command = [require_program("shellcheck"), "--norc", "--shell=sh", "--severity=style", path]
    checked = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (checked.returncode, checked.stdout) == (0, "")


def test_the_script_cannot_get_round_the_stand_in_for_ping(script):
    """Only a path, exec or a program that starts others could reach the real one."""
    code = re.sub(r'(?m)^\s*#.*|"[^"\n]*"', "", script.read_text())
    assert (
        re.findall(
            r"/s?bin/|\b(?:exec(?! <| 3>&1\n)|eval|env|busybox|xargs|ping6|command(?! -v))\b", code
        )
        == []
    )
    assert re.findall(r"(?m)^\s*(ping .*?) +>", code) == ["ping -c 1 -W 2"]


def test_a_change_is_saved_only_after_the_uplink_has_held(mesh, script):
    mill = add_mill(mesh)
    run = mesh.start("mill", script)
    assert (run.status, mill.channel()) == (0, (1, 1))
    mesh.advance(40)
    assert mill.channel() == (6, 1)
    assert "still at work" in mesh.start("mill", script, "--status").output
    again = mesh.start("mill", script)
    assert again.status == 1
    assert "earlier run is still at work" in again.output
    mesh.advance()
    assert (mill.channel(), mill.staged, mill.pinged()) == ((6, 6), {}, {UPLINK})
    assert not any("gluon" in key for key in mill.saved)
    assert mesh.start("mill", script, "--status").output.endswith("channels are saved.\n")
    assert [path.name for path in run.state.iterdir()] == ["log"]

    mill.calls.clear()
    again = mesh.start("mill", script)
    assert again.status == 0
    assert "already on" in again.output
    assert mill.is_untouched()
    mesh.start("mill", script, "--undo")
    mesh.advance()
    assert mill.channel() == (1, 1)


@pytest.mark.parametrize("shell", ["busybox", "dash"])
def test_the_old_channel_returns_if_the_uplink_does_not(mesh, script, shell):
    if shell == "dash":
        mesh.shell = [require_program("dash")]
    mill = add_mill_behind_church(mesh, RADIO | NEW_GLUON)
    mill.routes = GLUON_ROUTES
    before = dict(mill.saved)
    run = mesh.start("mill", script, "--wait", 100)
    mesh.advance()
    changed, restored = mill.times_of("wifi")
    assert 100 <= restored - changed <= 120
    assert (mill.running, mill.saved, mill.staged) == (before, before, {})
    assert mill.times_of("uci", "commit") == []
    assert "No steady answer from the uplink" in run.log
    assert "RESTORED" in run.log


def test_a_dry_run_checks_everything_and_changes_nothing(mesh, script):
    mill = add_mill(mesh, RADIO | NEW_GLUON)
    mill.routes = GLUON_ROUTES
    run = mesh.start("mill", script, "--dry-run")
    mesh.advance()
    assert run.status == 0
    assert mill.is_untouched()
    assert not run.state.exists()
    assert "radio0 goes from channel 1 to 6" in run.output
    assert "preserve_channels" in run.output
    assert mill.pinged() == {"fe80::1%br-client"}


@pytest.mark.parametrize(
    ("settings", "found"),
    [
        (
            wifi_device("radio0", band="5g", channel=36) | wifi_device("b", band="2g", channel=1),
            "b",
        ),
        (wifi_device("a", band="6g", channel=1) | wifi_device("b", band="2g", channel=1), "b"),
        (
            wifi_device("a", hwmode="11a", channel=1) | wifi_device("b", hwmode="11g", channel=1),
            "b",
        ),
        (wifi_device("a", hwmode="11ad", channel=1) | wifi_device("b", channel=1), "b"),
        (wifi_device("a", band="2g", channel=1, disabled=1) | RADIO, "radio0"),
        (wifi_device("a", band="2g", channel=11) | RADIO, "radio0"),
        (wifi_device("@wifi-device[0]", band="2g", channel=1), "@wifi-device[0]"),
        (RADIO | {"wireless.mesh0": "wifi-iface", "wireless.mesh0.ssid": "=wifi-device"}, "radio0"),
    ],
)
def test_the_radio_is_found_by_its_band(mesh, script, settings, found):
    add_mill(mesh, settings)
    assert f"\n{found} goes from channel 1 to 6" in mesh.start("mill", script, "--dry-run").output


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        (wifi_device("a", band="2g", channel=11), [], "a is on channel 11, but the plan assumed 1"),
        (wifi_device("a", band="2g", channel="auto"), [], "is on channel auto"),
        (wifi_device("a", band="2g"), [], "is on channel auto"),
        (wifi_device("a", band="5g", channel=36), [], "no enabled radio of the band 2g"),
        (RADIO | {"wireless.radio0.disabled": "1"}, [], "no enabled radio"),
        (RADIO | wifi_device("b", band="2g", channel=1), [], "Choose with --radio 1=SECTION"),
        (RADIO | wifi_device("b", band="2g", channel=6), [], "Choose with --radio 1=SECTION"),
        (RADIO | wifi_device("b", band="5g", channel=1), ["--radio", "1=b"], "no enabled radio"),
        (RADIO | {"system.@system[0].hostname": "inn"}, [], "this router is called 'inn'"),
        (RADIO | {"olsrd.olsrd": "olsrd"}, [], "Name a host beyond the mesh"),
        (RADIO | NEW_GLUON, [], "There is no default route on br-client"),
        (RADIO, ["--at", "2030-05-17T11:59Z"], "clock says 2030-05-17T12:00:00Z, so 2030"),
        (RADIO, ["--at", "2030-06-01T03:00Z"], "If the clock is wrong, use --in"),
        (RADIO, ["--cancel"], "No run is at work"),
    ],
)
def test_a_refusal_changes_nothing(mesh, script, settings, arguments, message):
    mill = add_mill(mesh, settings)
    run = mesh.start("mill", script, *arguments)
    mesh.advance()
    assert message in run.output
    assert run.status == 1
    assert mill.is_untouched()


@pytest.mark.parametrize(
    "arguments",
    [
        "--dryrun",
        "--wait",
        "--wait 1m",
        "--wait 010",
        "--in -5",
        "--at 03:00",
        "--at 2030-05-17T13:00",
        "--at 2030-02-30T13:00Z",
        "--at 2030-05-17T13:00Z --in 5",
        "--at 2030-05-17T13:00:61Z",
        "--hold=",
        "--undo=no",
        "--ping -f",
        "--ping a --ping b",
        "--peer a;b",
        "--radio 7=radio0",
        "--radio radio0",
    ],
)
def test_a_mistyped_option_changes_nothing(mesh, script, arguments):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, *arguments.split())
    assert run.status == 2
    assert "See --help" in run.output
    assert mill.is_untouched()


def test_the_help_names_every_option(mesh, script):
    add_mill(mesh)
    (cases,) = re.findall(r"(?s)\nread_options\(\) \{.*?\n\}", script.read_text())
    run = mesh.start("mill", script, "-h")
    text = run.output
    assert mesh.start("mill", script, "--help").output == text
    listed = re.findall(r"(?m)^  (?:-h, )?(--[a-z-]+)", text)
    assert set(listed) == set(re.findall(r"--[a-z][a-z-]*", cases))
    assert re.findall(r"(?m)^  (\d)  ", text) == list("01234")
    for fact in "background", "5 s later", "Default: 60, or half", f"{run.state}/log", "for good":
        assert fact in text


def test_two_radios_change_together_or_not_at_all(mesh, tmp_path):
    script = write_script(tmp_path, [ONE_TO_SIX, FIVE_GHZ])
    mill = add_mill(mesh, RADIO | wifi_device("radio1", band="5g", channel=44, htmode="VHT80"))
    assert "already on channel 44, but another radio is not" in mesh.start("mill", script).output
    mill.saved |= {"wireless.radio1.channel": "36", **NEW_GLUON, "gluon.wireless.outdoor": "1"}
    assert "outdoor mode is on" in mesh.start("mill", script).output
    assert mill.is_untouched()
    mill.saved["gluon.wireless.outdoor"] = "0"
    run = mesh.start("mill", script, "--ping", UPLINK)
    mesh.advance()
    assert "radio1 is 80 MHz wide, but the plan assumed 20 MHz" in run.output
    assert (mill.channel(), mill.channel("radio1")) == ((6, 6), (44, 44))
    assert len(mill.times_of("wifi")) == 1


def test_two_radios_of_a_band_swap_channels_only_when_named_and_only_once(mesh, tmp_path):
    script = write_script(tmp_path, [ONE_TO_SIX, RadioChange(2, "2.4", 20, 6, 1)])
    mill = add_mill(mesh, RADIO | wifi_device("radio1", band="2g", channel=6))
    for _ in range(2):
        assert mesh.start("mill", script).status == 1
        assert mesh.start("mill", script, "--radio", "1=radio0", "--radio", "2=radio0").status == 1
        assert mesh.start("mill", script, "--radio", "1=radio0", "--radio", "2=radio1").status == 0
        mesh.advance()
        assert (mill.channel(), mill.channel("radio1")) == ((6, 6), (1, 1))


def test_a_second_channel_outside_the_band_is_refused(mesh, tmp_path):
    script = write_script(tmp_path, [ONE_TO_SIX._replace(to_channel=11)])
    add_mill(mesh, RADIO | {"wireless.radio0.htmode": "HT40+"})
    assert "HT40+, which does not fit channel 11" in mesh.start("mill", script).output


@pytest.mark.parametrize("sections", [NEW_GLUON, OLD_GLUON, NEW_GLUON | OLD_GLUON])
def test_gluon_keeps_the_channel_through_an_upgrade(mesh, script, sections):
    mill = add_mill(mesh, RADIO | sections)
    mill.routes = GLUON_ROUTES
    mesh.start("mill", script)
    mesh.advance()
    preserving = {key: value for key, value in mill.saved.items() if "preserve" in key}
    assert preserving == {f"{section}.preserve_channels": "1" for section in sections}
    assert (mill.channel(), mill.staged) == ((6, 6), {})


@pytest.mark.parametrize("arguments", [["--at", "2030-05-17T12:05Z"], ["--in", 300]])
def test_a_set_time_is_in_utc_and_survives_a_step_of_the_clock(mesh, script, arguments):
    mill = add_mill(mesh)
    mesh.start("mill", script, *arguments)
    mesh.advance(100)
    mill.clock += 7200
    mesh.advance()
    assert (mill.times_of("wifi"), mill.channel()) == ([300], (6, 6))


def test_the_checks_are_repeated_at_the_set_time(mesh, script):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, "--in", 30)
    mill.saved["wireless.radio0.channel"] = "11"
    mesh.advance()
    assert "changed while the script was waiting" in run.log
    assert mill.is_untouched()


@pytest.mark.parametrize(("seconds", "reloads"), [(10, 0), (50, 2)])
@pytest.mark.parametrize("by_signal", [False, True])
def test_a_run_can_be_cancelled(mesh, script, seconds, reloads, by_signal):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, "--in", 30)
    mesh.advance(seconds)
    if by_signal:
        run.send(signal.SIGTERM)
    else:
        assert mesh.start("mill", script, "--cancel").status == 0
    mesh.advance()
    assert (mill.channel(), mill.staged, len(mill.times_of("wifi"))) == ((1, 1), {}, reloads)
    assert mesh.start("mill", script, "--dry-run").status == 0


def on_each_ping(mesh, monkeypatch, action):
    execute = mesh._execute

    def execute_with_action(router, *words):
        if words[0] == "ping":
            action()
        return execute(router, *words)

    monkeypatch.setattr(mesh, "_execute", execute_with_action)


def test_a_cancel_during_the_last_test_still_counts(mesh, script, monkeypatch):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, "--hold", 0)
    on_each_ping(mesh, monkeypatch, (run.state / "lock" / "cancel").touch)
    mesh.advance()
    assert mill.channel() == (1, 1)
    assert "Cancelled" in run.log


def test_slow_checks_leave_the_session_its_time_to_end(mesh, script, monkeypatch):
    mill = add_mill(mesh)
    on_each_ping(mesh, monkeypatch, lambda: setattr(mesh, "now", mesh.now + 8))
    mesh.start("mill", script)
    returned = mesh.now
    mesh.advance()
    assert mill.times_of("wifi")[0] == returned + 5


def test_a_channel_that_was_set_by_hand_after_a_failed_trial_stays(mesh, script):
    mill = add_mill_behind_church(mesh)
    run = mesh.start("mill", script)
    while "RESTORED" not in run.log:
        mesh.advance(1)
    mill.saved["wireless.radio0.channel"] = mill.running["wireless.radio0.channel"] = "11"
    mesh.advance()
    assert mill.channel() == (11, 11)
    assert "leaves them alone" in run.log


def test_undo_goes_on_although_a_peer_is_cut_off(mesh, script):
    add_mill(mesh, RADIO | {"wireless.radio0.channel": "6"}).unanswered.add("inn")
    run = mesh.start("mill", script, "--undo", "--peer", "inn", "--at", "2030-05-17T12:05Z")
    assert run.status == 0
    assert "Warning: the peer inn" in run.output


def test_the_lock_of_a_dead_run_is_taken_over(mesh, script):
    mill = add_mill(mesh)
    ended = mesh.start("mill", script, "--dry-run")
    (ended.state / "lock").mkdir(parents=True)
    (ended.state / "lock" / "pid").write_text(f"{ended.process.pid}\n")
    mesh.start("mill", script)
    mesh.advance()
    assert mill.channel() == (6, 6)


@pytest.mark.parametrize(
    "key", ["wireless.radio0.txpower", "network.lan.ipaddr", "gluon.wireless.x"]
)
def test_what_others_have_staged_is_neither_applied_nor_saved(mesh, script, key):
    mill = add_mill(mesh, RADIO | NEW_GLUON)
    mill.staged[key] = "theirs"
    refusal = mesh.start("mill", script, "--ping", UPLINK).output
    assert "unsaved changes" in refusal
    assert "must not be committed" in refusal
    mill.staged.clear()
    run = mesh.start("mill", script, "--ping", UPLINK)
    mesh.advance(30)
    mill.staged[key] = "theirs"
    mesh.advance()
    assert mill.channel() == (6, 6)
    assert key not in mill.saved
    assert key in mill.staged or f"{key}='theirs'" in run.log


def test_a_commit_by_someone_else_does_not_defeat_the_restoring(mesh, script):
    mill = add_mill_behind_church(mesh)
    mesh.start("mill", script)
    mesh.advance(30)
    mill.uci("commit", "wireless")
    mesh.advance()
    assert (mill.channel(), mill.staged) == ((1, 1), {})


def test_a_channel_that_someone_else_has_set_is_not_saved(mesh, script):
    mill = add_mill(mesh)
    run = mesh.start("mill", script)
    mesh.advance(30)
    mill.uci("set", "wireless.radio0.channel=11")
    mesh.advance()
    assert mill.channel() == (1, 1)
    assert "Someone else has changed" in run.log


def revert_wireless(router):
    """Do what Gluon's SSID changer does when a router is back online."""
    router.uci("revert", "wireless")
    router.running = router.saved | router.staged


def test_a_trial_that_is_always_reverted_ends_and_names_the_cause(mesh, script):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, "--wait", 10)
    for _ in range(40):
        mesh.advance(1)
        revert_wireless(mill)
    assert "keeps reverting the staged channels" in run.log
    assert "RESTORED" in run.log
    assert "No steady answer" not in run.log


@pytest.mark.parametrize(
    ("arguments", "changed", "saved"),
    [
        ("--wait=4", 5, 8),  # It tests every second, and holds for 2 s from the first test.
        ("--wait=600 --in=0", 0, 70),
        ("--hold 0 --at=2030-05-17T12:00:07Z --radio=1=radio0", 7, 17),
    ],
)
def test_the_options_set_the_pace(mesh, script, arguments, changed, saved):
    mill = add_mill(mesh)
    mesh.start("mill", script, *arguments.split())
    mesh.advance()
    assert (mill.times_of("wifi"), mill.times_of("uci", "commit")) == ([changed], [saved])


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [("", 0, "KEPT"), ("uplink", 3, "RESTORED"), ("flash", 4, "NOT SAVED"), ("uci", 1, "Refused")],
)
def test_a_run_in_the_foreground_shows_its_log_and_its_outcome(
    mesh, script, fault, status, message
):
    mill = add_mill_behind_church(mesh) if fault == "uplink" else add_mill(mesh)
    run = mesh.start("mill", script, "--foreground", "--wait", 3)
    if fault == "flash":
        mill.broken.add("uci commit")
    elif fault == "uci":
        mill.staged["network.lan.ipaddr"] = "theirs"
    mesh.advance()
    run.finish()
    assert run.status == status
    assert message in run.log
    assert run.output.endswith(run.log)
    if fault == "uplink":
        assert mill.times_of("wifi") == [5, 8]


def test_a_run_in_the_foreground_survives_a_lost_session(mesh, script):
    mill = add_mill_behind_church(mesh)
    run = mesh.start("mill", script, "--foreground", "--wait", 10)
    mesh.advance(6)
    run.process.stdout.close()
    run.send(signal.SIGHUP)
    mesh.advance()
    assert run.process.wait(60) == 3
    assert mill.channel() == (1, 1)
    assert "RESTORED" in run.log


def test_ctrl_c_cancels_a_run_in_the_foreground(mesh, script):
    mill = add_mill(mesh)
    run = mesh.start("mill", script, "--foreground")
    mesh.advance(20)
    run.send(signal.SIGINT)
    deadline = time.monotonic() + 60
    while not (run.state / "lock" / "cancel").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    mesh.advance()
    run.finish()
    assert run.status == 3
    assert mill.channel() == (1, 1)
    assert "Cancelled" in run.output


@pytest.mark.parametrize(("has_ip", "cause"), [(True, "no default route"), (False, "no ip here")])
def test_a_bare_system_is_told_what_it_lacks(mesh, script, has_ip, cause):
    mesh.shell = [require_program("dash")]
    mill = add_mill(mesh)
    mill.has_ip, mill.routes["-4"] = has_ip, ""
    del mill.saved["system.@system[0].hostname"]
    run = mesh.start("mill", script, "--dry-run")
    expected = f"(?s)Warning: the host name.*from channel 1 to 6.*Refused: .*{cause}.*--ping"
    assert run.status == 1
    assert re.search(expected, run.output)
    mesh.start("mill", script, "--ping", UPLINK, "--hold", 0)
    mesh.advance()
    assert mill.channel() == (6, 6)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--dry-run", 1),
        ("--at 2030-05-17T12:05Z", 1),
        ("--dry-run --skip-uplink-check", 0),
        ("", 0),
    ],
)
def test_a_silent_peer_is_refused_while_all_should_answer(mesh, script, arguments, status):
    add_mill(mesh).unanswered.add("inn")
    run = mesh.start("mill", script, "--peer", "inn", *arguments.split())
    assert run.status == status
    assert ("peer inn does not answer" in run.output) == ("skip" not in arguments)


def test_a_step_names_the_neighbours_of_its_radio():
    radios = tunable(id="radio0"), tunable(id="radio1"), tunable(id="radio2")
    nodes = [router("mill", *radios, gateway=True), *(router(name, tunable()) for name in "ab")]
    nodes.append(router("c", tunable(6)))
    links = [
        link("mill", "a", "radio0", target_interface="r"),
        link("b", "mill", "r", target_interface="radio1"),
        link("mill", "c", "radio2", target_interface="r"),
    ]
    channels = {"mill": {"radio0": 11, "radio1": 6, "radio2": 6}, "a": 11, "b": 6, "c": 6}
    result = result_of(nodes, links, channels)
    rows = rollout_table(result).query("router == 'mill'").set_index("interface")
    text = rollout_files(result)[f"openwrt/{rows['script'].iloc[0]}"]
    (remarks,) = re.findall("(?m)^REMARKS=.*", text)
    expected = {"radio0": "links to a", "radio1": "links to b", "radio2": "has no link"}
    for radio, step in rows["step"].items():
        assert f"Step {step} is the 2.4 GHz radio that {expected.pop(radio)} before" in remarks
    assert expected == {}
    assert "radio0" not in remarks


@pytest.mark.parametrize(
    ("command", "channel", "message"),
    [
        ("uci set", (1, 1), "could not be applied"),
        ("wifi reload", (1, 1), "could not be applied"),
        ("uci commit", (6, 1), "NOT SAVED"),
        ("logger -t", (6, 6), "KEPT"),
    ],
)
def test_a_failing_program_is_reported(mesh, script, command, channel, message):
    mill = add_mill(mesh)
    mill.broken.add(command)
    run = mesh.start("mill", script)
    mesh.advance()
    assert mill.channel() == channel
    assert message in run.log


def test_a_router_that_is_cut_off_changes_only_on_request(mesh, script):
    mill = add_mill_behind_church(mesh)
    mesh.routers["church"].running["wireless.radio0.channel"] = "6"
    assert "That test fails already" in mesh.start("mill", script).output
    assert mesh.start("mill", script, "--skip-uplink-check").status == 0
    mesh.advance()
    assert mill.channel() == (6, 6)


def test_a_router_is_known_by_its_names_or_its_node_id(mesh, script):
    mill = add_mill(mesh, RADIO | {"system.@system[0].hostname": "OpenWrt"})
    assert mesh.start("mill", script, "--dry-run").status == 1
    assert mesh.start("mill", script, "--dry-run", "--skip-name-check").status == 0
    mill.files["/lib/gluon/core/sysconfig/primary_mac"] = "c0:ff:ee:00:00:01\n"
    assert mesh.start("mill", script, "--dry-run").status == 0
    mill.files.clear()
    mill.saved["system.@system[0].pretty_hostname"] = "MILL"
    assert mesh.start("mill", script, "--dry-run").status == 0


def test_a_name_stays_text(mesh, tmp_path):
    script = write_script(tmp_path, name=AWKWARD_NAME, router="a\n>made\r\x1b\0'")
    mill = add_mill(mesh)
    assert f"This script is for '{AWKWARD_NAME}'" in mesh.start("mill", script).output
    mill.saved["system.@system[0].pretty_hostname"] = AWKWARD_NAME
    assert mesh.start("mill", script).output.startswith(f"{AWKWARD_NAME}: {AWKWARD_NAME}\n")
    mesh.advance()
    assert (mill.channel(), list(tmp_path.rglob("made"))) == ((6, 6), [])


# The tests below run the scripts of a real plan, which moves a line of three routers to channel 6.
LINE = ("church", "mill", "farm")
PEERS = [word for name in LINE for word in ("--peer", name)]


@pytest.fixture(scope="module")
def line_scripts(tmp_path_factory):
    """Return the script of each router, in the order of the steps."""
    folder = tmp_path_factory.mktemp("line")
    result = chain_result(*LINE)
    write_rollout(folder, result)
    table = rollout_table(result)
    assert set(table["peers"]) == {LINE}
    return {row.router: folder / "openwrt" / row.script for row in table.itertuples()}


@pytest.fixture
def line(mesh):
    for name in LINE:
        mesh.add(name, RADIO, gateway=name == "church")
    mesh.links += [("church", "mill"), ("mill", "farm")]
    return mesh


def start_in_order(mesh, scripts, *arguments, pause=20):
    """Start each script as an operator would, who can log in only to a connected router."""
    for name, script in scripts.items():
        assert name in mesh.connected()
        assert mesh.start(name, script, "--wait", 100, *arguments).status == 0
        mesh.advance(pause)


def assert_all_end_on(mesh, channel):
    mesh.advance()
    assert [router.channel() for router in mesh.routers.values()] == [(channel, channel)] * 3
    assert mesh.connected() == set(LINE)


@pytest.mark.parametrize("arguments", [[], PEERS, ["--at", "2030-05-17T12:02Z", *PEERS]])
def test_a_stage_ends_on_the_plan(line, line_scripts, arguments):
    start_in_order(line, line_scripts, *arguments)
    assert_all_end_on(line, 6)


@pytest.mark.parametrize("faulty", LINE)
@pytest.mark.parametrize("timing", [[], ["--at", "2030-05-17T12:02Z"]])
def test_a_radio_that_fails_on_its_new_channel_sends_all_back(line, line_scripts, faulty, timing):
    line.dead_channels.add((faulty, 6))
    start_in_order(line, line_scripts, *timing, *PEERS)
    assert_all_end_on(line, 1)


@pytest.mark.parametrize("arguments", [[], PEERS])
def test_an_operator_who_stops_halfway_loses_nothing(line, line_scripts, arguments):
    start_in_order(line, dict(list(line_scripts.items())[:2]), *arguments)
    assert_all_end_on(line, 1)


def test_an_operator_who_is_too_slow_loses_nothing(line, line_scripts):
    start_in_order(line, line_scripts, *PEERS, pause=150)
    assert_all_end_on(line, 1)


@pytest.mark.parametrize("rebooted", LINE)
def test_a_reboot_during_the_trial_sends_all_back(line, line_scripts, rebooted):
    start_in_order(line, line_scripts, *PEERS)
    line.reboot(rebooted)
    assert_all_end_on(line, 1)


def test_a_wait_for_radar_is_sat_out(line, line_scripts):
    line.silent_seconds["mill"] = 60
    start_in_order(line, line_scripts, "--at", "2030-05-17T12:02Z", *PEERS)
    assert_all_end_on(line, 6)


def test_a_router_that_went_back_alone_rejoins_the_others(line, line_scripts):
    line.dead_channels.add(("farm", 6))
    start_in_order(line, line_scripts)
    line.advance(150)
    assert [router.channel() for router in line.routers.values()] == [(6, 6), (6, 6), (1, 1)]
    line.dead_channels.clear()
    assert_all_end_on(line, 6)


def test_a_gateway_that_went_back_alone_rejoins_the_others(line, line_scripts):
    church = line.routers["church"]
    church.unanswered.add("inn")
    start_in_order(line, line_scripts, *PEERS, "--peer", "inn", "--wait", 50, pause=0)
    line.advance(100)
    assert [router.channel() for router in line.routers.values()] == [(1, 1), (6, 6), (6, 6)]
    church.unanswered.clear()
    assert_all_end_on(line, 6)


@pytest.mark.parametrize(("back_after", "channel"), [(100, 1), (190, 6), (1000, 1)])
def test_a_peer_that_fails_for_all_does_not_split_the_stage(
    line, line_scripts, back_after, channel
):
    """It comes back before, during or after the second trial."""
    start_in_order(line, line_scripts, *PEERS, "--peer", "inn", "--wait", 50, pause=1)
    for each in line.routers.values():
        each.unanswered.add("inn")
    line.advance(back_after)
    for each in line.routers.values():
        each.unanswered.clear()
    assert_all_end_on(line, channel)


def test_a_trial_outlasts_an_ssid_changer_that_reverts_it_every_minute(line, line_scripts):
    start_in_order(line, line_scripts, *PEERS, "--wait", 300, "--in", 10, pause=0)
    farm = line.routers["farm"]
    for _ in range(4):
        line.advance(33)
        revert_wireless(farm)
        line.advance(27)
    assert_all_end_on(line, 6)
    log = line.start("farm", line_scripts["farm"], "--status").output
    assert "staged again" in log
    assert "RESTORED" not in log


def test_a_stage_of_several_routers_warns_without_peers(line, line_scripts, script):
    alone = line.start("mill", line_scripts["mill"], "--dry-run")
    assert alone.status == 0
    assert "3 routers, but no --peer" in alone.output
    assert "Warning" not in line.start("mill", line_scripts["mill"], "--dry-run", *PEERS).output
    assert "Warning" not in line.start("mill", script, "--dry-run").output


def test_without_peers_a_faulty_router_stays_cut_off_until_the_others_undo(line, line_scripts):
    """This is the limit that docs/roll-out.md states."""
    line.dead_channels.add(("farm", 6))
    start_in_order(line, line_scripts)
    line.advance()
    assert (line.connected(), line.routers["farm"].channel()) == ({"church", "mill"}, (1, 1))
    others = {name: line_scripts[name] for name in ("church", "mill")}
    start_in_order(line, others, "--undo", "--in", 60)
    assert_all_end_on(line, 1)
