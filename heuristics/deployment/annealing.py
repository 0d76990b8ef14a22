"""The schedule of the annealing, for a network that is small enough to evaluate at each step.

``metropolis`` makes the steps. Unless a comment gives another reason, the constants were tuned.
"""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.deployment import metropolis
from optmesh.heuristics.deployment.archive import Archive, empty_archive
from optmesh.heuristics.deployment.duals import zero_duals
from optmesh.heuristics.deployment.graph import EXISTS, backups_of, empty_forest, graph_of
from optmesh.heuristics.deployment.metropolis import ACCEPTED_SLOTS, FAULTS, Goal, State
from optmesh.heuristics.deployment.moves import focus_on, moves_of
from optmesh.heuristics.deployment.traffic import capacities_of, empty_traffic
from optmesh.network.interference import Conflicts
from optmesh.problems.deployment.data import NONE, DeploymentData

# The steps run in batches, and the clock is read between them. Work is in the clock's units of
# about a second.
_WORK_PER_BATCH = 0.005
_WORK_PER_CALL = 3e-5
# The work of one step: a fixed part, a part for each router and link, and a part for each link
# that is near a router's next link.
_WORK_PER_STEP = 5e-7
_WORK_PER_ITEM = 4e-8
_WORK_PER_NEAR_LINK = 3e-9

# An annealing of g groups of radios plans this many steps times g, plus so many times g squared.
_STEPS_PER_GROUP = 20
_STEPS_PER_PAIR_OF_GROUPS = 10

# However many links are forced, a group is taken to have at most about this many radios on average.
_MAX_RADIOS_PER_GROUP = 4
# The planned steps are cut down to this many times as many as the time is estimated to allow. The
# margin lets a machine that is faster than the estimate use all of its time.
_STEP_MARGIN = 2

# Two sums of the same prices, taken in different orders, differ by less than this share.
SUM_ROUNDING = 1e-14
# A link is tested for being indispensable only if one of its routers has at most so many links. The
# tests of a dense mesh would take seconds, and a link that they miss only makes some moves fail.
_MAX_TESTED_LINKS = 30


def plain_goal(data: DeploymentData) -> Goal:
    """Return the goal of the highest value within the problem's limits, whatever the effort."""
    limit = data.problem.max_changes
    return Goal(
        fair=data.fair,
        max_changes=len(data.router_of) if limit is None else min(limit, len(data.router_of)),
        budget=float(data.spending_limit),
        action_penalty=0.0,
        cost_penalty=0.0,
        target=math.inf,
        tracks_changes=False,
        tracks_cost=False,
    )


def average_weight(data: DeploymentData) -> float:
    """Return the weight that a router has in the score on average: the unit of temperatures."""
    return 1 / max(1, int(data.counted.sum()))


