"""From a file's bytes to its text. Every reader starts here."""

import codecs
import re
from pathlib import Path

from optmesh.base.errors import InputError, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_FILE_BYTES
from optmesh.readers.archive import is_archive

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)] + [
    "gbk"
]
# What other code pages look like in the Western one: signs within words, or runs of accents.
_NOT_WESTERN = re.compile(r"[^\W\d][£¥³¹¿¯¾¼]|[£¥³¹¿¯ŒÐðÞþ][^\W\d]|[À-ÿ]{3}|\ufffd")


def read_text(path: PathLike) -> str:
    return decode_text(read_bytes(path))[0]


def read_bytes(path: PathLike) -> bytes:
    try:
        size = Path(path).stat().st_size
        too_large = size > MAX_FILE_BYTES
        with Path(path).open("rb") as file:
            raw = b"" if too_large else file.read(size or MAX_FILE_BYTES + 1)  # A pipe has no size.
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large or len(raw) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return raw


def decode_text(raw: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed."""
    guessed = None
    if (encoding := encoding or _unicode(raw) or _declared(raw)) is None:
        encoding = guessed = _code_page(raw)
    try:
        return raw.decode(encoding).lstrip("\ufeff"), guessed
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


def _unicode(raw: bytes) -> str | None:
    for mark, encoding in (*_MARKS, (codecs.BOM_UTF8, "utf-8")):
        if raw.startswith(mark):
            return encoding
    # Without a mark, a first letter in ASCII gives UTF-16 away by its zero byte.
    if raw[:2].count(0) == 1:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Text that is mostly UTF-8 is damaged UTF-8, and a code page would garble it all.
    text = raw.decode("utf-8", "replace")
    bad = text.count("\ufffd") - raw.count("\ufffd".encode())
    return "utf-8" if 2 * bad <= len(text) - len(text.encode("ascii", "ignore")) else None


def _declared(raw: bytes) -> str | None:
    found = re.match(rb"""\s*<\?xml[^>]{0,50}encoding=["']((?!(?i:utf))[\w-]{1,30})""", raw)
    return found and found[1].decode()


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    if 0 in raw[:4096]:
        raise InputError("is not a text file")
    first = re.search(rb"[\x80-\xff]", raw)
    start = max(0, first.start() - 50) if first else 0
    words = re.findall(rb"[A-Za-z@-~\x80-\xff]+", raw[start : start + 2**20])
    sample = b" ".join([word for word in words if not word.isascii()][:2000])
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def read_archive_or_text(path: PathLike) -> bytes | str:
    """Return the bytes of a zip archive, such as a workbook, or else the file's decoded text."""
    raw = read_bytes(path)
    return raw if is_archive(raw) else decode_text(raw)[0]
