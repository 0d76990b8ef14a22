"""Child processes that can be ended at any moment, and that end when their parent does.

The parent holds a ``ChildProcess`` and the child holds a ``ParentConnection``. They exchange
pickled objects over the child's standard input and output.

``multiprocessing`` is not used, for two reasons. A fork of a process in which HiGHS has run threads
hangs, so each child is a new interpreter. And these children do not import the user's script, so
that script needs no ``if __name__ == "__main__"`` guard.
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

# A child that is kept for more work ends itself after this long without any.
IDLE_SECONDS = 60.0

# When a quiet child ends unexpectedly, the error quotes this much of the end of its output.
_QUOTED_OUTPUT_BYTES = 600
# A child that has closed its pipe gets this long to exit, so that its own exit status is reported
# rather than that of being killed.
_EXIT_WAIT_SECONDS = 2

_STDIN = 0
_STDOUT = 1
_STDERR = 2

# In a queue, this marks that no more messages will follow.
_END_OF_MESSAGES = object()


class ChildEndedError(Exception):
    """A child ended while a message from it was expected. The text says how it ended."""


class ChildProcess:
    """The parent's handle on a new Python process that runs one function.

    Two background threads serve the pipes, so ``send`` never blocks and ``receive`` can time out.

    Parameters
    ----------
    function
        The function to run, as ``"module:function"``. It is called with a ``ParentConnection``.
    environment
        Environment variables for the child. A variable that the parent already has keeps its value.
    quiet
        Whether to hide what the child prints. The end of that output is then shown only if the
        child ends unexpectedly.
    """

    def __init__(
        self,
        function: str,
        environment: Mapping[str, str] | None = None,
        quiet: bool = False,
    ) -> None:
        self._log = tempfile.TemporaryFile() if quiet else None  # noqa: SIM115
        script = f"import {__name__} as processes; processes.serve({function!r})"
        self._process = subprocess.Popen(
            # The flag -P keeps the current folder out of the child's module path.
            [sys.executable, "-P", "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={
                **(environment or {}),
                **os.environ,
                "PYTHONPATH": os.pathsep.join(_module_path_for_child()),
            },
            start_new_session=True,  # Ctrl-C then reaches only the parent, which decides.
        )
        self._outbox: queue.Queue[Any] = queue.Queue()
        self._inbox: queue.Queue[Any] = queue.Queue()
        _serve_pipe_in_background(self._write_to_child, self._process.stdin)
        _serve_pipe_in_background(self._read_from_child, self._process.stdout)

    @property
    def alive(self) -> bool:
        """Whether the process is still running."""
        return self._process.poll() is None

    @property
    def has_message(self) -> bool:
        """Whether ``receive`` has something to report without waiting."""
        return not self._inbox.empty()

    def send(self, message: object) -> None:
        """Send an object that can be pickled to the child, without waiting for it to be read."""
        self._outbox.put(pickle.dumps(message))

    def receive(self, seconds: float) -> Any:
        """Wait at most this many seconds for the child's next message, and return it.

        Raises
        ------
        queue.Empty
            If no message arrives in time.
        ChildEndedError
            If the child has ended and all of its messages have been received.
        """
        message = self._inbox.get(timeout=seconds)
        if message is not _END_OF_MESSAGES:
            return message
        output = self._last_output()
        status = self.close()
        if status < 0:
            cause = f"its process was ended by the signal {signal.strsignal(-status)!r}"
        else:
            cause = f"its process ended with the status {status}"
        if output:
            cause += f", and its last output was: {output}"
        raise ChildEndedError(cause)

    def interrupt(self) -> None:
        """Send Ctrl-C to the child and the programs that it has started. Windows ignores this."""
        if sys.platform != "win32" and self.alive:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGINT)

    def close(self) -> int:
        """Kill the child and the programs that it has started, and return its exit status."""
        if self.alive:
            _kill_group(self._process.pid)
        self._process.kill()
        self._outbox.put(_END_OF_MESSAGES)
        if self._log:
            self._log.close()
        return self._process.wait()

    def _last_output(self) -> str:
        """Return the end of what a quiet child has printed."""
        if self._log is None:
            return ""
        size = self._log.seek(0, os.SEEK_END)
        self._log.seek(max(0, size - _QUOTED_OUTPUT_BYTES))
        return self._log.read().decode(errors="replace").strip()

    def _write_to_child(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while True:
                message = self._outbox.get()
                if message is _END_OF_MESSAGES:
                    return
                pipe.write(message)
                pipe.flush()

    def _read_from_child(self, pipe: IO[bytes]) -> None:
        _read_messages(pipe, self._inbox)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WAIT_SECONDS)
        _kill_group(self._process.pid)  # A child that crashes may leave a program running.
        self._inbox.put(_END_OF_MESSAGES)


class IdlePool:
    """Children that have finished a task and are kept, which saves starting new ones."""

    def __init__(self) -> None:
        self._children: queue.SimpleQueue[tuple[ChildProcess, float]] = queue.SimpleQueue()

    def put(self, child: ChildProcess) -> None:
        """Keep a child for a later task."""
        self._children.put((child, time.monotonic()))

    def take(self) -> ChildProcess | None:
        """Return a child that is ready for a task, or None if there is none.

        A child that has used up half of its idle time is closed instead, so that none can end
        itself just as it is given work.
        """
        while True:
            try:
                child, idle_since = self._children.get_nowait()
            except queue.Empty:
                return None
            if child.alive and time.monotonic() < idle_since + IDLE_SECONDS / 2:
                return child
            child.close()


class ParentConnection:
    """The child's end of the connection. The child exits as soon as the parent is gone.

    Attributes
    ----------
    messages
        The queue of the objects that the parent has sent.
    """

    def __init__(self) -> None:
        self.messages: queue.Queue[Any] = queue.Queue()
        # The pipes move to private file descriptors. Whatever the child prints then goes to
        # stderr and whatever it reads is empty, so that neither can disturb the messages.
        self._to_parent = os.fdopen(os.dup(_STDOUT), "wb")
        os.dup2(_STDERR, _STDOUT)
        from_parent = os.fdopen(os.dup(_STDIN), "rb")
        _serve_pipe_in_background(self._read_from_parent, from_parent)
        os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)

    def send(self, message: object) -> None:
        """Send an object that can be pickled to the parent."""
        try:
            self._to_parent.write(pickle.dumps(message))
            self._to_parent.flush()
        except BrokenPipeError:
            _exit_with_descendants()

    def _read_from_parent(self, pipe: IO[bytes]) -> None:
        _read_messages(pipe, self.messages)
        _exit_with_descendants()


def serve(function: str) -> NoReturn:
    """Connect to the parent, run ``"module:function"``, and exit. Every child starts here."""
    try:
        parent = ParentConnection()
        work: Callable[[ParentConnection], None] = resolve_name(function)
        work(parent)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def module_path() -> list[str]:
    """Return the entries of ``sys.path`` from which Python imports.

    Python skips every entry that is not a string, such as a ``pathlib.Path``. A child must skip
    them too, or else it could import another module of the same name than its parent has.
    """
    return [str(entry) for entry in sys.path if isinstance(entry, str)]


def _kill_group(child_id: int) -> None:
    """Kill the process group that a child leads. Windows has no such groups."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child_id, signal.SIGKILL)


def _exit_with_descendants() -> NoReturn:
    """End this child, whose parent is gone, and the programs that it has started."""
    _kill_group(os.getpid())
    os._exit(0)


def _serve_pipe_in_background(task: Callable[[IO[bytes]], None], pipe: IO[bytes] | None) -> None:
    threading.Thread(target=task, args=(pipe,), daemon=True).start()


def _read_messages(pipe: IO[bytes], messages: "queue.Queue[Any]") -> None:
    """Put each object that arrives through a pipe into a queue, until the pipe is closed."""
    with suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))


def _module_path_for_child() -> list[str]:
    """Return the parent's module path without the user's folder, unless optmesh lies there.

    The first entry of ``sys.path`` is the folder of the user's script. A file in it could hide a
    module that the child needs.
    """
    optmesh_parent = Path(sys.modules["optmesh"].__path__[0]).resolve().parent
    folders = module_path()
    if folders and Path(folders[0]).resolve() == optmesh_parent:
        return folders
    return [*folders[1:], str(optmesh_parent)]