class Annealer:
    """The state of an annealing on one network, which can be run any number of times.

    Parameters
    ----------
    data, near
        The network, and which of its links are near each other.
    promised
        For each router, the immediate dominator that it is promised.
    rng
        The source of the seed for the kernels.
    computes_scores
        If this is false, setups are only made valid, which takes far less memory.

    Attributes
    ----------
    state
        The arrays of the kernels.
    work_per_step
        An estimate of the work of one step, in the clock's units.
    """

    def __init__(
        self,
        data: DeploymentData,
        near: Conflicts,
        promised: Ints,
        rng: Generator,
        computes_scores: bool = True,
    ) -> None:
        self._data = data
        capacities = capacities_of(data, near)
        duals = zero_duals(data, solvable=computes_scores)
        moves = moves_of(data, rng.integers(1, 2**63, 1))
        self.state = State(
            graph=graph_of(data),
            backups=backups_of(promised),
            forest=empty_forest(data),
            capacities=capacities,
            traffic=empty_traffic(capacities),
            duals=duals,
            moves=moves,
            old_duals=duals.price.copy(),
            accepted=np.zeros(ACCEPTED_SLOTS),
        )
        if computes_scores:
            self.state.graph.choices[self.state.graph.first_uplink :][data.gateway] = EXISTS
            link_counts = np.bincount(data.ends.ravel(), minlength=len(data.ids))
            may_be_forced = link_counts[data.ends[moves.joinable]].min(axis=1) <= _MAX_TESTED_LINKS
            metropolis.mark_forced_links(
                self.state.graph, self.state.backups, moves, moves.joinable[may_be_forced]
            )
        self._all_moves = moves
        self.work_per_step = _WORK_PER_STEP + _WORK_PER_ITEM * len(moves.price)
        if computes_scores:
            near_per_link = near.nnz / max(1, len(data.ends))
            self.work_per_step += _WORK_PER_NEAR_LINK * len(data.ids) * near_per_link

    @property
    def is_valid(self) -> bool:
        """Whether the last annealing ended with a valid setup."""
        return bool(self.state.accepted[FAULTS] == 0)

    @property
    def planned_steps(self) -> int:
        """The length of an annealing that suits the focus. It is 0 if nothing can be changed."""
        moves = self.state.moves
        groups = len(moves.tradable)
        if len(moves.radios) > 0:
            # A forced link merges two groups of radios, unless it closes a cycle.
            forced = int(moves.is_forced[moves.joinable].sum())
            fewest_groups = 1 + len(moves.radios) // _MAX_RADIOS_PER_GROUP
            groups += max(fewest_groups, len(moves.radios) - forced)
        return _STEPS_PER_GROUP * groups + _STEPS_PER_PAIR_OF_GROUPS * groups**2

    def focus(self, routers: list[int] | None) -> None:
        """Start all further moves at these routers, or with None at any router."""
        moves = self._all_moves
        if routers is not None:
            moves = focus_on(self._data, moves, routers)
        self.state = self.state._replace(moves=moves)

    def visit(self, choices: Ints, goal: Goal, archive: Archive | None = None) -> None:
        """Move to a setup, evaluate it, and offer it to the archive.

        A setup above the budget must be the one last visited, and random purchases of it are sold.
        What can have no effect is left out: the purchase or the change of a radio without links,
        and the purchase of a link that cannot be live.
        """
        data, moves = self._data, self.state.moves
        own = self.state.graph.choices
        # Of the items with a price, only those that are for sale keep their choice.
        own[:] = np.where(np.isnan(moves.price), choices, NONE)
        own[moves.for_sale] = choices[moves.for_sale]
        has_no_link = moves.starts[1:] == moves.starts[:-1]
        for radio in np.flatnonzero(has_no_link & (own[: len(has_no_link)] != NONE)).tolist():
            may_stay = data.current[radio] != NONE and data.allowed[radio, data.current[radio]]
            own[radio] = data.current[radio] if may_stay else data.allowed[radio].argmax()
        if archive is None:
            archive = empty_archive(1, len(own))
        # A run of no steps only evaluates the setup, so the temperature and cooling play no part.
        metropolis.run_steps(self.state, goal, archive, 0, 0.0, 1.0)

    def anneal(
        self,
        goal: Goal,
        archive: Archive,
        steps: int,
        temperatures: tuple[float, float],
        clock: Clock,
    ) -> None:
        """Anneal from the setup last visited, from the first temperature down to the second.

        The cooling follows the steps or the clock, whichever is further on. So if the time is too
        short for all steps, it cools faster, and still ends cold.
        """
        first, last = temperatures
        clock = clock.portion()  # The same deadline, with its progress counted from now.
        steps = math.ceil(min(steps, _STEP_MARGIN * clock.remaining / self.work_per_step))
        batch_size = max(1, int(_WORK_PER_BATCH / self.work_per_step))
        for steps_done in range(0, steps, batch_size):
            if clock.expired:
                break
            progress = max(steps_done / steps, clock.progress)
            temperature = first * (last / first) ** progress
            count = min(batch_size, steps - steps_done)
            cooling = (last / first) ** (1 / steps)
            metropolis.run_steps(self.state, goal, archive, count, temperature, cooling)
            clock.spend(_WORK_PER_CALL + count * self.work_per_step)
