"""Solving a large MILP in a child process, so that a time limit or Ctrl-C takes effect at once.

HiGHS attends to neither during presolve and some of its heuristics, which can run for minutes. The
child sends each better solution and bound as soon as it has it, so it can be killed at any time.
"""

import queue
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, WorkMeter
from optmesh.base.errors import InputError
from optmesh.base.processes import ChildEndedError, ChildProcess, ParentConnection
from optmesh.formulations.backend.highs import Highs, Option, Solution
from optmesh.formulations.backend.program import Program

# While the parent waits for a message, it tests its clock this often.
POLL_SECONDS = 0.02


class _Request(NamedTuple):
    """The one message from the parent to the child."""

    program: Program
    limit: float  # In units of work if counts_work is true, and else in seconds.
    counts_work: bool
    start: Floats | None  # The warm start.
    options: dict[str, Option]  # The options for HiGHS.


class _Reply(NamedTuple):
    """A message from the child to the parent."""

    content: Solution | InputError
    is_final: bool
    work: float  # The work since the previous reply, which the parent adds to its own clock.


def solve_in_subprocess(
    program: Program,
    clock: Clock,
    start: Floats | None,
    report: Callable[[Solution], None],
    **options: Option,
) -> Solution:
    """Do what ``Highs(**options).solve`` does, but in a child process.

    If the child is killed or crashes, the returned solution has no values and no bound. All that
    the child had found by then has gone to ``report``.
    """

    def should_stop() -> bool:
        # Under a work limit, the child keeps the limit itself, and the parent waits for its final
        # reply. Otherwise the result would depend on the timing of the two processes.
        return clock.stopped() if clock.meter else clock.expired

    with closing(ChildProcess(f"{__name__}:serve")) as child:
        request = _Request(
            program=program,
            limit=clock.remaining,
            counts_work=clock.meter is not None,
            start=start,
            options=options,
        )
        child.send(request)
        while not should_stop() or child.has_message:
            try:
                reply: _Reply = child.receive(POLL_SECONDS)
            except queue.Empty:
                continue
            except ChildEndedError as error:
                return Solution(failure=f"HiGHS crashed: {error}")
            clock.spend(reply.work)
            if isinstance(reply.content, InputError):
                raise reply.content
            if reply.is_final:
                return reply.content
            report(reply.content)
    return Solution()


def serve(parent: ParentConnection) -> None:
    """Solve the program that the parent sends. This is what the child process runs."""
    request: _Request = parent.messages.get()
    clock = Clock(request.limit, meter=WorkMeter() if request.counts_work else None)
    elapsed_at_last_reply = 0.0

    def reply(content: Solution | InputError, is_final: bool = False) -> None:
        nonlocal elapsed_at_last_reply
        elapsed = clock.elapsed
        work = elapsed - elapsed_at_last_reply
        elapsed_at_last_reply = elapsed
        parent.send(_Reply(content=content, is_final=is_final, work=work))

    try:
        solution = Highs(**request.options).solve(request.program, clock, request.start, reply)
    except InputError as error:
        reply(error, is_final=True)
    else:
        reply(solution, is_final=True)
