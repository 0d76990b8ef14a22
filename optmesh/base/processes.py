"""Child processes that can be ended at any moment, and that end with their parent.

They are started anew and never forked: a fork of a process in which HiGHS has run threads hangs.
Nor do they import the user's script, which therefore needs no guard on __main__.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import IO, Any, NoReturn

IDLE_SECONDS = 60.0  # A child that is kept for more work ends itself after so long without any.

_END = object()


class ChildEndedError(Exception):
    """The message says how."""


class ChildProcess:
    """Runs `function(parent)`, given as "module:function". The two send each other any objects."""

    def __init__(
        self,
        function: str,
        environment: Mapping[str, str] | None = None,
        quiet: bool = False,
    ) -> None:
        """What a quiet child prints is shown only if it ends before its time."""
        self._log = tempfile.TemporaryFile() if quiet else None  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as m; m.serve({function!r})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={
                **(environment or {}),
                **os.environ,
                "PYTHONPATH": os.pathsep.join(_search_path()),
            },
            start_new_session=True,  # Ctrl-C is for the parent to act on.
        )
        self._out: queue.Queue[Any] = queue.Queue()
        self._in: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def has_news(self) -> bool:
        return not self._in.empty()

    def send(self, message: object) -> None:
        self._out.put(pickle.dumps(message))

    def receive(self, seconds: float) -> Any:
        """Raises queue.Empty if nothing comes in time."""
        if (message := self._in.get(timeout=seconds)) is not _END:
            return message
        said = ""
        if self._log:
            self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 600))
            said = f", saying: {self._log.read().decode(errors='replace').strip()}"
        code = self.close()
        how = (
            f"by the signal {signal.strsignal(-code)!r}" if code < 0 else f"with the status {code}"
        )
        raise ChildEndedError(f"its process ended {how}{said}")

    def close(self) -> int:
        self._process.kill()
        self._out.put(_END)
        if self._log:
            self._log.close()
        return self._process.wait()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (message := self._out.get()) is not _END:
                pipe.write(message)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        _pump(pipe, self._in)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)  # So that its own status is not lost to our kill.
        self._in.put(_END)


class IdlePool:
    """Children that are kept for more work."""

    def __init__(self) -> None:
        self._children: queue.SimpleQueue[tuple[ChildProcess, float]] = queue.SimpleQueue()

    def put(self, child: ChildProcess) -> None:
        self._children.put((child, time.monotonic()))

    def take(self) -> ChildProcess | None:
        with suppress(queue.Empty):
            while True:
                child, since = self._children.get_nowait()
                if child.alive and time.monotonic() < since + IDLE_SECONDS / 2:
                    return child
                child.close()
        return None


class ParentConnection:
    """As its child sees it."""

    def __init__(self) -> None:
        self._pipe, self.messages = os.fdopen(os.dup(1), "wb"), queue.Queue[Any]()
        os.dup2(2, 1)  # Whatever is printed must not mix with the messages.
        threading.Thread(
            target=self._listen, args=(os.fdopen(os.dup(0), "rb"),), daemon=True
        ).start()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def send(self, message: object) -> None:
        try:
            self._pipe.write(pickle.dumps(message))
            self._pipe.flush()
        except BrokenPipeError:
            os._exit(0)

    def _listen(self, pipe: IO[bytes]) -> None:
        _pump(pipe, self.messages)
        os._exit(0)


def serve(function: str) -> NoReturn:
    try:
        parent = ParentConnection()
        work: Callable[[ParentConnection], None] = resolve_name(function)
        work(parent)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def _pump(pipe: IO[bytes], messages: "queue.Queue[Any]") -> None:
    with suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))


def _search_path() -> list[str]:
    """The parent's module path, less the user's own folder unless optmesh was found there."""
    home = Path(sys.modules["optmesh"].__path__[0]).resolve().parent
    return sys.path if Path(sys.path[0]).resolve() == home else [*sys.path[1:], str(home)]
