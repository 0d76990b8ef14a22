"""Solve a large MILP in a child process, so that a time limit or Ctrl-C takes effect at once.

HiGHS looks at neither during presolve and some of its heuristics, which can run for minutes.
The child sends every better solution and bound as it finds them, and can be ended at any time.
"""

import queue
from collections.abc import Callable
from contextlib import closing, suppress

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, WorkMeter
from optmesh.base.errors import InputError
from optmesh.base.processes import ChildEndedError, ChildProcess, ParentConnection
from optmesh.formulations.backend.highs import Highs, Option, Solution
from optmesh.formulations.backend.program import Program


def solve_in_subprocess(
    program: Program,
    clock: Clock,
    start: Floats | None,
    report: Callable[[Solution], None],
    **options: Option,
) -> Solution:
    """`Highs.solve` in a child. If that is ended early, all that it found has been reported."""
    with closing(ChildProcess(f"{__name__}:serve")) as child, suppress(ChildEndedError):
        child.send((program, clock.remaining, clock.meter and WorkMeter(), start, options))
        # The child keeps a work limit itself, and has to be heard out.
        while not (clock.stopped() if clock.meter else clock.expired) or child.has_news:
            with suppress(queue.Empty):
                message: Solution | InputError
                last, message, work = child.receive(0.02)
                clock.spend(work)
                if isinstance(message, InputError):
                    raise message
                if last:
                    return message
                report(message)
    return Solution()


def serve(parent: ParentConnection) -> None:
    """A message has whether it is the last, what it says, and the work since the one before."""
    program, seconds, meter, start, options = parent.messages.get()
    clock, told = Clock(seconds, meter=meter), 0.0

    def send(message: Solution | InputError, last: bool = False) -> None:
        nonlocal told
        before, told = told, clock.elapsed
        parent.send((last, message, told - before))

    try:
        send(Highs(**options).solve(program, clock, start, send), last=True)
    except InputError as error:
        send(error, last=True)
