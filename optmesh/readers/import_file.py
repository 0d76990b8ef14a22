"""Making an instance from an operator's own file: a table, a workbook, a map or a graph."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from optmesh.base.defaults import DEFAULT_KIND
from optmesh.base.errors import InputError, error_context, join_names, make_printable
from optmesh.base.files import PathLike
from optmesh.problems.instance import Instance
from optmesh.readers.cleaned_map import CleanedMap, read_cleaned_map
from optmesh.readers.defaults import build_instance
from optmesh.readers.import_kind import Assumption, InterfaceDraft, import_kind
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.import_summary import (
    format_islands,
    list_assumptions,
    list_findings,
    list_warnings,
    summarise_import,
)
from optmesh.readers.instance_file import name_from
from optmesh.readers.maps.columns import parse_channel_list
from optmesh.readers.radio_warnings import collect_stated_widths
from optmesh.readers.selection import select_routers

if TYPE_CHECKING:
    from optmesh.readers.deployment.map_facts import MapFacts

_FILES_PER_ERROR = 3  # An error message names at most this many files.


@dataclass(frozen=True)
class Imported:
    r"""The outcome of ``import_file``: an instance, and a summary of how it was made.

    Parameters
    ----------
    instance : Instance
        The imported instance, which is ready to be solved or saved.
    summary : str
        The text that ``optmesh import`` prints. It says how the file was read, which islands it
        has, what was left out or repaired, and what was assumed.
    assumptions : tuple of str, default ()
        The summary's sentences on what was inferred or assumed, without the flags beside them.
    findings : tuple of str, default ()
        The summary's other sentences, most with a count and the first few examples. The most
        serious come first: the warnings, and then what was left out, not understood, repaired or
        noticed, and not read. Remarks on the file as a whole come last.
    _map_facts : object, default None
        What the map tells beyond the instance, such as the devices' unused radios, from which
        ``plan`` proposes purchases. It is not part of the public API.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> _ = Path("links.csv").write_text("from,to\nmast,school\nschool,mill\n")
    >>> imported = optmesh.import_file("links.csv", gateways="mast")
    >>> imported.instance
    <Instance 'links': capacity, 3 routers, 2 links>
    >>> print(imported.summary)
    The file was read as a table of links.
    ...
    """

    instance: Instance
    summary: str
    assumptions: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    _map_facts: "MapFacts | None" = field(default=None, repr=False, compare=False, kw_only=True)


def get_map_facts(imported: Imported) -> "MapFacts | None":
    """Return what a deployment import knows beyond its instance, and None for any other source.

    This is a function, so that it does not become part of the public class.
    """
    return imported._map_facts


def import_file(
    path: PathLike | Iterable[PathLike],
    *,
    links: PathLike | None = None,
    kind: str = DEFAULT_KIND,
    island: int | Literal["all"] | None = None,
    gateways: str | Iterable[str] | None = None,
    place_gateways: int | None = None,
    range_m: float | None = None,
    radios: int | None = None,
    channels: Iterable[int | str] | None = None,
    country: str | None = None,
    indoor: bool = False,
    current_channels: Iterable[int] | None = None,
    interfaces: PathLike | None = None,
    spare_radios: bool = False,
    rate_mbps: float = 24,
    longest_km: float = 100,
    problem: Mapping[str, Any] | None = None,
    radio: Mapping[str, Any] | None = None,
    words: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> Imported:
    r"""Make an instance from a table, a workbook, a map or a graph.

    Defects in the file are repaired where that is safe, and left out otherwise. What the file does
    not state takes a default. The summary reports all of this, and the manual's page on importing
    describes the formats, columns and rules.

    Parameters
    ----------
    path : str or os.PathLike, or an iterable of them
        A table, a workbook, a map, a graph or a routing daemon's dump. Its content decides the
        format, not its name. Several files, a folder or a zip archive are read as one network.
    links : str or os.PathLike, default None
        A file of further links in any format, or a folder or zip archive of such files.
    kind : str, default "capacity"
        The kind of problem: ``"capacity"``, ``"utility"``, ``"reconfiguration"``,
        ``"topology"`` or ``"deployment"``.
    island : int or "all", default None
        The island (connected component) to plan, numbered from 1 by decreasing size. ``"all"``
        chooses every island that can be planned, which usually means that it has a gateway and
        another router. None does the same, except that it chooses only the largest such island of
        a community's map, or when the plan places the gateways. For the deployment problem, both
        choose every island that has a gateway.
    gateways : str or iterable of str, default None
        The ids or names of the gateways, in place of those that the file marks. A single string
        names one router.
    place_gateways : int, default None
        The number of gateways that the plan chooses itself. It applies only to the capacity
        problem, and cannot be combined with ``gateways``.
    range_m : float, default None
        If it is given, every two routers within this many metres are linked, in addition to the
        links that are listed.
    radios : int, default None
        The number of radios of each router that does not state its own. A router gets more if it
        needs them for its current or fixed channels. None means 2. It does not apply to the
        deployment problem, which plans the radios that the file shows.
    channels : iterable of int or str, default None
        The available channels, which must not overlap. None means 36, 40, 44 and 48. If the file
        names channels, None means those, and the usual ones of their band that overlap none. For
        the deployment problem, they are the allowed channels of their bands, in place of those of
        ``country``. A channel of the 6 GHz band is given in MHz.
    country : str, default None
        The two-letter code of the country whose legal channels a deployment plan may use. That
        problem needs it, or else ``channels`` for each band. To exclude the channels that need
        radar detection, add ``problem={"allow_dfs": False}``.
    indoor : bool, default False
        Whether the routers stand indoors, unless the file says otherwise. Like the next three
        arguments, it applies only to the deployment problem.
    current_channels : iterable of int, default None
        At most one channel per band, which is taken as the current one wherever the file gives
        none. None means the lowest allowed channel of each band.
    interfaces : str or os.PathLike, default None
        A CSV or xlsx table that states routers' radios. It has the column ``router``, and any of
        ``interface``, ``band``, ``channel``, ``width_mhz``, ``allowed_channels``, ``radios`` and
        ``outdoor``.
    spare_radios : bool, default False
        Whether to add the radios that a device model has but does not mesh on, at a price of 0.
    rate_mbps : float, default 24
        The usable rate of a perfect radio link, in Mb/s. A link that states no rate gets this rate
        times its quality.
    longest_km : float, default 100
        The greatest plausible length of a radio link, in km. A longer link is taken as a sign of a
        wrong position, a tunnel or a wired network.
    problem : mapping, default None
        Keys of the problem that override the import's defaults, such as
        ``{"downlink_mbps": [0, 20]}``.
    radio : mapping, default None
        Keys of ``network.radio``, for the utility and topology problems. They override a power of
        20 dBm, noise of -90 dBm and a path-loss exponent of 2.5 from a distance of 1 m.
    words : mapping of str to str, default None
        The meanings of the file's own status words, type words and folders, such as
        ``{"Mothballed": "offline"}``. A meaning is ``"online"``, ``"offline"``, ``"radio"``,
        ``"cable"``, ``"tunnel"``, ``"other-band"``, ``"gateway"`` or ``"ignore"``.
    columns : mapping of str to str, default None
        The columns that the file's own headers or attributes stand for, such as
        ``{"weight": "etx"}``. The column ``"ignore"`` keeps a header from being read.
    encoding : str, default None
        The text encoding of the files, such as ``"cp1250"``. None means that it is detected.
    name : str, default None
        The name of the instance. None means the first file's name without its extension.

    Returns
    -------
    Imported
        The instance, and the summary of what was read, left out, repaired and assumed.

    Raises
    ------
    InputError
        If an argument is invalid, if a file cannot be read or is in no supported format, or if the
        network has no wireless link or lacks the gateways or positions that the problem needs.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> sites = "name,x,y,gateway\nChurch,0,0,yes\nSchool,200,0,\nMill,400,0,\n"
    >>> _ = Path("village.csv").write_text(sites)
    >>> imported = optmesh.import_file("village.csv", range_m=250, channels=[1, 6, 11])
    >>> imported.instance
    <Instance 'village': capacity, 3 routers, 2 links>
    >>> imported.instance.network.channels
    (1, 6, 11)
    """
    if isinstance(gateways, str):
        gateways = [gateways]
    arguments: dict[str, Any] = {
        "kind": kind,
        "island": island,
        "gateways": gateways,
        "place_gateways": place_gateways,
        "range_m": range_m,
        "radios": radios,
        "channels": _list_channels(channels),
        "country": country,
        "indoor": indoor,
        "current_channels": _list_channels(current_channels),
        "interfaces": interfaces,
        "spare_radios": spare_radios,
        "rate_mbps": rate_mbps,
        "longest_km": longest_km,
        "problem": problem or {},
        "radio": radio or {},
        "words": words or {},
        "columns": columns or {},
    }
    options = ImportOptions(**arguments)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise InputError("must name at least one file", ("path",))
    return run_import(paths, options, links_path=links, encoding=encoding, name=name)


def _list_channels(channels: Any) -> Any:
    """Turn text or any iterable into a list of channels. The options refuse anything else."""
    if isinstance(channels, str):
        return parse_channel_list(channels)
    return list(channels) if isinstance(channels, Iterable) else channels


def name_files(paths: Sequence[PathLike]) -> str:
    """Name the files of an import, for an error that concerns them all."""
    return make_printable(join_names(paths, _FILES_PER_ERROR))


def run_import(
    paths: Sequence[PathLike],
    options: ImportOptions,
    *,
    links_path: PathLike | None,
    encoding: str | None,
    name: str | None,
) -> Imported:
    """Run the steps of an import, given options that have been validated."""
    name = name or name_from(paths[0])
    with error_context(name_files(paths)):
        cleaned, draft = _read_network(paths, links_path, encoding, options)
        selection = select_routers(cleaned, options)
        if draft is not None:
            instance = draft.build(selection, name)
        else:
            instance = build_instance(
                selection,
                options,
                name=name,
                file_lists_links=bool(cleaned.raw_map.links),
                widths_mhz=collect_stated_widths(cleaned, selection),
            )
    assumptions = list_assumptions(selection, instance, options, draft)
    kind_assumption = Assumption(flag="--kind", sentence=f"The problem is {options.kind}.")
    warnings = list_warnings(cleaned, selection, instance, draft)
    return Imported(
        instance=instance,
        summary=summarise_import(cleaned, selection, warnings, [kind_assumption, *assumptions]),
        assumptions=tuple(assumption.sentence for assumption in assumptions),
        findings=tuple(list_findings(cleaned, warnings)),
        _map_facts=None if draft is None else draft.extract_facts(selection),
    )


def list_islands(
    paths: Sequence[PathLike],
    options: ImportOptions,
    *,
    links_path: PathLike | None,
    encoding: str | None,
) -> str:
    """Return the table of all the islands among which an import would choose."""
    with error_context(name_files(paths)):
        cleaned, _ = _read_network(paths, links_path, encoding, options)
    return format_islands(cleaned.find_islands(), links=cleaned.links)


def _read_network(
    paths: Sequence[PathLike],
    links_path: PathLike | None,
    encoding: str | None,
    options: ImportOptions,
) -> tuple[CleanedMap, InterfaceDraft | None]:
    """Return the cleaned map, and its routers' interfaces if the kind of problem has them."""
    cleaned = read_cleaned_map(paths, links_path, encoding, options)
    draft_interfaces = import_kind(options.kind).draft_interfaces
    if draft_interfaces is None:
        return cleaned, None
    return cleaned, draft_interfaces(cleaned, options)
