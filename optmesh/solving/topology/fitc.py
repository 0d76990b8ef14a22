"""The entry point of the method ``fitc``. The heuristic itself is in ``heuristics/topology``.

It is apart from ``methods.py``, so that a run of ``fitc`` does not import the modules of ``auto``.
"""

from optmesh.core.run import Run
from optmesh.heuristics.topology.fitc import FitcOptions, form_network, schedule_demands
from optmesh.heuristics.topology.relays import data_with_relays
from optmesh.problems.instance import Instance
from optmesh.solving.topology.scheduling import offer_rescheduled


def fitc(instance: Instance, options: FitcOptions, run: Run) -> None:
    """Run FITC, and then improve its schedule or routes if the option ``improve`` asks for it."""
    run.stage = "forming the network"
    data = data_with_relays(instance, run.clock)
    backbone, tuned = form_network(data, options, run.rng, run.clock)
    run.stage = "scheduling"
    plan = schedule_demands(data, backbone, tuned, options, run.rng, run.clock)
    if options.improve == "nothing":
        run.offer(plan)
    else:
        offer_rescheduled(instance, plan, run, reroute=options.improve == "routes")
