"""Finding the bundled instances and studies, and the instances of the benchmark suite."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from optmesh.base.errors import InputError, describe_unknown

FOLDER = Path(__file__).parent
SUITE_FOLDER = FOLDER / "suite"

# The tiers of the suite, from the smallest instances to the largest.
TIERS = ("tiny", "small", "paper", "large", "tenfold")
WHOLE_SUITE = "all"


class SuiteName(NamedTuple):
    """The parts of a name in the suite, such as ``capacity-paper-grid16-type3``."""

    kind: str
    tier: str
    layout: str
    routers: int
    variant: str

    @classmethod
    def parse(cls, name: str) -> "SuiteName":
        """Split the name of an instance of the suite into its parts."""
        kind, tier, network, variant = name.split("-", maxsplit=3)
        layout = network.rstrip("0123456789")
        routers = int(network.removeprefix(layout))
        return cls(kind=kind, tier=tier, layout=layout, routers=routers, variant=variant)


def bundled_files() -> dict[str, Path]:
    """Return the path of every instance that loads by its name: the examples, then the suite."""
    return example_files() | {name: SUITE_FOLDER / f"{name}.json" for name in _suite_names()}


def example_files() -> dict[str, Path]:
    """Return the path of each bundled instance outside the suite, in alphabetical order."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.json"))}


def bundled_studies() -> dict[str, Path]:
    """Return the path of each bundled study by its name, in alphabetical order."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}


def select_suite(suite: str | Iterable[str]) -> list[str]:
    """Return the names of the instances in some parts of the suite, by kind, tier and size.

    A part is "all", a kind, a tier, a kind and a tier as in "capacity-paper", or one instance.
    Several parts are given as a list, or with commas between them.
    """
    parts = suite_parts()
    texts = [suite] if isinstance(suite, str) or not isinstance(suite, Iterable) else suite
    requested = [part.strip() for text in texts for part in str(text).split(",") if part.strip()]
    if not requested:
        raise InputError("names no part of the suite", ("suite",))
    for part in requested:
        if part not in parts:
            # If no name is near, the message lists the first ones, which are then the broadest.
            broadest_first = sorted(parts, key=lambda known: known.count("-"))
            raise InputError(describe_unknown("suite", part, broadest_first))
    return [name for name in _suite_names() if any(name in parts[part] for part in requested)]


def suite_parts() -> dict[str, list[str]]:
    """Return the names of the instances in each part of the suite, by the name of the part."""
    parts: dict[str, list[str]] = {WHOLE_SUITE: list(_suite_names())}
    for name in _suite_names():
        parsed = SuiteName.parse(name)
        for part in parsed.kind, parsed.tier, f"{parsed.kind}-{parsed.tier}", name:
            parts.setdefault(part, []).append(name)
    return parts


@cache
def _suite_names() -> tuple[str, ...]:
    def rank(name: str) -> tuple[str, int, int, str]:
        parsed = SuiteName.parse(name)
        return parsed.kind, TIERS.index(parsed.tier), parsed.routers, name

    return tuple(sorted((path.stem for path in SUITE_FOLDER.glob("*.json")), key=rank))
