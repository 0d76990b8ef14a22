"""The subcommands of ``optmesh suite``: show, export, record and add.

Each command imports what it needs only when it runs, so that ``optmesh --help`` starts quickly.
"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from optmesh.base.errors import InputError, format_count, make_printable
from optmesh.cli.shared import INTERRUPTED, NO_PLAN, Quiet, Seed, prepare_output, split_at_commas
from optmesh.cli.user_code import MethodFiles, register_methods

SUITE_HELP = (
    "all, a kind, a tier (tiny, small, paper, large or tenfold), both as in capacity-paper, or one "
    "instance. Separate several by commas."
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
Improve = Annotated[
    bool, typer.Option("--improve", help="Merge the bundled records into the folder's first.")
]

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Show, export, regenerate or add to the benchmark suite's records.",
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
    if records is not None and Path(out).resolve() == Path(records).resolve():
        raise InputError("--out must not be the folder of --records, whose files it could replace")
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
    register: MethodFiles = None,
    improve: Improve = False,
    quiet: Quiet = False,
) -> None:
    """Regenerate or improve the records. This can be resumed."""
    from optmesh.experiments.compare import RunCounts
    from optmesh.experiments.suite.recording import record_suite
    from optmesh.solving.solve import RunSettings

    if register and methods is None:
        raise InputError("--register needs --methods, which names the methods to run")
    register_methods(register)
    counts = RunCounts(jobs=jobs)
    recording = record_suite(
        suite,
        out,
        RunSettings(seed=seed, time_limit=time_limit, cores=counts.cores_per_run),
        methods=None if methods is None else split_at_commas(methods),
        method_files=register or (),
        processes=counts.jobs,
        improve=improve,
        progress=not quiet,
    )
    folder = make_printable(out)
    print(f"Added {format_count(recording.runs, 'run')} to the records in {folder}.")
    print(f"To see them, run: optmesh suite show {shlex.quote(suite)} --records {folder}")
    print_problems(recording.problems)
    if recording.interrupted:
        print("Run the same command again to resume.")
        raise typer.Exit(INTERRUPTED)
    if recording.problems:
        raise typer.Exit(NO_PLAN)


@app.command("add")
def add_command(
    files: Annotated[
        list[str], typer.Argument(metavar="RESULT...", help="Results on instances of the suite.")
    ],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="The folder of the records.")],
    source: Annotated[
        str, typer.Option(metavar="TEXT", help="Whom or what to credit, such as a paper.")
    ],
    improve: Improve = False,
) -> None:
    """Add the checked plans of result files to the records."""
    from optmesh.experiments.suite.adding import add_results

    recording = add_results(files, out, source, improve=improve)
    print(f"Added {format_count(recording.runs, 'run')} to the records in {make_printable(out)}.")
    print_problems(recording.problems)
    if recording.problems:
        raise typer.Exit(NO_PLAN)


def print_problems(problems: list[str]) -> None:
    """Print on stderr what has gone wrong in a batch of runs that has nevertheless ended."""
    for problem in problems:
        typer.echo(f"optmesh: error: {make_printable(problem)}", err=True)
