"""The baselines of the deployment problem."""

from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import build_plan, current_outcome
from optmesh.problems.deployment.remarks import describe_current_faults
from optmesh.problems.instance import Instance


def current(instance: Instance, options: Record, run: Run) -> None:
    """Keep the current channels, and buy nothing."""
    data = data_of(instance)
    faults = describe_current_faults(data)
    if faults:
        raise NoPlanError(faults[0])
    run.offer(build_plan(data, current_outcome(data)))
