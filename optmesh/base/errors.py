"""The errors that optmesh raises, and helpers for wording their messages."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

# The path to a value in a document, as keys and list positions. A message prints
# ("network", "nodes", 1, "radios") as network.nodes[1].radios.
Place = tuple[str | int, ...]

# These keep a message short and quick to make, whatever the input is.
_MAX_QUOTED_CHARACTERS = 60
_MAX_COMPARED_CHARACTERS = 100
_MAX_VALID_NAMES_SHOWN = 12
MAX_VIOLATIONS_SHOWN = 3


class InputError(ValueError):
    """The input cannot be used.

    The message has the form ``file: place: cause``, and leaves out the parts that are not known.
    The error is also raised when a method does not apply to an instance. The three parameters are
    available as attributes.

    Parameters
    ----------
    cause : str
        What is wrong, in lower case and without a final full stop. It may continue a sentence
        that the place begins, as in ``must be a number, not 'x'``.
    place : tuple of str and int, default ()
        The keys and list positions that lead to the faulty value.
    source : str or None, default None
        The file, or the name of the instance, that holds the value.

    Examples
    --------
    >>> import optmesh
    >>> try:
    ...     optmesh.Network(nodes=[{"id": "a"}, {"id": "a"}], links=[], channels=[36])
    ... except optmesh.InputError as error:
    ...     print(error)
    ...     print(error.place)
    nodes[1].id: the duplicate id 'a' is already used by nodes[0]
    ('nodes', 1, 'id')
    """

    def __init__(self, cause: str, place: Place = (), source: str | None = None) -> None:
        # Passing all three on lets the error be pickled, and so be sent from a child process.
        super().__init__(cause, place, source)
        self.cause = cause
        self.place = place
        self.source = source

    def __str__(self) -> str:
        parts = [self.source, _format_place(self.place), self.cause]
        return ": ".join(part for part in parts if part)


class NotApplicableError(InputError):
    """The method is not made for this instance. The message says why."""


class NumericalRangeError(InputError):
    """The numbers of a model are too far apart in size for a solver to handle."""


class RejectedPlanError(RuntimeError):
    """A method made a plan that the checker rejects.

    This is a fault in the method, and not in the instance. The message names the first rules that
    the plan breaks. If a built-in method raises it, please report that as a bug.

    Examples
    --------
    >>> import optmesh
    >>> optmesh.register("capacity", "faulty", lambda instance: {"radios": {"n1": [99]}})
    >>> try:
    ...     optmesh.solve("capacity-grid-2x2", "faulty")
    ... except optmesh.RejectedPlanError as error:
    ...     print(error)
    the checker rejects a plan: router 'n1' has the unknown channel 99...
    """


class SimulationError(RuntimeError):
    """A simulation in ns-3 reached its time limit, or the simulator crashed.

    Only ``simulate`` raises this error. The message says which of the two happened.

    Examples
    --------
    >>> import optmesh
    >>> def simulate_briefly(result):
    ...     try:
    ...         return optmesh.simulate(result, time_limit=60)
    ...     except optmesh.SimulationError as error:
    ...         print(f"The simulation did not finish: {error}")
    """


def _format_place(place: Place) -> str:
    text = ""
    for step in place:
        if isinstance(step, int):
            text += f"[{step}]"
        else:
            text += f".{make_printable(step)}"
    return text.removeprefix(".")


def raise_if_rejected(violations: Iterable[str]) -> None:
    """Raise ``RejectedPlanError`` if the checker has found any violations."""
    found = list(violations)
    if found:
        listed = join_names(found, at_most=MAX_VIOLATIONS_SHOWN)
        raise RejectedPlanError(f"the checker rejects a plan: {listed}")


def numerical_range_error() -> InputError:
    """Return the error for an instance whose numbers are too far apart for a solver."""
    return NumericalRangeError(
        "the rates and demands span too many orders of magnitude to be solved reliably; "
        "bring the largest and the smallest closer together"
    )


@contextmanager
def error_context(source: str | None = None, *place: str | int) -> Iterator[None]:
    """Add the file and the outer part of the place to any ``InputError`` raised in the block.

    Inside ``error_context("a.json", "network")``, an error at ``nodes[1]`` becomes an error at
    ``a.json: network.nodes[1]``. An error that already names a file keeps that file.
    """
    try:
        yield
    except InputError as error:
        raise type(error)(error.cause, (*place, *error.place), error.source or source) from None


def warn_caller(warning: Warning) -> None:
    """Issue a warning, and attribute it to the line of the user's program that called optmesh."""
    frame = inspect.currentframe()
    stack_level = 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("optmesh", "contextlib"):
            break
        frame = frame.f_back
        stack_level += 1
    warnings.warn(warning, stacklevel=stack_level)


def describe_unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest valid name or else list the valid ones.

    ``what`` is the noun for the name, as in "unknown key 'radio'; did you mean 'radios'?".
    """
    valid_names = list(known)
    unknown = f"unknown {what} {quote_value(name)}"
    nearest = _nearest_name(str(name), valid_names)
    if nearest is not None:
        return f"{unknown}; did you mean {nearest!r}?"
    if not valid_names:
        return f"{unknown}; there are none to choose from"
    if len(valid_names) == 1:
        return f"{unknown}; the only choice is {make_printable(valid_names[0])}"
    choices = join_names(valid_names, at_most=_MAX_VALID_NAMES_SHOWN)
    return f"{unknown}; the choices are {make_printable(choices)}"


def _nearest_name(name: str, valid_names: list[str]) -> str | None:
    """Find the valid name that is spelt most like a name, or else the first that contains it."""
    text = name[:_MAX_COMPARED_CHARACTERS].strip().lower()
    by_lower_case = {valid.lower(): valid for valid in valid_names}
    matches = get_close_matches(text, by_lower_case, n=1)
    if text and not matches:
        matches = [valid for valid in by_lower_case if text in valid]
    return by_lower_case[matches[0]] if matches else None


def require_columns(present: Iterable[object], *wanted: str) -> None:
    """Raise ``InputError`` if one of the wanted columns is not among a table's columns."""
    names = [str(name) for name in present]
    for column in wanted:
        if column not in names:
            raise InputError(describe_unknown("column", column, names))


def quote_value(value: object) -> str:
    """Quote, escape and shorten a user's value for a message."""
    return shorten(repr(value), _MAX_QUOTED_CHARACTERS)


def shorten(text: str, length: int) -> str:
    """Cut a text to at most so many characters, and mark the cut with three dots."""
    if len(text) <= length:
        return text
    return text[: length - len("...")] + "..."


def join_names(names: Sequence[object], at_most: int = 8) -> str:
    """List up to ``at_most`` names and count the rest, as in "a, b and 3 more"."""
    text = ", ".join(str(name) for name in names[:at_most])
    if len(names) > at_most:
        text += f" and {len(names) - at_most} more"
    return text


def format_count(count: int, noun: str) -> str:
    """Write a count with its noun in the right number, as in "1 router" or "2 routers"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def make_printable(text: str) -> str:
    """Replace each unprintable character by a space, so that text cannot control a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
