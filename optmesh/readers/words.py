"""What the status, the type and the folders of a router or a link mean.

Files do not keep these apart: a medium may stand in the status, and a status in the type or in a
folder's name. So all of them are read with one vocabulary. Whatever is not understood in full goes
into the findings, together with what was assumed.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from optmesh.base.parsing import read_flag
from optmesh.network.channels import WIFI_BANDS
from optmesh.readers import vocabulary
from optmesh.readers.bands import FREQUENCIES, find_bands
from optmesh.readers.maps.findings import Findings
from optmesh.readers.rows import Row, has_no_value
from optmesh.readers.user_terms import IGNORE, user_word
from optmesh.readers.vocabulary import (
    CABLE,
    CONJUNCTION,
    DEMAND,
    GATEWAY,
    NEGATION,
    NEUTRAL,
    OFFLINE,
    ONLINE,
    OTHER_BAND,
    RADIO,
    TUNNEL,
)

# The meanings that the user may give to a word.
MEANINGS = (ONLINE, OFFLINE, RADIO, CABLE, TUNNEL, OTHER_BAND, GATEWAY, IGNORE)

# The types of each sort of row. Of two in one text, the earlier wins: "wireless LAN" is a radio.
_TYPES = {"link": (TUNNEL, OTHER_BAND, RADIO, CABLE), "router": (DEMAND, GATEWAY)}
_TYPE_DESCRIPTIONS = {
    TUNNEL: "a tunnel",
    OTHER_BAND: "a link on another band",
    RADIO: "a Wi-Fi link",
    CABLE: "a cable",
    GATEWAY: "a gateway",
}
_MAX_TEXT_LENGTH = 200  # Only this many characters of a text are read.
_MAX_WORDS_PER_ENTRY = 3
_WORDS = vocabulary.CLEAR_WORDS | vocabulary.COMMON_WORDS


@dataclass(frozen=True)
class Meaning:
    """What the words of a row say about it.

    Attributes
    ----------
    is_live
        Whether the equipment is in service. It is, unless a word says otherwise.
    type
        A link's medium or a router's role, as a constant of ``vocabulary``, or None.
    band
        The band in GHz that the words name, or None.
    offline_word
        The status, type or folder that says that the equipment is not live, or None.
    """

    is_live: bool
    type: str | None
    band: str | None
    offline_word: str | None

    @property
    def medium(self) -> str | None:
        """A link's type in plain words: "radio", "cable", "tunnel" or "other band"."""
        return None if self.type is None else self.type.replace("-", " ")

    def explain(self, example: str) -> str:
        """Add the word that marks a row as not live to the row's name in the summary."""
        return example if self.offline_word is None else f"{example} ({self.offline_word})"


class _Reading(NamedTuple):
    """What one text says. None means that it says nothing on that point."""

    text: str
    is_live: bool | None = None
    type: str | None = None
    band: str | None = None
    is_understood: bool = True


def link_meaning(row: Row, findings: Findings | None = None) -> Meaning:
    """Return what a link's words mean, and add those that are not understood to the findings."""
    return _read_row(row, "link", findings)


def router_meaning(row: Row, findings: Findings | None = None) -> Meaning:
    """Return what a router's words mean, and add those that are not understood to the findings."""
    return _read_row(row, "router", findings)


def _read_row(row: Row, noun: str, findings: Findings | None) -> Meaning:
    """Combine a row's texts. Its own cells count first, and then its folders from the innermost."""
    own = [
        (key, _read_text(str(row.cells[key]), key, noun))
        for key in ("type", "status")
        if key in row.cells and not _is_placeholder(row.cells[key])
    ]
    folders = [("folder", _read_text(name, "folder", noun)) for name in row.folders[::-1] if name]
    readings = [reading for _, reading in own + folders]

    # Among the row's own cells, one that says "not live" or "tunnel" overrules the others.
    own_readings = [_read_online_cell(row), *readings[: len(own)]]
    overruling = [cell for cell in own_readings if cell.is_live is False]
    states = [text for text in overruling + own_readings + readings if text.is_live is not None]
    types = [cell.type for cell in own_readings if cell.type == TUNNEL]
    if noun == "link" and row.read("wired", read_flag):
        types.append(CABLE)
    types += [reading.type for reading in readings if reading.type is not None]
    is_live = not states or bool(states[0].is_live)
    band = next((reading.band for reading in readings if reading.band is not None), None)
    type_ = types[0] if types else None
    if type_ == RADIO and (band not in WIFI_BANDS if band else OTHER_BAND in types):
        type_ = OTHER_BAND
    offline_word = None if is_live else states[0].text or None
    meaning = Meaning(is_live=is_live, type=type_, band=band, offline_word=offline_word)

    if findings is not None:
        for field, reading in own + folders:
            if not reading.is_understood:
                assumption = _describe(reading, field, noun, meaning)
                findings.assume(f"{noun} {field}", reading.text, assumption)
        if is_live and not all(reading.is_live for reading in states):
            description = "marked as live within a folder that says otherwise, and kept"
            findings.note(noun, description, row.location)
    return meaning


def _is_placeholder(cell: object) -> bool:
    """Return whether a cell only stands for an empty one. Maps use "unknown" as a real type."""
    text = str(cell)
    return has_no_value(cell) and text.casefold() != "unknown" and user_word(text) is None


