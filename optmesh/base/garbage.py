"""Sparing Python's garbage collector the work that cannot free anything."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

# The command searches for garbage after this many new objects. Python's default is at most 2,000.
_OBJECTS_BETWEEN_SEARCHES = 100_000


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Do not search for garbage during a short block that makes many lasting objects.

    Importing and compiling are such blocks. The searches would take a tenth of their time or more.
    """
    was_enabled = gc.isenabled()
    if was_enabled:  # Otherwise another thread's pause may end just now, and must not be undone.
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_garbage_rarely() -> None:
    """Search for garbage less often from now on, and not at all when the process exits.

    This affects the whole process, so it is for the command and not for the Python API.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    atexit.register(gc.freeze)
