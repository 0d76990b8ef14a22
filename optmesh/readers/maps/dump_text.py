"""The text that a daemon prints: its HTTP header, and its lines."""

import re

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_TABLE_ROWS

_HTTP_STATUS = re.compile(r"\s*+HTTP/[\d.]++ ++(?P<status>\d{3}[^\r\n]*+)")
_HTTP_FIELDS = re.compile(r"(?:\r*+\n[\w-]++:[^\r\n]*+)*+")
# batadv-vis starts each line with one of these keys, and ends the object on the same line.
_VIS_LINE = re.compile(r'\s*+\{ *+"(primary|secondary|router)" *+:[^{}\r\n]*+\},?[ \t]*+([\r\n]|$)')


def remove_http_header(text: str) -> str:
    """Remove the header of an HTTP response, as ``nc`` and ``curl -i`` save it.

    The header's lines are left empty, so that messages give the right line numbers.
    """
    status = _HTTP_STATUS.match(text)
    if status is None:
        return text
    if not status["status"].startswith("2"):
        raise InputError(f"holds a server's answer {quote_value(status['status'])}, and no network")
    fields = _HTTP_FIELDS.match(text, status.end())
    end = fields.end() if fields else status.end()
    return "\n" * text.count("\n", 0, end) + text[end:]


def split_lines(text: str) -> list[str]:
    """Split a text at any sort of line break, unless it has more lines than a table may have."""
    if max(text.count("\n"), text.count("\r")) > MAX_TABLE_ROWS:
        raise InputError(f"has more than the limit of {MAX_TABLE_ROWS:,} lines")
    return re.split(r"\r{0,2}\n|\r", text)


def is_vis_lines(text: str) -> bool:
    """Return whether a text is from ``batadv-vis -f json``, which prints one object per line."""
    return _VIS_LINE.match(text) is not None
