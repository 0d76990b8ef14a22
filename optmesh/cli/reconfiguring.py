"""The commands pareto and replan."""

from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from optmesh.base.errors import InputError
from optmesh.cli.shared import (
    INTERRUPTED,
    NO_PLAN,
    InstanceArgument,
    MethodOptions,
    Quiet,
    Seed,
    TimeLimit,
    WorkLimit,
    items,
    options_by_method,
    prepare_output,
)

if TYPE_CHECKING:
    import pandas as pd

_Out = Annotated[str | None, typer.Option(metavar="FILE", help="Save the table as CSV or xlsx.")]
_Results = Annotated[
    str | None, typer.Option(metavar="FOLDER", help="Save each row's result there as JSON.")
]


def pareto(
    instance: InstanceArgument,
    terms: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Two or more of max_utilization, contention, channel_switching and rerouting.",
        ),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="exact or sa-jrca.")] = "exact",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the whole front.")] = 60,
    seed: Seed = 0,
    out: _Out = None,
    results: _Results = None,
    quiet: Quiet = False,
) -> None:
    """Show the trade-offs of a reconfiguration."""
    from optmesh.report.kinds.reconfiguration import front_table
    from optmesh.solving.reconfiguration import pareto as fronts

    _prepare(out, results, instance)
    named = None if terms is None else items(terms)
    front = fronts.pareto(
        instance, named, method, time_limit=time_limit, seed=seed, progress=not quiet
    )
    _finish(front, front_table(front), [f"point-{at + 1}" for at in front.index], out, results)


def replan(
    instance: InstanceArgument,
    traffic: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A table of interval, router and mbps.  [default: generate one]"
        ),
    ] = None,
    intervals: Annotated[
        int | None, typer.Option(metavar="N", help="Intervals to generate.  [default: 8]")
    ] = None,
    variation: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="How far a generated rate moves.  [default: 0.4]"),
    ] = None,
    methods: Annotated[str, typer.Option(metavar="A,B", help="The methods.")] = "auto",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    set_: MethodOptions = None,
    out: _Out = None,
    results: _Results = None,
    quiet: Quiet = False,
) -> None:
    """Reconfigure a network again and again as its traffic moves."""
    from optmesh.instances.traffic import vary_traffic
    from optmesh.report.kinds.reconfiguration import interval_table
    from optmesh.solving.reconfiguration import replan as replanning

    _prepare(out, results, instance, traffic or "")
    if traffic is not None and (intervals, variation) != (None, None):
        raise InputError(
            "--intervals and --variation generate traffic; leave them or --traffic out"
        )
    count, share = 8 if intervals is None else intervals, 0.4 if variation is None else variation
    table = replanning.replan(
        instance,
        vary_traffic(instance, count, variation=share, seed=seed) if traffic is None else traffic,
        items(methods),
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        options=options_by_method(set_, ["reconfiguration"], items(methods)),
        progress=not quiet,
    )
    counted = table.groupby("method").cumcount() + 1
    names = [f"{method}-{at}" for method, at in zip(table["method"], counted, strict=True)]
    _finish(table, interval_table(table), names, out, results)


def _prepare(out: str | None, results: str | None, *inputs: str) -> None:
    from optmesh.base.files import make_folder

    prepare_output(out, *inputs)
    if results is not None:
        make_folder(results)


def _finish(
    table: "pd.DataFrame", text: object, names: list[str], out: str | None, results: str | None
) -> NoReturn:
    from pathlib import Path

    from optmesh.report.sheets import write_table

    print(text)
    if out is not None:
        write_table(table, out)
    if results is not None:
        for name, result in zip(names, table["result"], strict=True):
            result.save(Path(results, f"{name}.json"))
    if table.attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if table["objective"].notna().any() else NO_PLAN)
