"""What the backup paths cost: the best plan that may give them up."""

from collections.abc import Callable
from dataclasses import replace

from optmesh.base.records import Record
from optmesh.core.result import Result
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings, solve_with


def solve_without_backups(
    result: Result, settings: RunSettings, cancelled: Callable[[], bool]
) -> Result:
    """Run ``auto`` without the rule on backup paths, starting from the plan of a result.

    That plan stays valid without the rule, so the new result is never worse.
    """
    start = result.plan
    assert start is not None
    problem = result.instance.problem
    auto = find_method(problem.kind, "auto")

    def continue_from_plan(instance: Instance, options: Record, run: Run) -> None:
        run.offer(start)
        auto.function(instance, options, run)

    method = replace(auto, target=continue_from_plan, options_class=auto.options)
    relaxed = result.instance.replace(problem=problem.replace(keep_backup_paths=False))
    return solve_with(relaxed, method, {}, settings, cancelled=cancelled)
