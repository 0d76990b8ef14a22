"""Reading a file's bytes and decoding them to text. Every reader starts here."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from optmesh.base.errors import InputError, make_printable, quote_value, warn_caller
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_FILE_BYTES
from optmesh.readers.archive import is_archive
from optmesh.readers.code_pages import Guess, guess_code_page, is_everyday_double_byte_text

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

_SAVE_AS_UTF8 = "save the file as UTF-8"
_BINARY_TEST_BYTES = 4096  # A zero among this many first bytes shows that a file is not text.


class DecodedText(NamedTuple):
    """A file's text, and the guess if its code page had to be guessed."""

    text: str
    guess: Guess | None = None


def read_text(path: PathLike) -> str:
    """Return the text of a file in any of the supported encodings.

    If its code page has to be guessed, a ``UnicodeWarning`` says so.
    """
    return _decode_and_warn(read_bytes(path), path)


def read_archive_or_text(path: PathLike) -> bytes | str:
    """Return the bytes of a zip archive, such as a workbook, or else what ``read_text`` does."""
    raw = read_bytes(path)
    return raw if is_archive(raw) else _decode_and_warn(raw, path)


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
        if _is_damaged_utf8(raw) and not is_everyday_double_byte_text(raw):
            raise

    declaration = _XML_DECLARATION.match(raw)
    if declaration:
        return DecodedText(text=_decode(raw, declaration[1].decode()))
    if is_binary(raw):
        raise InputError("is not a text file")
    guess = guess_code_page(raw)
    return DecodedText(text=_decode(raw, guess.best.code_page), guess=guess)


def decode_with_remark(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Decode an imported file. If its code page is guessed, also return a remark on that."""
    try:
        text, guess = decode_text(raw, encoding)
    except InputError as error:
        if not error.cause.endswith(_SAVE_AS_UTF8):
            raise
        raise InputError(f"{error.cause}, or name its encoding with --encoding") from None
    if guess is None:
        return text, None
    return text, f"{_describe_guess(guess)} If names look wrong, set --encoding."


def _decode_and_warn(raw: bytes, path: PathLike) -> str:
    """Decode a file whose encoding the user cannot state, and warn if its code page is guessed."""
    text, guess = decode_text(raw)
    if guess is not None:
        advice = f"If names look wrong, {_SAVE_AS_UTF8}."
        source = make_printable(str(path))
        warn_caller(UnicodeWarning(f"{source}: {_describe_guess(guess)} {advice}"))
    return text


def _describe_guess(guess: Guess) -> str:
    """Name a guessed code page, with a word by which the user can tell whether it is right."""
    best, alternative = guess
    description = (
        f"The text is not UTF-8, and was read as {best.code_page}, "
        f"which gives {quote_value(best.example)}."
    )
    if alternative is not None:
        description += (
            f" It could also be {alternative.code_page}, "
            f"which gives {quote_value(alternative.example)}."
        )
    return description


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
            f"{_SAVE_AS_UTF8}"
        ) from None
    except UnicodeError:
        raise InputError(f"is not {quote_value(encoding)} text; {_SAVE_AS_UTF8}") from None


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


def is_binary(raw: bytes) -> bool:
    """Return whether some bytes cannot be text in UTF-8 or in a code page."""
    return 0 in raw[:_BINARY_TEST_BYTES]
