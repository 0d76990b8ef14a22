"""Reading a file's bytes and decoding them to text. Every reader starts here."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from optmesh.base.errors import InputError, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_FILE_BYTES
from optmesh.readers.archive import is_archive

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_REPLACEMENT_CHARACTER = "\ufffd"
# An XML declaration that names an encoding other than UTF-8, UTF-16 or UTF-32.
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,50}encoding=["']((?!(?i:utf))[\w-]{1,30})""")

_WESTERN_CODE_PAGE = "cp1252"
_CODE_PAGES = [
    _WESTERN_CODE_PAGE,
    "cp1250",  # Central European
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1254",  # Turkish
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp932",  # Japanese
    "cp949",  # Korean
    "cp950",  # Traditional Chinese
    "gbk",  # Simplified Chinese
]
# When text in another code page is decoded as Western, it shows symbols within words, runs of
# accented letters, or bytes that the Western code page does not define.
_NOT_WESTERN = re.compile(r"[^\W\d][£¥³¹¿¯¾¼]|[£¥³¹¿¯ŒÐðÞþ][^\W\d]|[À-ÿ]{3}|\ufffd")

# Only a part of a large file is inspected to guess its code page.
_BINARY_TEST_BYTES = 4096
_SAMPLE_BYTES = 2**20
_SAMPLE_WORDS = 2000
_SAMPLE_LEAD_BYTES = 50  # The sample starts a little early, so that its first word is whole.


class DecodedText(NamedTuple):
    """A file's text, and its code page if that had to be guessed."""

    text: str
    guessed_code_page: str | None = None


def read_text(path: PathLike) -> str:
    """Return the text of a file in any of the supported encodings."""
    return decode_text(read_bytes(path)).text


def read_archive_or_text(path: PathLike) -> bytes | str:
    """Return the bytes of a zip archive, such as a workbook, or else the file's decoded text."""
    raw = read_bytes(path)
    return raw if is_archive(raw) else decode_text(raw).text


def read_bytes(path: PathLike) -> bytes:
    """Return a file's bytes. Raise InputError if it is missing, unreadable or too large."""
    too_large = InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    try:
        size = Path(path).stat().st_size
        with Path(path).open("rb") as file:
            if size > MAX_FILE_BYTES:
                raise too_large
            # A pipe reports a size of 0, so it is read until it ends or passes the limit.
            raw = file.read(size if size > 0 else MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise too_large
    return raw


def decode_text(raw: bytes, encoding: str | None = None) -> DecodedText:
    """Decode a file's bytes with the first of these encodings that applies.

    1. The ``encoding`` that the user has stated.
    2. The Unicode encoding that the first bytes reveal.
    3. UTF-8, if the bytes are valid UTF-8.
    4. The encoding that an XML declaration names.
    5. A Windows code page, which is guessed.
    """
    if not encoding:
        encoding = _encoding_from_first_bytes(raw)
    if encoding is not None:
        return DecodedText(text=_decode(raw, encoding))

    try:
        return DecodedText(text=_decode(raw, "utf-8"))
    except InputError:
        # Any code page would garble all the characters that are intact.
        if _is_damaged_utf8(raw):
            raise

    declaration = _XML_DECLARATION.match(raw)
    if declaration:
        return DecodedText(text=_decode(raw, declaration[1].decode()))
    code_page = _guess_code_page(raw)
    return DecodedText(text=_decode(raw, code_page), guessed_code_page=code_page)


def _decode(raw: bytes, encoding: str) -> str:
    """Decode bytes and drop a byte-order mark. A failure is raised as an InputError."""
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {quote_value(encoding)}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte 0x{raw[error.start]:02x} is not {encoding.upper()} text; "
            "save the file as UTF-8"
        ) from None
    except UnicodeError:
        raise InputError(f"is not {quote_value(encoding)} text; save the file as UTF-8") from None


def _encoding_from_first_bytes(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the first character reveals, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, one of the two bytes of an ASCII character is zero.
    if raw[:2].count(0) == 1:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return None


def _is_damaged_utf8(raw: bytes) -> bool:
    """Return whether at least half of the characters outside ASCII are valid UTF-8."""
    text = raw.decode("utf-8", "replace")
    invalid = text.count(_REPLACEMENT_CHARACTER) - raw.count(_REPLACEMENT_CHARACTER.encode())
    outside_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * invalid <= outside_ascii


def _guess_code_page(raw: bytes) -> str:
    """Return the Western code page, unless the text looks wrong in it and another one fits."""
    from charset_normalizer import from_bytes

    if 0 in raw[:_BINARY_TEST_BYTES]:
        raise InputError("is not a text file")
    sample = _sample_non_ascii_words(raw)
    if not _NOT_WESTERN.search(sample.decode(_WESTERN_CODE_PAGE, "replace")):
        return _WESTERN_CODE_PAGE
    best_match = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best_match.encoding if best_match else _WESTERN_CODE_PAGE


def _sample_non_ascii_words(raw: bytes) -> bytes:
    """Return the first words with bytes outside ASCII, since only they tell code pages apart."""
    first = re.search(rb"[\x80-\xff]", raw)
    start = max(0, first.start() - _SAMPLE_LEAD_BYTES) if first else 0
    words = re.findall(rb"[A-Za-z@-~\x80-\xff]+", raw[start : start + _SAMPLE_BYTES])
    non_ascii_words = [word for word in words if not word.isascii()]
    return b" ".join(non_ascii_words[:_SAMPLE_WORDS])
