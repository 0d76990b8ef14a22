"""The subcommand ``study``."""

from typing import TYPE_CHECKING, Annotated

import typer

from optmesh.base.errors import InputError, format_count, make_printable
from optmesh.cli.shared import NO_PLAN, Quiet, exit_with_status_of
from optmesh.cli.user_code import MethodFiles, register_methods

if TYPE_CHECKING:
    import pandas as pd


def study_command(
    design: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="A YAML or JSON file, or the name of a bundled study."
        ),
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER",
            help="The folder for the runs, tables and charts. Name the same folder again to resume "
            "the study.",
        ),
    ] = None,
    jobs: Annotated[
        int,
        typer.Option(metavar="N", help="The number of runs at a time, each in its own process."),
    ] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler."),
    ] = None,
    quick: Annotated[
        bool,
        typer.Option("--quick", help="Run a small version, with fewer seeds and shorter limits."),
    ] = False,
    retry: Annotated[
        bool,
        typer.Option(
            "--retry", help="Repeat the saved runs that crashed, timed out or made an invalid plan."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the study and count its runs.")
    ] = False,
    register: MethodFiles = None,
    quiet: Quiet = False,
) -> None:
    """Run or resume a sweep over instances, methods and seeds."""
    from optmesh.report.study import format_summaries
    from optmesh.workflows.study import study

    register_methods(register)
    if dry_run:
        _print_size(design, quick=quick, progress=not quiet)
        return
    if out is None:
        raise InputError("is required; name a folder in which to save the runs", ("--out",))
    table = study(
        design, out, jobs=jobs, scheduler=scheduler, quick=quick, retry=retry, progress=not quiet
    )

    if not table.empty:
        print(format_summaries(table), end="\n\n")
    for note in table.attrs["notes"]:
        print(f"Note: {note}")
    lost_runs = int((table["status"] == "lost").sum())
    print(_describe_saved_runs(table, lost_runs, out))
    interrupted = table.attrs["interrupted"]
    if interrupted or lost_runs > 0:
        print("Run the same command again to resume the study.")
    if lost_runs > 0 and not interrupted:
        raise typer.Exit(NO_PLAN)
    exit_with_status_of(table)


def _print_size(design: str, *, quick: bool, progress: bool) -> None:
    """Check a study, and print how many runs and how many different instances it has."""
    from optmesh.workflows.study import plan_study

    _, runs = plan_study(design, quick=quick, progress=progress)
    instances = len({run.instance_digest for run in runs})
    print(
        f"The study has {format_count(len(runs), 'run')} on {format_count(instances, 'instance')}."
    )


def _describe_saved_runs(table: "pd.DataFrame", lost_runs: int, out: str) -> str:
    """Say how many of the study's runs are in its folder. A lost run has a row but no file."""
    planned = format_count(table.attrs["planned"], "run")
    sentence = f"{len(table) - lost_runs:,} of {planned} are saved in {make_printable(out)}"
    if table.attrs["reused"] > 0:
        sentence += f", including {table.attrs['reused']:,} that had finished earlier"
    return f"{sentence}."
