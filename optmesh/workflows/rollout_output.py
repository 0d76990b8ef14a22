"""Writing ``changes.csv`` and the scripts into a folder, in place of those of an earlier plan.

A script of an earlier plan could take a router off the air, so none may stay beside the new ones.
But only files that are provably as optmesh wrote them are deleted, and the others are moved aside.
"""

import stat
from contextlib import suppress
from pathlib import Path

from optmesh.base.files import make_folder, write_text
from optmesh.core.result import Result
from optmesh.report.checksums import compute_checksum, read_checksum_line
from optmesh.report.deployment.rollout_files import (
    CHANGES_COLUMNS,
    CHANGES_FILE,
    SCRIPT_FOLDER,
    rollout_files,
)
from optmesh.workflows.earlier_edits import clear_earlier_files, replacing_files

# A larger file is no script of ours, and is not read.
_MAX_SCRIPT_BYTES = 1_000_000
_EMPTY_TABLE = f"{','.join(CHANGES_COLUMNS)}\n"


def write_rollout(folder: Path, result: Result | None) -> list[str]:
    """Write the files of a roll-out. Without a plan, only clear away those of an earlier one.

    Return the sentences that say where any edited files were kept.
    """
    files = {} if result is None or result.plan is None else rollout_files(result)
    script_folder = folder / SCRIPT_FOLDER
    has_scripts = any(name != CHANGES_FILE for name in files)
    make_folder(script_folder if has_scripts else folder)
    with replacing_files(folder):
        notes = _clear_earlier_rollout(folder, files)
        for name, text in files.items():
            path = folder / name
            write_text(path, text)
            if name != CHANGES_FILE:
                _make_executable(path)
    with suppress(OSError):
        script_folder.rmdir()  # This succeeds only if the folder is empty.
    return notes


def _clear_earlier_rollout(folder: Path, files: dict[str, str]) -> list[str]:
    """Remove an earlier roll-out, and whatever has a new file's name. Return any warning."""
    script_folder = folder / SCRIPT_FOLDER
    unedited, edited = [], []
    # An unedited changes.csv has no rows, equals the new one, or is the one that a script names.
    known_tables = (_EMPTY_TABLE, files.get(CHANGES_FILE, ""))
    table_checksums = {compute_checksum(text.encode()) for text in known_tables}
    # Some file systems do not tell upper from lower case.
    new_names = {name.lower() for name in files}
    paths = sorted(script_folder.iterdir()) if script_folder.is_dir() else []
    for path in paths:
        origin = None
        if path.is_file() and path.stat().st_size <= _MAX_SCRIPT_BYTES:
            origin = read_checksum_line(path.name, path.read_bytes())
        if origin is not None:
            table_checksums.add(origin.table_checksum)
        is_in_the_way = f"{SCRIPT_FOLDER}/{path.name}".lower() in new_names
        if origin is not None and origin.is_unedited:
            unedited.append(path)
        elif origin is not None or is_in_the_way:
            edited.append(path)
    table = folder / CHANGES_FILE
    if table.is_file():
        if compute_checksum(table.read_bytes()) in table_checksums:
            unedited.insert(0, table)
        else:
            edited.insert(0, table)
    return clear_earlier_files(folder, unedited=unedited, edited=edited)


def _make_executable(path: Path) -> None:
    """Let everyone who may read a file run it. Some file systems have no such permission."""
    mode = path.stat().st_mode
    readers = mode & (stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)
    runners = readers >> 2  # The bit for running lies two places below the bit for reading.
    with suppress(OSError):
        path.chmod(mode | runners)
