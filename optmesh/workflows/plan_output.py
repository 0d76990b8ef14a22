"""The folder in which ``plan`` writes its three files."""

import filecmp
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from optmesh.base.errors import InputError, make_printable
from optmesh.base.files import PathLike, atomic_write, make_folder, require_writable, write_text
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import load

INSTANCE_FILE = "instance.json"
PLAN_FILE = "plan.json"
REPORT_FILE = "report.html"
OUTPUT_FILES = (INSTANCE_FILE, PLAN_FILE, REPORT_FILE)


class OutputFolder:
    """A folder that is made at once, or refused if it cannot be written or would harm an input.

    An earlier run's ``instance.json`` may be the input, provided that it stays the same.

    Attributes
    ----------
    notes
        The sentences that say where an earlier instance was kept.
    """

    def __init__(self, out: PathLike, inputs: Iterable[PathLike], instance: Instance) -> None:
        self.notes: list[str] = []
        self._folder = folder = Path(out)
        read = {Path(path).resolve() for path in inputs}
        if folder.resolve() in read:
            raise InputError("is an input; choose another folder", source=make_printable(str(out)))
        for name in OUTPUT_FILES:
            path = folder / name
            if path.resolve() in read and not (name == INSTANCE_FILE and _holds(path, instance)):
                cause = "is an input, and would be replaced; choose another folder for the output"
                raise InputError(cause, source=make_printable(str(path)))
        if folder.is_file():
            cause = "is a file; give the name of a folder"
            raise InputError(cause, source=make_printable(str(out)))
        make_folder(folder)
        for name in OUTPUT_FILES:
            require_writable(folder / name)

    def save_result(self, result: Result) -> None:
        """Write the instance and the plan, and remove an earlier report of another plan."""
        path = self._folder / INSTANCE_FILE
        # A file that already holds the instance may be the user's own, so it is left as it is.
        if not _holds(path, result.instance):
            if path.is_file():
                self.notes.append(
                    f"Warning: {path} held another instance, perhaps with your corrections. This "
                    f"plan does not use it. It is kept as {_keep_copy(path)}."
                )
            result.instance.save(path)
        result.save(self._folder / PLAN_FILE)
        with suppress(OSError):
            (self._folder / REPORT_FILE).unlink()

    def save_report(self, html: str) -> None:
        write_text(self._folder / REPORT_FILE, html)


def _holds(path: Path, instance: Instance) -> bool:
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
