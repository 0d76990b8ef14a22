"""What a checker says of a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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


def tidy(value: float, digits: int = 10) -> float:
    """Drop rounding noise, so that 23.999999999999996 reads 24."""
    return float(f"{value:.{digits}g}") + 0.0
