"""Keeping the files in an output folder that are not provably as optmesh wrote them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from optmesh.base.errors import InputError, join_names, make_printable
from optmesh.base.files import make_folder

KEPT_FOLDER = "earlier-edits"


def keep_edited_files(folder: Path, paths: Iterable[Path]) -> list[str]:
    """Move files out of a new plan's way. If there are any, return a warning that says where."""
    names = [_move_aside(path, folder / KEPT_FOLDER).name for path in paths]
    if not names:
        return []
    return [
        make_printable(
            "Warning: files that you may have edited were in the way of this plan's. They are kept "
            f"in {folder / KEPT_FOLDER}: {join_names(names)}."
        )
    ]


def clear_earlier_files(
    folder: Path, *, unedited: Iterable[Path], edited: Iterable[Path]
) -> list[str]:
    """Delete the unedited files of an earlier plan, and keep the others. Return any warning."""
    warnings = keep_edited_files(folder, edited)
    for path in unedited:
        path.unlink()
    return warnings


@contextmanager
def replacing_files(folder: Path) -> Iterator[None]:
    """Turn a failure to move or remove a file of a folder into an InputError that names it."""
    try:
        yield
    except OSError as error:
        source = make_printable(str(error.filename or folder))
        raise InputError(f"cannot be replaced: {error.strerror}", source=source) from None


def _move_aside(path: Path, kept_folder: Path) -> Path:
    """Move a file into a folder, under its own name or else the first free numbered one."""
    make_folder(kept_folder)
    target = kept_folder / path.name
    numbers = count(1)
    while target.exists() or target.is_symlink():
        target = kept_folder / f"{path.stem}.{next(numbers)}{path.suffix}"
    return path.rename(target)
