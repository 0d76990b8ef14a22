"""The progress display, on a pseudo-terminal and on other streams."""

import io
import os
import subprocess
import sys
import threading
from contextlib import redirect_stderr, suppress

import pytest

from optmesh.base import progress
from optmesh.base.clock import pause_clocks
from optmesh.base.progress import show_progress
from tests.support import ROOT, posix_only

# The control sequences that a terminal receives.
ERASE_LINE = "\x1b[2K"
HIDE_CURSOR = "\x1b[?25l"
SHOW_CURSOR = "\x1b[?25h"

# An exception in the display's thread would otherwise be only a warning.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")


@pytest.fixture(autouse=True)
def _quick_updates_and_a_known_terminal(monkeypatch):
    monkeypatch.setattr(progress._TerminalDisplay, "interval", 0.001)
    monkeypatch.setattr(progress._LogDisplay, "interval", 0.001)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.delenv("TTY_INTERACTIVE", raising=False)


def show_texts(*texts, during=None):
    """Show each text in turn, and call ``during()`` while the display is still there."""
    pending = list(texts)
    last_text_is_due = threading.Event()

    def describe():
        if len(pending) > 1:
            return pending.pop(0)
        last_text_is_due.set()
        return pending[0]

    with show_progress(describe, enabled=True):
        last_text_is_due.wait()
        if during is not None:
            during()


def terminal_output(action):
    """Call ``action()`` with a pseudo-terminal as stderr, and return what the terminal receives."""
    screen, device = os.openpty()
    chunks = []

    def read_screen():
        with suppress(OSError):  # Linux signals the end of the output in this way.
            while chunk := os.read(screen, 4096):
                chunks.append(chunk)

    reader = threading.Thread(target=read_screen)
    reader.start()
    with os.fdopen(device, "w", encoding="utf-8") as terminal, redirect_stderr(terminal):
        action()
    reader.join()
    os.close(screen)
    return b"".join(chunks).decode()


@posix_only
def test_a_terminal_gets_one_line_that_is_redrawn_and_then_erased():
    output = terminal_output(lambda: show_texts("first", "second"))
    redrawn = output[output.index("first") : output.index("second")]
    assert ERASE_LINE in redrawn
    assert "\n" not in redrawn
    assert output.endswith(ERASE_LINE)
    assert output.rfind(HIDE_CURSOR) < output.find(SHOW_CURSOR) < output.index("first")


@posix_only
def test_text_is_shown_literally_and_cut_to_the_terminals_width():
    output = terminal_output(lambda: show_texts("[/red] :smile: \x1b[2J", "x" * 100))
    assert "[/red] :smile:  [2J" in output
    assert "x" * 40 in output
    assert "x" * 41 not in output


@posix_only
def test_what_the_program_prints_meanwhile_goes_to_stdout(capsys):
    output = terminal_output(lambda: show_texts("a", "b", during=lambda: print("answer")))
    assert capsys.readouterr().out == "answer\n"
    assert "answer" not in output


@posix_only
def test_a_terminal_that_cannot_redraw_gets_plain_lines(monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    output = terminal_output(lambda: show_texts("first", "second"))
    assert output.splitlines()[:2] == ["first", "second"]


def test_a_log_gets_plain_lines(capsys):
    show_texts("[red]first", "second\x1b")
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[:2] == ["[red]first", "second "]


@posix_only
def test_the_work_goes_on_if_the_terminal_is_closed_halfway():
    terminal_output(lambda: show_texts("first", "second", during=sys.stderr.close))


def test_the_work_goes_on_if_stderr_is_closed_or_missing():
    closed = io.StringIO()
    closed.close()
    for stream in closed, None:
        with redirect_stderr(stream), show_progress(lambda: "working", enabled=True):
            pass


def test_nothing_is_imported_or_started_when_progress_is_off():
    script = (
        "import sys, threading\n"
        "from optmesh.base.progress import show_progress\n"
        "with show_progress(str, enabled=False):\n"
        "    print('rich' in sys.modules, threading.active_count())\n"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert output == "False 1\n"


def test_the_text_gives_way_to_a_message_while_a_kernel_compiles():
    class Log(io.StringIO):
        has_text = threading.Event()

        def flush(self):
            self.has_text.set()

    with redirect_stderr(Log()) as log, pause_clocks(), show_progress(lambda: "searching", True):
        log.has_text.wait()
    assert set(log.getvalue().splitlines()) == {"Compiling. Only the first run needs this."}
