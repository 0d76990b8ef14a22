"""The folder in which ``plan`` writes its files."""

import filecmp
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from optmesh.base.errors import InputError, make_printable
from optmesh.base.files import PathLike, atomic_write, make_folder, require_writable, write_text
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import load
from optmesh.report.checksums import compute_checksum, format_checksum_list, parse_checksum_list
from optmesh.report.deployment.rollout_files import CHANGES_FILE, SCRIPT_FOLDER
from optmesh.report.sheets import write_table
from optmesh.workflows.earlier_edits import clear_earlier_files, keep_edited_files, replacing_files
from optmesh.workflows.rollout_output import write_rollout

INSTANCE_FILE = "instance.json"
PLAN_FILE = "plan.json"
REPORT_FILE = "report.html"
# This file has a checksum and a name for each table, which tell whether it was edited since.
_CHECKSUMS_FILE = ".optmesh-checksums"


class _TableFile(NamedTuple):
    """The name of a table's file, and the bytes with which its header begins."""

    name: str
    header: bytes


# The keys are the names of the tables in ``Planned``.
_TABLE_FILES = {
    "shopping_list": _TableFile("shopping-list.csv", header=b"action,item,price,"),
    "gain_by_budget": _TableFile("gain-by-budget.csv", header=b"budget,status,cost,"),
    "gain_by_changes": _TableFile("gain-by-changes.csv", header=b"max_changes,status,cost,"),
}
_OUTPUT_FILES = (
    INSTANCE_FILE,
    PLAN_FILE,
    REPORT_FILE,
    *(file.name for file in _TABLE_FILES.values()),
    CHANGES_FILE,
    _CHECKSUMS_FILE,
)


class OutputFolder:
    """A folder that is made at once, or refused if it cannot be written or would harm an input.

    An earlier run's ``instance.json`` may be the input, provided that it stays the same.

    Attributes
    ----------
    written
        The names of the files and folders that belong to the plan so far.
    """

    def __init__(self, out: PathLike, inputs: Iterable[PathLike], instance: Instance) -> None:
        self._notes: list[str] = []
        self.written: list[str] = []
        self._folder = folder = Path(out)
        input_paths = {Path(path).resolve() for path in inputs}
        if folder.resolve() in input_paths:
            raise InputError("is an input; choose another folder", source=make_printable(str(out)))
        for name in _OUTPUT_FILES:
            path = folder / name
            if path.resolve() not in input_paths:
                continue
            stays_the_same = name == INSTANCE_FILE and _holds_instance(path, instance)
            if not stays_the_same:
                cause = "is an input, and would be replaced; choose another folder for the output"
                raise InputError(cause, source=make_printable(str(path)))
        for path in sorted(input_paths):
            if path.is_relative_to((folder / SCRIPT_FOLDER).resolve()):
                cause = "is an input, and lies where the scripts go; choose another folder"
                raise InputError(cause, source=make_printable(str(path)))
        if folder.is_file():
            cause = "is a file; give the name of a folder"
            raise InputError(cause, source=make_printable(str(out)))
        make_folder(folder)
        for name in _OUTPUT_FILES:
            require_writable(folder / name)

    def save_result(self, result: Result) -> None:
        """Write the instance and the plan, and remove what was written for another plan."""
        with suppress(OSError):
            (self._folder / REPORT_FILE).unlink()
        with replacing_files(self._folder):
            self._notes += _clear_earlier_tables(self._folder)
        self._notes += write_rollout(self._folder, None)

        path = self._folder / INSTANCE_FILE
        # A file that already holds the instance may be the user's own, so it is left as it is.
        if not _holds_instance(path, result.instance):
            if path.is_file():
                self._notes.append(
                    f"Warning: {path} held another instance, perhaps with your corrections. This "
                    f"plan does not use it. It is kept as {_keep_copy(path)}."
                )
            result.instance.save(path)
        result.save(self._folder / PLAN_FILE)
        self.written = [INSTANCE_FILE, PLAN_FILE]

    def save_instructions(self, result: Result, tables: Mapping[str, pd.DataFrame]) -> None:
        """Write some tables of ``Planned``, and the roll-out if there is a plan."""
        paths = {
            key: self._folder / file.name for key, file in _TABLE_FILES.items() if key in tables
        }
        contents = {}
        with replacing_files(self._folder):
            self._notes += keep_edited_files(self._folder, filter(Path.is_file, paths.values()))
            for key, path in paths.items():
                write_table(tables[key], path)
                contents[path.name] = path.read_bytes()
                self.written.append(path.name)
        if contents:
            write_text(self._folder / _CHECKSUMS_FILE, format_checksum_list(contents))
        if result.plan is not None:
            self._notes += write_rollout(self._folder, result)
            self.written.append(CHANGES_FILE)
            if result.metrics["changes"]:
                self.written.append(f"{SCRIPT_FOLDER}/")

    def take_notes(self) -> list[str]:
        """Return the warnings since the last call, which say where a user's files were kept."""
        notes, self._notes = self._notes, []
        return [make_printable(note) for note in notes]

    def save_report(self, html: str) -> None:
        write_text(self._folder / REPORT_FILE, html)
        self.written.insert(0, REPORT_FILE)


def _clear_earlier_tables(folder: Path) -> list[str]:
    """Remove an earlier run's tables, but keep those that may be edited. Return any warning.

    A file that has neither a checksum nor the table's header is the user's own, and stays.
    """
    checksum_list = folder / _CHECKSUMS_FILE
    checksums = {}
    if checksum_list.is_file():
        checksums = parse_checksum_list(checksum_list.read_text("ascii", errors="replace"))
    unedited, edited = [], []
    for file in _TABLE_FILES.values():
        path = folder / file.name
        if path.is_file():
            content = path.read_bytes()
            if checksums.get(file.name) == compute_checksum(content):
                unedited.append(path)
            elif file.name in checksums or content.startswith(file.header):
                edited.append(path)
    notes = clear_earlier_files(folder, unedited=unedited, edited=edited)
    checksum_list.unlink(missing_ok=True)
    return notes


def _holds_instance(path: Path, instance: Instance) -> bool:
    try:
        return path.is_file() and load(path) == instance
    except InputError:
        return False


def _keep_copy(path: Path) -> Path:
    """Copy a file to the first free numbered name, unless such a name already has its content.

    Nothing tells whether a user has edited the file, so no copy is ever replaced.
    """
    for number in count(1):
        copy = path.with_stem(f"{path.stem}.{number}")
        if not copy.exists():
            with atomic_write(copy) as temporary:
                temporary.write_bytes(path.read_bytes())
            break
        if filecmp.cmp(path, copy, shallow=False):
            break
    return copy
