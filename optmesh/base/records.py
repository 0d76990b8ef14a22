"""``Record``, the base class of everything that is read or saved, and the types of its fields.

A record is an immutable pydantic model. This module turns pydantic's errors into one
``InputError`` that names the place and the cause in plain words.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)
from pydantic_core import ErrorDetails

from optmesh.base.errors import InputError, Place, describe_unknown, quote_value
from optmesh.base.limits import MAX_MBPS, MAX_NAME_LENGTH, MIN_MBPS
from optmesh.base.parsing import read_flag, read_number

# The version of the file formats that this release writes. It reads this and all earlier ones.
FORMAT_VERSION = 1

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenDict(dict[Key, Value]):
    """A dict that cannot be changed, but can still be hashed, pickled and turned into JSON."""

    def _refuse_change(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = _refuse_change
    clear = pop = popitem = setdefault = update = _refuse_change

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type[Self], tuple[dict[Key, Value]]]:
        # By default, pickle would fill an empty dict item by item, which this class refuses.
        return type(self), (dict(self),)


class Record(BaseModel):
    """An immutable group of named values, which are validated when the record is made.

    Fields are given by keyword. An unknown key or a bad value raises ``InputError``.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    # What an error message calls a record that has an id.
    _noun: ClassVar[str] = "router"

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _to_input_error(type(self), error.errors(), values) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy in which some fields are changed.

        Parameters
        ----------
        **changes
            The new values, by the names of their fields.

        Returns
        -------
        Self
            A new record of the same class. This record stays as it is.

        Raises
        ------
        InputError
            If a name is unknown, or if the copy would not be valid.

        Examples
        --------
        >>> import optmesh
        >>> router = optmesh.Node(id="a")
        >>> router.replace(radios=3).radios, router.radios
        (3, 1)
        """
        values = dict(self) | changes
        return type(self)(**values)

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain lists and dicts, in the form that a file has.

        Returns
        -------
        dict
            The fields by name. Those that are None are left out.

        Examples
        --------
        >>> import optmesh
        >>> optmesh.Node(id="a", radios=2).to_dict()
        {'id': 'a', 'radios': 2, 'gateway': False}
        """
        return self.model_dump(mode="json", exclude_none=True)


# Turning pydantic's errors into messages.

