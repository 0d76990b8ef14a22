"""Sparing Python's garbage collector the work that cannot free anything."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Do not search for garbage during a short block that makes many lasting objects.

    Importing and compiling are such blocks. The searches would take a tenth of their time or more.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
