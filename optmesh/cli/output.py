"""The commands report and export.

Each command imports what it needs only when it runs, so that ``optmesh --help`` starts quickly.
"""

from pathlib import Path
from typing import Annotated

import typer

from optmesh.base.errors import InputError, make_printable
from optmesh.base.progress import show_progress
from optmesh.cli.shared import Quiet, prepare_output

# The suffix of --out tells whether export writes an instance's model or a result's plan.
_MODEL_SUFFIXES = (".lp", ".mps", ".nl")
_PLAN_SUFFIXES = (".csv", ".xlsx", ".md", ".tex", ".geojson", ".json", ".netjson")

_MPS_CAUTION = (
    "The file says in an OBJSENSE section whether to maximise or minimise. CBC ignores that "
    "section and GLPK refuses it, so export an .lp file for those solvers."
)


def report_command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="RESULT", help="A file that solve, compare, pareto or replan wrote with --out."
        ),
    ],
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The HTML file to write.  [default: RESULT as .html]"),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a report as one HTML page that works offline."""
    from optmesh.workflows.report import write_report

    if not out:
        out = str(Path(file).parent / f"{Path(file).stem}.html")
    prepare_output(out, file)
    with show_progress(lambda: "preparing the report", enabled=not quiet):
        write_report(file, out)
    print(f"Wrote {make_printable(out)}")


def export_command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="RESULT|INSTANCE",
            help="A result, to export its plan, or an instance, to export its model.",
        ),
    ],
    out: Annotated[
        str,
        typer.Option(
            metavar="FILE",
            help="The file to write. For a plan, it ends in .xlsx, .csv, .md, .tex, .geojson, or "
            ".json for NetJSON. For a model, it ends in .lp, .mps or .nl. A folder, such as out/, "
            "gets the changes.csv and the router scripts of a deployment plan.",
        ),
    ],
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Write only this table of the plan, such as links.  [default for CSV: nodes]",
        ),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model to write, if the problem has several."),
    ] = None,
    decisions: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="The channels and gateways for the forms fitness and fitness-per-router, in any "
            "file that evaluate takes.",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a plan for a spreadsheet or a map, or a model for another solver."""
    from optmesh.base.files import names_a_folder

    is_rollout = names_a_folder(out)
    suffix = "" if is_rollout else Path(out).suffix.lower()
    if not is_rollout:
        input_files = [source] if decisions is None else [source, decisions]
        prepare_output(out, *input_files)
        if suffix not in _MODEL_SUFFIXES + _PLAN_SUFFIXES:
            cause = (
                f"must end in .lp, .mps or .nl for a model, or in {', '.join(_PLAN_SUFFIXES)} for "
                "a plan, or in a slash for the folder of a roll-out"
            )
            raise InputError(cause, source=out)
    is_model = suffix in _MODEL_SUFFIXES
    if is_model and table:
        raise InputError("--table applies only to a plan, but --out names the file of a model")
    for flag, value in ("--form", form), ("--decisions", decisions):
        if not is_model and value:
            raise InputError(f"{flag} applies only to a model, but --out names the file of a plan")

    remarks = [_MPS_CAUTION] if suffix == ".mps" else []
    with show_progress(lambda: f"writing {out}", enabled=not quiet):
        if is_rollout:
            from optmesh.workflows.export import export_rollout

            rollout = export_rollout(source, out, table)
            remarks = [*rollout.summary, *rollout.warnings]
        elif is_model:
            from optmesh.solving.models import export_model

            export_model(source, out, form, decisions)
        else:
            from optmesh.workflows.export import export

            export(source, out, table=table)

    # The suffix .json does not say which format the file has.
    format_note = ", as NetJSON" if suffix == ".json" else ""
    print(f"Wrote {make_printable(out)}{format_note}")
    for remark in remarks:
        print(remark)
