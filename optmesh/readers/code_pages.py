"""Guessing the Windows code page of text that is not Unicode.

A list of routers may have only a few short words outside ASCII, which is too little for the
statistics of charset-normalizer. So the words are decoded in each code page, and each reading gets
a cost: roughly the number of bits that it takes to spell it in a language that uses this code page.
Frequent letters are cheap. Rare characters, symbols and a change of script within a word are
expensive. The cheapest reading is chosen, after a small discount for charset-normalizer's choice.
"""

# ruff: noqa: RUF001

import codecs
import re
import string
import unicodedata
from itertools import pairwise
from typing import NamedTuple


class _Alphabet(NamedTuple):
    """The frequent letters of a script, and the letters that only occur at the end of a word."""

    frequent: str
    final: str


class _Block(NamedTuple):
    """A range of double-byte codes, and the cost of each of its characters."""

    first: int
    last: int
    cost: float


_WESTERN = "cp1252"

# For each Latin code page, the letters that its languages add to those of ASCII.
_WESTERN_ALPHABETS = (
    "äöüß",
    "éèêàâçîïôûëœ",
    "áéíóúñü",
    "ãõçáéíóúâêô",
    "àèéìíïòóùúç",
    "åäöé",
    "æøåé",
    "äöüõšž",
)
_ICELANDIC = "áðéíóúýþæö"
_LATIN_ALPHABETS = {
    _WESTERN: (*_WESTERN_ALPHABETS, _ICELANDIC),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňřšťúůýž", "áäčéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüâ", *_WESTERN_ALPHABETS),
}
# Cyrillic, Greek, Hebrew and Arabic.
_OTHER_ALPHABETS = {
    "cp1251": _Alphabet(frequent="оаеинртслвкі", final=""),
    "cp1253": _Alphabet(frequent="αοιετνρσςκλάί", final="ς"),
    "cp1255": _Alphabet(frequent="יוהלארתבמנש", final="ךםןףץ"),
    "cp1256": _Alphabet(frequent="اليمونرتبةد", final="ةى"),
}
# The standards behind the East Asian code pages put the characters of everyday use into a block of
# their own.
_EVERYDAY_BLOCKS = {
    "cp932": (
        _Block(first=0x8141, last=0x815B, cost=8.0),
        _Block(first=0x829F, last=0x8396, cost=7.5),
        _Block(first=0x889F, last=0x9872, cost=11.5),
    ),
    "cp949": (_Block(first=0xB0A1, last=0xC8FE, cost=9.5),),
    "cp950": (_Block(first=0xA440, last=0xC67E, cost=12.5),),
    "gbk": (_Block(first=0xB0A1, last=0xD7F9, cost=11.5),),
}
# In these two, a second byte below the standard's range belongs to an extension of rare characters.
_EXTENDED_CODE_PAGES = ("cp949", "gbk")
_LOWEST_STANDARD_SECOND_BYTE = 0xA1
_CODE_PAGES = [*_LATIN_ALPHABETS, *_OTHER_ALPHABETS, *_EVERYDAY_BLOCKS]
_EVERYDAY_PAIRS = re.compile(rb"(?:[\x00-\x7f]++|[\xb0-\xd7][\xa1-\xfe])*+")
# A frequent Korean syllable, taken apart: a plain or aspirated consonant, one of the usual vowels,
# and at most one of the usual final consonants.
_FREQUENT_SYLLABLE = re.compile(
    "[^\u1101\u1104\u1108\u110a\u110d]"
    "[\u1161\u1162\u1165-\u1167\u1169\u116a\u116d-\u116f\u1173\u1175]"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)

# Costs, in bits. Their values are rough, and only their order and their differences matter.
_FREQUENT_LETTER = 4.0
_OTHER_LETTER = 6.0
_HALF_WIDTH_KANA = 8.0
_COMMON_SYMBOL = 8.0
_SYMBOL = 17.0
_FOREIGN_LETTER = 12.0
_OTHER_SYLLABLE = 15.0
_RARE_CHARACTER = 19.0
_MISPLACED_LETTER = 10.0
_CAPITAL_AFTER_CAPITAL = 1.0
_ACCENT_AFTER_ACCENT = 3.0
_FOREIGN_WORD = 4.0
_SMALL_LANGUAGE = 8.0  # Icelandic shares its bytes with Turkish, which has far more users.
_DISCOUNTS = {_WESTERN: 5.0, "cp1251": 3.0}  # These have more users than their look-alikes.
_LIBRARY_DISCOUNT = 2.0  # This goes to the code page that charset-normalizer chooses.
_CLEAR_MARGIN = 12.0  # A guess is weak if another reading costs less than this much more.

