"""The commands solve, evaluate, compare and check.

Each command imports what it needs only when it runs, so that ``optmesh --help`` starts quickly.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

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
    exit_with_status_of,
    options_by_method,
    parse_assignments,
    prepare_output,
    split_at_commas,
)

if TYPE_CHECKING:
    from optmesh.core.result import Result

_MAX_PRINTED_VIOLATIONS = 20

ResultFile = Annotated[str | None, typer.Option(metavar="FILE", help="Save the result as JSON.")]


def solve_command(
    instance: InstanceArgument,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The method to run. optmesh list shows them all.")
    ] = "auto",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    cores: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of cores to use. auto uses two at most."),
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="OPTION=VALUE",
            help="Set an option of the method. Repeat the flag to set several.",
        ),
    ] = None,
    current: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A table of each router's current channels, to compare the plan with.",
        ),
    ] = None,
    out: ResultFile = None,
    quiet: Quiet = False,
) -> None:
    """Plan a network, and say how good the plan is."""
    from optmesh.readers.instance_file import InstanceLike, open_instance
    from optmesh.solving.solve import RunSettings, solve_with

    input_files = [instance] if current is None else [instance, current]
    prepare_output(out, *input_files)
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit, cores=cores)
    source: InstanceLike = instance
    if current is not None:
        from optmesh.readers.current import add_current_channels

        with open_instance(instance) as loaded:
            source = add_current_channels(loaded, current)
    result = solve_with(source, method, parse_assignments(set_), settings, progress=not quiet)
    _present_result(result, out)


def evaluate_command(
    instance: InstanceArgument,
    decisions: Annotated[
        str,
        typer.Argument(
            metavar="DECISIONS",
            help="A JSON or YAML file with your radios, gateways, relays, routes, links, "
            "link_sets, channels or purchases. It may also be a plan, a result, or a table of "
            "channels.",
        ),
    ],
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The time limit.  [default: 60]")
    ] = None,
    out: ResultFile = None,
    quiet: Quiet = False,
) -> None:
    """Complete your own decisions to the best plan that they allow, and check it."""
    from optmesh.readers.instance_file import open_instance
    from optmesh.solving.evaluate import evaluate_decisions, load_decisions
    from optmesh.solving.solve import RunSettings

    prepare_output(out, instance, decisions)
    settings = RunSettings(time_limit=time_limit)
    with open_instance(instance) as loaded:
        result = evaluate_decisions(loaded, load_decisions(loaded, decisions), settings, not quiet)
    _present_result(result, out)


def _present_result(result: "Result", out: str | None) -> None:
    """Save and print a result, and end the command with the status that it calls for."""
    from optmesh.report.summary import format_result
    from optmesh.solving.analysis import run_baseline

    # The plan is printed even if saving or analysing fails, so that a full disk does not cost the
    # user the plan.
    baseline = None
    try:
        if out is not None:
            result.save(out)
        baseline = run_baseline(result)
    finally:
        print(format_result(result, baseline))

    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if result.plan is None:
        raise typer.Exit(NO_PLAN)


def compare_command(
    instances: Annotated[
        list[str],
        typer.Argument(
            metavar="INSTANCE...", help="Instance files, or names of bundled instances."
        ),
    ],
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="The methods, separated by commas.  [default: all that apply]"
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Run each method with the seeds 0 to N-1.")
    ] = 1,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", help="Do this many runs at a time, in separate processes.")
    ] = 1,
    set_: MethodOptions = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save a row for every run, as CSV or xlsx.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Measure methods against the best proven bound."""
    from optmesh.experiments.compare import compare
    from optmesh.readers.instance_file import load
    from optmesh.report.comparison import gap_table
    from optmesh.report.sheets import write_table

    prepare_output(out, *instances)
    loaded = [load(source) for source in instances]
    method_names = None if methods is None else split_at_commas(methods)
    kinds: list[str] = list(dict.fromkeys(instance.problem.kind for instance in loaded))
    table = compare(
        loaded,
        method_names,
        seeds=seeds,
        time_limit=time_limit,
        work_limit=work_limit,
        jobs=jobs,
        options=options_by_method(set_, kinds, method_names),
        progress=not quiet,
    )
    try:
        if out is not None:
            write_table(table, out)
    finally:  # The gaps are printed even if the file cannot be written.
        print(gap_table(table))

    exit_with_status_of(table)


def check_command(
    result: Annotated[
        str, typer.Argument(metavar="RESULT", help="A result file, as solve --out writes it.")
    ],
) -> None:
    """Check a saved plan against every rule, without a solver."""
    from optmesh.readers import result_file
    from optmesh.report.declaration import report_kind

    saved = result_file.read_result(result)
    verdict = result_file.check(saved)
    file_name = make_printable(result)
    if verdict.objective is None:
        print(f"{file_name}: the check failed")
        _print_violations(verdict.violations)
        raise typer.Exit(NO_PLAN)
    value = report_kind(saved.instance).format_objective(saved.instance, verdict.objective)
    print(f"{file_name}: the plan is valid, and its value is {value}")


def _print_violations(violations: Sequence[str]) -> None:
    """Print the first violations, and count the others."""
    for violation in violations[:_MAX_PRINTED_VIOLATIONS]:
        print(f"  {violation}")
    omitted = len(violations) - _MAX_PRINTED_VIOLATIONS
    if omitted > 0:
        print(f"  ... and {format_count(omitted, 'more violation')}")
