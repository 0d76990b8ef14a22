"""Writing files so that a failure never leaves half of one."""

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
    """Refuse a path that cannot be written, before any work is spent on its contents."""
    target = Path(path)
    with _writing(path):
        if target.is_dir():
            raise InputError("is a folder; name a file", source=str(path))
        if not _is_stream(target):
            tempfile.TemporaryFile(dir=target.resolve().parent).close()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is written in full."""
    require_writable(path)
    stream = _is_stream(Path(path))
    target = Path(path) if stream else Path(path).resolve()
    beside = None if stream else target.parent
    with _writing(path), tempfile.TemporaryDirectory(prefix=".optmesh-", dir=beside) as folder:
        scratch = Path(folder, target.name)
        yield scratch
        if stream:
            target.write_bytes(scratch.read_bytes())
            return
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, document: Any) -> None:
    """Write JSON atomically."""
    write_text(path, to_json(document) + "\n")


def to_json(value: Any, indent: str = "") -> str:
    """JSON with a line per router or link, so that it can be read, edited and diffed."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_one_line(key)}: {to_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _one_line(item) for item in value) + f"\n{indent}]"
    return _one_line(value)


def _one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, is written to and never replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("cannot be written: its folder is missing", source=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=str(path)) from None


def make_folder(path: PathLike) -> None:
    """Make a folder for output unless it is there, and refuse one that cannot be written."""
    with _writing(path):
        Path(path).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
