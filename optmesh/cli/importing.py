"""The command import."""

from typing import Annotated, Any

import typer

from optmesh.cli.shared import items, prepare_output
from optmesh.errors import InputError, counted, located, printable

_DEMAND = "[LOWER,]UPPER"


def import_(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A Freifunk meshviewer.json.")],
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Where to save the instance.  [default: only report]"),
    ] = None,
    list_: Annotated[bool, typer.Option("--list", help="List all islands, and stop.")] = False,
    island: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The island's number.  [default: the largest with a gateway and another router]",
        ),
    ] = None,
    radios: Annotated[int, typer.Option(metavar="N", help="Radios on each router.")] = 2,
    channels: Annotated[
        str, typer.Option(metavar="A,B", help="Channels that do not overlap.")
    ] = "36,40,44,48",
    rate: Annotated[float, typer.Option(metavar="MBPS", help="Rate of a perfect link.")] = 24,
    uplink: Annotated[str, typer.Option(metavar=_DEMAND, help="Each router's Mb/s up.")] = "0,2",
    downlink: Annotated[str, typer.Option(metavar=_DEMAND, help="And its Mb/s down.")] = "0,10",
    gateways: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Ids or names, in place of the map's gateways."),
    ] = None,
    place_gateways: Annotated[
        int | None, typer.Option(metavar="N", help="Let the plan choose this many gateways.")
    ] = None,
    gateway_mbps: Annotated[
        str, typer.Option(metavar="MBPS|UP,DOWN", help="What a gateway passes.")
    ] = "100",
    hops: Annotated[int, typer.Option(metavar="N", help="How far interference reaches.")] = 1,
    objective: Annotated[str, typer.Option(metavar="NAME", help="fair or throughput.")] = "fair",
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The instance's name.")] = None,
) -> None:
    """Make an instance from a community's map."""
    from optmesh.readers.document import read_document
    from optmesh.readers.instance_file import name_from
    from optmesh.readers.meshviewer import read_meshviewer
    from optmesh.readers.survey import Equipment, choose_island, island_instance
    from optmesh.report import imported
    from optmesh.report.summary import describe

    prepare_output(out, file)
    if gateways is not None and place_gateways is not None:
        raise InputError("give --gateways or --place-gateways, not both")
    given: dict[str, Any] = {"radios": radios, "channels": items(channels), "rate": rate}
    equipment = _from_flags(Equipment, given)
    problem = _problem(objective, hops, uplink, downlink, gateway_mbps, place_gateways)
    with located(printable(file)):
        survey = read_meshviewer(read_document(file))
        if gateways is not None or place_gateways:
            with located(None, "--gateways"):
                survey.set_gateways(items(gateways or ""))
        islands = survey.islands()
        if list_:
            print(imported.island_list(islands, None))
            return
        chosen = choose_island(islands, island, placing=bool(place_gateways))
        instance = island_instance(chosen, name or name_from(file), equipment, problem)
    if out is not None:
        instance.save(out)
    print(
        imported.island_list(islands, chosen),
        imported.left_out(survey, islands, chosen),
        sep="\n\n",
    )
    print(f"\n{imported.assumed(instance, equipment.rate)}\n")
    elsewhere = sum(site.gateway for site in survey.sites.values()) - chosen.gateways
    if gateways is not None and elsewhere:
        print(f"Note: island {chosen.number} lacks {counted(elsewhere, 'gateway')} that you named.")
    if out is None:
        print(f"Nothing written; add --out FILE to save {describe(instance)}")
    else:
        print(f"Wrote {printable(out)}: {describe(instance)}")


def _problem(
    objective: str, hops: int, uplink: str, downlink: str, gateway_mbps: str, placed: int | None
) -> Any:
    from optmesh.problems.capacity.problem import CapacityProblem

    def demand(text: str) -> list[str]:
        return ["0", *items(text)] if len(items(text)) == 1 else items(text)

    up, split, down = gateway_mbps.partition(",")
    values = {
        "objective": objective,
        "interference": {"hops": hops},
        "uplink_mbps": demand(uplink),
        "downlink_mbps": demand(downlink),
        "gateway_mbps": {"up": up, "down": down} if split else up,
        "place_gateways": placed,
    }
    return _from_flags(CapacityProblem, values)


def _from_flags(record: Any, values: dict[str, Any]) -> Any:
    """Make a record, and blame any bad value on the flag that gave it."""
    flags = {"interference": "hops", "uplink_mbps": "uplink", "downlink_mbps": "downlink"}
    try:
        return record(**values)
    except InputError as error:
        key = str(error.place[0])
        raise InputError(error.cause, (f"--{flags.get(key, key).replace('_', '-')}",)) from None
