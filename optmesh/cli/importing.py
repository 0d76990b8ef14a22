"""The command ``optmesh import``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from optmesh.base.defaults import DEFAULT_KIND
from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.cli.shared import flag_for, parse_yaml_assignments, prepare_output, split_at_commas

_DEMAND_METAVAR = "[LOWER,]UPPER"
_SINGULAR_FLAGS = {"words": "--word", "columns": "--column"}


def import_command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="The tables, workbooks, maps, graphs or dumps of routing daemons that describe "
            "one network. A folder or a zip archive stands for the files in it.",
        ),
    ],
    links: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Add the links of this file, folder or zip archive."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Save the instance here.  [default: only report]"),
    ] = None,
    kind: Annotated[
        str,
        typer.Option(metavar="NAME", help="The kind of problem; optmesh list shows the kinds."),
    ] = DEFAULT_KIND,
    list_islands: Annotated[
        bool, typer.Option("--list", help="List all islands (connected components), and stop.")
    ] = False,
    island: Annotated[
        str | None,
        typer.Option(
            metavar="N|all",
            help="Plan the island with this number, or all islands.  "
            "[default: all that have a gateway; of a community's map, the largest]",
        ),
    ] = None,
    range_m: Annotated[
        float | None,
        typer.Option(
            "--range", metavar="METRES", help="Link every two routers within this distance."
        ),
    ] = None,
    gateways: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Make the routers with these ids or names the gateways, in place of the file's.",
        ),
    ] = None,
    place_gateways: Annotated[
        int | None, typer.Option(metavar="N", help="Let the plan choose this many gateways.")
    ] = None,
    radios: Annotated[
        int, typer.Option(metavar="N", help="The number of radios of a router that states none.")
    ] = 2,
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The available channels, which must not overlap.  [default: 36,40,44,48]",
        ),
    ] = None,
    rate: Annotated[
        float, typer.Option(metavar="MBPS", help="The usable rate of a perfect radio link.")
    ] = 24,
    uplink: Annotated[
        str | None,
        typer.Option(
            metavar=_DEMAND_METAVAR, help="Each router's uplink demand in Mb/s.  [default: 0,2]"
        ),
    ] = None,
    downlink: Annotated[
        str | None,
        typer.Option(
            metavar=_DEMAND_METAVAR, help="Each router's downlink demand in Mb/s.  [default: 0,10]"
        ),
    ] = None,
    gateway_mbps: Annotated[
        str | None,
        typer.Option(
            metavar="MBPS|UP,DOWN",
            help="The most that a gateway passes, in total or in each direction.  [default: 100]",
        ),
    ] = None,
    hops: Annotated[
        int | None,
        typer.Option(metavar="N", help="Links interfere within this many hops.  [default: 1]"),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The objective: fair or throughput.  [default: fair]"),
    ] = None,
    problem_settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Set any key of the problem. It may be repeated."
        ),
    ] = None,
    radio: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Set a key of the radio model, for the kinds that use SINR. It may be repeated.",
        ),
    ] = None,
    longest_km: Annotated[
        float, typer.Option(metavar="KM", help="Treat a radio link longer than this as a defect.")
    ] = 100,
    word: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORD=MEANING",
            help="Read a status, type or folder as online, offline, radio, cable, tunnel, "
            "other-band or gateway, or ignore it. It may be repeated.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=COLUMN",
            help="Read a header or attribute as a known column, such as weight=etx, or ignore "
            "it. It may be repeated.",
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The text encoding, such as cp1250.  [default: detect]"),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The name of the instance.")
    ] = None,
) -> None:
    """Make an instance from a spreadsheet, a map or a graph."""
    from optmesh.readers.cleaned_map import read_cleaned_map
    from optmesh.readers.import_file import name_files, run_import
    from optmesh.readers.import_options import ImportOptions
    from optmesh.readers.import_summary import format_islands
    from optmesh.report.summary import describe_instance

    input_paths = files if links is None else [*files, links]
    prepare_output(out, *input_paths)
    _refuse_output_among_inputs(out, input_paths)
    arguments: dict[str, Any] = {
        "kind": kind,
        "island": island,
        "gateways": None if gateways is None else split_at_commas(gateways),
        "place_gateways": place_gateways,
        "range_m": range_m,
        "radios": radios,
        "channels": None if channels is None else split_at_commas(channels),
        "rate_mbps": rate,
        "longest_km": longest_km,
        "radio": parse_yaml_assignments(radio, "--radio"),
        "words": _parse_meanings(word, "--word"),
        "columns": _parse_meanings(column, "--column"),
    }
    keys_from_set = parse_yaml_assignments(problem_settings, "--set")
    keys_from_flags = _problem_keys_from_flags(
        objective=objective, hops=hops, uplink=uplink, downlink=downlink, gateway_mbps=gateway_mbps
    )
    with _report_errors_under_flags():
        _check_problem_flags(kind, keys_from_flags)
        options = ImportOptions(problem=keys_from_flags | keys_from_set, **arguments)

    if list_islands:
        with error_context(name_files(files)):
            cleaned = read_cleaned_map(files, links, encoding, options)
            print(format_islands(cleaned.find_islands(), links=cleaned.links))
        return

    imported = run_import(files, options, links_path=links, encoding=encoding, name=name)
    description = describe_instance(imported.instance)
    if out is None:
        last_line = f"Nothing was written. Add --out FILE to save this instance: {description}"
    else:
        imported.instance.save(out)
        last_line = f"Wrote {make_printable(out)}: {description}"
    print(f"{imported.summary}\n\n{last_line}")


def _refuse_output_among_inputs(out: str | None, input_paths: list[str]) -> None:
    """Refuse to replace a file in a folder that is imported, unless it is an earlier instance."""
    from pathlib import Path

    from optmesh.readers.instance_file import load

    if out is None or not Path(out).is_file():
        return
    if Path(out).resolve().parent in {Path(path).resolve() for path in input_paths}:
        try:
            load(out)
        except InputError:
            cause = "lies in a folder that is imported, and is no instance; choose another --out"
            raise InputError(cause, source=make_printable(out)) from None


def _problem_keys_from_flags(
    *,
    objective: str | None,
    hops: int | None,
    uplink: str | None,
    downlink: str | None,
    gateway_mbps: str | None,
) -> dict[str, Any]:
    """Translate the flags that were given into keys of the problem. Numbers stay as text."""
    keys: dict[str, Any] = {}
    if objective is not None:
        keys["objective"] = objective
    if hops is not None:
        keys["interference"] = {"hops": hops}
    if uplink is not None:
        keys["uplink_mbps"] = _parse_demand(uplink)
    if downlink is not None:
        keys["downlink_mbps"] = _parse_demand(downlink)
    if gateway_mbps is not None:
        up, comma, down = gateway_mbps.partition(",")
        keys["gateway_mbps"] = {"up": up, "down": down} if comma else gateway_mbps
    return keys


def _parse_meanings(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Split each "TERM=MEANING" at its last equals sign, since a file's term may hold one."""
    meanings = {}
    for text in texts or []:
        term, _, meaning = text.rpartition("=")
        if not term.strip():
            raise InputError(f"must be name=meaning, not {quote_value(text)}", (flag,))
        meanings[term.strip()] = meaning.strip()
    return meanings


def _parse_demand(text: str) -> list[str]:
    """Split "LOWER,UPPER". A single value is the upper demand, and the lower one is then 0."""
    values = split_at_commas(text)
    if len(values) == 1:
        return ["0", values[0]]
    return values


def _check_problem_flags(kind: str, keys: dict[str, Any]) -> None:
    """Refuse a flag that does not apply to the kind, or whose value is invalid.

    The instance would refuse it too, but only after the file is read and without naming the flag.
    """
    from optmesh.readers.import_kind import import_kind

    with error_context(None, "kind"):
        flags_record = import_kind(kind).problem_flags
    for key in keys:
        if key not in flags_record.model_fields:
            raise InputError(f"is not part of the {kind} problem", (key,))
    flags_record(**keys)


@contextmanager
def _report_errors_under_flags() -> Iterator[None]:
    """Replace the key in the place of an InputError by the flag that sets that key.

    ``main`` does this for a plain parameter. Here the place may also lie inside a flag's value,
    such as the upper of the two demands in ``--uplink``.
    """
    try:
        yield
    except InputError as error:
        key = str(error.place[0])
        raise InputError(error.cause, (_SINGULAR_FLAGS.get(key) or flag_for(key),)) from None
