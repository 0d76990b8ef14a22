"""The entry point of the command, and the one place where errors become messages and statuses."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, NoReturn

import typer

from optmesh import __version__
from optmesh.base.errors import InputError, RejectedPlanError, SimulationError
from optmesh.base.garbage import collect_garbage_rarely
from optmesh.cli import (
    comparing,
    importing,
    instances,
    output,
    planning,
    reconfiguring,
    simulating,
    solving,
    studying,
    suite,
)
from optmesh.cli.shared import BAD_INPUT, NO_PLAN, flag_for

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Plain help appears sooner, because rich need not be imported.
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="The exit status is 0 on success, 1 if there is no plan or a check fails, 2 for bad "
    "input, and 130 after Ctrl-C.",
)
# The help lists the subcommands in this order.
app.command("plan")(planning.plan_command)
app.command("solve")(solving.solve_command)
app.command("evaluate")(solving.evaluate_command)
app.command("compare")(comparing.compare_command)
app.command("study")(studying.study_command)
app.command("check")(solving.check_command)
app.command("pareto")(reconfiguring.pareto_command)
app.command("replan")(reconfiguring.replan_command)
app.command("simulate")(simulating.simulate_command)
app.command("import")(importing.import_command)
app.command("report")(output.report_command)
app.command("export")(output.export_command)
app.command("generate")(instances.generate_command)
app.command("list")(instances.list_command)
app.command("schema")(instances.schema_command)
app.add_typer(suite.app, name="suite")


def _print_version_and_exit(requested: bool) -> None:
    if requested:
        print(f"optmesh {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version_and_exit,
            is_eager=True,
            help="Show the version and exit.",
        ),
    ] = False,
) -> None:
    """Plan wireless mesh networks. Every plan is checked, and every bound is proven."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command with the given arguments, or with those of the process, and exit.

    An error that optmesh expects is printed as one line, without a traceback.
    """
    if arguments is None:  # The command has the process to itself.
        collect_garbage_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have characters that the terminal's encoding lacks. They are shown as escapes.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _plain_encoding_warnings():
            app(arguments, prog_name="optmesh")
    except InputError as error:
        command_line = sys.argv[1:] if arguments is None else arguments
        _exit_with_error(_replace_parameter_by_flag(error, command_line), BAD_INPUT)
    except (RejectedPlanError, SimulationError) as error:
        _exit_with_error(error, NO_PLAN)


@contextmanager
def _plain_encoding_warnings() -> Iterator[None]:
    """Print a warning about a guessed code page as one line, once for each file."""
    show_other_warning = warnings.showwarning
    shown = set()

    def show(message: Warning | str, category: type[Warning], *details: Any) -> None:
        if category is not UnicodeWarning:
            show_other_warning(message, category, *details)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"optmesh: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=UnicodeWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _replace_parameter_by_flag(error: InputError, arguments: list[str]) -> InputError:
    """If an error is about a parameter that the user has set with a flag, name that flag."""
    if error.source is not None or len(error.place) != 1:
        return error
    flag = flag_for(str(error.place[0]))
    if any(argument.partition("=")[0] == flag for argument in arguments):
        return InputError(error.cause, (flag,))
    return error


def _exit_with_error(error: Exception, status: int) -> NoReturn:
    print(f"optmesh: error: {error}", file=sys.stderr)
    sys.exit(status)
