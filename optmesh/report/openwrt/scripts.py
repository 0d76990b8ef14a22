"""Making the script of one router.

A name may come from a stranger's file. So it enters a script only as a quoted string, never in a
comment, and it enters a file's name only as plain letters and digits.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from optmesh.base.errors import make_printable
from optmesh.report.checksums import append_checksum_line

_TEMPLATE_PATH = Path(__file__).with_name("retune.sh")
_SETTINGS = re.compile(r"(?<=# Begin of the settings\.\n).*(?=# End of the settings\.\n)", re.S)
_MAX_NAME_CHARACTERS = 40
_UCI_BANDS = {"2.4": "2g", "5": "5g", "6": "6g"}


class RadioChange(NamedTuple):
    """One step of a roll-out, as a script needs it."""

    step: int
    band: str
    width_mhz: int
    from_channel: int
    to_channel: int


class RouterScript(NamedTuple):
    """The settings of one router's script.

    Attributes
    ----------
    file_name
        The name of the script's file.
    router, name
        The router's id and name.
    changes
        The changes of its radios.
    wait_seconds
        The default time within which the uplink must be back.
    remarks
        Sentences that the script prints before it does anything.
    stage_size
        The number of routers that its stage retunes.
    """

    file_name: str
    router: str
    name: str
    changes: Sequence[RadioChange]
    wait_seconds: int
    remarks: Sequence[str]
    stage_size: int


def script_name(step: int, last_step: int, name: str) -> str:
    """Return the file name for a router whose first step is given, such as ``07-old-mill.sh``.

    The number sorts the files, makes each name unique, and keeps it from being one that a system
    reserves or takes for an option.
    """
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    words = "-".join(re.findall("[a-z0-9]+", letters))[:_MAX_NAME_CHARACTERS].rstrip("-")
    number = str(step).zfill(len(str(last_step)))
    return f"{number}-{words or 'router'}.sh"


def script_text(script: RouterScript, table_checksum: str) -> str:
    """Return the text of a router's script."""
    changes = " ".join(
        f"{change.step}:{_UCI_BANDS[change.band]}:{change.width_mhz}:"
        f"{change.from_channel}:{change.to_channel}"
        for change in script.changes
    )
    settings = (
        f"ROUTER_ID={_quote(script.router)}\n"
        f"ROUTER_NAME={_quote(script.name)}\n"
        f"REMARKS={_quote(' '.join(script.remarks))}\n"
        f"CHANGES={_quote(changes)}\n"
        f"WAIT={script.wait_seconds}\n"
        f"STAGE_SIZE={script.stage_size}\n"
    )
    head, tail = _read_template()
    return append_checksum_line(script.file_name, head + settings + tail, table_checksum)


def _quote(text: str) -> str:
    """Return text as one word of the shell, on one line, in which nothing is expanded."""
    return "'" + make_printable(text).replace("'", "'\\''") + "'"


@cache
def _read_template() -> list[str]:
    """Return the text before and after the settings. Reading turns any line end into LF."""
    return _SETTINGS.split(_TEMPLATE_PATH.read_text(encoding="utf-8"))