_COMMON_SYMBOLS = "°ºª²–—‘’“”„«»€§·×…´\xa0"
_FIRST_NON_LATIN = "\u0370"  # Unicode's Greek block starts here, after all the Latin letters.

# Only a part of a large file is inspected.
_SAMPLE_BYTES = 2**20
_SAMPLE_WORDS = 300
_WORD_LENGTH = 60  # Only so many bytes of a word are judged.
# The second byte of an East Asian character may be any of these ASCII characters.
_WORD = re.compile(rb"[@-~\x80-\xff]+")
# The ASCII characters at the start of a word, except the last 20 of them.
_LONG_ASCII_START = re.compile(rb"\A[@-~]+(?=[@-~]{20})")


class Reading(NamedTuple):
    """A code page, and a word of the file as it reads in that code page."""

    code_page: str
    example: str


class Guess(NamedTuple):
    """The likeliest reading of a file, and the next one if that is nearly as likely."""

    best: Reading
    alternative: Reading | None = None


def guess_code_page(raw: bytes) -> Guess:
    """Guess the code page of bytes that are not all ASCII. If none fits, return the Western one."""
    from charset_normalizer import from_bytes

    words = _sample_words(raw)
    readings = {}
    for code_page in _CODE_PAGES:
        try:
            readings[code_page] = [_decode_word(word, code_page) for word in words]
        except UnicodeDecodeError:
            continue
    if not readings:
        return Guess(Reading(_WESTERN, words[0].decode(_WESTERN, "replace")))

    costs = {page: _reading_cost(reading, page) for page, reading in readings.items()}
    for code_page in costs:
        costs[code_page] -= _DISCOUNTS.get(code_page, 0.0)
    match = from_bytes(b" ".join(words), cp_isolation=list(costs)).best()
    if match is not None and match.encoding in costs:
        costs[match.encoding] -= _LIBRARY_DISCOUNT

    best, *others = sorted(costs, key=lambda page: costs[page])
    for other in others:
        if costs[other] < costs[best] + _CLEAR_MARGIN:
            for word, other_word in zip(readings[best], readings[other], strict=True):
                if word != other_word:
                    return Guess(_make_reading(best, word), _make_reading(other, other_word))
    return Guess(_make_reading(best, max(readings[best], key=len)))


def is_everyday_double_byte_text(raw: bytes) -> bool:
    """Return whether all bytes outside ASCII pair up to everyday Chinese or Korean characters.

    Many such pairs are also valid UTF-8 by chance. Damaged UTF-8 does not pass this test, because
    a stray or a missing byte leaves one byte without a partner.
    """
    return _EVERYDAY_PAIRS.fullmatch(raw) is not None


def _make_reading(code_page: str, word: str) -> Reading:
    return Reading(code_page, word.strip(string.punctuation))


def _sample_words(raw: bytes) -> list[bytes]:
    """Return the first distinct words with bytes outside ASCII. Only they tell code pages apart."""
    first = re.search(rb"[\x80-\xff]", raw)
    start = max(0, first.start() - _WORD_LENGTH) if first else 0
    words: dict[bytes, None] = {}
    for match in _WORD.finditer(raw, start):
        if match.start() > start + _SAMPLE_BYTES or len(words) == _SAMPLE_WORDS:
            break
        if not match[0].isascii():
            # A long run of ASCII must not push the other bytes out of the sample.
            word = _LONG_ASCII_START.sub(b"", match[0])
            words[word[:_WORD_LENGTH]] = None
    return list(words)


def _decode_word(word: bytes, code_page: str) -> str:
    """Decode the start of a word. Only a word that is cut short may end within a character."""
    decoder = codecs.getincrementaldecoder(code_page)()
    return decoder.decode(word, final=len(word) < _WORD_LENGTH)


def _reading_cost(words: list[str], code_page: str) -> float:
    """Return the cost of all words, as they read in a code page."""
    cost = sum(_case_cost(word) for word in words)
    if code_page in _LATIN_ALPHABETS:
        return cost + _cheapest_language_cost(words, code_page)
    if code_page in _OTHER_ALPHABETS:
        return cost + sum(_other_alphabet_cost(word, code_page) for word in words)
    return cost + sum(_east_asian_cost(word, code_page) for word in words)


