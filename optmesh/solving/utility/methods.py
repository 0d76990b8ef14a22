"""The methods auto, exact, tdma and pruned, and the Pyomo models that ``build_model`` returns."""

from typing import Literal

from pydantic import Field

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.base.records import Record
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.backend.external_solver import HIGHS, SolverName
from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.milp_search import price_by_milp
from optmesh.formulations.linksets.pool import LinkSetPool, singleton_set
from optmesh.formulations.linksets.pricing import Pricing, PricingResult
from optmesh.formulations.linksets.pricing_model import pricing_model
from optmesh.formulations.utility.master import Master
from optmesh.formulations.utility.open_master import open_master_model
from optmesh.heuristics.utility.plans import tdma_plan
from optmesh.heuristics.utility.pruning import prune_links
from optmesh.problems.instance import Instance
from optmesh.problems.utility.data import UtilityData, data_of
from optmesh.solving.utility.bounds import prove_initial_bounds
from optmesh.solving.utility.column_generation import ColumnGeneration, ExactSearch
from optmesh.solving.utility.overlapping_regions import bound_by_overlapping_regions
from optmesh.solving.utility.regions import bound_by_regions

# The share of the time for optimising. The rest is kept for making and checking the plan.
_OPTIMIZING_SHARE = 0.98
# These values are tuned. On a smaller network, the search of the whole network does better than
# the regions.
_MIN_ROUTERS_FOR_REGIONS = 90
# The regions start from the potentials that column generation has after this share of the time.
_START_SHARE = 0.05
_MAX_START_SECONDS = 3.0
# On one core, column generation first gets this share of the time, and the regions then get their
# share of what is left.
_FIRST_PHASE_SHARE = 0.4
_REGIONS_SHARE = 0.8
# The seconds within which column generation has to finish before a model can be built.
_MODEL_TIME_LIMIT = 60


class ExactOptions(Record):
    """The options of the method ``exact``."""

    pricing: Literal["search", "milp"] = Field(
        default="search",
        description="What proves the optimum: the compiled search (search) or a MILP (milp).",
    )
    solver: SolverName = Field(
        default=HIGHS,
        description="The solver for the pricing MILP, under the name that Pyomo gives it.",
    )


def auto(instance: Instance, options: Record, run: Run) -> None:
    """Run column generation with the compiled search, as ``exact`` does by default."""
    _optimize(data_of(instance), run)


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """Run column generation with the chosen exact search. Naming a solver chooses the MILP."""

    def search_by_milp(pricing: Pricing, floor: float, clock: Clock) -> PricingResult:
        return price_by_milp(pricing, floor, clock, options.solver)

    uses_milp = options.pricing == "milp" or options.solver != HIGHS
    _optimize(data_of(instance), run, search_by_milp if uses_milp else None)


def tdma(instance: Instance, options: Record, run: Run) -> None:
    """Offer the best plan in which only one link sends at a time on each channel."""
    run.offer(tdma_plan(data_of(instance)))


def pruned(instance: Instance, options: Record, run: Run) -> None:
    """Offer the optimum on the links that JGRP's Algorithm 1 keeps.

    The bound of that optimisation holds only for those links, so this method reports none.
    """
    signals = data_of(instance).signals
    kept_links = []
    for link in prune_links(signals):
        source, target = signals.arc_ids[2 * link]  # Arc 2i is link i in its own direction.
        kept_links.append({"source": source, "target": target})
    pruned_instance = instance.replace(network=instance.network.replace(links=kept_links))
    with run.restricted_to(pruned_instance) as pruned_run:
        _optimize(data_of(pruned_instance), pruned_run)


def _optimize(data: UtilityData, run: Run, search: ExactSearch | None = None) -> None:
    """Give the run a first plan and bound at once, and improve both by column generation.

    A large network also gets the bound from regions: on a second core if there is one, and
    otherwise between two phases of the column generation.
    """
    run.offer(tdma_plan(data))
    prove_initial_bounds(data, run)
    if len(data.senders) == 0:
        return
    generation = ColumnGeneration(data, run, run.rng, search)
    regions_rng = run.rng.spawn(1)[0]  # Two threads must not share their random numbers.

    def prove_region_bounds(clock: Clock) -> None:
        start = generation.potentials
        with run.until_stopped():
            if start is None or not bound_by_overlapping_regions(
                data, run, start, regions_rng, clock
            ):
                bound_by_regions(data, run, regions_rng, clock)

    clock = run.clock.portion(_OPTIMIZING_SHARE).until(lambda: generation.gap() <= CLOSED_GAP)
    if len(data.mesh.ids) < _MIN_ROUTERS_FOR_REGIONS:
        generation.optimize(clock)
    elif run.cores > 1:
        generation.optimize(clock.portion(_START_SHARE, at_most=_MAX_START_SECONDS))
        run.run_in_parallel(generation.optimize, prove_region_bounds, clock)
    else:
        generation.optimize(clock.portion(_FIRST_PHASE_SHARE))
        prove_region_bounds(clock.portion(_REGIONS_SHARE))
        generation.optimize(clock)


def build_master_model(instance: Instance) -> Model:
    """Build the master LP with the link sets and tangents at which column generation ends.

    It also has each arc as a link set of its own, so that a user's constraints may send traffic
    anywhere.
    """
    data = data_of(instance)
    master = _solve_master(instance)
    singletons = [singleton_set(data.signals, arc) for arc in range(len(data.signals.arcs))]
    pool = LinkSetPool(data.signals, [*master.pool, *singletons])
    return open_master_model(data, pool, master.tangents)


def build_pricing_model(instance: Instance) -> Model:
    """Build the pricing MILP at the final prices. Its optimum proves that no set is missing."""
    master = _solve_master(instance)
    return pricing_model(master.pool, data_of(instance).arc_prices(master.potentials()))


def _solve_master(instance: Instance) -> Master:
    """Run column generation to the optimum and return its master, or raise an InputError."""
    data = data_of(instance)
    if len(data.senders) == 0:
        raise InputError(
            "there is no model, since every flow either starts at a gateway or cannot reach one"
        )
    run = Run(instance, seed=0, clock=Clock(_MODEL_TIME_LIMIT))
    generation = ColumnGeneration(data, run, run.rng)
    generation.optimize(run.clock)
    if generation.master is None or generation.gap() > OPTIMAL_GAP:
        raise InputError(
            "the exact model cannot be built, since column generation did not find all the link "
            f"sets that it needs within {_MODEL_TIME_LIMIT} s"
        )
    return generation.master
