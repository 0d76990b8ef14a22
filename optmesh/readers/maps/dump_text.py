"""What must be known about a daemon's output before its syntax can be chosen."""

import re

from optmesh.base.errors import InputError, quote_value

_HTTP_STATUS = re.compile(r"\s*+HTTP/[\d.]++ ++(?P<status>\d{3}[^\r\n]*+)")
_HTTP_FIELDS = re.compile(r"(?:\r*+\n[\w-]++:[^\r\n]*+)*+")
# batadv-vis starts each line with one of these keys, and ends the object on the same line.
_VIS_LINE = re.compile(r'\s*+\{ *+"(primary|secondary|router)" *+:[^{}\n]*+\},?[ \t\r]*+(\n|$)')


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


def is_vis_lines(text: str) -> bool:
    """Return whether a text is from ``batadv-vis -f json``, which prints one object per line."""
    return _VIS_LINE.match(text) is not None
