"""The gain of a plan if the network is not quite what the instance says. No solver is needed.

In each variation the channels stay as they are, both the current and the planned ones. The routes
and the best shares are found again for each, and the two outcomes are compared.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.problems.deployment.comparison import Comparison, gain_of, islands_by_size
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import Part
from optmesh.problems.deployment.outcome import Outcome, current_outcome, outcome_of
from optmesh.problems.deployment.routing import routes_of
from optmesh.problems.deployment.setup import Setup, gateways_of
from optmesh.problems.tables import Columns, columns_of

DRAWS = 100
# In a draw, each link's metric is multiplied by a uniform factor that is at most this far from 1.
METRIC_SPREAD = 0.1
PERCENTILE = 10
# If the time is short, the draws get this share of it, and the failures of gateways get the rest.
_DRAWS_TIME_SHARE = 0.75
# For the estimate of the time: the least that an outcome takes, and a factor for safety.
_MIN_OUTCOME_SECONDS = 0.003
_ESTIMATE_MARGIN = 1.5


class GatewayFailure(NamedTuple):
    """What happens when a gateway fails, together with all its links.

    Attributes
    ----------
    router
        The number of the gateway.
    gain, island_gain
        The plan's gain in the whole network and on the gateway's island, over the routers that
        stay connected both on the current channels and under the plan.
    current_cut_off, planned_cut_off
        The number of other routers that the failure cuts off.
    """

    router: int
    gain: float
    island_gain: float
    current_cut_off: int
    planned_cut_off: int


@dataclass(frozen=True)
class Robustness:
    """The gain of a plan under each variation that there was time for.

    Attributes
    ----------
    draws
        The gain in each draw of the link metrics.
    hops
        The gain by the hops that interference reaches, for one fewer and one more than stated.
    failures
        The failures of the gateways, starting with the gateway that passes the most traffic.
    gateway_count
        The number of gateways under the plan, which is the most that ``failures`` can hold.
    too_far
        The hops that were not tried because too many pairs of links would be near each other.
    interrupted
        Whether the user stopped the run. Otherwise, whatever else is missing had no time.
    """

    draws: tuple[float, ...]
    hops: dict[int, float]
    failures: tuple[GatewayFailure, ...]
    gateway_count: int
    too_far: tuple[int, ...]
    interrupted: bool

    @property
    def percentile_gain(self) -> float:
        """The gain at the tenth percentile of the draws. Of 100, it is the tenth lowest."""
        if not self.draws:
            return math.nan
        return float(np.percentile(self.draws, PERCENTILE, method="inverted_cdf"))


class _Variation(NamedTuple):
    """A row of the table of variations. A column that does not apply to it stays empty."""

    variation: str
    gain: float
    draws: float = math.nan
    gateway: str | None = None
    island_gain: float = math.nan
    current_cut_off: float = math.nan
    planned_cut_off: float = math.nan


def assess_robustness(comparison: Comparison, seed: int, clock: Clock) -> Robustness:
    """Compute the gain under every variation, or under as many as the clock has time for."""
    hops, too_far = _vary_interference(comparison, clock)
    draws = _vary_metrics(comparison, seed, clock.portion(_DRAWS_TIME_SHARE))
    gateways = np.flatnonzero(gateways_of(comparison.data, comparison.planned.setup))
    traffic = comparison.usage.passed[gateways].sum(axis=1)
    failures = []
    for gateway in gateways[np.argsort(-traffic, kind="stable")].tolist():
        if clock.expired:
            break
        failures.append(_fail_gateway(comparison, gateway))
    return Robustness(
        draws=draws,
        hops=hops,
        failures=tuple(failures),
        gateway_count=len(gateways),
        too_far=too_far,
        interrupted=clock.stopped(),
    )


def estimate_seconds(data: DeploymentData) -> float:
    """Estimate how long ``assess_robustness`` takes, from the time of one outcome."""
    seconds = math.inf
    for _ in range(2):  # The first outcome also derives arrays, which later ones share.
        stopwatch = Clock()
        current_outcome(data)
        seconds = min(seconds, stopwatch.elapsed)
    gateways_by_size = sum(
        island.data.gateway.sum() * len(island.routers) for island in islands_by_size(data)
    )
    # An outcome on a small island takes a share of the whole's time, but no less than a minimum.
    failures = (
        seconds * gateways_by_size / len(data.ids) + _MIN_OUTCOME_SECONDS * data.gateway.sum()
    )
    variation_count = DRAWS + 2  # Interference is also made one hop shorter and one hop longer.
    seconds_per_setup = variation_count * seconds + failures
    # Each variation is computed for both the current and the planned setup.
    return float(_ESTIMATE_MARGIN * 2 * seconds_per_setup)


def stated_hops(data: DeploymentData) -> int:
    """Return the reach of interference in hops. A range alone acts like a range and 0 hops."""
    return data.problem.interference.hops or 0


def robustness_columns(comparison: Comparison, robustness: Robustness) -> Columns:
    """Return a row for each variation. docs/planning.md describes the columns."""
    data = comparison.data
    rows = [_Variation("as stated", comparison.gain)]
    if robustness.draws:
        rows.append(_Variation("metrics", robustness.percentile_gain, draws=len(robustness.draws)))
    for hops, gain in robustness.hops.items():
        variation = "shorter interference" if hops < stated_hops(data) else "longer interference"
        rows.append(_Variation(variation, gain))
    for failure in robustness.failures:
        rows.append(
            _Variation(
                "gateway fails",
                failure.gain,
                gateway=data.ids[failure.router],
                island_gain=failure.island_gain,
                current_cut_off=failure.current_cut_off,
                planned_cut_off=failure.planned_cut_off,
            )
        )
    return columns_of(rows, _Variation._fields)


def _vary_interference(
    comparison: Comparison, clock: Clock
) -> tuple[dict[int, float], tuple[int, ...]]:
    """Return the gain by hops, and the hops that exceed the limit on pairs of near links."""
    data = comparison.data
    gains = {}
    too_far = []
    for hops in stated_hops(data) - 1, stated_hops(data) + 1:
        if hops < 0 or clock.expired:
            continue
        try:
            varied = data.with_problem(interference=data.problem.interference.replace(hops=hops))
            current = outcome_of(varied, comparison.current.setup)
        except InputError:
            too_far.append(hops)
            continue
        planned = outcome_of(varied, comparison.planned.setup)
        gains[hops] = gain_of(data, current.shares, planned.shares)
    return gains, tuple(too_far)


def _vary_metrics(comparison: Comparison, seed: int, clock: Clock) -> tuple[float, ...]:
    """Return the gain in each draw. The current channels and the plan meet the same metrics."""
    data = comparison.data
    rng = np.random.default_rng(seed)
    # Each router of an unchanged island has a ratio of 1 in any draw, which is all that the
    # geometric mean needs. But such a router may have the smallest share.
    islands = [island for island in comparison.islands if comparison.changes(island)]
    if islands and data.fair:
        islands = comparison.islands
    current = _SharesByRoutes(comparison.current, islands)
    planned = _SharesByRoutes(comparison.planned, islands)
    gains: list[float] = []
    while len(gains) < DRAWS and not clock.expired:
        factors = rng.uniform(1 - METRIC_SPREAD, 1 + METRIC_SPREAD, len(data.metric))
        varied = _with_same_radio_conditions(data, metric=data.metric * factors)
        gains.append(gain_of(data, current.shares_in(varied), planned.shares_in(varied)))
    return tuple(gains)


class _SharesByRoutes:
    """The shares of one setup under varying metrics, which matter only through the routes.

    The shares of an island are computed once for each set of routes that it takes. Routers outside
    the given islands keep the shares that they have in the outcome.
    """

    def __init__(self, outcome: Outcome, islands: Sequence[Part]) -> None:
        self._outcome = outcome
        self._islands = islands
        self._known = [
            {outcome.routes.next_link[island.routers].tobytes(): outcome.shares[island.routers]}
            for island in islands
        ]

    def shares_in(self, data: DeploymentData) -> Floats:
        setup = self._outcome.setup
        shares = self._outcome.shares.copy()
        if not self._islands:
            return shares
        routes = routes_of(data, setup)
        for island, known in zip(self._islands, self._known, strict=True):
            key = routes.next_link[island.routers].tobytes()
            if key not in known:
                varied = _with_same_radio_conditions(island.data, metric=data.metric[island.links])
                known[key] = outcome_of(varied, island.extract(setup)).shares
            shares[island.routers] = known[key]
        return shares


def _fail_gateway(comparison: Comparison, gateway: int) -> GatewayFailure:
    """Compute the outcomes of the gateway's island again. All other islands keep theirs."""
    island = comparison.islands[comparison.island_of[gateway] - 1]
    current_on_island = _shares_without(island, comparison.current.setup, gateway)
    planned_on_island = current_on_island
    if comparison.changes(island):
        planned_on_island = _shares_without(island, comparison.planned.setup, gateway)
    current = comparison.current.shares.copy()
    current[island.routers] = current_on_island
    planned = comparison.planned.shares.copy()
    planned[island.routers] = planned_on_island

    def count_cut_off(before: Floats, after: Floats) -> int:
        is_cut_off = (after == 0) & (before > 0)
        is_cut_off[gateway] = False
        return int(is_cut_off.sum())

    return GatewayFailure(
        router=gateway,
        gain=gain_of(comparison.data, current, planned),
        island_gain=gain_of(island.data, current_on_island, planned_on_island),
        current_cut_off=count_cut_off(comparison.current.shares, current),
        planned_cut_off=count_cut_off(comparison.planned.shares, planned),
    )


def _shares_without(island: Part, whole: Setup, failed: int) -> Floats:
    """Return the shares on an island when one of its routers has neither links nor an uplink.

    The router's links become purchases that are not made. They thus still count as hops, which say
    who can hear whom.
    """
    data = island.data
    setup = island.extract(whole)
    works = island.routers != failed
    link_works = works[data.ends].all(axis=1)
    varied = _with_same_radio_conditions(
        data, gateway=data.gateway & works, link_price=np.where(link_works, data.link_price, 0.0)
    )
    remaining = setup._replace(
        bought_links=setup.bought_links & link_works, bought_uplinks=setup.bought_uplinks & works
    )
    return outcome_of(varied, remaining).shares


def _with_same_radio_conditions(data: DeploymentData, **arrays: np.ndarray) -> DeploymentData:
    """Return a copy with other metrics, gateways or prices, for use in ``outcome_of`` only.

    Unlike ``dataclasses.replace``, this shares the derived arrays, which are slow to compute.
    """
    # Reading these cached properties computes them once on the original, and not on every copy.
    _ = data.near, data.spectrum, data.airtime_limit, data.links_at
    varied = copy.copy(data)
    vars(varied).update(arrays)
    return varied
