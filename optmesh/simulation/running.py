"""Have an order carried out by ns-3, in a child process."""

import queue
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, SimulationError, make_printable
from optmesh.base.processes import ChildEndedError, ChildProcess, IdlePool
from optmesh.base.progress import show_progress
from optmesh.simulation import engine
from optmesh.simulation.script import DRAIN

_IDLE = IdlePool()  # ns-3 takes many seconds to load.


def require_ns3() -> None:
    try:
        distribution("ns3")
    except PackageNotFoundError:
        raise InputError(
            'simulating needs ns-3: pip install "optmesh[ns3]", or in a checkout pip install '
            '".[ns3]". It is built for Linux, and takes 520 MB'
        ) from None


def carry_out(order: engine.Order, clock: Clock, progress: bool) -> list[engine.Tally]:
    child = _IDLE.take() or ChildProcess(f"{engine.__name__}:serve", quiet=True)
    reached, total = 0.0, order.end - DRAIN

    def state() -> str:
        return (
            f"{min(reached, total):.1f} of {total:g} s simulated" if reached else "ns-3 is loading"
        )

    try:
        child.send(order)
        with show_progress(state, progress):
            while not clock.expired:
                with suppress(queue.Empty):
                    if isinstance(message := child.receive(0.1), list):
                        _IDLE.put(child)
                        return message
                    reached = message
        raise SimulationError(f"the time limit passed at: {state()}; raise it, or simulate less")
    except ChildEndedError as error:
        raise SimulationError(f"ns-3 broke down: {make_printable(str(error))}") from None
    except BaseException:
        child.close()
        raise
