"""The subcommands ``pareto`` and ``replan``, which are for reconfiguration instances."""

from typing import TYPE_CHECKING, Annotated

import typer

from optmesh.base.defaults import DEFAULT_INTERVALS, DEFAULT_VARIATION
from optmesh.base.errors import InputError
from optmesh.cli.shared import (
    InstanceArgument,
    MethodOptions,
    Quiet,
    Seed,
    TimeLimit,
    WorkLimit,
    exit_with_status_of,
    options_by_method,
    prepare_output,
    split_at_commas,
)

if TYPE_CHECKING:
    import pandas as pd


_TableFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="Save the table as CSV or xlsx.")
]
_ResultsFolder = Annotated[
    str | None,
    typer.Option(
        "--results", metavar="FOLDER", help="Save the result of each row in this folder, as JSON."
    ),
]


def pareto_command(
    instance: InstanceArgument,
    terms: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The cost terms to trade off: two or more of max_utilization, contention, "
            "channel_switching and rerouting.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The method: exact or sa-jrca.")
    ] = "exact",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time limit for the whole front.")
    ] = 60,
    seed: Seed = 0,
    out: _TableFile = None,
    results_folder: _ResultsFolder = None,
    quiet: Quiet = False,
) -> None:
    """Find the Pareto front of a reconfiguration's cost terms."""
    from optmesh.report.reconfiguration_tables import front_table
    from optmesh.solving.reconfiguration.pareto import pareto

    _prepare_outputs(out, results_folder, inputs=[instance])
    term_names = None if terms is None else split_at_commas(terms)
    front = pareto(
        instance, term_names, method, time_limit=time_limit, seed=seed, progress=not quiet
    )
    print(front_table(front))
    result_names = [f"point-{index + 1}" for index in front.index]
    _save_outputs(front, out, results_folder, result_names)
    exit_with_status_of(front)


def replan_command(
    instance: InstanceArgument,
    traffic_file: Annotated[
        str | None,
        typer.Option(
            "--traffic",
            metavar="FILE",
            help="A table with the columns interval, router and mbps. Without it, the traffic is "
            "generated.",
        ),
    ] = None,
    intervals: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help=f"The number of intervals of generated traffic.  [default: {DEFAULT_INTERVALS}]",
        ),
    ] = None,
    variation: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The change in a generated flow's rate from one interval to the next, as a share "
            f"of the mean rate.  [default: {DEFAULT_VARIATION}]",
        ),
    ] = None,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help="The methods to run, separated by commas.")
    ] = "auto",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    method_options: MethodOptions = None,
    out: _TableFile = None,
    results_folder: _ResultsFolder = None,
    quiet: Quiet = False,
) -> None:
    """Reconfigure a network each time that its traffic changes."""
    from optmesh.instances.traffic import vary_traffic
    from optmesh.report.reconfiguration_tables import interval_table
    from optmesh.solving.reconfiguration.replan import replan

    inputs = [instance] if traffic_file is None else [instance, traffic_file]
    _prepare_outputs(out, results_folder, inputs=inputs)

    traffic: pd.DataFrame | str
    if traffic_file is None:
        traffic = vary_traffic(
            instance,
            DEFAULT_INTERVALS if intervals is None else intervals,
            variation=DEFAULT_VARIATION if variation is None else variation,
            seed=seed,
        )
    elif intervals is not None or variation is not None:
        raise InputError(
            "--intervals and --variation generate the traffic, but --traffic reads it from a file; "
            "leave them or --traffic out"
        )
    else:
        traffic = traffic_file

    method_names = split_at_commas(methods)
    table = replan(
        instance,
        traffic,
        method_names,
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        options=options_by_method(method_options, ["reconfiguration"], method_names),
        progress=not quiet,
    )
    print(interval_table(table))
    # The files are named as in "sa-jrca-3.json", which is what optmesh simulate looks for.
    numbers = table.groupby("method").cumcount() + 1
    result_names = [
        f"{method}-{number}" for method, number in zip(table["method"], numbers, strict=True)
    ]
    _save_outputs(table, out, results_folder, result_names)
    exit_with_status_of(table)


def _prepare_outputs(out: str | None, results_folder: str | None, inputs: list[str]) -> None:
    """Make sure that the table and the results can be saved, before any work is done."""
    from optmesh.base.files import make_folder

    prepare_output(out, *inputs)
    if results_folder is not None:
        make_folder(results_folder)


def _save_outputs(
    table: "pd.DataFrame", out: str | None, results_folder: str | None, result_names: list[str]
) -> None:
    """Save the table, and the result of each row under its name, if the user has asked for them."""
    from pathlib import Path

    from optmesh.report.sheets import write_table

    if out is not None:
        write_table(table, out)
    if results_folder is not None:
        for name, result in zip(result_names, table["result"], strict=True):
            result.save(Path(results_folder, f"{name}.json"))
