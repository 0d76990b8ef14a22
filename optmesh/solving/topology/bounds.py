"""The bounds of ``auto`` and ``exact`` for the topology problem.

In the order of rising cost, they are a count of radio time, two relaxations with pooled channels,
and the MILP. ``docs/topology.md`` proves them.
"""

from collections.abc import Sequence

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.channel_order import chosen_channels, set_channel_start
from optmesh.formulations.linksets.enumeration import enumerate_link_sets
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet
from optmesh.formulations.topology.joint import joint_model, leading_routers
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.strategy import Strategy
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.iteration import (
    iterate_to_optimum,
)
from optmesh.solving.topology.search_state import SearchState

# The listing of link sets gives up when it has found more feasible ones than this.
MAX_FEASIBLE_LINK_SETS = 150_000
# The MILP is not built if it has more pairs of a link set and a channel than this.
_MAX_SHARE_VARIABLES = 40_000
# Only a network with at most this many routers, or links, is likely to have few enough link sets.
_MAX_ROUTERS_TO_LIST = 16
_MAX_LINKS_TO_LIST = 32
# With more arcs at the demands' ends than this, the exact search cannot even price those.
_MAX_ENDPOINT_ARCS = 1_000

# The share of the remaining time that each step may take.
_RELAXATION_SHARE = 0.25
_ENDPOINT_SHARE = 0.7
_LISTING_SHARE = 0.3
_MILP_SHARE = 0.9


def radio_time_bound(data: TopologyData) -> float:
    """Return the bound on the throughput, in Mb/s, that follows from counting radio time.

    A router must send or receive all demands that start or end at it. It is no faster than with
    all its radios at the rate of its best link, which gives a lower limit on the frame time.
    """
    senders, _ = data.signals.arcs.T
    best_rates = np.zeros(data.router_count)
    np.maximum.at(best_rates, senders, data.signals.top_rate)
    min_frame_seconds = (data.endpoint_megabits / (data.radios * best_rates)).max()
    return float(data.megabits.sum() / min_frame_seconds)


def endpoint_arcs(data: TopologyData) -> Bools:
    """Return for each arc whether it leaves a demand's source or enters a demand's target."""
    senders, receivers = data.signals.arcs.T
    return np.isin(senders, data.sources) | np.isin(receivers, data.targets)


class BoundSearch:
    """The relaxations and the MILP of one run. The MILP may also yield a better plan.

    Attributes
    ----------
    may_list_link_sets
        Whether the network is small enough to try the MILP, which needs all link sets.
    relaxation
        The column generation with all channels pooled, once its work has ended.
    """

    def __init__(
        self,
        data: TopologyData,
        run: Run,
        strategy: Strategy,
        state: SearchState,
        *,
        is_small: bool,
    ) -> None:
        self._data = data
        self._run = run
        self._strategy = strategy
        self._state = state
        self._is_small = is_small
        self.may_list_link_sets = (
            data.router_count <= _MAX_ROUTERS_TO_LIST
            or len(data.signals.links) <= _MAX_LINKS_TO_LIST
        )
        self.relaxation: ColumnGeneration | None = None
        # The bounds may be computed in a second thread, so they have random numbers of their own.
        self._rng = run.rng.spawn(1)[0]

    def improve(self, clock: Clock) -> None:
        """Solve the relaxation and then the MILP. This is the task of the second thread."""
        share = _RELAXATION_SHARE if self.may_list_link_sets else 1.0
        self.solve_relaxation(clock.portion(share))
        self.solve_milp(clock)

    def solve_relaxation(self, clock: Clock) -> None:
        """Run column generation with all channels pooled. Its bound holds for every plan.

        On all but small networks, the exact search can seldom price all arcs. So a weaker
        relaxation comes first, in which only the arcs at the demands' ends need capacity. If
        all arcs are such arcs, the two relaxations are the same, and the first is skipped.
        """
        limited_arcs = endpoint_arcs(self._data)
        is_weaker = not limited_arcs.all()
        if not self._is_small and is_weaker and limited_arcs.sum() <= _MAX_ENDPOINT_ARCS:
            with self._run.until_stopped():
                self._iterate_pooled(clock.portion(_ENDPOINT_SHARE), limited_arcs)
        with self._run.until_stopped():
            self.relaxation = self._iterate_pooled(clock)

    def _iterate_pooled(self, clock: Clock, limited_arcs: Bools | None = None) -> ColumnGeneration:
        """Solve a relaxation with all channels pooled, and report its bounds on the way."""
        clock.check()
        groups = ChannelGroups.all_pooled(self._data)
        relaxation = ColumnGeneration(
            self._data, groups, self._rng, clock, limited_arcs=limited_arcs
        )
        relaxation.bound = self._state.best_bound()
        iterate_to_optimum(
            relaxation, clock, after_round=lambda: self._state.prove(relaxation.bound)
        )
        self._state.prove(relaxation.bound)
        return relaxation

    def solve_milp(self, clock: Clock) -> None:
        """Solve the joint MILP from the best channels so far, if all link sets can be listed."""
        data = self._data
        run = self._run
        if not self.may_list_link_sets or clock.expired:
            return
        run.stage = "listing the link sets"
        link_sets = enumerate_link_sets(
            LinkSetPool(data.signals), MAX_FEASIBLE_LINK_SETS, clock.portion(_LISTING_SHARE)
        )
        if not link_sets or len(link_sets) * data.channel_count > _MAX_SHARE_VARIABLES:
            return

        run.stage = "solving the MILP"
        milp_clock = clock.portion(_MILP_SHARE)
        model = joint_model(data, link_sets, milp_clock)
        best_channels = self._state.current_incumbent().master.groups.tuned
        set_channel_start(model, best_channels, leading_routers(data))
        outcome = solve_model(
            model,
            milp_clock,
            self._strategy.solver,
            lambda progress: self._state.prove(progress.bound),
        )
        run.note_failure(outcome.failure)
        if outcome.objective is not None and self._state.beats_best_plan(outcome.objective):
            self._offer_milp_solution(model, link_sets)

    def _offer_milp_solution(self, model: Model, link_sets: Sequence[LinkSet]) -> None:
        """Offer the best plan on the MILP's channels, starting from the link sets that it uses."""
        used_link_sets = [
            GroupLinkSet(group=self._data.channels.index(channel), link_set=link_sets[number])
            for (number, channel), share in model.share.items()
            if share.value
        ]
        groups = ChannelGroups.all_fixed(chosen_channels(model))
        clock = self._run.finishing_clock()
        generation = ColumnGeneration(
            self._data, groups, self._rng, clock, link_sets=used_link_sets
        )
        iterate_to_optimum(generation, clock)
        self._state.offer(generation)
