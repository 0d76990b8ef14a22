"""Solving a program with a solver other than HiGHS, in a child process that can be killed.

The solver is given the time limit, so that it returns its best solution and bound in time. If it
overruns the limit, or the user asks to stop, it is interrupted as by Ctrl-C. If that does not end
it either, it is killed. ``pyomo_solver.py`` is the child's side.
"""

import queue
import time
from typing import Annotated

import pyomo.environ as pyo
from pydantic import AfterValidator

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, describe_unknown, make_printable
from optmesh.base.processes import ChildEndedError, ChildProcess, IdlePool
from optmesh.formulations.backend import pyomo_solver
from optmesh.formulations.backend.highs import Solution
from optmesh.formulations.backend.known_solvers import (
    INSTALL_SCIP,
    find_interface,
    has_package,
    solves_nonlinear,
)
from optmesh.formulations.backend.program import Program
from optmesh.formulations.backend.pyomo_solver import STARTED, Request, silence_pyomo
from optmesh.formulations.backend.subprocess_solver import POLL_SECONDS
from optmesh.formulations.builder import Model

HIGHS = "highs"

# A solver gets this time limit if the clock has more time, or no deadline.
_MAX_SECONDS = 1e6
# A solver is interrupted this long after the deadline, and killed this long after an interrupt.
_SECONDS_TO_INTERRUPT = 1.0
_SECONDS_TO_KILL = 2.0

# Starting a child takes far longer than solving a pricing problem, so the child is kept.
_IDLE_CHILDREN = IdlePool()


def require_solver(name: str) -> str:
    """Return a solver's name, or raise ``InputError`` if that solver cannot be used.

    A licence is not tested here, since some solvers print a banner when they look for one.
    """
    if name == HIGHS:
        return name
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if name not in known:
        raise InputError(describe_unknown("solver", name, known))
    if "ipopt" in name:
        raise InputError(f"the solver {name!r} ignores integer variables; choose a MILP solver")
    pyomo_name, interface = find_interface(name)
    with silence_pyomo():
        if has_package(interface) or pyo.SolverFactory(pyomo_name).available(exception_flag=False):
            return name
    if solves_nonlinear(name):
        raise InputError(f"the solver {name!r} is not installed; {INSTALL_SCIP}")
    raise InputError(f"the solver {name!r} is not installed, or not on the PATH")


# The type of an option that names a solver.
SolverName = Annotated[str, AfterValidator(require_solver)]


def solve_external(
    program: Program, clock: Clock, start: Floats, name: str, definitions: Model | None = None
) -> Solution:
    """Solve a program with the named solver.

    The solver gets the scaled program rather than the original model, so it sees the same rows as
    HiGHS would. ``start`` has a value for each column of the warm start, and NaN elsewhere.
    ``definitions`` is the ``defining_model`` of the nonlinear terms, if there are any.

    These solvers do not count their work, so under a work limit a second counts as one unit.
    """
    if clock.expired:
        return Solution()
    seconds = min(clock.remaining, _MAX_SECONDS)
    real_time = Clock(seconds, clock.stopped)
    request = Request(
        solver=name,
        program=program,
        definitions=definitions,
        start=start,
        deadline=time.time() + seconds,
    )
    child = _IDLE_CHILDREN.take() or ChildProcess(f"{pyomo_solver.__name__}:serve", quiet=True)
    try:
        child.send(request)
        return _await_solution(child, real_time, name)
    except ChildEndedError as error:
        return Solution(failure=f"the solver {name!r} crashed: {make_printable(str(error))}")
    except BaseException:
        child.close()
        raise
    finally:
        clock.spend(real_time.elapsed)


def _await_solution(child: ChildProcess, clock: Clock, name: str) -> Solution:
    """Wait for the child's answer. Afterwards the child is either idle or killed."""
    patience = Clock(clock.remaining + _SECONDS_TO_INTERRUPT, clock.stopped)
    reply = _receive(child, clock)
    if reply is None:  # The time has passed before the solver could start.
        child.close()
        return Solution()
    if reply == STARTED:
        reply = _receive(child, patience)
    if isinstance(reply, Solution):
        _IDLE_CHILDREN.put(child)
        return reply
    if isinstance(reply, InputError):
        raise reply

    child.interrupt()
    try:
        reply = _receive(child, Clock(_SECONDS_TO_KILL))
    except ChildEndedError:
        reply = None
    child.close()
    if isinstance(reply, Solution):
        # An interrupted solver may wrongly report infeasibility, or report a failure.
        return Solution(values=reply.values, bound=reply.bound)
    if reply is not None or clock.stopped():
        return Solution()
    return Solution(
        failure=f"the solver {name!r} overran the time limit and was killed, so what it had found "
        "is lost"
    )


def _receive(child: ChildProcess, clock: Clock) -> object | None:
    """Return the child's next message, or None if the clock expires first."""
    while not clock.expired or child.has_message:
        try:
            message: object = child.receive(POLL_SECONDS)
        except queue.Empty:
            continue
        return message
    return None