# These keys decide which other keys are allowed, so an error in them explains all other errors.
_DECIDING_KEYS = ("format_version", "kind")
# pydantic adds steps to an error's location that are not keys of the file: the tag of a member of
# a union, which we write in angle brackets, and "[key]" for an error in the key of a mapping.
_INTERNAL_STEP = re.compile(r"<\w+>|\[key\]")
# By pydantic's type of error, the wording to use where pydantic's own speaks of Python's types.
_REQUIREMENTS = {
    "tuple_type": "must be a list",
    "dict_type": "must hold keys and values",
    "model_type": "must hold keys and values",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def _to_input_error(
    record_class: type[Record], errors: list[ErrorDetails], values: Mapping[str, Any]
) -> InputError:
    """Describe the most telling of the errors that pydantic found in a record's values."""
    error = min(errors, key=_error_rank)
    cause, place = _describe_error(record_class, error)
    # An id is easier to find in a long file than a position in a list.
    has_id = "id" in record_class.model_fields
    if has_id and values.get("id") is not None and place != ("id",):
        cause += f" ({record_class._noun} {quote_value(values['id'])})"
    return InputError(cause, place)


def _error_rank(error: ErrorDetails) -> int:
    """Rank an error so that causes come before their consequences."""
    if error["loc"] and error["loc"][0] in _DECIDING_KEYS:
        return 0
    # A misspelt key also makes the correct key count as missing.
    if error["type"] == "extra_forbidden":
        return 1
    return 2


def _describe_error(record_class: type[Record], error: ErrorDetails) -> tuple[str, Place]:
    """Return the cause and the place of one of pydantic's errors."""
    if error["type"] == "extra_forbidden":
        return describe_unknown("key", error["loc"][-1], record_class.model_fields), ()
    place = tuple(step for step in error["loc"] if not _INTERNAL_STEP.fullmatch(str(step)))
    # pydantic wraps an error that one of our validators or a nested record has raised.
    wrapped = error.get("ctx", {}).get("error")
    if isinstance(wrapped, InputError):
        return wrapped.cause, place + wrapped.place
    if error["type"] == "missing":
        return "is required but missing", place
    requirement = _describe_requirement(error)
    if error["type"] == "too_short":
        return requirement, place
    return f"{requirement}, not {quote_value(error['input'])}", place


def _describe_requirement(error: ErrorDetails) -> str:
    """Reword pydantic's "Input should be greater than 0" as "must be greater than 0"."""
    if error["type"] in _REQUIREMENTS:
        return _REQUIREMENTS[error["type"]]
    requirement = re.sub(r"^\w+ should", "must", error["msg"])
    return re.sub(r" after validation.*|, unable to .*", "", requirement)


# The types of fields.

# Text that pydantic cannot read as a number by itself: it has a comma, a space or an apostrophe
# between digits, or a typographic minus sign.
_LOCAL_NUMBER_FORMAT = re.compile(r"\d[, '\xa0\u202f]\d|−")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def _prepare_number(value: Any) -> Any:
    """Refuse a boolean, which pydantic would take for 0 or 1, and read local number formats."""
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and _LOCAL_NUMBER_FORMAT.search(value):
        return read_number(value)
    return value


def _prepare_flag(value: Any) -> Any:
    return read_flag(value) if isinstance(value, str) else value


def _integer_to_text(value: Any) -> Any:
    """Accept a whole number, also one of NumPy's, as a name."""
    is_integer = hasattr(value, "__index__") and not isinstance(value, bool)
    return str(value) if is_integer else value


def _validate_name(text: str) -> str:
    if not text.strip():
        raise InputError("must not be empty")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"must not contain control characters, as {quote_value(text)} does")
    # Unicode has two ways to write a letter with an accent. Both must give the same name.
    return unicodedata.normalize("NFC", text)


def _refuse_tiny_mbps(mbps: float) -> float:
    if 0 < mbps < MIN_MBPS:
        raise InputError(f"must be 0 or at least {MIN_MBPS} Mb/s, not {mbps}")
    return mbps


def _refuse_newer_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise InputError(
            f"version {version} is newer than this optmesh can read, which is version "
            f"{FORMAT_VERSION}; upgrade optmesh"
        )
    return version


# Annotate every numeric field with this, so that all numbers are read in the same way.
NUMERIC = BeforeValidator(_prepare_number)
# Annotate a long list with this, so that its validation stops at the first bad entry.
FAIL_FAST = Field(fail_fast=True)

Flag = Annotated[bool, BeforeValidator(_prepare_flag)]
Number = Annotated[float, NUMERIC]
PositiveFloat = Annotated[float, Field(gt=0), NUMERIC]
Fraction = Annotated[float, Field(ge=0, le=1), NUMERIC]
# The upper limit keeps a count within a 32-bit integer.
NonNegativeInt = Annotated[int, Field(ge=0, le=10**9), NUMERIC]
PositiveInt = Annotated[int, Field(ge=1, le=10**9), NUMERIC]
# Both are in Mb/s. A Rate is above zero, whereas an amount in Mbps may also be zero.
Rate = Annotated[float, Field(ge=MIN_MBPS, le=MAX_MBPS), NUMERIC]
Mbps = Annotated[float, Field(ge=0, le=MAX_MBPS), NUMERIC, AfterValidator(_refuse_tiny_mbps)]
# An id or a name that is safe to print.
Name = Annotated[
    str,
    Field(max_length=MAX_NAME_LENGTH),
    BeforeValidator(_integer_to_text, json_schema_input_type=str | int),
    AfterValidator(_validate_name),
]
# The format_version of a file.
Version = Annotated[int, Field(ge=1), NUMERIC, AfterValidator(_refuse_newer_version)]
FrozenMapping = Annotated[Mapping[Key, Value], AfterValidator(FrozenDict)]
