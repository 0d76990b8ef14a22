"""Running a script in ns-3, which lives in a child process. ``engine.py`` is the child's side."""

import queue
import shutil
from importlib.metadata import PackageNotFoundError, distribution

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, SimulationError, make_printable
from optmesh.base.processes import ChildEndedError, ChildProcess, IdlePool
from optmesh.base.progress import show_progress
from optmesh.simulation import engine
from optmesh.simulation.engine import PacketCounts, Script
from optmesh.simulation.script import DRAIN_SECONDS

NEEDS_NS3 = (
    "needs ns-3, which is built for Linux, takes 520 MB and requires a C++ compiler; install it "
    'with pip install "optmesh[ns3]", or in a checkout with pip install ".[ns3]"'
)

# How long to wait for a message from the child before checking the time limit again.
_POLL_SECONDS = 0.1

# ns-3 takes many seconds to load, so its process is kept for the next simulation.
_IDLE_CHILDREN = IdlePool()


def is_ns3_installed() -> bool:
    """Return whether ns-3 is installed, without loading it."""
    try:
        distribution("ns3")
    except PackageNotFoundError:
        return False
    return True


def require_ns3() -> None:
    """Raise ``InputError`` unless ns-3 is installed."""
    if not is_ns3_installed():
        raise InputError(f"a simulation {NEEDS_NS3}")


def run_script(script: Script, clock: Clock, *, progress: bool) -> list[PacketCounts]:
    """Simulate a script, and return the packet counts of its flows in the script's order.

    Raises
    ------
    SimulationError
        If the clock expires first, or if ns-3 crashes.
    """
    child = _IDLE_CHILDREN.take() or ChildProcess(f"{engine.__name__}:serve", quiet=True)
    # The drain time at the end has hardly any packets to simulate, so progress leaves it out.
    total_seconds = script.end_seconds - DRAIN_SECONDS
    simulated_seconds = 0.0

    def describe_progress() -> str:
        if simulated_seconds == 0:
            return "ns-3 is loading"
        shown_seconds = min(simulated_seconds, total_seconds)
        return f"ns-3 has simulated {shown_seconds:.1f} of {total_seconds:g} s"

    try:
        child.send(script)
        with show_progress(describe_progress, progress):
            while not clock.expired:
                try:
                    message = child.receive(_POLL_SECONDS)
                except queue.Empty:
                    continue
                if isinstance(message, list):
                    _IDLE_CHILDREN.put(child)
                    return message
                simulated_seconds = message
        raise SimulationError(
            f"the time limit passed before the simulation ended ({describe_progress()}); "
            "raise the limit, or simulate fewer seconds"
        )
    except ChildEndedError as error:
        raise SimulationError(_explain_crash(error)) from None
    except BaseException:  # After the time limit or Ctrl-C, the child is still simulating.
        child.close()
        raise


def _explain_crash(error: ChildEndedError) -> str:
    """Say why the child has ended, and name a missing compiler as the likely cause.

    ns-3's bindings ask the command ``c++`` where the headers of the standard library are. That is
    not checked in advance, because bindings that have precompiled the headers can do without it.
    """
    crash = f"ns-3 crashed: {make_printable(str(error))}"
    if shutil.which("c++") is None:
        return (
            "ns-3 needs a C++ compiler, but the command c++ was not found; install one, such as "
            f"the package g++ or gcc-c++ of your system. Without it, {crash}"
        )
    return crash
