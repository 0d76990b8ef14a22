"""Numbers, flags and degrees, as people write them."""

import math
import re
import unicodedata
from collections.abc import Set
from typing import Any, Literal

from optmesh.base.errors import InputError, quote_value

Axis = Literal["lat", "lon"]

_YES = {"true", "t", "yes", "y", "on", "1", "1.0", "x", "+", "✓", "✔", "✅", "☑"}
_YES |= {"ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "vero", "verdadero", "tak"}
_NO = {"false", "f", "no", "n", "off", "0", "0.0", "", "-", "–", "☐"}
_NO |= {"nein", "falsch", "non", "faux", "não", "falso", "nee", "nie"}

_SIDES = {"lat": "NS", "lon": "EW"}
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_DEGREES = re.compile(
    rf"([A-Z]?) ?([-+]?) ?{_PART}(?:(?: ?[°:] ?| ){_PART}(?:(?: ?[':] ?| ){_PART})?)?"
    r"""[ °'"]*([A-Z]?)"""
)
# What word processors and other keyboards make of the signs for degrees, minutes and seconds.
_LOOKALIKES = {"°": "º˚", "'": "\u2032\u2019\u2018\u00b4`", '"': "\u2033\u201d\u201c", "-": "−–"}
_SIGNS = {ord(other): sign for sign, others in _LOOKALIKES.items() for other in others}


def read_flag(value: Any) -> bool:
    word = str(value).strip().casefold()
    if word not in _YES and word not in _NO:
        raise InputError(f"must be true or false, or yes or no, not {quote_value(value)}")
    return word in _YES


def read_number(value: Any, marks: Set[str] = frozenset()) -> float:
    """`marks` has the decimal marks of the numbers around it, which say what 1,234 is."""
    text = _digits(value)
    mark = decimal_mark(value) or ("." if "," not in text and marks != {","} else None)
    if mark is None and len(marks) != 1 and re.fullmatch(r"[-+]?\d+,\d+", text):
        cause = f"{quote_value(text)} may have a decimal comma or thousands; write it with a point"
        raise InputError(cause)
    mark = mark or min(marks, default=".")
    grouping = "," if mark == "." else "."
    if re.fullmatch(rf"[-+]?\d{{1,3}}(\{grouping}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(grouping, "")
    try:
        number = float(text.replace(mark, "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"must be a number, not {quote_value(value)}")
    return number


def decimal_mark(value: Any) -> str | None:
    """The point or the comma, if this text alone shows which is the decimal mark."""
    text = _digits(value)
    marks = re.findall("[.,]", text)
    if len(set(marks)) == 2:
        return str(marks[-1])
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return None if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text) else str(marks[0])


def read_degrees(value: Any, axis: Axis) -> float:
    """Also with minutes, seconds and a hemisphere. The range is not checked."""
    if not isinstance(value, str):
        return read_number(value)
    text = " ".join(unicodedata.normalize("NFKC", value.translate(_SIGNS)).upper().split())
    if re.fullmatch(r"-?\d+([.,]\d+){2,}", text):  # A spreadsheet took the point for thousands.
        text = re.sub("[.,]", "", text)
    found = _DEGREES.fullmatch(text.removeprefix("'")) if len(text) < 100 else None
    if not found:
        try:
            return read_number(value)
        except InputError:
            cause = f"must be degrees, such as 52.52 or 52°31'12\"N, not {quote_value(value)}"
            raise InputError(cause) from None
    before, sign, *texts, after = found.groups()
    parts, side = [float(text.replace(",", ".")) for text in texts if text], before + after
    if side not in ("", *_SIDES[axis]):
        raise InputError(
            f"{quote_value(value)} must have the hemisphere {' or '.join(_SIDES[axis])}"
        )
    if side and sign:
        raise InputError(f"{quote_value(value)} has both a sign and a hemisphere; keep one")
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(
            f"{quote_value(value)} needs minutes and seconds below 60, after whole degrees"
        )
    degrees: float = sum(part / 60**place for place, part in enumerate(parts))
    degrees = round(degrees, 9) if parts[1:] else degrees
    return -degrees if sign == "-" or side in ("S", "W") else degrees


def _digits(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.17e}" if isinstance(value, float) else str(value)
    plain = unicodedata.normalize("NFKC", value).strip().replace("−", "-").removeprefix("'")
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", plain)
