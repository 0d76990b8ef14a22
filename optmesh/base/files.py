"""Writing files atomically, so that a failure never leaves half of a file behind."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike) -> None:
    """Raise ``InputError`` if a file cannot be written, before any work is spent on its content."""
    target = Path(path)
    with _explain_write_errors(path):
        if target.is_dir():
            raise InputError("is a folder; give the name of a file", source=str(path))
        if not _is_stream(target):
            _try_writing_in(target.resolve().parent)


def names_a_folder(path: PathLike) -> bool:
    """Return whether a path ends in a slash, or is a folder that exists and has no suffix."""
    if os.fspath(path).endswith(("/", os.sep)):
        return True
    return Path(path).is_dir() and not Path(path).suffix


def make_folder(path: PathLike) -> None:
    """Create a folder for output if it is missing. Raise ``InputError`` if it cannot be written."""
    with _explain_write_errors(path):
        Path(path).mkdir(parents=True, exist_ok=True)
        _try_writing_in(path)


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, and move that file to ``path`` when the block ends.

    If the block raises an exception, the old file stays as it was. A file that is replaced keeps
    its permissions, and a symbolic link keeps pointing to it. A pipe or a device, such as
    ``/dev/stdout``, is not replaced: it receives the content once that is complete.
    """
    require_writable(path)
    target = Path(path)
    is_stream = _is_stream(target)
    parent_folder = None
    if not is_stream:
        target = target.resolve()
        parent_folder = target.parent  # Renaming is atomic only within one file system.
    with (
        _explain_write_errors(path),
        tempfile.TemporaryDirectory(prefix=".optmesh-", dir=parent_folder) as folder,
    ):
        temporary = Path(folder, target.name)
        yield temporary
        if is_stream:
            target.write_bytes(temporary.read_bytes())
        else:
            _replace_file(target, temporary)


def write_text(path: PathLike, text: str) -> None:
    """Write text to a file atomically, as UTF-8."""
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, document: Any) -> None:
    """Write a document of plain lists and dicts to a JSON file atomically."""
    write_text(path, to_json(document) + "\n")


def to_json(value: Any, indent: str = "") -> str:
    """Format a value as JSON that is easy to read, edit and compare.

    Each key of a dict gets a line, and so does each entry of a list of dicts, such as a router or
    a link. Any other list stays on one line. ``indent`` is that of the line where the value starts.
    """
    inner_indent = indent + "  "
    if isinstance(value, dict) and value:
        lines = [
            f"{inner_indent}{_to_json_line(key)}: {to_json(item, inner_indent)}"
            for key, item in value.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n" + indent + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        lines = [inner_indent + _to_json_line(item) for item in value]
        return "[\n" + ",\n".join(lines) + "\n" + indent + "]"
    return _to_json_line(value)


def _to_json_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _replace_file(target: Path, replacement: Path) -> None:
    """Flush a finished file to the disk, and then give it the target's permissions and name."""
    with replacement.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, replacement)
    replacement.replace(target)


def _is_stream(path: Path) -> bool:
    """Return whether a path is a pipe or a device rather than a regular file."""
    return path.exists() and not path.is_file()


def _try_writing_in(folder: PathLike) -> None:
    """Create and remove a file in a folder, which raises OSError if that is not possible."""
    tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def _explain_write_errors(path: PathLike) -> Iterator[None]:
    """Turn an error of the operating system into an ``InputError`` that names the path."""
    try:
        yield
    except FileNotFoundError:
        raise InputError("cannot be written: its folder is missing", source=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=str(path)) from None
