"""static and channels-only: change nothing, or a few radios and no route."""

from pydantic import Field

from optmesh.base.arrays import Bools2
from optmesh.base.compilation import as_int64, kernel
from optmesh.base.records import NonNegativeInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.reconfiguration.assignment import contention_cost
from optmesh.heuristics.reconfiguration.link_state import Air, change, fill, new_air, ripple, undo
from optmesh.heuristics.reconfiguration.plans import finish, plan_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, configure
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import data_of


class ChannelsOnlyOptions(Record):
    switches: NonNegativeInt = Field(
        default=8, description="radios that may be tuned to a new channel"
    )


def static(instance: Instance, options: Record, run: Run) -> None:
    """Keep the previous state. SA-JRCA fills in what that lacks, or what no longer works."""
    data = data_of(instance)
    kept = configure(data, SaJrcaOptions(), run.rng, run.clock, keep=True)
    finish(data, plan_of(data, kept), run)


def channels_only(instance: Instance, options: ChannelsOnlyOptions, run: Run) -> None:
    """From the plan of static, make the best change of channel for as long as one helps."""
    data = data_of(instance)
    kept, air = configure(data, SaJrcaOptions(), run.rng, run.clock, keep=True), new_air(data)
    fill(air, kept.channels, data.loads(kept.routes))
    allowed = options.switches + int(((air.users > 0) & ~data.had).sum())
    while not run.clock.expired and _best_change(air, data.had, allowed):
        pass
    finish(data, plan_of(data, kept._replace(channels=air.channel.copy())), run)


@kernel
def _best_change(air: Air, had: Bools2, allowed: int) -> bool:
    """Move one link, and those that must follow, within the allowed number of retuned radios."""
    best, lowest = (-1, -1), contention_cost(air) * (1 - 1e-9)
    for link in range(len(air.load)):
        old = as_int64(air.channel[link])
        for new in range(had.shape[1] * (old >= 0)):
            if new != old:
                change(air, link, new, air.load[link])
                ripple(air, old, new, False)
                cost, retuned = contention_cost(air), 0
                for router in range(len(had) * (cost < lowest)):
                    for channel in range(had.shape[1]):
                        retuned += air.users[router, channel] > 0 and not had[router, channel]
                if cost < lowest and retuned <= allowed:
                    best, lowest = (link, new), cost
                undo(air)
    if best[0] >= 0:
        old = as_int64(air.channel[best[0]])
        change(air, best[0], best[1], air.load[best[0]])
        ripple(air, old, best[1], False)
        air.logged[0] = 0
    return best[0] >= 0
