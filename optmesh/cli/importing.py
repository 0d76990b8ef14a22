"""The command ``optmesh import``, and its flags, which other commands can take too."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optmesh.base.defaults import DEFAULT_KIND
from optmesh.base.errors import InputError, error_context, make_printable, quote_value
from optmesh.cli.shared import flag_for, parse_yaml_assignments, prepare_output, split_at_commas

if TYPE_CHECKING:
    from optmesh.readers.import_file import Imported
    from optmesh.readers.import_options import ImportOptions

_Command = Callable[..., None]

_DEMAND_METAVAR = "[LOWER,]UPPER"
# The flags that are not named like their field of ImportFlags, or like their option or key.
_FLAG_OF_FIELD = {"problem_settings": "--set"}
_FLAG_OF_KEY = {"words": "--word", "columns": "--column", "allow_dfs": "--no-dfs"}


@dataclass(frozen=True, kw_only=True)
class ImportFlags:
    """The flags of an import, which ``with_import_flags`` adds to any command that imports."""

    links: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Add the links of this file, folder or zip archive."),
    ] = None
    island: Annotated[
        str | None,
        typer.Option(
            metavar="N|all",
            help="Plan the island with this number, or all islands.  "
            "[default: all that have a gateway; of a community's map, the largest, except for "
            "deployment]",
        ),
    ] = None
    range_m: Annotated[
        float | None,
        typer.Option(
            "--range", metavar="METRES", help="Link every two routers within this distance."
        ),
    ] = None
    gateways: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Make the routers with these ids or names the gateways, in place of the file's.",
        ),
    ] = None
    place_gateways: Annotated[
        int | None, typer.Option(metavar="N", help="Let the plan choose this many gateways.")
    ] = None
    radios: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of radios of a router that states none.  [default: 2]"
        ),
    ] = None
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The available channels, which must not overlap; for deployment, the allowed "
            "channels of their bands.  [default: 36,40,44,48; for deployment, the country's]",
        ),
    ] = None
    country: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="For deployment: use the legal channels of this country, such as DE.",
        ),
    ] = None
    indoor: Annotated[
        bool,
        typer.Option(
            "--indoor",
            help="For deployment: routers stand indoors, unless the file says otherwise.",
        ),
    ] = False
    no_dfs: Annotated[
        bool,
        typer.Option(
            "--no-dfs", help="For deployment: exclude the channels that need radar detection."
        ),
    ] = False
    current_channels: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="For deployment: the current channel of each band, where the file gives none.  "
            "[default: the lowest allowed]",
        ),
    ] = None
    interfaces: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="For deployment: a table that states routers' radios, bands, widths and channels.",
        ),
    ] = None
    spare_radios: Annotated[
        bool,
        typer.Option(
            "--spare-radios",
            help="For deployment: offer the unused radios of device models at a price of 0.",
        ),
    ] = False
    rate: Annotated[
        float, typer.Option(metavar="MBPS", help="The usable rate of a perfect radio link.")
    ] = 24
    uplink: Annotated[
        str | None,
        typer.Option(
            metavar=_DEMAND_METAVAR, help="Each router's uplink demand in Mb/s.  [default: 0,2]"
        ),
    ] = None
    downlink: Annotated[
        str | None,
        typer.Option(
            metavar=_DEMAND_METAVAR, help="Each router's downlink demand in Mb/s.  [default: 0,10]"
        ),
    ] = None
    gateway_mbps: Annotated[
        str | None,
        typer.Option(
            metavar="MBPS|UP,DOWN",
            help="The most that a gateway passes, in total or in each direction.  [default: 100]",
        ),
    ] = None
    hops: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Links interfere within this many hops.  "
            "[default: 1; for deployment, 2 hops or 50 m]",
        ),
    ] = None
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The objective: fair or throughput; for deployment, proportional or fair.  "
            "[default: fair; for deployment, proportional]",
        ),
    ] = None
    problem_settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Set any key of the problem. It may be repeated."
        ),
    ] = None
    radio: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Set a key of the radio model, for the kinds that use SINR. It may be repeated.",
        ),
    ] = None
    longest_km: Annotated[
        float, typer.Option(metavar="KM", help="Treat a radio link longer than this as a defect.")
    ] = 100
    word: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORD=MEANING",
            help="Read a status, type or folder as online, offline, radio, cable, tunnel, "
            "other-band or gateway, or ignore it. It may be repeated.",
        ),
    ] = None
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=COLUMN",
            help="Read a header or attribute as a known column, such as weight=etx, or ignore "
            "it. It may be repeated.",
        ),
    ] = None
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The text encoding, such as cp1250.  [default: detect]"),
    ] = None
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The name of the instance.")] = (
        None
    )

    def run(self, files: list[str], kind: str) -> "Imported":
        """Import the files. An error about an option names its flag."""
        from optmesh.readers.import_file import run_import

        options = self.to_options(kind)
        return run_import(
            files, options, links_path=self.links, encoding=self.encoding, name=self.name
        )

    def given(self) -> list[str]:
        """Return the flags whose values differ from their defaults."""
        return [
            _FLAG_OF_FIELD.get(field.name) or flag_for(field.name)
            for field in fields(self)
            if getattr(self, field.name) not in (field.default, [])
        ]

    def input_paths(self, files: list[str]) -> list[str]:
        """Return all the paths that the import reads, none of which an output may replace."""
        return [*files, *(path for path in (self.links, self.interfaces) if path is not None)]

    def to_options(self, kind: str) -> "ImportOptions":
        """Parse and validate the flags for a kind of problem."""
        from optmesh.readers.import_options import ImportOptions

        arguments: dict[str, Any] = {
            "kind": kind,
            "island": self.island,
            "gateways": _split_list(self.gateways),
            "place_gateways": self.place_gateways,
            "range_m": self.range_m,
            "radios": self.radios,
            "channels": _split_list(self.channels),
            "country": self.country,
            "indoor": self.indoor,
            "current_channels": _split_list(self.current_channels),
            "interfaces": self.interfaces,
            "spare_radios": self.spare_radios,
            "rate_mbps": self.rate,
            "longest_km": self.longest_km,
            "radio": parse_yaml_assignments(self.radio, "--radio"),
            "words": _parse_meanings(self.word, "--word"),
            "columns": _parse_meanings(self.column, "--column"),
        }
        problem = self.problem_keys(kind)
        with _report_errors_under_flags():
            return ImportOptions(problem=problem, **arguments)

    def problem_keys(self, kind: str) -> dict[str, Any]:
        """Return the keys of the problem that the flags set."""
        keys_from_set = parse_yaml_assignments(self.problem_settings, "--set")
        keys_from_flags = _problem_keys_from_flags(self)
        with _report_errors_under_flags():
            _check_problem_flags(kind, keys_from_flags)
        return keys_from_flags | keys_from_set


def with_import_flags(without: Collection[str] = ()) -> Callable[[_Command], _Command]:
    """Return a decorator that replaces a command's parameter ``flags`` by the import's options.

    The command receives their values as ``ImportFlags``. The fields named in ``without`` get no
    option, and keep their defaults.
    """
    options = [
        option
        for option in inspect.signature(ImportFlags).parameters.values()
        if option.name not in without
    ]

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def run_command(**arguments: Any) -> None:
            flags = ImportFlags(**{option.name: arguments.pop(option.name) for option in options})
            command(flags=flags, **arguments)

        own = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(command).parameters.values()
            if parameter.name != "flags"
        ]
        # Typer reads a command's options from its signature and its annotations.
        run_command.__signature__ = inspect.Signature(own + options)  # type: ignore[attr-defined]
        run_command.__annotations__ = {each.name: each.annotation for each in own + options}
        return run_command

    return decorate


@with_import_flags()
def import_command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="The tables, workbooks, maps, graphs or dumps of routing daemons that describe "
            "one network. A folder or a zip archive stands for the files in it.",
        ),
    ],
    flags: ImportFlags,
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
) -> None:
    """Make an instance from a spreadsheet, a map or a graph."""
    from optmesh.readers import import_file
    from optmesh.report.summary import describe_instance

    input_paths = flags.input_paths(files)
    prepare_output(out, *input_paths)
    _refuse_output_among_inputs(out, input_paths)
    if list_islands:
        options = flags.to_options(kind)
        print(
            import_file.list_islands(
                files, options, links_path=flags.links, encoding=flags.encoding
            )
        )
        return

    imported = flags.run(files, kind)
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


def _problem_keys_from_flags(flags: ImportFlags) -> dict[str, Any]:
    """Translate the flags that were given into keys of the problem. Numbers stay as text."""
    keys: dict[str, Any] = {}
    if flags.objective is not None:
        keys["objective"] = flags.objective
    if flags.hops is not None:
        keys["interference"] = {"hops": flags.hops}
    if flags.uplink is not None:
        keys["uplink_mbps"] = _parse_demand(flags.uplink)
    if flags.downlink is not None:
        keys["downlink_mbps"] = _parse_demand(flags.downlink)
    if flags.gateway_mbps is not None:
        up, comma, down = flags.gateway_mbps.partition(",")
        keys["gateway_mbps"] = {"up": up, "down": down} if comma else flags.gateway_mbps
    if flags.no_dfs:
        keys["allow_dfs"] = False
    return keys


def _split_list(text: str | None) -> list[str] | None:
    return None if text is None else split_at_commas(text)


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
        raise InputError(error.cause, (_FLAG_OF_KEY.get(key) or flag_for(key),)) from None
