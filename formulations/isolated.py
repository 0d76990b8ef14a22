"""Solve a large MILP in a child process, so that a time limit or Ctrl-C takes effect at once.

HiGHS looks at neither during presolve and some of its heuristics, which can run for minutes.
The child sends every better solution and bound as it finds them, and can be ended at any time.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from optmesh.arrays import Floats
from optmesh.clock import Clock, Meter
from optmesh.errors import InputError
from optmesh.formulations.highs import Highs, Option, Program, Solution

# Whether it is the last, what it says, and the work done since the one before.
_Message = tuple[bool, Solution | InputError, float]


def solve_isolated(
    program: Program,
    clock: Clock,
    start: Floats | None,
    report: Callable[[Solution], None],
    **options: Option,
) -> Solution:
    """`Highs.solve` in a child. If that is ended early, all that it found has been reported."""
    messages: queue.Queue[_Message] = queue.Queue()
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as m; m.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(_search_path())},
        start_new_session=True,  # Ctrl-C is for the parent to act on.
    )
    job = (program, clock.remaining, clock.meter and Meter(), start, options)
    talk = threading.Thread(target=_talk, args=(child.stdin, child.stdout, job, messages))
    talk.start()
    try:
        # The child keeps a work limit itself, and has to be heard out.
        while not (clock.stopped() if clock.meter else clock.expired) or not messages.empty():
            with suppress(queue.Empty):
                last, message, work = messages.get(timeout=0.02)
                clock.spend(work)
                if isinstance(message, InputError):
                    raise message
                if last:
                    return message
                report(message)
        return Solution()
    finally:
        child.kill()
        talk.join()
        with suppress(OSError):
            child.communicate()


def serve() -> None:
    """The child's side."""
    program, seconds, meter, start, options = pickle.load(sys.stdin.buffer)
    clock, told = Clock(seconds, meter=meter), 0.0
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must not mix with the messages.
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def send(message: Solution | InputError, last: bool = False) -> None:
        nonlocal told
        before, told = told, clock.elapsed
        pickle.dump((last, message, told - before), to_parent)
        to_parent.flush()

    try:
        send(Highs(**options).solve(program, clock, start, send), last=True)
    except InputError as error:
        send(error, last=True)


def _search_path() -> list[str]:
    """The parent's module path, less the user's own folder unless optmesh was found there."""
    home = Path(sys.modules["optmesh"].__path__[0]).resolve().parent
    return sys.path if Path(sys.path[0]).resolve() == home else [*sys.path[1:], str(home)]


def _talk(
    to_child: IO[bytes], from_child: IO[bytes], job: object, messages: "queue.Queue[_Message]"
) -> None:
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, to_child)
        to_child.flush()
        while True:
            messages.put(pickle.load(from_child))
    messages.put((True, Solution(), 0.0))


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)
