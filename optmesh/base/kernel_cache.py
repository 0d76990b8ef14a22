"""The cache on disk for the machine code of kernels.

numba's own cache looks only at a kernel's own file, although the machine code also holds helpers,
constants and the layout of named tuples from other files. This cache is keyed on the content of all
sources that a kernel can import. A cache is only a saving, so no failure here ever stops a run.

numba still chooses the folder. It takes the first of these that can be written: the one that
``NUMBA_CACHE_DIR`` names, ``__pycache__`` beside the kernel's file, and the user's cache folder.
Each folder that it chooses serves only one folder of our sources.

numba's index file is not used. It is written before the machine code to which it points, so after a
full disk or beside another process, a new index could point to old code. Here an entry is a single
file, which is written atomically and starts with a checksum.

The key relies on Python running the sources that are on disk. Python itself keeps old bytecode if
an edit changes neither the size nor the date of a file. After such an edit, delete ``__pycache__``.
"""

import hashlib
import pickle
import re
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from optmesh.base.checkout import IMPORT_TIME, subpackage_folder
from optmesh.base.errors import InputError
from optmesh.base.files import atomic_write

# The layers that hold kernels, and all layers below them. A layer never imports from a higher one.
KERNEL_LAYERS = ("base", "network", "problems", "core", "formulations", "heuristics")

_SUFFIX = ".kernel"
_NUMBA_SUFFIXES = (".nbi", ".nbc")  # Earlier releases have left such files, which pip keeps.
_NAME_DIGITS = 16
_ENTRY_NAME = re.compile(rf"\w+\.\w+(\.[0-9a-f]{{{_NAME_DIGITS}}}){{2}}\{_SUFFIX}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def enable_cache(dispatcher: Any) -> None:
    """Give a kernel a cache, unless no folder can be written or its sources are not known."""
    function = dispatcher.py_func
    # numba raises RuntimeError or ValueError if it finds no folder.
    with suppress(OSError, RuntimeError, ValueError):
        if Path(function.__code__.co_filename) not in _source_files():
            return
        function_cache: Any = FunctionCache(function)  # type: ignore[no-untyped-call]
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        function_cache._cache_file = _Entries(Path(function_cache.cache_path), name)
        # numba loads and saves within this guard. A missing entry or a full disk ends up here.
        function_cache._guard_against_spurious_io_errors = lambda: suppress(OSError, InputError)
        dispatcher._cache = function_cache


class _Entries:
    """The cache files of one kernel. This takes the place of numba's ``IndexDataCacheFile``.

    numba's key is a tuple that starts with the argument types and a description of the processor.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name
        self._ending = f".{_source_digest()}{_SUFFIX}"

    def load(self, key: tuple[Any, ...]) -> Any:
        """Return the compiled kernel, or None if its entry is outdated or damaged."""
        if _sources_changed_since_import():
            return None
        content = self._path(key).read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(key, payload):
            return None
        return pickle.loads(payload)

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        """Store a compiled kernel, and delete all entries in its folder that are outdated."""
        if _sources_changed_since_import():
            return
        for path in self._folder.iterdir():
            if _is_cache_file(path) and not path.name.endswith(self._ending):
                with suppress(OSError):
                    path.unlink()
        payload = dumps(compiled)  # type: ignore[no-untyped-call]
        with atomic_write(self._path(key)) as temporary:
            temporary.write_bytes(self._checksum(key, payload) + payload)

    def _path(self, key: tuple[Any, ...]) -> Path:
        """Return an entry's file. Each kind of processor and each Python has its own."""
        argument_types, processor = key[:2]
        variant = repr((argument_types, processor, sys.implementation.cache_tag))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:_NAME_DIGITS]
        return self._folder / f"{self._name}.{digest}{self._ending}"

    def _checksum(self, key: tuple[Any, ...], payload: bytes) -> bytes:
        """Return a checksum that also fails under another name, or with another compiler."""
        versions = (numba.__version__, np.__version__)
        context = repr((self._path(key).name, key[2:], versions))
        return hashlib.sha256(context.encode() + payload).digest()


def _is_cache_file(path: Path) -> bool:
    """Return whether a file holds machine code of ours, from this release or an earlier one."""
    module = path.name.partition(".")[0]
    is_our_module = any(source.stem == module for source in _source_files())
    return bool(_ENTRY_NAME.fullmatch(path.name)) or (
        path.suffix in _NUMBA_SUFFIXES and is_our_module
    )


@cache
def _source_files() -> dict[Path, str]:
    """Return the sources on which a kernel can depend, each with its name within the package."""
    files = {}
    for layer in KERNEL_LAYERS:
        folder = subpackage_folder(layer)
        for path in sorted(folder.rglob("*.py")):
            if path.stem.isidentifier():  # Editors keep lock files with names like ".#paths.py".
                files[path] = path.relative_to(folder.parent).as_posix()
    return files


@cache
def _source_digest() -> str:
    """Return a digest of the names and the content of those sources."""
    digest = hashlib.sha256()
    for path, name in _source_files().items():
        digest.update(name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()[:_NAME_DIGITS]


def _sources_changed_since_import() -> bool:
    """Return whether a source has been written while this process was running.

    That happens when optmesh is upgraded under an open notebook. The process may then hold a mix
    of old and new modules, which no digest describes. A date in the future shows only that a
    clock is wrong.
    """
    for path in _source_files():
        status = path.stat()
        if any(IMPORT_TIME < each <= time.time() for each in (status.st_mtime, status.st_ctime)):
            return True
    return False
