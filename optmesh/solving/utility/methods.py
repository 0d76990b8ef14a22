"""auto, exact, tdma and pruned, and the models that users get."""

from typing import Literal

from pydantic import Field

from optmesh.base.clock import Clock
from optmesh.base.compilation import compile_pending
from optmesh.base.errors import InputError
from optmesh.base.records import Record
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.backend.external_solver import HIGHS, SolverName
from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.pricing import Pricing, PricingResult
from optmesh.formulations.linksets.pricing_model import price_by_milp, pricing_model
from optmesh.formulations.utility.master import Master, master_model
from optmesh.heuristics.utility.plans import tdma_plan
from optmesh.heuristics.utility.pruning import prune
from optmesh.problems.instance import Instance
from optmesh.problems.utility.data import UtilityData, data_of
from optmesh.solving.utility.column_generation import ColumnGeneration, Search, prices_of, start
from optmesh.solving.utility.regions import FIRST_REGION, bound_by_regions


class ExactOptions(Record):
    pricing: Literal["search", "milp"] = Field(
        default="search", description="prove by the compiled search, or by the pricing MILP"
    )
    solver: SolverName = Field(default=HIGHS, description="the Pyomo solver for the pricing MILP")


def auto(instance: Instance, options: Record, run: Run) -> None:
    _optimize(data_of(instance), run, Pricing.search)


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    def by_milp(prices: Pricing, floor: float, clock: Clock, budget: float) -> PricingResult:
        return price_by_milp(prices, floor, clock, options.solver)

    uses_milp = options.pricing == "milp" or options.solver != HIGHS
    _optimize(data_of(instance), run, by_milp if uses_milp else Pricing.search)


def _optimize(data: UtilityData, run: Run, search: Search) -> None:
    start(data, run)
    if not len(data.senders):
        return
    whole, rng = ColumnGeneration(data, run, run.rng, search), run.rng.spawn(1)[0]

    def regions(clock: Clock) -> None:
        bound_by_regions(data, run, rng, clock)

    clock = run.clock.portion(0.98).until(lambda: whole.gap() <= CLOSED_GAP)
    if run.cores > 1:
        run.run_in_parallel(whole.optimize, regions, clock)
        return
    if len(data.relays) >= 2 * FIRST_REGION:
        whole.optimize(clock.portion(0.5))
        regions(clock.portion(0.6))
    whole.optimize(clock)


def tdma(instance: Instance, options: Record, run: Run) -> None:
    """One link at a time on each channel, with the time shared as well as it can be."""
    run.offer(tdma_plan(data_of(instance)))


def pruned(instance: Instance, options: Record, run: Run) -> None:
    """The optimum on the links that JGRP keeps. Its bound holds for those alone, so it has none."""
    signals = data_of(instance).signals
    kept = [signals.names[2 * link] for link in prune(signals)]
    links = [{"source": source, "target": target} for source, target in kept]
    narrow = instance.replace(network=instance.network.replace(links=links))
    with run.restricted_to(narrow) as inner:
        _optimize(data_of(narrow), inner, Pricing.search)


def master(instance: Instance) -> Model:
    """The master LP, with the link sets and tangents at which column generation ends."""
    grown = _generated(instance)
    return master_model(data_of(instance), grown.pool, grown.tangents)


def pricing(instance: Instance) -> Model:
    """The pricing MILP at the last prices. Its optimum proves that no link set is missing."""
    grown = _generated(instance)
    return pricing_model(grown.pool, prices_of(data_of(instance), grown.potentials()))


def _generated(instance: Instance) -> Master:
    data, seconds = data_of(instance), 60
    if not len(data.senders):
        raise InputError("there is no model, since no flow both needs the air and has a way")
    compile_pending()
    run = Run(instance, 0, Clock(seconds))
    generation = ColumnGeneration(data, run, run.rng)
    generation.optimize(run.clock)
    if generation.master is None or generation.gap() > OPTIMAL_GAP:
        raise InputError(f"the link sets of an exact model were not all found in {seconds} s")
    return generation.master
