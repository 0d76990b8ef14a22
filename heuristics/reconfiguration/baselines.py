"""The baselines: ``static`` changes nothing, and ``channels-only`` retunes a few radios."""

from pydantic import Field

from optmesh.base.arrays import Bools2, Ints2
from optmesh.base.compilation import as_int64, kernel, kernel_helper
from optmesh.base.records import NonNegativeInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.reconfiguration.assignment import IMPROVEMENT_FACTOR, congestion_cost
from optmesh.heuristics.reconfiguration.link_state import (
    LinkState,
    change_link,
    empty_link_state,
    keep_changes,
    propagate_retuning,
    reset_links,
    undo_changes,
)
from optmesh.heuristics.reconfiguration.plans import offer_if_within_limits, plan_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, sa_jrca_configuration
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import (
    NO_CHANNEL,
    Configuration,
    ReconfigurationData,
    data_of,
)


class ChannelsOnlyOptions(Record):
    """The options of the method ``channels-only``."""

    switches: NonNegativeInt = Field(
        default=8, description="The largest number of radios to tune to a new channel."
    )


def static(instance: Instance, options: Record, run: Run) -> None:
    """Run the method ``static``, which keeps the previous state as far as it can."""
    data = data_of(instance)
    offer_if_within_limits(data, plan_of(data, _repair_previous_state(data, run)), run)


def channels_only(instance: Instance, options: ChannelsOnlyOptions, run: Run) -> None:
    """Run the method ``channels-only``, a steepest descent on the channels of the static plan."""
    data = data_of(instance)
    start = _repair_previous_state(data, run)
    state = empty_link_state(data)
    reset_links(state, start.channels, data.loads(start.routes))

    # The radios that the repair has already retuned do not count against the option.
    is_retuned = (state.links_on_channel > 0) & ~data.was_tuned
    max_retuned = options.switches + int(is_retuned.sum())
    while not run.clock.expired:
        if not _make_best_channel_change(state, data.was_tuned, max_retuned):
            break

    improved = Configuration(routes=start.routes, channels=state.channel.copy())
    offer_if_within_limits(data, plan_of(data, improved), run)


def _repair_previous_state(data: ReconfigurationData, run: Run) -> Configuration:
    """Return the previous state, in which SA-JRCA fills in what is missing or no longer allowed.

    Without a previous state, the result is SA-JRCA's own plan.
    """
    keep_previous = data.problem.previous is not None
    options = SaJrcaOptions()
    return sa_jrca_configuration(data, options, run.rng, run.clock, keep_previous=keep_previous)


@kernel
def _make_best_channel_change(state: LinkState, was_tuned: Bools2, max_retuned: int) -> bool:
    """Make the change of channel that lowers the congestion cost most. Return whether one does.

    Every loaded link is tried on every other channel. Adjacent links follow it where their router
    would otherwise be short of a radio. A change is allowed only if at most ``max_retuned`` radios
    are then on a channel that they did not have by ``was_tuned`` (routers by channels).
    """
    channel_count = was_tuned.shape[1]
    best_link = 0
    best_channel = NO_CHANNEL
    best_cost = congestion_cost(state) * IMPROVEMENT_FACTOR
    for link in range(len(state.load)):
        old_channel = as_int64(state.channel[link])
        if old_channel == NO_CHANNEL:
            continue
        for new_channel in range(channel_count):
            if new_channel == old_channel:
                continue
            change_link(state, link, new_channel, state.load[link])
            propagate_retuning(state, old_channel, new_channel, whole_component=False)
            cost = congestion_cost(state)
            if cost < best_cost:
                retuned = _count_retuned_radios(state.links_on_channel, was_tuned)
                if retuned <= max_retuned:
                    best_link = link
                    best_channel = new_channel
                    best_cost = cost
            undo_changes(state)

    if best_channel == NO_CHANNEL:
        return False
    old_channel = as_int64(state.channel[best_link])
    change_link(state, best_link, best_channel, state.load[best_link])
    propagate_retuning(state, old_channel, best_channel, whole_component=False)
    keep_changes(state)
    return True


@kernel_helper
def _count_retuned_radios(links_on_channel: Ints2, was_tuned: Bools2) -> int:
    """Count the radios that are in use on a channel which their router did not have before."""
    router_count, channel_count = was_tuned.shape
    count = 0
    for router in range(router_count):
        for channel in range(channel_count):
            if links_on_channel[router, channel] > 0 and not was_tuned[router, channel]:
                count += 1
    return count
