"""The subcommand ``compare``.

It imports what it needs only when it runs, so that ``optmesh --help`` starts quickly.
"""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optmesh.base.errors import InputError, format_count, make_printable
from optmesh.cli.shared import (
    NO_PLAN,
    MethodOptions,
    Quiet,
    TimeLimit,
    WorkLimit,
    exit_with_status_of,
    options_by_method,
    prepare_output,
    split_at_commas,
)
from optmesh.cli.suite import SUITE_HELP, RecordsFolder, print_problems
from optmesh.cli.user_code import MethodFiles, register_methods

if TYPE_CHECKING:
    import pandas as pd


def compare_command(
    instances: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INSTANCE...]", help="Instance files, or names of bundled instances."
        ),
    ] = None,
    suite: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="In place of instances, run on this part of the benchmark suite, and measure "
            f"against its records: {SUITE_HELP} You can repeat this flag.",
        ),
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The methods, separated by commas.  [default: all that apply; on a suite, all "
            "but exact]",
        ),
    ] = None,
    register: MethodFiles = None,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Run each method with the seeds 0 to N-1.")
    ] = 1,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", help="Do this many runs at a time, in separate processes.")
    ] = 1,
    set_: MethodOptions = None,
    records: RecordsFolder = None,
    save_best: Annotated[
        str | None,
        typer.Option(metavar="FOLDER", help="Save each plan that beats the suite's record here."),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save a row for every run, as CSV or xlsx.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Measure methods against the best proven bound."""
    from optmesh.experiments.compare import compare, load_instances
    from optmesh.experiments.suite.measuring import WrongBoundWarning
    from optmesh.report.comparison import gap_table
    from optmesh.report.sheets import write_table

    suite = suite or None
    if bool(instances) == (suite is not None):
        raise InputError("give either instances or --suite to compare the methods on")
    prepare_output(out, *(instances or []), *(register or []))
    register_methods(register)
    method_names = None if methods is None else split_at_commas(methods)
    if suite is None:
        loaded = load_instances(instances or [])
        kinds: list[str] = list(dict.fromkeys(instance.problem.kind for instance in loaded))
        options = options_by_method(set_, kinds, method_names)
    else:
        loaded = None
        options = _options_on_suite(set_, suite, method_names)
    # The command prints a wrong bound as an error of its own, after the table.
    with warnings.catch_warnings(action="ignore", category=WrongBoundWarning):
        table = compare(
            loaded,
            method_names,
            suite=suite,
            records=records,
            save_best=save_best,
            seeds=seeds,
            time_limit=time_limit,
            work_limit=work_limit,
            jobs=jobs,
            options=options,
            progress=not quiet,
        )
    try:
        if out is not None:
            write_table(table, out)
    finally:  # The gaps are printed even if the file cannot be written.
        if suite is None:
            print(gap_table(table))
        else:
            _print_suite_tables(table, save_best)

    has_wrong_bound = suite is not None and table["contradiction"].notna().any()
    if has_wrong_bound and not table.attrs["interrupted"]:
        raise typer.Exit(NO_PLAN)
    exit_with_status_of(table)


def _options_on_suite(
    texts: list[str] | None, suite: list[str], method_names: list[str] | None
) -> dict[str, dict[str, Any]]:
    """Sort the arguments of ``--set`` by method. It is enough that one kind knows an option."""
    from optmesh.experiments.suite.methods import choose_methods
    from optmesh.instances.catalogue import select_suite

    methods_by_kind = choose_methods(select_suite(suite), method_names)
    options: dict[str, dict[str, Any]] = {}
    for text in texts or []:
        errors = []
        for kind, names in methods_by_kind.items():
            try:
                found = options_by_method([text], [kind], names)
            except InputError as error:
                errors.append(error)
                continue
            for method, values in found.items():
                options.setdefault(method, {}).update(values)
        if len(errors) == len(methods_by_kind):
            raise errors[0]
    return options


def _print_suite_tables(table: "pd.DataFrame", save_best: str | None) -> None:
    """Print the gaps, their summary, and what the runs have found out about the records."""
    from optmesh.experiments.suite.measuring import list_contradictions
    from optmesh.report.suite_tables import method_summary_table, suite_gap_table

    print(suite_gap_table(table))
    if table["instance"].nunique() > 1:
        print(f"\n{method_summary_table(table)}")
    improved = table.loc[table["new_best"], "instance"].nunique()
    if improved > 0:
        news = f"\nThe best known plan was beaten on {format_count(improved, 'instance')}."
        if save_best is None:
            print(f"{news} To keep such plans, add --save-best FOLDER.")
        else:
            print(f"{news} The best plans are in {make_printable(save_best)}.")
    print_problems(list_contradictions(table))
