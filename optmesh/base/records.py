"""The base of everything that is saved: immutable, validated, and plain about what is wrong."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)
from pydantic_core import ErrorDetails

from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.limits import MAX_MBPS, MIN_MBPS
from optmesh.base.parsing import read_flag, read_number

FORMAT_VERSION = 1

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that cannot change, yet still pickles and turns into JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type[Self], tuple[dict[K, V]]]:
        return type(self), (dict(self),)


class Record(BaseModel):
    """A group of named values. Bad ones raise InputError with their place."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explain(type(self), error.errors(), values) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})

    def to_dict(self) -> dict[str, Any]:
        """The plain lists and dicts of the file format."""
        return self.model_dump(mode="json", exclude_none=True)


def _explain(record: type[Record], errors: list[ErrorDetails], values: Any) -> InputError:
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    order = {"extra_forbidden": 1}
    error = min(errors, key=lambda e: 0 if e["loc"][:1] in _FIRST else order.get(e["type"], 2))
    # Union tags are written in angle brackets, and are no part of the place.
    place = tuple(step for step in error["loc"] if not re.fullmatch(r"<\w+>|\[key\]", str(step)))
    inner = error.get("ctx", {}).get("error")
    if error["type"] == "extra_forbidden":
        cause, place = describe_unknown("key", error["loc"][-1], record.model_fields), ()
    elif isinstance(inner, InputError):
        cause, place = inner.cause, (*place, *inner.place)
    elif error["type"] == "missing":
        cause = "is required but missing"
    else:
        wanted = _WANTED.get(error["type"]) or re.sub(r"^\w+ should", "must", error["msg"])
        wanted = re.sub(r" after validation.*|, unable to .*", "", wanted)
        found = "" if error["type"] == "too_short" else f", not {quote_value(error['input'])}"
        cause = wanted + found
    if "id" in record.model_fields and values.get("id") is not None and place != ("id",):
        cause += f" (router {quote_value(values['id'])})"
    return InputError(cause, place)


# These two decide what the other keys may be.
_FIRST = (("format_version",), ("kind",))
_WANTED = {
    "tuple_type": "must be a list",
    "dict_type": "must hold keys and values",
    "model_type": "must hold keys and values",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.search(r"\d[, '\xa0\u202f]\d|−", value):
        return read_number(value)
    return value


def _as_text(value: Any) -> Any:
    return str(value) if hasattr(value, "__index__") and not isinstance(value, bool) else value


def _visible(text: str) -> str:
    if not text.strip():
        raise InputError("must not be empty")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise InputError(f"must not contain control characters, as {quote_value(text)} does")
    return unicodedata.normalize("NFC", text)  # An accent typed in two ways is one letter.


def _zero_or_measurable(mbps: float) -> float:
    if 0 < mbps < MIN_MBPS:
        raise InputError(f"must be 0 or at least {MIN_MBPS} Mb/s, not {mbps}")
    return mbps


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise InputError(
            f"version {version} is newer than this optmesh reads ({FORMAT_VERSION}); "
            "upgrade optmesh"
        )
    return version


NUMERIC = BeforeValidator(_as_number)
FAIL_FAST = Field(fail_fast=True)

Flag = Annotated[bool, BeforeValidator(lambda v: read_flag(v) if isinstance(v, str) else v)]
Number = Annotated[float, NUMERIC]
PositiveFloat = Annotated[float, Field(gt=0), NUMERIC]
Fraction = Annotated[float, Field(ge=0, le=1), NUMERIC]
NonNegativeInt = Annotated[int, Field(ge=0, le=10**9), NUMERIC]
PositiveInt = Annotated[int, Field(ge=1, le=10**9), NUMERIC]
Rate = Annotated[float, Field(ge=MIN_MBPS, le=MAX_MBPS), NUMERIC]
Mbps = Annotated[float, Field(ge=0, le=MAX_MBPS), NUMERIC, AfterValidator(_zero_or_measurable)]
Name = Annotated[
    str,
    Field(max_length=500),
    BeforeValidator(_as_text, json_schema_input_type=str | int),
    AfterValidator(_visible),
]
Version = Annotated[int, Field(ge=1), NUMERIC, AfterValidator(_known_version)]
FrozenMapping = Annotated[Mapping[K, V], AfterValidator(FrozenDict)]
