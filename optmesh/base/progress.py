"""Showing the progress of long work on stderr.

A terminal gets one line that rich redraws in place and erases at the end. Anything else, such as a
log file, gets a plain line every few seconds. Work that ends quickly shows nothing at all.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from optmesh.base.clock import clocks_are_paused
from optmesh.base.errors import make_printable

# The seconds before the first update, and between two updates.
_TERMINAL_INTERVAL = 0.25
_LOG_INTERVAL = 3.0

# This takes the place of the usual text while the clocks wait for the compiler.
_COMPILING = "Compiling. Only the first run needs this."

# Writing to a stream that has been closed, or whose reader has gone, raises one of these.
_STREAM_ERRORS = (OSError, ValueError)


@contextmanager
def show_progress(describe: Callable[[], str], enabled: bool) -> Iterator[None]:
    """Show a line of progress on stderr while the block runs.

    If stderr is closed, or is closed halfway, the work goes on without a display.

    Parameters
    ----------
    describe
        A function that returns the current text. It is called from a background thread. The text
        is shown literally, so it may contain names that users have chosen.
    enabled
        Whether to show anything. If not, no thread is started and rich is not imported.
    """
    display = _choose_display(sys.stderr) if enabled else None
    if display is None:
        yield
        return
    finished = threading.Event()

    def update_until_finished() -> None:
        with suppress(*_STREAM_ERRORS):
            try:
                while not finished.wait(display.interval):
                    text = _COMPILING if clocks_are_paused() else describe()
                    display.show(make_printable(text))
            finally:
                display.close()

    thread = threading.Thread(target=update_until_finished, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


class _LogDisplay:
    """Progress as plain lines, one below the other."""

    interval = _LOG_INTERVAL

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def show(self, text: str) -> None:
        print(text, file=self._stream, flush=True)

    def close(self) -> None:
        """Do nothing, because the lines of a log stay."""


class _TerminalDisplay:
    """Progress as one line that is redrawn in place."""

    interval = _TERMINAL_INTERVAL

    def __init__(self, stream: TextIO) -> None:
        # These imports are slow, and only a terminal needs them.
        from rich.console import Console
        from rich.live import Live

        console = Console(file=stream, force_terminal=True, force_jupyter=False)
        self.can_redraw = console.is_interactive
        self._live = Live(
            console=console,
            transient=True,
            # rich's own refresh thread would not survive a closed stream quietly.
            auto_refresh=False,
            # The program's answers must reach stdout, and not be moved to this console.
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def show(self, text: str) -> None:
        from rich.text import Text

        if not self._live.is_started:
            self._live.start()
            # rich hides the cursor, which would stay hidden if the process were killed.
            self._live.console.show_cursor()
        # Unlike a string, a Text is never read as markup.
        self._live.update(Text(text, no_wrap=True, overflow="crop"), refresh=True)

    def close(self) -> None:
        """Erase the line, if one was drawn."""
        self._live.stop()


def _choose_display(stream: TextIO | None) -> _LogDisplay | _TerminalDisplay | None:
    """Return the display that suits a stream, or None if the stream is missing or closed."""
    if stream is None:
        return None
    try:
        is_terminal = stream.isatty()
    except _STREAM_ERRORS:
        return None
    if is_terminal:
        display = _TerminalDisplay(stream)
        if display.can_redraw:
            return display
    return _LogDisplay(stream)
