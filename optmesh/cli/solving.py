"""The commands solve, evaluate and check.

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
    Quiet,
    Seed,
    TimeLimit,
    WorkLimit,
    parse_assignments,
    prepare_output,
)
from optmesh.cli.user_code import MethodFiles, register_methods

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
    register: MethodFiles = None,
    out: ResultFile = None,
    quiet: Quiet = False,
) -> None:
    """Plan a network, and say how good the plan is."""
    from optmesh.readers.instance_file import InstanceLike, open_instance
    from optmesh.solving.solve import RunSettings, solve_with

    input_files = [instance] if current is None else [instance, current]
    prepare_output(out, *input_files, *(register or []))
    register_methods(register)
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
