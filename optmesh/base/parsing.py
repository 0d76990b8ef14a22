"""Reading numbers, flags and degrees in the many ways in which people write them."""

import math
import re
import unicodedata
from collections.abc import Set
from typing import Any, Literal

from optmesh.base.errors import InputError, quote_value

Axis = Literal["lat", "lon"]

_TRUE_WORDS = {"true", "t", "yes", "y", "on", "1", "1.0", "x", "+", "✓", "✔", "✅", "☑"}
_FALSE_WORDS = {"false", "f", "no", "n", "off", "0", "0.0", "", "-", "–", "☐"}
# The same words in some other European languages.
_TRUE_WORDS |= {"ja", "j", "wahr", "oui", "vrai", "tak"}
_TRUE_WORDS |= {"si", "sí", "sì", "sim", "vero", "verdadero"}
_FALSE_WORDS |= {"nein", "falsch", "non", "faux", "não", "falso", "nee", "nie"}

# A number such as 1,234 or 1.234, whose one mark may separate either decimals or thousands.
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A number with one comma and no point.
_NUMBER_WITH_COMMA = re.compile(r"[-+]?\d+,\d+")
# By decimal mark, a number whose thousands are separated by the other mark, such as 1,234,567.8.
_GROUPED_NUMBER = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
_THOUSANDS_MARK = {".": ",", ",": "."}
# A space or an apostrophe between thousands, as in 1 234 or 1'234.
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}\b)")

_HEMISPHERES = {"lat": ("N", "S"), "lon": ("E", "W")}
_UNSIGNED_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
# An angle such as 52.52, N 52 31.2 or 52°31'12"N, in upper case and with single spaces.
_ANGLE = re.compile(
    rf"""
    (?P<letter_before>[A-Z]?) [ ]?
    (?P<sign>[-+]?) [ ]?
    (?P<degrees>{_UNSIGNED_NUMBER})
    (?:
        (?: [ ]?[°:][ ]? | [ ] ) (?P<minutes>{_UNSIGNED_NUMBER})
        (?: (?: [ ]?[':][ ]? | [ ] ) (?P<seconds>{_UNSIGNED_NUMBER}) )?
    )?
    [ °'"]*
    (?P<letter_after>[A-Z]?)
    """,
    re.VERBOSE,
)
# Longer text is not matched against that pattern, so that the time to read it stays small.
_MAX_ANGLE_CHARACTERS = 99
# An angle from minutes and seconds is rounded to this many decimals, which is about 0.1 mm.
_ANGLE_DECIMALS = 9
# An angle such as 52.520.008, which a spreadsheet has formatted as a large whole number.
_ANGLE_WITH_THOUSANDS = re.compile(r"-?\d+([.,]\d+){2,}")

# What word processors and other keyboards make of the signs in an angle.
_LOOKALIKES = {"°": "º˚", "'": "\u2032\u2019\u2018\u00b4`", '"': "\u2033\u201d\u201c", "-": "−–"}
_TO_PLAIN_SIGNS = {ord(other): sign for sign, others in _LOOKALIKES.items() for other in others}


def read_flag(value: Any) -> bool:
    """Read a word or a sign for yes or no. An empty text means no."""
    word = str(value).strip().casefold()
    if word in _TRUE_WORDS:
        return True
    if word in _FALSE_WORDS:
        return False
    raise InputError(f"must be true or false, or yes or no, not {quote_value(value)}")


