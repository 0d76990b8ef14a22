"""The errors that optmesh raises, and the wording that they share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

Place = tuple[str | int, ...]


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""

    def __init__(self, cause: str, place: Place = (), source: str | None = None) -> None:
        super().__init__(cause, place, source)
        self.cause = cause
        self.place = place
        self.source = source

    def __str__(self) -> str:
        place = "".join(
            f"[{step}]" if isinstance(step, int) else f".{make_printable(step)}"
            for step in self.place
        )
        return ": ".join(filter(None, [self.source, place.removeprefix("."), self.cause]))


class NotApplicableError(InputError):
    """The method is not made for this instance. The message says why."""


class NumericalRangeError(InputError):
    """The numbers of a model are too far apart for a solver."""


class RejectedPlanError(RuntimeError):
    """A method made a plan that the checker rejects. This is a fault in the method."""


class SimulationError(RuntimeError):
    """ns-3 ran out of time, or broke down."""


def raise_if_rejected(violations: Iterable[str]) -> None:
    """Raise RejectedPlanError if there are any."""
    if found := list(violations):
        raise RejectedPlanError(f"the checker rejects a plan: {join_names(found, 3)}")


def numerical_range_error() -> InputError:
    return NumericalRangeError(
        "the rates and demands span too many orders of magnitude to be solved reliably; "
        "bring the largest and the smallest closer together"
    )


@contextmanager
def error_context(source: str | None = None, *place: str | int) -> Iterator[None]:
    """Add the file and the outer part of the place to an InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(error.cause, (*place, *error.place), error.source or source) from None


def describe_unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest valid one."""
    names = list(known)
    text = str(name)[:100].strip().lower()
    lowered = {valid.lower(): valid for valid in names}
    near = get_close_matches(text, lowered, n=1) or [n for n in lowered if text and text in n]
    if near:
        return f"unknown {what} {quote_value(name)}; did you mean {lowered[near[0]]!r}?"
    return f"unknown {what} {quote_value(name)}; valid: {join_names(names, most=12) or 'none'}"


def require_columns(present: Iterable[object], *wanted: str) -> None:
    """Refuse a table that lacks one of the wanted columns."""
    names = [str(name) for name in present]
    for column in wanted:
        if column not in names:
            raise InputError(describe_unknown("column", column, names))


def quote_value(value: object) -> str:
    """A user's value for a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def join_names(names: Sequence[object], most: int = 8) -> str:
    """The first few of some names, and how many more there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def format_count(count: int, noun: str) -> str:
    """'1 router', '2 routers'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def make_printable(text: str) -> str:
    """Text with anything that could steer a terminal replaced by a space."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
