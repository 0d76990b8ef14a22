"""The slot search, which improves routes, channels and a schedule of equal time slots together.

Column generation solves an LP for every few link sets, and each link set spans the whole network.
On a large network it therefore gets few rounds, and gains little from each. This search needs no
LP, and improves all parts of the network at once. ``slots.py`` has its rounds, and this module
changes their parameters over the time that it is given:

1. It starts with few slots, so that each is annealed often, and splits them as it cools down.
2. At first a router may use more channels than it has radios. That is worth less and less, until
   it ends.
3. The channels are completed to a K-connected assignment, and then stay as they are.
4. At last the slots stay as they are too, and only the traffic is fitted into their capacities.
"""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools2
from optmesh.base.clock import Clock
from optmesh.formulations.linksets.annealing import new_annealed_set
from optmesh.heuristics.topology.channel_repair import complete_assignment
from optmesh.heuristics.topology.path_flows import (
    least_path_costs,
    leave_out_unscheduled_demands,
    new_path_flows,
    route_traffic,
)
from optmesh.heuristics.topology.slot_solution import SlotSolution, feasible_solution
from optmesh.heuristics.topology.slots import RoundSettings, new_slots, run_rounds, split_slots
from optmesh.problems.topology.data import TopologyData

# The values from here to the steps of work were tuned. A parameter that changes has its values at
# the points of _PROGRESS, which are shares of the annealing's time, and is linear in between.
# RoundSettings explains most of them.
_PROGRESS = (0.0, 0.65, 0.85, 0.95, 1.0)
_TEMPERATURE = (0.2, 0.1, 0.06, 0.04, 0.0)
_EXTRA_RADIO_FACTOR = (0.8, 0.0, 0.0, 0.0, 0.0)
_IDLE_CHANCE = (0.06, 0.06, 0.06, 0.0, 0.0)
_UNSCHEDULED_FACTOR = (1.0, 1.0, 5.0, 30.0, 100.0)
_PRICE_STEP_PER_PASS = (0.5, 1.0, 1.0, 1.0, 0.5)  # In a pass, every slot is annealed once.
# The share by which one slot at the highest rate lowers the price of an arc.
_PRICE_DROP_PER_SLOT = (0.06, 0.15, 0.2, 0.5, 2.0)
_SWEEPS = 2

# Each channel starts with 2 slots, and these are split at each of the following points.
_SPLIT_AT = (0.0, 0.2, 0.4, 0.6, 0.7)
_MIN_PASSES_BEFORE_SPLIT = 4  # A short search keeps fewer slots, so that each is annealed enough.
_FIX_CHANNELS_AT = 0.85
_PATH_SEARCHES_PER_DEMAND = 0.15  # In each round, this share of the demands looks for a new path.
_MAX_PATH_SEARCHES = 50

_FITTING_SHARE = 0.03  # The last step gets this share of the time.
_FITTING_PRICE_STEP = 0.03
_FITTING_STEEPNESS = 5  # During that step, the prices become this many times as steep.

# The kernel returns to look at the clock after this many steps, about a hundredth of a second.
_STEPS_PER_CALL = 200_000
# What a step costs on a clock with a work limit, whose unit is roughly a second.
_WORK_PER_STEP = 7e-8


def search_slots(
    data: TopologyData,
    first_throughput: float,
    rng: Generator,
    clock: Clock,
    tuned: Bools2 | None = None,
) -> SlotSolution | None:
    """Search for all the time of a clock, which must have a deadline.

    ``first_throughput`` is a positive guess at the result. If ``tuned`` is given, the search keeps
    those channels. Returns None if it is stopped early, or if its own channels cannot be made
    K-connected.
    """
    search = _SlotSearch(data, first_throughput, rng)
    annealing_clock = clock.portion(1 - _FITTING_SHARE)
    if tuned is None:
        search.anneal(annealing_clock, until=_FIX_CHANNELS_AT)
        if not clock.stopped():
            tuned = search.complete_channels()
    if tuned is None:
        return None
    search.fix_channels(tuned)
    search.anneal(annealing_clock, until=1.0)
    search.fit_traffic(clock.portion())
    if clock.stopped():
        return None
    return search.solution(tuned)


