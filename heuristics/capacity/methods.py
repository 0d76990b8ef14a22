"""auto, exact and single-channel, and the model that users get."""

import math

from pydantic import Field

from optmesh.formulations.building import Model
from optmesh.formulations.capacity_joint import joint_model, require_buildable
from optmesh.formulations.outside import HIGHS, SolverName
from optmesh.heuristics.capacity.common import common_channel, offer_routed
from optmesh.heuristics.capacity.optimizer import Optimizer, Strategy
from optmesh.heuristics.capacity.starts import on_one_channel
from optmesh.problems.capacity.data import data_of
from optmesh.problems.instance import Instance
from optmesh.records import Record
from optmesh.result import status_of_plan
from optmesh.run import UNFINISHED, InfeasibleError, NoPlanError, Run

# Past this many pairs of link and channel per second, the MILP adds nothing to its relaxation.
_MILP_PAIRS_PER_SECOND = 30


class AutoOptions(Record):
    solver: SolverName = Field(default=HIGHS, description="the Pyomo solver for the MILP")


class ExactOptions(AutoOptions):
    warm_start: bool = Field(
        default=True, description="start from a short local search and its bound"
    )


def auto(instance: Instance, options: AutoOptions, run: Run) -> None:
    """Search for as long as it pays; a small instance then goes to the MILP."""
    data = data_of(instance)
    pairs = len(data.mesh.links) * len(data.channels)
    if pairs <= _MILP_PAIRS_PER_SECOND * min(max(run.clock.remaining, 10), 100):
        strategy = Strategy(search_share=0.5, patience=3, milp=True, solver=options.solver)
    else:
        strategy = Strategy(search_share=1, patience=math.inf, milp=False, solver=options.solver)
    Optimizer(instance, run, strategy).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """The joint MILP, with most of the time."""
    require_buildable(data_of(instance))
    Optimizer(instance, run, _exactly(options)).optimize()


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Every router on one channel, with the best routing and, if they are open, gateways."""
    data = data_of(instance)
    if data.place_gateways:
        narrow = on_one_channel(instance)
        placing = Run(narrow, run.rng, run.clock)
        try:
            Optimizer(narrow, placing, _exactly(ExactOptions())).optimize()
        except InfeasibleError:
            raise NoPlanError("one channel cannot carry the lower demands") from None
        finally:
            if placing.best:
                run.offer(placing.best[0])
                run.notes += [UNFINISHED] * (status_of_plan(placing.gap) != "optimal")
    elif not offer_routed(data, common_channel(data, data.fixed_gateways), run):
        raise NoPlanError("one channel cannot carry the lower demands")


def joint(instance: Instance) -> Model:
    return joint_model(data_of(instance))


def _exactly(options: ExactOptions) -> Strategy:
    return Strategy(0.1 if options.warm_start else 0, patience=2, milp=True, solver=options.solver)
