"""What a checker says of a plan."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

from optmesh.base.arrays import Floats

# A limit counts as kept when it is passed by at most this share.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """True for a plan that breaks no rule. Only such a plan has an objective and metrics."""

    violations: tuple[str, ...] = ()
    objective: float | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def round_significant(value: float, digits: int = 10) -> float:
    """Drop rounding noise, so that 23.999999999999996 reads 24."""
    return float(f"{value:.{digits}g}") + 0.0


def duplicates(items: Iterable[Hashable]) -> list[Hashable]:
    return [item for item, count in Counter(items).items() if count > 1]


def is_valid_amount(value: float) -> bool:
    """Not negative, and small enough that no sum overflows into a NaN, which passes any test."""
    return 0 <= value < 1e100


def jain_index(values: Floats) -> float:
    """1 if all values are equal, and 1 / n if one has everything."""
    squares = len(values) * (values**2).sum()
    return round_significant(values.sum() ** 2 / squares) if squares else 1.0