def read_number(value: Any, marks: Set[str] = frozenset()) -> float:
    """Read a finite number that may have a decimal comma or separators between thousands.

    Parameters
    ----------
    value
        A number, or its text.
    marks
        The decimal marks that the numbers around it are known to use, as ``decimal_mark`` finds
        them. They decide whether 1,234 is a little over one or a little over a thousand.

    Raises
    ------
    InputError
        If the value is not a finite number, or if it can be read in both ways.
    """
    text = _normalize_number(value)
    mark = _decimal_mark_in(text)
    if mark is None:
        mark = _infer_decimal_mark(text, marks)
    if _GROUPED_NUMBER[mark].fullmatch(text):
        text = text.replace(_THOUSANDS_MARK[mark], "")
    try:
        number = float(text.replace(mark, "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"must be a number, not {quote_value(value)}")
    return number


def decimal_mark(value: Any) -> str | None:
    """Return "." or "," if this value alone shows which is its decimal mark, and else None."""
    return _decimal_mark_in(_normalize_number(value))


def _decimal_mark_in(text: str) -> str | None:
    marks: list[str] = re.findall("[.,]", text)
    if not marks:
        return None
    if "." in marks and "," in marks:
        return marks[-1]  # The decimals come after the thousands.
    if len(marks) > 1:
        return "." if marks[0] == "," else ","  # A repeated mark separates thousands.
    if _AMBIGUOUS_NUMBER.fullmatch(text):
        return None
    return marks[0]


def _infer_decimal_mark(text: str, known_marks: Set[str]) -> str:
    """Choose the decimal mark of a number that does not show it, from the numbers around it."""
    if len(known_marks) == 1:
        (mark,) = known_marks
        return mark
    if "," not in text:
        return "."
    if _NUMBER_WITH_COMMA.fullmatch(text):
        raise InputError(
            f"{quote_value(text)} may have a decimal comma or thousands separated by a comma; "
            "write it with a decimal point or without the comma"
        )
    return "," if known_marks else "."


def _normalize_number(value: Any) -> str:
    """Return a value as text with plain digits and signs, and no spaces between thousands."""
    if isinstance(value, float):
        return f"{value:.17e}"  # In this form, 1.234 cannot be mistaken for thousands.
    if not isinstance(value, str):
        return str(value)
    text = unicodedata.normalize("NFKC", value).strip().replace("−", "-")
    text = text.removeprefix("'")  # Spreadsheets mark a cell as text with an apostrophe.
    return _THOUSANDS_SPACE.sub("", text)


def read_degrees(value: Any, axis: Axis) -> float:
    """Read a latitude or a longitude, which may have minutes, seconds and a hemisphere.

    South and west are negative. The caller checks that the angle is within its range.
    """
    if not isinstance(value, str):
        return read_number(value)
    angle = _match_angle(value)
    if angle is None:
        try:
            return read_number(value)
        except InputError:
            cause = f"must be degrees, such as 52.52 or 52°31'12\"N, not {quote_value(value)}"
            raise InputError(cause) from None
    is_negative = _is_negative(angle, axis, value)
    degrees = _unsigned_degrees(angle, value)
    return -degrees if is_negative else degrees


def _match_angle(value: str) -> re.Match[str] | None:
    """Normalise the signs, case and spaces of a text, and split it into the parts of an angle."""
    text = unicodedata.normalize("NFKC", value.translate(_TO_PLAIN_SIGNS))
    text = " ".join(text.upper().split())
    if _ANGLE_WITH_THOUSANDS.fullmatch(text):
        text = re.sub("[.,]", "", text)
    if len(text) > _MAX_ANGLE_CHARACTERS:
        return None
    return _ANGLE.fullmatch(text.removeprefix("'"))


def _is_negative(angle: re.Match[str], axis: Axis, original: str) -> bool:
    """Return whether an angle's sign or hemisphere makes it negative."""
    hemisphere = angle["letter_before"] + angle["letter_after"]
    if not hemisphere:
        return angle["sign"] == "-"
    positive, negative = _HEMISPHERES[axis]
    if hemisphere not in (positive, negative):
        cause = f"{quote_value(original)} must have the hemisphere {positive} or {negative}"
        raise InputError(cause)
    if angle["sign"]:
        raise InputError(f"{quote_value(original)} has both a sign and a hemisphere; keep only one")
    return hemisphere == negative


def _unsigned_degrees(angle: re.Match[str], original: str) -> float:
    """Add up an angle's degrees, minutes and seconds. Only the last may have decimals."""
    texts = angle.group("degrees", "minutes", "seconds")
    parts = [float(text.replace(",", ".")) for text in texts if text]
    if len(parts) == 1:
        return parts[0]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(
            f"{quote_value(original)} needs minutes and seconds below 60, after whole degrees"
        )
    degrees: float = sum(part / 60**position for position, part in enumerate(parts))
    return round(degrees, _ANGLE_DECIMALS)
