"""The command ``optmesh plan``."""

from dataclasses import replace
from typing import Annotated

import typer

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.cli.importing import ImportFlags, with_import_flags
from optmesh.cli.shared import (
    INTERRUPTED,
    NO_PLAN,
    Quiet,
    Seed,
    flag_for,
    parse_assignments,
    split_at_commas,
)

# These flags of the import also change an instance. All others describe how to read a map.
_FLAGS_FOR_INSTANCES = (
    "--country",
    "--no-dfs",
    "--uplink",
    "--downlink",
    "--gateway-mbps",
    "--hops",
    "--objective",
    "--set",
    "--name",
)
# The flags that are not named like their keyword of ``optmesh.plan``.
_FLAG_OF_KEYWORD = {"problem": "--set", "prices": "--price", "cable_range_m": "--cable-range"}


@with_import_flags(without=("radios", "radio", "place_gateways"))
def plan_command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="The files that describe the network, as for optmesh import. A deployment "
            "instance, or the name of a bundled one, may take their place.",
        ),
    ],
    flags: ImportFlags,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            help="Write the report, the plan, the tables and the routers' scripts into this "
            "folder.  [default: only print]",
        ),
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Propose things to buy, and spend at most this much on them. With 0, only free "
            "things are chosen.  [default: propose nothing]",
        ),
    ] = None,
    propose: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KINDS",
            help="With --budget: propose only these of spare-radio, radio, cable and uplink, "
            "separated by commas, or all or none. It may be repeated.  [default: all]",
        ),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=AMOUNT",
            help="With --budget: set the price of one of those kinds. It may be repeated.",
        ),
    ] = None,
    cable_range: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="With --budget: propose cables up to this distance.  [default: 50]",
        ),
    ] = None,
    candidates: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="With --budget: a table of your own things to buy."),
    ] = None,
    max_changes: Annotated[
        int | None,
        typer.Option(metavar="N", help="Retune at most this many radios.  [default: no limit]"),
    ] = None,
    drop_backup_paths: Annotated[
        bool,
        typer.Option(
            "--drop-backup-paths",
            help="Let the plan give up links that keep routers connected when another fails.",
        ),
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The time for the whole command.  [default: 60; with things to buy, or above "
            "1,000 routers, 120]",
        ),
    ] = None,
    work_limit: Annotated[
        float | None,
        typer.Option(
            metavar="UNITS",
            help="Limit the work of the solve instead of the time, so that the same seed gives the "
            "same answer. One unit takes about a second.",
        ),
    ] = None,
    seed: Seed = 0,
    quiet: Quiet = False,
) -> None:
    """Plan the channels and purchases of a real mesh, from its map to the roll-out."""
    stopwatch = Clock()
    from optmesh.solving.solve import RunSettings
    from optmesh.workflows import plan_input, planning
    from optmesh.workflows.plan_output import OutputFolder
    from optmesh.workflows.plan_request import Request

    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit)
    if drop_backup_paths:
        keys = [*(flags.problem_settings or ()), "keep_backup_paths=false"]
        flags = replace(flags, problem_settings=keys)
    problem = flags.problem_keys(plan_input.KIND)
    request = Request(
        budget=None if budget is None else _parse_amount(budget, "--budget"),
        max_changes=max_changes,
        propose=None if propose is None else split_at_commas(",".join(propose)),
        prices=_parse_prices(price),
        cable_range_m=cable_range,
        candidates=candidates,
        spell=_flag_for_keyword,
    )
    request.check(problem)
    imported = plan_input.read_source(
        files,
        import_map=lambda _paths: flags.run(files, plan_input.KIND),
        map_options=[flag for flag in flags.given() if flag not in _FLAGS_FOR_INSTANCES],
        country=flags.country,
        problem=problem,
        name=flags.name,
    )
    imported = request.apply(imported)
    inputs = [*flags.input_paths(files), *request.input_paths]
    folder = None if out is None else OutputFolder(out, inputs, imported.instance)
    planned = planning.plan_imported(imported, folder, settings, stopwatch, not quiet, print)
    if folder is None:
        print("\nNothing was written. Add --out DIR to save the plan, its report and the scripts.")
    else:
        *first, last = folder.written
        print(f"\nWrote into {make_printable(str(out))}: {', '.join(first)} and {last}")
    if planned.result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if planned.result.plan is None:
        raise typer.Exit(NO_PLAN)


def _flag_for_keyword(keyword: str) -> str:
    return _FLAG_OF_KEYWORD.get(keyword) or flag_for(keyword)


def _parse_prices(texts: list[str] | None) -> dict[str, float] | None:
    """Parse each KIND=AMOUNT. The names of the kinds have hyphens, unlike other keys."""
    amounts = parse_assignments(texts, "--price")
    if len(amounts) < len(texts or ()):
        raise InputError("gives two prices for one kind", ("--price",))
    prices = {
        kind.replace("_", "-"): _parse_amount(text, "--price") for kind, text in amounts.items()
    }
    return prices or None


def _parse_amount(text: str, flag: str) -> float:
    from optmesh.readers.candidates.prices import refuse_ambiguous_point

    with error_context(None, flag):
        try:
            amount = float(text)
        except ValueError:
            cause = f"the amount must be a number, without a currency, not {quote_value(text)}"
            raise InputError(cause) from None
        refuse_ambiguous_point(text)
    return amount
