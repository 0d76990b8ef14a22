"""The commands solve, compare and check."""

from typing import Annotated

import typer

from optmesh.cli.shared import (
    INTERRUPTED,
    NO_PLAN,
    InstanceArgument,
    MethodOptions,
    Quiet,
    Seed,
    TimeLimit,
    WorkLimit,
    assignments,
    items,
    options_by_method,
    prepare_output,
)
from optmesh.errors import counted, printable

_MOST_VIOLATIONS = 20


def solve(
    instance: InstanceArgument,
    method: Annotated[str, typer.Option(metavar="NAME", help="See optmesh list.")] = "auto",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    cores: Annotated[
        int | None, typer.Option(metavar="N", help="Cores to use; auto uses two at most.")
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="OPTION=VALUE", help="An option of the method; repeatable."),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the result as JSON.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Plan a network, and say how good the plan is."""
    from optmesh.report.summary import WORDING, summary
    from optmesh.solving import Settings, solve_with

    prepare_output(out, instance)
    settings = Settings(seed=seed, time_limit=time_limit, work_limit=work_limit, cores=cores)
    result = solve_with(instance, method, assignments(set_), settings, progress=not quiet)
    baseline, simple = None, WORDING[result.instance.problem.kind].BASELINE
    try:
        if out is not None:
            result.save(out)
        if result.plan and method != simple and not result.interrupted:
            brief = Settings(time_limit=max(2.0, result.seconds / 10))
            baseline = solve_with(result.instance, simple, {}, brief)
    finally:  # A full disk must not cost the user the plan.
        print(summary(result, baseline))
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if result.plan else NO_PLAN)


def compare(
    instances: Annotated[
        list[str], typer.Argument(metavar="INSTANCE...", help="Files or bundled names.")
    ],
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="The methods.  [default: all that apply]")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run the seeds 0 to N-1.")] = 1,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Runs at a time, in processes.")] = 1,
    set_: MethodOptions = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Save every run as CSV.")] = None,
    quiet: Quiet = False,
) -> None:
    """Measure methods against the best proven bound."""
    from optmesh import comparing
    from optmesh.readers.instance_file import load
    from optmesh.report.comparison import gap_table, write_csv

    prepare_output(out, *instances)
    loaded = [load(source) for source in instances]
    names = None if methods is None else items(methods)
    kinds = {instance.problem.kind: None for instance in loaded}
    table = comparing.compare(
        loaded,
        names,
        seeds=seeds,
        time_limit=time_limit,
        work_limit=work_limit,
        jobs=jobs,
        options=options_by_method(set_, list(kinds), names),
        progress=not quiet,
    )
    try:
        if out is not None:
            write_csv(table, out)
    finally:
        print(gap_table(table))
    if table.attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if table["objective"].notna().any() else NO_PLAN)


def check(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A file from solve --out.")],
) -> None:
    """Check a saved plan against every rule, without a solver."""
    from optmesh import checking
    from optmesh.report.summary import WORDING

    saved = checking.read_result(result)
    verdict = checking.check(saved)
    if verdict.objective is not None:
        value = WORDING[saved.instance.problem.kind].value(saved.instance, verdict.objective)
        print(f"{printable(result)}: the plan is valid, and its value is {value}")
        return
    print(f"{printable(result)}: the check failed")
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        print(f"  {violation}")
    if (rest := len(verdict.violations) - _MOST_VIOLATIONS) > 0:
        print(f"  ... and {counted(rest, 'more violation')}")
    raise typer.Exit(NO_PLAN)
