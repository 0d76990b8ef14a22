"""The entry point, and the one place where errors become messages and exit statuses."""

import io
import sys
from typing import Annotated

import typer

from optmesh import __version__
from optmesh.base.errors import InputError, RejectedPlanError, SimulationError
from optmesh.cli import importing, instances, output, reconfiguring, simulating, solving, studying
from optmesh.cli.shared import BAD_INPUT, NO_PLAN

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Plain help starts faster.
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 a plan, 1 no plan or a failed check, 2 bad input, 130 interrupted.",
)
app.command("solve")(solving.solve)
app.command("compare")(solving.compare)
app.command("study")(studying.study)
app.command("check")(solving.check)
app.command("pareto")(reconfiguring.pareto)
app.command("replan")(reconfiguring.replan)
app.command("simulate")(simulating.simulate)
app.command("import")(importing.import_)
app.command("report")(output.report)
app.command("export")(output.export)
app.command("generate")(instances.generate)
app.command("list")(instances.list_)
app.command("schema")(instances.schema)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"optmesh {__version__}")
        raise typer.Exit


@app.callback()
def _optmesh(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan wireless mesh networks. Every plan is checked, and every bound is proven."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that a terminal lacks.
    try:
        app(arguments, prog_name="optmesh")
    except (InputError, RejectedPlanError, SimulationError) as error:
        print(f"optmesh: error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_PLAN)
