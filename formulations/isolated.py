"""Solve a large MILP in a child process, so that a time limit or Ctrl-C takes effect at once.

HiGHS looks at neither during presolve and some of its heuristics, which can run for minutes.
The child sends every better solution and bound as it finds them, and can be ended at any time.
"""

import queue
from collections.abc import Callable
from contextlib import closing, suppress

from optmesh.arrays import Floats
from optmesh.children import Child, ChildEndedError, Parent
from optmesh.clock import Clock, Meter
from optmesh.errors import InputError
from optmesh.formulations.highs import Highs, Option, Solution
from optmesh.formulations.program import Program


def solve_isolated(
    program: Program,
    clock: Clock,
    start: Floats | None,
    report: Callable[[Solution], None],
    **options: Option,
) -> Solution:
    """`Highs.solve` in a child. If that is ended early, all that it found has been reported."""
    with closing(Child(f"{__name__}:serve")) as child, suppress(ChildEndedError):
        child.send((program, clock.remaining, clock.meter and Meter(), start, options))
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


def serve(parent: Parent) -> None:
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
