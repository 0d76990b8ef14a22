"""The command study."""

from typing import Annotated

import typer

from optmesh.base.errors import InputError, format_count, make_printable
from optmesh.cli.shared import INTERRUPTED, NO_PLAN, Quiet


def study(
    design: Annotated[
        str, typer.Argument(metavar="STUDY", help="A YAML or JSON file, or a bundled name.")
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER", help="For the runs, tables and charts. Use it again to go on."
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Runs at a time, in processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run the study's quick size.")] = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Repeat runs that crashed or overran.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study and count its runs.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run a sweep of instances, methods and seeds, or go on with one."""
    from optmesh.report.study import summaries
    from optmesh.workflows import study as studying

    if dry_run:
        _, runs = studying.prepared(design, quick, not quiet)
        instances = format_count(len({run.subject.digest for run in runs}), "instance")
        print(f"{format_count(len(runs), 'run')} on {instances}")
        return
    if out is None:
        raise InputError("is required: name a folder for the runs", ("--out",))
    table = studying.study(
        design, out, jobs=jobs, scheduler=scheduler, quick=quick, retry=retry, progress=not quiet
    )
    lost, attrs = int((table["status"] == "lost").sum()), table.attrs
    if len(table):
        print(summaries(table), end="\n\n")
    done = f"{len(table) - lost:,} of {format_count(attrs['planned'], 'run')} are in {make_printable(out)}"
    print(done + f", {attrs['reused']:,} of them from before" * bool(attrs["reused"]) + ".")
    if attrs["interrupted"] or lost:
        print("Run the same command again to go on.")
    if attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if table["objective"].notna().any() and not lost else NO_PLAN)
