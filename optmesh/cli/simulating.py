"""The command simulate."""

from typing import Annotated

import typer

from optmesh.cli.shared import Quiet, Seed, prepare_output


def simulate(
    results: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT...",
            help="A file from solve --out. Several run in turn, as does a folder from replan.",
        ),
    ],
    seconds: Annotated[
        float, typer.Option(metavar="S", help="Simulated time that counts, per result.")
    ] = 10,
    seed: Seed = 0,
    load: Annotated[float, typer.Option(metavar="FACTOR", help="Times the plan's traffic.")] = 1,
    rts: Annotated[bool, typer.Option("--rts", help="Send RTS and CTS before each frame.")] = False,
    switch_ms: Annotated[
        float, typer.Option(metavar="MS", help="How long a retuned radio is silent.")
    ] = 100,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="Of real time.")] = 1800,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save a row per flow, as CSV or xlsx.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Try a plan on packets, in ns-3."""
    from optmesh.report.sheets import write_table
    from optmesh.report.simulated import simulation_summary
    from optmesh.simulation import simulate as simulating

    prepare_output(out, *results)
    table = simulating.simulate(
        results if len(results) > 1 else results[0],
        seconds=seconds,
        seed=seed,
        load=load,
        rts=rts,
        switch_ms=switch_ms,
        time_limit=time_limit,
        progress=not quiet,
    )
    try:
        if out is not None:
            write_table(table, out)
    finally:
        print(simulation_summary(table))
