"""The commands report and export."""

from pathlib import Path
from typing import Annotated

import typer

from optmesh.base.errors import InputError, make_printable
from optmesh.base.progress import show_progress
from optmesh.cli.shared import Quiet, prepare_output

_MODELS = (".lp", ".mps", ".nl")
_PLANS = (".csv", ".xlsx", ".md", ".tex", ".geojson", ".json", ".netjson")


def report(
    file: Annotated[
        str,
        typer.Argument(
            metavar="RESULT", help="A file from solve, compare, pareto or replan --out."
        ),
    ],
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="The page.  [default: RESULT as .html]")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write one HTML page that works offline."""
    from optmesh.workflows.report import write_report

    out = out or str(Path(file).parent / f"{Path(file).stem}.html")
    prepare_output(out, file)
    with show_progress(lambda: "drawing", not quiet):
        write_report(file, out)
    print(f"Wrote {make_printable(out)}")


def export(
    source: Annotated[
        str, typer.Argument(metavar="RESULT|INSTANCE", help="A result; for a model, an instance.")
    ],
    out: Annotated[
        str,
        typer.Option(
            metavar="FILE",
            help="For a plan: .xlsx, .csv, .geojson, or .json for NetJSON. For a model: .lp, .mps "
            "or .nl.",
        ),
    ],
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="One table, such as links.  [CSV: nodes]")
    ] = None,
    form: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which model, where a problem has several.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a plan for a spreadsheet or a map, or the exact model for another solver."""
    prepare_output(out, source)
    ending = Path(out).suffix.lower()
    if ending not in _MODELS + _PLANS:
        cause = f"must end in .lp, .mps or .nl for a model, or in {', '.join(_PLANS)} for a plan"
        raise InputError(cause, source=out)
    if table if ending in _MODELS else form:
        raise InputError("--table is for a plan's tables, and --form for a model")
    with show_progress(lambda: f"writing {out}", not quiet):
        if ending in _MODELS:
            from optmesh.solving.models import export_model

            export_model(source, out, form)
        else:
            from optmesh.report import exporting

            exporting.export(source, out, table=table)
    print(f"Wrote {make_printable(out)}" + ", as NetJSON" * (ending == ".json"))
    if ending == ".mps":
        print(
            "Its sense is in an OBJSENSE section, which CBC ignores and GLPK refuses; they read .lp"
        )
