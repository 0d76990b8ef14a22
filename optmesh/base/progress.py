"""A line on stderr that shows long work going on."""

import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from optmesh.base.errors import make_printable

_TERMINAL_SECONDS = 0.25
_LOG_SECONDS = 3.0


@contextmanager
def show_progress(describe: Callable[[], str], enabled: bool) -> Iterator[None]:
    """On a terminal, one line that is rewritten and then erased. Elsewhere, a line now and then."""
    if not enabled:
        yield
        return
    stream, done = sys.stderr, threading.Event()
    live = stream.isatty()

    def tick() -> None:
        with suppress(OSError, ValueError):  # A closed stderr is no reason to lose a run.
            while not done.wait(_TERMINAL_SECONDS if live else _LOG_SECONDS):
                line = make_printable(describe())
                width = shutil.get_terminal_size().columns - 1
                stream.write(f"\r{line[:width]}\x1b[K" if live else f"{line}\n")
                stream.flush()
            if live:
                stream.write("\r\x1b[K")
                stream.flush()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
