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
from optmesh.readers.user_terms import IGNORE, look_up_user_word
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


def interpret_link(row: Row, findings: Findings | None = None) -> Meaning:
    """Return what a link's words mean, and add those that are not understood to the findings."""
    return _read_row(row, "link", findings)


def interpret_router(row: Row, findings: Findings | None = None) -> Meaning:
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
    of_cells = {
        key: _read_text(str(row.cells[key]), key, noun)
        for key in ("type", "status")
        if key in row.cells and not is_placeholder(row.cells[key])
    }
    of_folders = [_read_text(name, "folder", noun) for name in reversed(row.folders) if name]
    own_readings = [_read_online_cell(row), *of_cells.values()]
    readings = own_readings + of_folders

    # Among the row's own cells, one that says "not live" or "tunnel" overrules the others.
    overruling = [reading for reading in own_readings if reading.is_live is False]
    states = [reading for reading in overruling + readings if reading.is_live is not None]
    types = [reading.type for reading in own_readings if reading.type == TUNNEL]
    if noun == "link" and row.read("wired", read_flag):
        types.append(CABLE)
    types += [reading.type for reading in readings if reading.type is not None]

    is_live = True
    offline_word = None
    if states and not states[0].is_live:
        is_live = False
        offline_word = states[0].text or None
    band = next((reading.band for reading in readings if reading.band is not None), None)
    type_ = types[0] if types else None
    is_on_other_band = OTHER_BAND in types if band is None else band not in WIFI_BANDS
    if type_ == RADIO and is_on_other_band:
        type_ = OTHER_BAND
    meaning = Meaning(
        is_live=is_live,
        type=type_,
        band=band,
        offline_word=offline_word,
        has_state=bool(states),
        overrules_folder=is_live and not all(reading.is_live for reading in states),
    )

    if findings is not None:
        for field, reading in of_cells.items():
            _note_assumption(reading, field, noun, meaning, findings)
        for reading in of_folders:
            _note_assumption(reading, "folder", noun, meaning, findings)
        if meaning.overrules_folder:
            description = "marked as live within a folder that says otherwise, and kept"
            findings.note(noun, description, row.location)
    return meaning


def _note_assumption(
    reading: Reading, field: str, noun: str, meaning: Meaning, findings: Findings
) -> None:
    """Record a text that is not understood in full, with what was assumed of its row."""
    if not reading.is_understood:
        findings.assume(f"{noun} {field}", reading.text, _describe(reading, field, noun, meaning))


def is_placeholder(cell: object) -> bool:
    """Return whether a cell only stands for an empty one. Maps use "unknown" as a real type."""
    text = str(cell)
    return has_no_value(cell) and text.casefold() != "unknown" and look_up_user_word(text) is None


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
    meaning = look_up_user_word(text)
    if meaning is None:
        return read_phrase(text, field, noun)
    if meaning in (ONLINE, OFFLINE):
        return read_phrase(text, field, noun)._replace(
            is_live=meaning == ONLINE, is_understood=True
        )
    return Reading(text=text, type=meaning if meaning in TYPES[noun] else None)
