"""What the sentences of an import's summary and messages have in common."""

from collections.abc import Iterable

MAX_EXAMPLES = 3  # A sentence names at most this many routers or links, and counts the others.


def join_phrases(parts: Iterable[str], conjunction: str = "and") -> str:
    """Join phrases as in "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} {conjunction} {last}" if others else last
