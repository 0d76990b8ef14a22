"""What the status, the type and the folders of a router or a link mean.

Files do not keep these apart: a medium may stand in the status, and a status in the type or in a
folder's name. So all of them are read with one vocabulary. Whatever is not understood in full goes
into the findings, together with what was assumed.
"""

from dataclasses import dataclass

from optmesh.base.parsing import read_flag
from optmesh.network.channels import WIFI_BANDS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.phrases import MAX_TEXT_LENGTH, TYPES, Reading, read_phrase
from optmesh.readers.rows import Row, has_no_value
from optmesh.readers.user_terms import IGNORE, user_word
from optmesh.readers.vocabulary import CABLE, GATEWAY, OFFLINE, ONLINE, OTHER_BAND, RADIO, TUNNEL

# The meanings that the user may give to a word.
MEANINGS = (ONLINE, OFFLINE, RADIO, CABLE, TUNNEL, OTHER_BAND, GATEWAY, IGNORE)

_TYPE_DESCRIPTIONS = {
    TUNNEL: "a tunnel",
    OTHER_BAND: "a link on another band",
    RADIO: "a Wi-Fi link",
    CABLE: "a cable",
    GATEWAY: "a gateway",
}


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
    has_state
        Whether anything says if the equipment is live, so that this need not be assumed.
    overrules_folder
        Whether the row is live although a folder around it says otherwise.
    """

    is_live: bool
    type: str | None
    band: str | None
    offline_word: str | None
    has_state: bool = False
    overrules_folder: bool = False

    @property
    def medium(self) -> str | None:
        """A link's type in plain words: "radio", "cable", "tunnel" or "other band"."""
        return None if self.type is None else self.type.replace("-", " ")

    def explain(self, example: str) -> str:
        """Add the word that marks a row as not live to the row's name in the summary."""
        return example if self.offline_word is None else f"{example} ({self.offline_word})"


def link_meaning(row: Row, findings: Findings | None = None) -> Meaning:
    """Return what a link's words mean, and add those that are not understood to the findings."""
    return _read_row(row, "link", findings)


def router_meaning(row: Row, findings: Findings | None = None) -> Meaning:
    """Return what a router's words mean, and add those that are not understood to the findings."""
    return _read_row(row, "router", findings)


def is_live_status(status: str | None, noun: str, findings: Findings | None = None) -> bool:
    """Read the status of a part that has no row, such as a "device", and list it if unknown."""
    if not status or is_placeholder(status):
        return True
    reading = _read_text(status, "status", "router")
    is_live = reading.is_live is not False
    if findings is not None and not reading.is_understood:
        findings.assume(f"{noun} status", reading.text, "live" if is_live else "not live")
    return is_live


def _read_row(row: Row, noun: str, findings: Findings | None) -> Meaning:
    """Combine a row's texts. Its own cells count first, and then its folders from the innermost."""
    own = [
        (key, _read_text(str(row.cells[key]), key, noun))
        for key in ("type", "status")
        if key in row.cells and not is_placeholder(row.cells[key])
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
    meaning = Meaning(
        is_live=is_live,
        type=type_,
        band=band,
        offline_word=offline_word,
        has_state=bool(states),
        overrules_folder=is_live and not all(reading.is_live for reading in states),
    )

    if findings is not None:
        for field, reading in own + folders:
            if not reading.is_understood:
                assumption = _describe(reading, field, noun, meaning)
                findings.assume(f"{noun} {field}", reading.text, assumption)
        if meaning.overrules_folder:
            description = "marked as live within a folder that says otherwise, and kept"
            findings.note(noun, description, row.location)
    return meaning


def is_placeholder(cell: object) -> bool:
    """Return whether a cell only stands for an empty one. Maps use "unknown" as a real type."""
    text = str(cell)
    return has_no_value(cell) and text.casefold() != "unknown" and user_word(text) is None


def _read_online_cell(row: Row) -> Reading:
    """Read the cell ``online``, which holds a status word, or else yes or no."""
    cell = row.cells.get("online")
    if isinstance(cell, str):
        reading = _read_text(cell, "status", "router")
        if reading.is_understood and reading.is_live is not None:
            return Reading(text="", is_live=reading.is_live)
    return Reading(text="", is_live=row.read("online", read_flag))


def _describe(reading: Reading, field: str, noun: str, meaning: Meaning) -> str:
    """Say what was assumed of a row that has a text which is not understood in full."""
    if field == "folder" and reading.is_live is None and reading.type is None:
        return "a name only"
    if not meaning.is_live:
        return "not live"
    if field != "type" and reading.type is None:
        return "live"
    default = _TYPE_DESCRIPTIONS[RADIO] if noun == "link" else "a router"
    return _TYPE_DESCRIPTIONS.get(meaning.type or "", default)


def _read_text(text: str, field: str, noun: str) -> Reading:
    """Read a status, a type or a folder's name, as the user defines it or else by its words."""
    text = text[:MAX_TEXT_LENGTH]
    meaning = user_word(text)
    if meaning is None:
        return read_phrase(text, field, noun)
    if meaning in (ONLINE, OFFLINE):
        return read_phrase(text, field, noun)._replace(
            is_live=meaning == ONLINE, is_understood=True
        )
    return Reading(text=text, type=meaning if meaning in TYPES[noun] else None)