def _cheapest_language_cost(words: list[str], code_page: str) -> float:
    """Return the cost of words that are in one language, apart from some foreign ones.

    The Western languages mix at no cost. So text that is plausible as Western stays Western,
    although many such words would also be plausible in another Latin code page.
    """
    alphabets = _LATIN_ALPHABETS[code_page]
    surcharge = 0.0 if set(_WESTERN_ALPHABETS) <= set(alphabets) else _FOREIGN_WORD
    totals = {each: _SMALL_LANGUAGE if each == _ICELANDIC else 0.0 for each in alphabets}
    for word in words:
        costs = {alphabet: _latin_cost(word, alphabet) for alphabet in alphabets}
        as_foreign_word = surcharge + min(costs[each] for each in alphabets if each != _ICELANDIC)
        for alphabet, cost in costs.items():
            totals[alphabet] += min(cost, as_foreign_word)
    return min(totals.values())


def _latin_cost(word: str, alphabet: str) -> float:
    """Return the cost of a word in a language that adds these letters to those of ASCII."""
    cost = 0.0
    for previous, character in zip(" " + word, word, strict=False):
        if character.isascii() or not character.isalpha() or character in _COMMON_SYMBOLS:
            cost += _plain_cost(character)
            continue
        # In lower case, the Turkish dotted capital I becomes an ASCII letter and an accent.
        is_known = character.lower() in alphabet or not character.lower().isalpha()
        cost += _OTHER_LETTER if is_known else _FOREIGN_LETTER
        if previous.isalpha() and not previous.isascii():
            cost += _ACCENT_AFTER_ACCENT
    return cost


def _other_alphabet_cost(word: str, code_page: str) -> float:
    """Return the cost of a word in an alphabet that shares no letters with ASCII."""
    alphabet = _OTHER_ALPHABETS[code_page]
    cost = 0.0
    for previous, character in zip(" " + word, word, strict=False):
        if character.isascii() or not character.isalpha():
            cost += _plain_cost(character)
        elif character < _FIRST_NON_LATIN:
            cost += _RARE_CHARACTER
        else:
            cost += _FREQUENT_LETTER if character.lower() in alphabet.frequent else _OTHER_LETTER
        if previous.isalpha() and character.isalpha():
            changes_script = previous.isascii() != character.isascii()
            if changes_script or previous in alphabet.final:
                cost += _MISPLACED_LETTER
    return cost


def _east_asian_cost(word: str, code_page: str) -> float:
    """Return the cost of a word in Chinese, Japanese or Korean."""
    cost = 0.0
    for previous, character in zip(" " + word, word, strict=False):
        cost += _east_asian_character_cost(character, code_page)
        if previous.isalpha() and character.isalpha() and previous.isascii() != character.isascii():
            cost += _OTHER_LETTER  # Names such as "AP" often touch these scripts, so this is mild.
    return cost


def _east_asian_character_cost(character: str, code_page: str) -> float:
    if character.isascii():
        return _plain_cost(character)
    is_half_width_kana = "\uff66" <= character <= "\uff9f"
    if is_half_width_kana:
        return _HALF_WIDTH_KANA
    code = character.encode(code_page, "replace")
    if code_page in _EXTENDED_CODE_PAGES and code[-1] < _LOWEST_STANDARD_SECOND_BYTE:
        return _RARE_CHARACTER
    is_syllable = "\uac00" <= character <= "\ud7a3"
    if is_syllable and not _FREQUENT_SYLLABLE.fullmatch(unicodedata.normalize("NFD", character)):
        return _OTHER_SYLLABLE
    for block in _EVERYDAY_BLOCKS[code_page]:
        if block.first <= int.from_bytes(code) <= block.last:
            return block.cost
    return _RARE_CHARACTER


def _plain_cost(character: str) -> float:
    """Return the cost of a character that belongs to no particular language."""
    if character.isascii() and character.isalpha():
        return _FREQUENT_LETTER
    if character.isascii() or character in _COMMON_SYMBOLS:
        return _COMMON_SYMBOL
    return _SYMBOL


def _case_cost(word: str) -> float:
    """Return the cost of the capitals within a word. Those between ASCII letters are free."""
    cost = 0.0
    for previous, character in pairwise(word):
        if character.isupper() and not (previous + character).isascii():
            if previous.islower():
                cost += _MISPLACED_LETTER
            elif previous.isupper():
                cost += _CAPITAL_AFTER_CAPITAL
    return cost
