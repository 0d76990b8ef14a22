"""Claiming the folder into which a batch saves its runs."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from optmesh.base.errors import InputError
from optmesh.base.files import make_folder


@contextmanager
def lock_folder(folder: Path, *, source: str, user: str) -> Iterator[None]:
    """Create a folder if need be, lock it against other processes, and clear away half-made files.

    If it is locked already, the error says that ``source`` is in use by another ``user``.
    """
    make_folder(folder)
    with Path(folder, ".lock").open("w") as lock_file:
        if _is_locked_elsewhere(lock_file):
            raise InputError(f"is in use by another {user}", source=source)
        # A process that is killed while it writes a file leaves its temporary folder behind.
        for leftover in folder.glob(".optmesh-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        yield


def _is_locked_elsewhere(lock_file: IO[str]) -> bool:
    """Try to lock a file until it is closed or its process ends. On Windows, nothing is locked."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.lockf(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        pass  # Some network disks do not support locks. The batch then runs without one.
    return False
