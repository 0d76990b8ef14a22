"""The subcommands of ``optmesh suite``: show, export and record.

Each command imports what it needs only when it runs, so that ``optmesh --help`` starts quickly.
"""

from pathlib import Path
from typing import Annotated

import typer

from optmesh.base.errors import format_count, make_printable
from optmesh.cli.shared import INTERRUPTED, NO_PLAN, Quiet, Seed, prepare_output, split_at_commas

SUITE_HELP = (
    "all, a kind, a tier (tiny, small, paper, large or tenfold), both as in capacity-paper, or one "
    "instance."
)
SuiteArgument = Annotated[
    str, typer.Argument(metavar="SUITE", help=f"The part of the suite: {SUITE_HELP}")
]
RecordsFolder = Annotated[
    str | None,
    typer.Option(
        metavar="FOLDER", help="Use the records in this folder in place of the bundled ones."
    ),
]

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Show, export or regenerate the benchmark suite's records.",
)


@app.command("show")
def show_command(
    suite: SuiteArgument = "all",
    records: RecordsFolder = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save all columns, as CSV or xlsx.")
    ] = None,
) -> None:
    """List the instances with their best known values and bounds."""
    from optmesh.experiments.suite.tables import suite_records
    from optmesh.report.sheets import write_table
    from optmesh.report.suite_tables import records_table

    prepare_output(out)
    table = suite_records(suite, records=records)
    if out is not None:
        write_table(table, out)
    print(records_table(table))


@app.command("export")
def export_command(
    out: Annotated[str, typer.Option(metavar="FOLDER", help="The folder for the files.")],
    suite: SuiteArgument = "all",
    records: RecordsFolder = None,
    quiet: Quiet = False,
) -> None:
    """Write each instance and its best known plan as files."""
    from optmesh.base.files import make_folder
    from optmesh.base.progress import show_progress
    from optmesh.experiments.suite.tables import best_known
    from optmesh.instances.catalogue import select_suite

    names = select_suite(suite)
    make_folder(out)
    with show_progress(lambda: "checking and writing the plans", enabled=not quiet):
        for name in names:
            result = best_known(name, records=records)
            result.instance.save(Path(out, f"{name}.json"))
            result.save(Path(out, f"{name}.best.json"))
    instances = format_count(len(names), "instance")
    print(f"Wrote {instances} to {make_printable(out)}, each with its best known plan")


@app.command("record")
def record_command(
    out: Annotated[
        str,
        typer.Option(
            metavar="FOLDER",
            help="The folder for the records. A new folder starts afresh. Name the same folder "
            "again to resume, or to improve its records.",
        ),
    ],
    suite: SuiteArgument = "all",
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The time limit of the longest runs.  [default: 10 to 120, by tier]",
        ),
    ] = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", help="Do this many runs at a time. They share the cores.")
    ] = 1,
    seed: Seed = 0,
    methods: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Run only these methods, each with the full time limit."),
    ] = None,
    improve: Annotated[
        bool, typer.Option("--improve", help="Merge the bundled records into the folder's first.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Regenerate or improve the records. This can be resumed."""
    from optmesh.experiments.compare import RunCounts
    from optmesh.experiments.suite.recording import record_suite
    from optmesh.solving.solve import RunSettings

    counts = RunCounts(jobs=jobs)
    recording = record_suite(
        suite,
        out,
        RunSettings(seed=seed, time_limit=time_limit, cores=counts.cores_per_run),
        methods=None if methods is None else split_at_commas(methods),
        processes=counts.jobs,
        improve=improve,
        progress=not quiet,
    )
    folder = make_printable(out)
    print(f"Added {format_count(recording.runs, 'run')} to the records in {folder}.")
    print(f"To see them, run: optmesh suite show {suite} --records {folder}")
    print_problems(recording.problems)
    if recording.interrupted:
        print("Run the same command again to resume.")
        raise typer.Exit(INTERRUPTED)
    if recording.problems:
        raise typer.Exit(NO_PLAN)


def print_problems(problems: list[str]) -> None:
    """Print on stderr what has gone wrong in a batch of runs that has nevertheless ended."""
    for problem in problems:
        typer.echo(f"optmesh: error: {make_printable(problem)}", err=True)
