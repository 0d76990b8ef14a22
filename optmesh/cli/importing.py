"""The command import."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from optmesh.base.errors import InputError, error_context, make_printable
from optmesh.cli.shared import items, prepare_output, values_of

_DEMAND = "[LOWER,]UPPER"
_FLAGS = {"interference": "hops", "uplink_mbps": "uplink", "downlink_mbps": "downlink"}
_FLAGS |= {"rate_mbps": "rate", "range_m": "range"}


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def import_(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV, TSV, xlsx, meshviewer, NetJSON, GeoJSON, KML, KMZ, GraphML or GML.",
        ),
    ],
    links: Annotated[str | None, _option("FILE", "A table of links: source and target.")] = None,
    out: Annotated[
        str | None, _option("FILE", "Where to save the instance.  [default: only report]")
    ] = None,
    kind: Annotated[
        str, _option("NAME", "capacity, utility, reconfiguration or topology.")
    ] = "capacity",
    list_: Annotated[bool, typer.Option("--list", help="List all islands, and stop.")] = False,
    island: Annotated[
        str | None,
        _option("N|all", "[default: all with a gateway; of a meshviewer map, the largest]"),
    ] = None,
    range_: Annotated[
        float | None, _option("METRES", "Link every two routers within this distance.", "--range")
    ] = None,
    gateways: Annotated[
        str | None, _option("A,B", "Ids or names, in place of the file's gateways.")
    ] = None,
    place_gateways: Annotated[
        int | None, _option("N", "Let the plan choose this many gateways.")
    ] = None,
    radios: Annotated[int, _option("N", "Radios on each router.")] = 2,
    channels: Annotated[
        str | None, _option("A,B", "Channels that do not overlap.  [default: 36,40,44,48]")
    ] = None,
    rate: Annotated[float, _option("MBPS", "Rate of a perfect link.")] = 24,
    uplink: Annotated[
        str | None, _option(_DEMAND, "Each router's Mb/s up.  [default: 0,2]")
    ] = None,
    downlink: Annotated[str | None, _option(_DEMAND, "And its Mb/s down.  [default: 0,10]")] = None,
    gateway_mbps: Annotated[
        str | None, _option("MBPS|UP,DOWN", "What a gateway passes.  [default: 100]")
    ] = None,
    hops: Annotated[int | None, _option("N", "How far interference reaches.  [default: 1]")] = None,
    objective: Annotated[
        str | None, _option("NAME", "fair or throughput.  [default: fair]")
    ] = None,
    set_: Annotated[
        list[str] | None, _option("KEY=VALUE", "Any key of the problem; repeatable.", "--set")
    ] = None,
    radio: Annotated[
        list[str] | None, _option("KEY=VALUE", "A key of the radio, for SINR; repeatable.")
    ] = None,
    longest_km: Annotated[float, _option("KM", "A longer radio link is suspect.")] = 100,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250.  [default: detect]")] = None,
    name: Annotated[str | None, _option("TEXT", "The instance's name.")] = None,
) -> None:
    """Make an instance from a spreadsheet, a map or a graph."""
    from optmesh.readers.import_file import import_with
    from optmesh.readers.import_summary import island_list
    from optmesh.readers.selection import ImportOptions, surveyed
    from optmesh.report.summary import describe

    prepare_output(out, file, links or "")
    given: dict[str, Any] = {
        "island": island,
        "gateways": None if gateways is None else items(gateways),
        "place_gateways": place_gateways,
        "range_m": range_,
        "radios": radios,
        "channels": None if channels is None else items(channels),
        "rate_mbps": rate,
        "longest_km": longest_km,
        "radio": values_of(radio, "--radio"),
    }
    keys = values_of(set_, "--set")
    with _blaming_flags():
        problem = _problem(kind, objective, hops, uplink, downlink, gateway_mbps) | keys
        wishes = ImportOptions(kind=kind, problem=problem, **given)
    if list_:
        with error_context(make_printable(file)):
            print(island_list(surveyed(file, links, encoding, wishes).islands(), None))
        return
    imported = import_with(file, links, encoding, name, wishes)
    if out is not None:
        imported.instance.save(out)
    ending = (
        "Nothing written; add --out FILE to save"
        if out is None
        else f"Wrote {make_printable(out)}:"
    )
    print(f"{imported.summary}\n\n{ending} {describe(imported.instance)}")


def _problem(
    kind: str,
    objective: str | None,
    hops: int | None,
    uplink: str | None,
    downlink: str | None,
    gateway_mbps: str | None,
) -> dict[str, Any]:
    from optmesh.problems.capacity.problem import CapacityProblem

    def demand(text: str | None) -> list[str] | None:
        return None if text is None else ["0"] * (len(items(text)) == 1) + items(text)

    up, split, down = (gateway_mbps or "").partition(",")
    values: dict[str, Any] = {
        "objective": objective,
        "interference": None if hops is None else {"hops": hops},
        "uplink_mbps": demand(uplink),
        "downlink_mbps": demand(downlink),
        "gateway_mbps": {"up": up, "down": down} if split else gateway_mbps,
    }
    values = {key: value for key, value in values.items() if value is not None}
    CapacityProblem(**values)
    for key in values:
        if kind != "capacity" and (kind, key) != ("reconfiguration", "interference"):
            raise InputError(f"is not part of the {make_printable(kind)} problem", (key,))
    return values


@contextmanager
def _blaming_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        key = str(error.place[0])
        raise InputError(error.cause, (f"--{_FLAGS.get(key, key).replace('_', '-')}",)) from None
