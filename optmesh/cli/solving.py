"""The commands solve, compare and check."""

from typing import Annotated

import typer

from optmesh.base.errors import format_count, make_printable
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
    current: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A table of routers and the channels that they run today."
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the result as JSON.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Plan a network, and say how good the plan is."""
    from optmesh.readers.instance_file import InstanceLike, open_instance
    from optmesh.report.summary import summary
    from optmesh.solving.analysis import gain_of
    from optmesh.solving.solve import RunSettings, solve_with

    prepare_output(out, instance, current or "")
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit, cores=cores)
    source: InstanceLike = instance
    if current is not None:
        from optmesh.readers.current import add_current_channels

        with open_instance(instance) as loaded:
            source = add_current_channels(loaded, current)
    result, gain = solve_with(source, method, assignments(set_), settings, not quiet), None
    try:
        if out is not None:
            result.save(out)
        gain = gain_of(result)
    finally:  # A full disk must not cost the user the plan.
        print(summary(result, gain))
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
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save every run as CSV or xlsx.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Measure methods against the best proven bound."""
    from optmesh.experiments import compare as comparing
    from optmesh.readers.instance_file import load
    from optmesh.report.comparison import gap_table
    from optmesh.report.sheets import write_table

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
            write_table(table, out)
    finally:
        print(gap_table(table))
    if table.attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if table["objective"].notna().any() else NO_PLAN)


def check(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A file from solve --out.")],
) -> None:
    """Check a saved plan against every rule, without a solver."""
    from optmesh.readers import result_file as checking
    from optmesh.report.summary import WORDING

    saved = checking.read_result(result)
    verdict = checking.check(saved)
    if verdict.objective is not None:
        value = WORDING[saved.instance.problem.kind].value(saved.instance, verdict.objective)
        print(f"{make_printable(result)}: the plan is valid, and its value is {value}")
        return
    print(f"{make_printable(result)}: the check failed")
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        print(f"  {violation}")
    if (rest := len(verdict.violations) - _MOST_VIOLATIONS) > 0:
        print(f"  ... and {format_count(rest, 'more violation')}")
    raise typer.Exit(NO_PLAN)
