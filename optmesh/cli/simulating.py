"""The subcommand ``simulate``."""

from typing import Annotated

import typer

from optmesh.cli.shared import Quiet, Seed, prepare_output


def simulate_command(
    results: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT...",
            help="A result file from solve --out. Several files, or a folder from replan "
            "--results, are simulated one after the other.",
        ),
    ],
    seconds: Annotated[
        float, typer.Option(metavar="S", help="The simulated time for which each plan is measured.")
    ] = 10,
    seed: Seed = 0,
    load: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiply the planned traffic by this factor.")
    ] = 1,
    rts: Annotated[bool, typer.Option("--rts", help="Send RTS and CTS before each frame.")] = False,
    switch_ms: Annotated[
        float,
        typer.Option(
            metavar="MS", help="The time for which a radio is silent when it changes its channel."
        ),
    ] = 100,
    standard: Annotated[
        str, typer.Option(metavar="NAME", help="The standard of the radios: 802.11a or 802.11b.")
    ] = "802.11a",
    packet_bytes: Annotated[
        int, typer.Option(metavar="N", help="The UDP payload of each packet, in bytes.")
    ] = 1472,
    queue_packets: Annotated[
        int, typer.Option(metavar="N", help="The number of frames that each radio can queue.")
    ] = 100,
    reroute_queued: Annotated[
        bool,
        typer.Option(
            "--reroute-queued", help="At a change of plan, move queued packets to the new routes."
        ),
    ] = False,
    time_limit: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="The limit on the real time of the whole simulation."),
    ] = 1800,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save one row per flow, as CSV or xlsx.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Simulate a plan packet by packet in ns-3."""
    from optmesh.report.sheets import write_table
    from optmesh.report.simulated import format_simulation
    from optmesh.simulation.simulate import simulate

    prepare_output(out, *results)
    # A single argument may be a folder, which simulate recognises only outside a list.
    subject = results[0] if len(results) == 1 else results
    table = simulate(
        subject,
        seconds=seconds,
        seed=seed,
        load=load,
        rts=rts,
        switch_ms=switch_ms,
        standard=standard,
        packet_bytes=packet_bytes,
        queue_packets=queue_packets,
        reroute_queued=reroute_queued,
        time_limit=time_limit,
        progress=not quiet,
    )
    try:
        if out is not None:
            write_table(table, out)
    finally:  # The user gets the figures even if they cannot be saved.
        print(format_simulation(table))
