"""The meanings that the user gives to a file's own words and columns.

They apply deep inside the reader of every format. So that no reader has to pass them on, they are
held in a context variable for the duration of one import.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

IGNORE = "ignore"  # The meaning of a word or a column that is to have none.


class Terms:
    """The user's meanings of some words or headers, and which of them a file has used."""

    def __init__(self, meanings: Mapping[str, str]) -> None:
        self._given = meanings
        self._meanings = {normalise_term(term): meaning for term, meaning in meanings.items()}
        self._used: set[str] = set()

    def look_up(self, term: str) -> str | None:
        """Return the user's meaning of a term, whatever its case, spaces and punctuation."""
        if not self._meanings:
            return None
        name = normalise_term(term)
        if name in self._meanings:
            self._used.add(name)
        return self._meanings.get(name)

    def unused(self) -> list[str]:
        """Return the terms that were never looked up, which suggests a typing mistake."""
        return [term for term in self._given if normalise_term(term) not in self._used]


class UserTerms:
    """The terms of the flags ``--word`` and ``--column``, and whether routers have interfaces."""

    def __init__(
        self,
        words: Mapping[str, str],
        columns: Mapping[str, str],
        *,
        has_interfaces: bool = False,
    ) -> None:
        self.has_interfaces = has_interfaces
        self.words = Terms(words)
        self.columns = Terms(columns)

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Apply the terms to everything that is read in the block."""
        token = _APPLIED_TERMS.set(self)
        try:
            yield
        finally:
            _APPLIED_TERMS.reset(token)


_APPLIED_TERMS: ContextVar[UserTerms | None] = ContextVar("applied_terms", default=None)


def is_importing() -> bool:
    """Return whether an import is under way, so that a message may suggest its flags."""
    return _APPLIED_TERMS.get() is not None


def imports_interfaces() -> bool:
    """Return whether an import is under way for a kind of problem whose routers have interfaces."""
    terms = _APPLIED_TERMS.get()
    return terms is not None and terms.has_interfaces


def look_up_user_word(text: str) -> str | None:
    """Return the meaning that the user has given to a status, a type or a folder's name."""
    terms = _APPLIED_TERMS.get()
    return None if terms is None else terms.words.look_up(text)


def look_up_user_column(header: str) -> str | None:
    """Return the key that the user has given to a header."""
    terms = _APPLIED_TERMS.get()
    return None if terms is None else terms.columns.look_up(header)


@lru_cache(maxsize=4096)
def normalise_term(term: str) -> str:
    """Keep only a term's letters and digits, in lower case. A term without any stays as it is."""
    lowered = unicodedata.normalize("NFKC", term).casefold()
    return re.sub(r"[\W_]", "", lowered) or lowered.strip()