def _read_online_cell(row: Row) -> _Reading:
    """Read the cell ``online``, which holds a status word, or else yes or no."""
    cell = row.cells.get("online")
    if isinstance(cell, str):
        reading = _read_text(cell, "status", "router")
        if reading.is_understood and reading.is_live is not None:
            return _Reading(text="", is_live=reading.is_live)
    return _Reading(text="", is_live=row.read("online", read_flag))


def _describe(reading: _Reading, field: str, noun: str, meaning: Meaning) -> str:
    """Say what was assumed of a row that has a text which is not understood in full."""
    if field == "folder" and reading.is_live is None and reading.type is None:
        return "a name only"
    if not meaning.is_live:
        return "not live"
    if field != "type" and reading.type is None:
        return "live"
    default = _TYPE_DESCRIPTIONS[RADIO] if noun == "link" else "a router"
    return _TYPE_DESCRIPTIONS.get(meaning.type or "", default)


def _read_text(text: str, field: str, noun: str) -> _Reading:
    """Read a status, a type or a folder's name, as the user defines it or else by its words."""
    text = text[:_MAX_TEXT_LENGTH]
    meaning = user_word(text)
    if meaning is None:
        return _read_words(text, field, noun)
    if meaning in (ONLINE, OFFLINE):
        return _read_words(text, field, noun)._replace(
            is_live=meaning == ONLINE, is_understood=True
        )
    return _Reading(text=text, type=meaning if meaning in _TYPES[noun] else None)


@lru_cache(maxsize=4096)
def _read_words(text: str, field: str, noun: str) -> _Reading:
    """Read a text with the built-in vocabulary."""
    status = vocabulary.STATUS_WORDS.get(text.casefold()) if field == "status" else None
    if status is not None:
        return _Reading(text=text, is_live=status == ONLINE)

    entries = _split_into_entries(FREQUENCIES.sub(" ", text))
    bands = set(find_bands(text))
    bands.update(vocabulary.BAND_WORDS[word] for word in entries if word in vocabulary.BAND_WORDS)
    meanings = {_look_up(entry) for entry in entries}
    is_understood = None not in meanings
    clear_meanings = {vocabulary.CLEAR_WORDS.get(entry) for entry in entries}
    if field == "folder" and not is_understood:
        meanings = clear_meanings
    if field == "type" and not is_understood and OFFLINE not in clear_meanings:
        meanings.discard(OFFLINE)  # A router of the type "off-grid" is not switched off.
    if bands:
        meanings.add(OTHER_BAND if bands.isdisjoint(WIFI_BANDS) else RADIO)

    states = meanings & {ONLINE, OFFLINE}
    types = [type_ for type_ in _TYPES[noun] if type_ in meanings]
    if NEGATION in meanings:
        # "Not installed" is clear, but "not planned" and "no VPN" are not.
        if states == {ONLINE}:
            return _Reading(text=text, is_live=False, is_understood=is_understood)
        is_live = False if len(states) > 1 else None
        return _Reading(text=text, is_live=is_live, is_understood=False)

    is_live = OFFLINE not in states if states else None
    if field == "folder" or CONJUNCTION in meanings:
        # "Active and planned" holds both sorts, whereas "installed, powered off" is one state.
        if len(states) > 1:
            is_live = None
        if len(types) > 1 and CONJUNCTION in meanings:
            types = []
    unused = meanings - {ONLINE, OFFLINE, NEUTRAL, CONJUNCTION, *types[:1]}
    if types[:1] == [OTHER_BAND]:
        unused.discard(RADIO)
    says_nothing = field == "status" and not states and not types
    is_code = field != "folder" and not bands and not any(map(str.isalpha, text))
    if unused or len(states) > 1 or len(bands) > 1 or says_nothing or is_code:
        is_understood = False
    if noun == "router" and not is_understood:
        types = []  # "Gateway client" is no gateway.
    return _Reading(
        text=text,
        is_live=is_live,
        type=types[0] if types else None,
        band=next(iter(bands)) if len(bands) == 1 and types else None,
        is_understood=is_understood,
    )


def _split_into_entries(text: str) -> list[str]:
    """Split a text into words, and join those that make up one entry of the vocabulary."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text)  # As in "PoweredOff".
    text = re.sub(r"[&+]", " and ", unicodedata.normalize("NFKC", text).casefold())
    words = re.findall(r"[^\W_]+", text)
    entries = []
    while words:
        for length in range(min(_MAX_WORDS_PER_ENTRY, len(words)), 0, -1):
            entry = "_".join(words[:length])
            if entry in _WORDS or entry in vocabulary.BAND_WORDS or length == 1:
                entries.append(entry)
                del words[:length]
                break
    return entries


def _look_up(entry: str) -> str | None:
    """Return the meaning of an entry. A number at its end, as in "tun0", does not matter."""
    if entry in vocabulary.BAND_WORDS:
        return RADIO
    stem = entry if entry in _WORDS else entry.rstrip("0123456789")
    if stem.startswith("vpn") or stem.endswith("vpn"):
        return TUNNEL
    return _WORDS.get(stem) if stem else NEUTRAL
