"""What a single text, such as a status or a folder's name, says in the built-in vocabulary."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from optmesh.network.channels import WIFI_BANDS
from optmesh.readers import vocabulary
from optmesh.readers.bands import FREQUENCIES, find_bands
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

# The types of each sort of row. Of two in one text, the earlier wins: "wireless LAN" is a radio.
TYPES = {"link": (TUNNEL, OTHER_BAND, RADIO, CABLE), "router": (DEMAND, GATEWAY)}
MAX_TEXT_LENGTH = 200  # Only this many characters of a text are read.

_MAX_WORDS_PER_ENTRY = 3
_WORDS = vocabulary.CLEAR_WORDS | vocabulary.COMMON_WORDS
_CLAUSE_BREAK = re.compile(r"[;:|/()\[\]–—]|,(?!\d)|\s-\s")
_FREQUENCY = "0"  # The entry that stands in for a frequency. Like any number, it is neutral.
_UNKNOWN_WIFI_BAND = re.compile(r"wifi\d\d+")


class Reading(NamedTuple):
    """What one text says. None means that it says nothing on that point."""

    text: str
    is_live: bool | None = None
    type: str | None = None
    band: str | None = None
    is_understood: bool = True


@lru_cache(maxsize=4096)
def read_phrase(text: str, field: str, noun: str) -> Reading:
    """Read the "status", "type" or "folder" of a "router" or a "link"."""
    if field == "status" and text.casefold() in vocabulary.STATUS_WORDS:
        return Reading(text=text, is_live=vocabulary.STATUS_WORDS[text.casefold()] == ONLINE)

    clauses = _split_into_clauses(text)
    entries, negated = _apply_negations(clauses)
    bands = set() if _FREQUENCY in negated else set(find_bands(text))
    bands.update(vocabulary.BAND_WORDS[word] for word in entries if word in vocabulary.BAND_WORDS)
    meanings = {_look_up(entry) for entry in entries}
    negated_meanings = {_look_up(entry) for entry in negated}
    are_all_known = None not in meanings and None not in negated_meanings
    if not are_all_known:
        meanings = _meanings_among_unknown_words(entries, field)
    if bands:
        meanings.add(OTHER_BAND if bands.isdisjoint(WIFI_BANDS) else RADIO)

    states = meanings & {ONLINE, OFFLINE}
    if ONLINE in negated_meanings:
        states.add(OFFLINE)
    type_ = _choose_type(clauses, meanings, noun)

    unused_meanings = meanings - {ONLINE, OFFLINE, NEUTRAL, CONJUNCTION, type_}
    if type_ == OTHER_BAND:
        unused_meanings.discard(RADIO)
    # "Not installed" is clear, but "not planned" and "no VPN" are not.
    has_unclear_negation = bool(negated_meanings - {ONLINE})
    is_ambiguous = bool(unused_meanings) or len(states) > 1 or len(bands) > 1
    is_numeric_code = field != "folder" and not bands and not any(map(str.isalpha, text))
    has_unknown_band = not bands and any(map(_UNKNOWN_WIFI_BAND.fullmatch, entries))
    says_enough = bool(states) or type_ is not None or _may_say_nothing(entries, field, noun)
    is_understood = (
        are_all_known
        and says_enough
        and not has_unclear_negation
        and not is_ambiguous
        and not is_numeric_code
        and not has_unknown_band
    )
    if noun == "router" and not is_understood:
        type_ = None  # "Gateway Park" is no gateway.
    return Reading(
        text=text,
        is_live=_decide_if_live(entries, meanings, negated_meanings, field),
        type=type_,
        band=next(iter(bands)) if len(bands) == 1 and type_ is not None else None,
        is_understood=is_understood,
    )


def has_offline_word(name: str) -> bool:
    """Return whether a name clearly speaks of equipment that is not live, as in "c (planned)"."""
    entries, negated = _apply_negations(_split_into_clauses(name[:MAX_TEXT_LENGTH]))
    clear = vocabulary.CLEAR_WORDS
    return OFFLINE in map(clear.get, entries) or ONLINE in map(clear.get, negated)


def _decide_if_live(
    entries: list[str], meanings: set[str | None], negated_meanings: set[str | None], field: str
) -> bool | None:
    """Return whether a text says that equipment is live, or None if it leaves that open."""
    states = meanings & {ONLINE, OFFLINE}
    if ONLINE in negated_meanings:
        # "Installed, not working" is not live, but "active, not connected to the VPN" is.
        online_words = {entry for entry in entries if _look_up(entry) == ONLINE}
        if not states or (field != "folder" and online_words <= vocabulary.INSTALLED_WORDS):
            return False
    if not states:
        return None
    if len(states) > 1 and (field == "folder" or CONJUNCTION in meanings):
        # "Active and planned" holds both sorts, whereas "installed, powered off" is one state.
        return None
    return OFFLINE not in states


def _choose_type(clauses: list[list[str]], meanings: set[str | None], noun: str) -> str | None:
    """Return the type that a text gives to all its routers or links, if there is one."""
    types = [type_ for type_ in TYPES[noun] if type_ in meanings]
    if not types or _names_several_sorts(clauses, types, noun):
        return None
    return types[0]


def _apply_negations(clauses: list[list[str]]) -> tuple[list[str], list[str]]:
    """Return the entries that hold, and those that a negation in their clause applies to."""
    entries: list[str] = []
    negated: list[str] = []
    for clause in clauses:
        negation = None
        for entry in clause:
            if _WORDS.get(entry) == NEGATION:
                negation = entry
            elif negation is None:
                entries.append(entry)
            elif entry not in vocabulary.FILLERS:
                negated.append(entry)
                negation = None
        if negation is not None:  # Nothing follows it, as in "VPN: no".
            negated.append(entries.pop() if entries else negation)
    return entries, negated


def _meanings_among_unknown_words(entries: list[str], field: str) -> set[str | None]:
    """Return the meanings that count in a text of which some words are unknown."""
    if field == "folder":
        return {vocabulary.CLEAR_WORDS.get(entry) for entry in entries}
    meanings: set[str | None] = set()
    for entry in entries:
        meaning = _look_up(entry)
        is_aside = ONLINE in meanings and entry in vocabulary.WEAK_OFFLINE_WORDS
        is_part_of_a_type = field == "type" and entry not in vocabulary.CLEAR_WORDS
        if meaning != OFFLINE or not (is_aside or is_part_of_a_type):
            meanings.add(meaning)
    return meanings


def _names_several_sorts(clauses: list[list[str]], types: list[str], noun: str) -> bool:
    """Return whether a type is not all that a text names, as in "Nodes and POPs"."""
    entries = {entry for clause in clauses for entry in clause}
    has_conjunction = any(_is_conjunction(entry) for entry in entries)
    if has_conjunction and len(types) > 1:
        return True

    # Conjunctions split a clause into parts. These are the entries of the parts that name no type.
    untyped: set[str] = set()
    for clause in clauses:
        for _, group in groupby(clause, _is_conjunction):
            part = list(group)
            if not any(_look_up(entry) in types for entry in part):
                untyped.update(part)

    if noun == "link":
        names_plain_links = not untyped.isdisjoint(vocabulary.LINK_NOUNS)
        return has_conjunction and names_plain_links and _FREQUENCY not in untyped
    # In "Gateway nodes", the neutral word names the gateways. In "Gateway client", or in a part of
    # its own, it names other routers.
    names_other_routers = any(
        entry in untyped or entry not in vocabulary.ROUTER_NOUNS
        for entry in entries
        if _WORDS.get(entry) == NEUTRAL
    )
    return GATEWAY in types and names_other_routers


def _is_conjunction(entry: str) -> bool:
    return _WORDS.get(entry) == CONJUNCTION


def _may_say_nothing(entries: list[str], field: str, noun: str) -> bool:
    """Return whether a text without a state or a type leaves nothing to be assumed."""
    if field == "type" and noun == "link":
        return not vocabulary.RADIO_ROLES.isdisjoint(entries)
    return field != "status"


def _split_into_clauses(text: str) -> list[list[str]]:
    """Split a text at its punctuation, and each part into the entries of the vocabulary."""
    text = FREQUENCIES.sub(f" {_FREQUENCY} ", text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text)  # As in "PoweredOff".
    text = re.sub(r"[&+]", " and ", unicodedata.normalize("NFKC", text).casefold())
    text = re.sub(r"\boff[-_ ](?=grid|site|peak)", "off", text)  # These are not switched off.
    return [_join_entries(re.findall(r"[^\W_]+", part)) for part in _CLAUSE_BREAK.split(text)]


def _join_entries(words: list[str]) -> list[str]:
    """Join the words that make up one entry of the vocabulary."""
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