class _SlotSearch:
    """The state of one search, and its steps."""

    def __init__(self, data: TopologyData, first_throughput: float, rng: Generator) -> None:
        self._data = data
        self._rng = rng
        self._rng_state = rng.integers(1, 2**63, 1)
        self._slots = split_slots(new_slots(data))
        self._flows = new_path_flows(data, first_throughput)
        self._link_set = new_annealed_set(data.signals, rng)
        self._split_points = list(_SPLIT_AT)
        self._rounds_at_split = 0
        # The cost of the shortest paths at the first prices sets the scale of all later prices.
        self._first_costs = least_path_costs(self._flows, np.ones(len(data.signals.arcs), bool))

    def anneal(self, clock: Clock, until: float) -> None:
        """Run rounds until the share ``until`` of the clock's time has passed."""
        while not clock.expired and (progress := clock.progress) < until:
            passes = (self._slots.rounds[0] - self._rounds_at_split) / self._slots_per_channel
            is_due = len(self._split_points) > 0 and progress >= self._split_points[0]
            if is_due and passes >= _MIN_PASSES_BEFORE_SPLIT:
                self._split_points.pop(0)
                self._slots = split_slots(self._slots)
                self._rounds_at_split = int(self._slots.rounds[0])
            self._run(self._settings_at(progress), clock)

    def complete_channels(self) -> Bools2 | None:
        """Return a K-connected assignment with most of the channels in use, or None on failure."""
        uses = self._slots.uses
        ranks = np.argsort(np.argsort(-uses, axis=1, kind="stable"), axis=1)
        most_used = (ranks < self._data.radios[:, None]) & (uses > 0)
        busy_time = uses / self._slots_per_channel
        return complete_assignment(self._data, most_used, busy_time, self._rng)

    def fix_channels(self, tuned: Bools2) -> None:
        """Let the routers use only these channels from here on."""
        self._slots.allowed[:] = tuned

    def fit_traffic(self, clock: Clock) -> None:
        """Move traffic off the overloaded arcs, and leave the slots as they are.

        A demand without a scheduled path is left to the top-up of ``feasible_solution``. Here, its
        prices could only rise, and would drive the throughput of all demands to 0.
        """
        leave_out_unscheduled_demands(self._flows)
        if not self._flows.volume_shares.any():
            return
        settings = self._settings_at(1.0)._replace(sweeps=0, price_step=_FITTING_PRICE_STEP)
        while not clock.expired:
            steepness = settings.steepness * _FITTING_STEEPNESS**clock.progress
            self._run(settings._replace(steepness=steepness), clock)

    def solution(self, tuned: Bools2) -> SlotSolution:
        """Return a feasible solution with the present slots and routes."""
        return feasible_solution(self._data, tuned, self._slots, route_traffic(self._flows))

    @property
    def _slots_per_channel(self) -> int:
        return len(self._slots.sizes) // self._data.channel_count

    def _settings_at(self, progress: float) -> RoundSettings:
        def current(values: tuple[float, ...]) -> float:
            return float(np.interp(progress, _PROGRESS, values))

        slot_count = self._slots_per_channel
        slot_mbps = float(self._data.signals.top_rate.max()) / slot_count
        path_searches = math.ceil(_PATH_SEARCHES_PER_DEMAND * self._data.demand_count)
        return RoundSettings(
            temperature=current(_TEMPERATURE),
            sweeps=_SWEEPS,
            idle_chance=current(_IDLE_CHANCE),
            extra_radio_factor=current(_EXTRA_RADIO_FACTOR),
            price_step=current(_PRICE_STEP_PER_PASS) / slot_count,
            steepness=current(_PRICE_DROP_PER_SLOT) / slot_mbps,
            unscheduled_factor=current(_UNSCHEDULED_FACTOR),
            worth=float(self._flows.volume_shares @ self._first_costs),
            path_searches=min(path_searches, _MAX_PATH_SEARCHES),
        )

    def _run(self, settings: RoundSettings, clock: Clock) -> None:
        steps = run_rounds(
            self._slots, self._flows, self._link_set, settings, _STEPS_PER_CALL, self._rng_state
        )
        clock.spend(_WORK_PER_STEP * steps)
