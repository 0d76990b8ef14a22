"""The options of an import, which ``import_file`` and the command validate in the same way."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.records import Name, PositiveFloat, PositiveInt, Rate, Record
from optmesh.network.fields import Channels
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.import_kind import import_kind, name_kinds_where
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.user_terms import IGNORE
from optmesh.readers.words import MEANINGS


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
    radios: PositiveInt
    channels: Channels | None
    rate_mbps: Rate
    longest_km: PositiveFloat
    problem: Mapping[str, Any]
    radio: Mapping[str, Any]
    words: Mapping[str, Annotated[str, AfterValidator(_check_word_meaning)]] = {}
    columns: Mapping[str, Annotated[str, AfterValidator(_check_column_meaning)]] = {}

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

    @property
    def plan_places_gateways(self) -> bool:
        """Whether the plan chooses the gateways, by the option or by the key of the problem."""
        return bool(self.place_gateways or self.problem.get("place_gateways"))
