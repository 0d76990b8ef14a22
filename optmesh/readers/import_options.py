"""The options of an import, which ``import_file`` and the command validate in the same way."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.base.parsing import read_flag
from optmesh.base.records import Flag, Name, PositiveFloat, PositiveInt, Rate, Record
from optmesh.network.fields import Channels
from optmesh.network.regulations import read_country
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.bands import sort_into_bands
from optmesh.readers.import_kind import import_kind, name_kinds_where
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.user_terms import IGNORE
from optmesh.readers.words import MEANINGS

_DEFAULT_RADIOS = 2
# The options that apply only to a kind whose routers have interfaces.
_INTERFACE_OPTIONS = ("country", "indoor", "current_channels", "interfaces", "spare_radios")


def _path_as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _check_kind(value: Any) -> Any:
    if not isinstance(value, str) or value not in PROBLEMS:
        raise InputError(describe_unknown("kind", value, PROBLEMS))
    return value


def _check_island(value: Any) -> Any:
    if value not in (None, "all") and not str(value).isdecimal():
        raise InputError(f"must be a number or 'all', not {quote_value(value)}")
    return value


def _check_word_meaning(meaning: str) -> str:
    if meaning.casefold() not in MEANINGS:
        raise InputError(describe_unknown("meaning", meaning, MEANINGS))
    return meaning.casefold()


def _check_column_meaning(meaning: str) -> str:
    """Return the key that a column is to stand for. It may be given by any of its usual headers."""
    if meaning.casefold() == IGNORE:
        return IGNORE
    keys = [*ROUTER_COLUMNS.synonyms, *LINK_COLUMNS.synonyms]
    if meaning in keys:
        return meaning
    matches = {*ROUTER_COLUMNS.find_columns([meaning]), *LINK_COLUMNS.find_columns([meaning])}
    if len(matches) != 1:
        raise InputError(describe_unknown("column", meaning, dict.fromkeys([*keys, IGNORE])))
    return matches.pop()


class ImportOptions(Record):
    """The options that shape the instance. The docstring of ``import_file`` explains each one."""

    kind: Annotated[str, BeforeValidator(_check_kind)]
    island: Annotated[int | Literal["all"] | None, BeforeValidator(_check_island)]
    gateways: tuple[Name, ...] | None
    place_gateways: PositiveInt | None
    range_m: PositiveFloat | None
    radios: PositiveInt | None
    channels: Channels | None
    rate_mbps: Rate
    longest_km: PositiveFloat
    problem: Mapping[str, Any]
    radio: Mapping[str, Any]
    words: Mapping[str, Annotated[str, AfterValidator(_check_word_meaning)]] = {}
    columns: Mapping[str, Annotated[str, AfterValidator(_check_column_meaning)]] = {}
    country: Annotated[Name, AfterValidator(read_country)] | None = None
    indoor: Flag = False
    current_channels: Channels | None = None
    interfaces: Annotated[str | None, BeforeValidator(_path_as_text)] = None
    spare_radios: Flag = False

    def model_post_init(self, _: Any) -> None:
        """Refuse options that contradict each other, or that do not apply to the kind."""
        kind = import_kind(self.kind)
        if self.place_gateways and self.gateways is not None:
            cause = "either name the gateways or let the plan place them, but not both"
            raise InputError(cause, ("place_gateways",))
        if self.place_gateways and not kind.can_place_gateways:
            suitable = name_kinds_where(lambda other: other.can_place_gateways)
            raise InputError(f"applies only to the {suitable} problem", ("place_gateways",))
        if self.radio and not kind.uses_sinr:
            suitable = name_kinds_where(lambda other: other.uses_sinr)
            raise InputError(f"applies only to the {suitable} problem", ("radio",))
        for key in _INTERFACE_OPTIONS:
            if getattr(self, key) and not kind.has_interfaces:
                suitable = name_kinds_where(lambda other: other.has_interfaces)
                raise InputError(f"applies only to the {suitable} problem", (key,))
        if kind.has_interfaces:
            self._check_interface_options()

    def _check_interface_options(self) -> None:
        with error_context(None, "channels"):
            sort_into_bands(self.channels or ())
        with error_context(None, "current_channels"):
            for band, numbers in sort_into_bands(self.current_channels or ()).items():
                if len(numbers) > 1:
                    both = f"{numbers[0]} and {numbers[1]}"
                    raise InputError(f"takes one channel per band, but {both} are at {band} GHz")
        with error_context(None, "allow_dfs"):
            if not self.allows_dfs and self.country is None:
                raise InputError("needs a country, whose rules say which channels require DFS")
        if self.radios is not None:
            cause = (
                f"does not apply to the {self.kind} problem, which plans the radios that the file "
                "shows; state others in a table given with --interfaces"
            )
            raise InputError(cause, ("radios",))

    @property
    def allows_dfs(self) -> bool:
        """Whether a plan may use the channels that need radar detection."""
        return read_flag(self.problem.get("allow_dfs", True))

    @property
    def default_radios(self) -> int:
        """The number of radios of a router that states none, if routers have no interfaces."""
        return _DEFAULT_RADIOS if self.radios is None else self.radios

    @property
    def plan_places_gateways(self) -> bool:
        """Whether the plan chooses the gateways, by the option or by the key of the problem."""
        return bool(self.place_gateways or self.problem.get("place_gateways"))
