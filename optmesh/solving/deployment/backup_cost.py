"""What the backup paths cost: the best plan that may give them up."""

from collections.abc import Callable

from optmesh.core.result import Result
from optmesh.solving.deployment.continuation import solve_from
from optmesh.solving.solve import RunSettings


def solve_without_backups(
    result: Result, settings: RunSettings, cancelled: Callable[[], bool]
) -> Result:
    """Run ``auto`` without the rule on backup paths, starting from the plan of a result.

    That plan stays valid without the rule, so the new result is never worse.
    """
    assert result.plan is not None
    problem = result.instance.problem.replace(keep_backup_paths=False)
    return solve_from(result.instance.replace(problem=problem), result.plan, settings, cancelled)
