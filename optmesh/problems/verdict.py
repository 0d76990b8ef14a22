"""The verdict of a checker on a plan, and small helpers that the checkers share."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from optmesh.base.arrays import Floats

# A constraint counts as satisfied if its limit is exceeded by at most this share.
TOLERANCE = 1e-6
# The significant digits of the amounts in a plan. Rounding to them hides the noise of
# floating-point arithmetic, and changes an amount by far less than the tolerance.
PLAN_DIGITS = 13

# Sums and products of amounts below this size cannot overflow.
_HUGE_AMOUNT = 1e100


@dataclass(frozen=True)
class Verdict:
    """What the checker finds about a plan. ``check`` returns it.

    A verdict counts as true if the plan breaks no rule. Only then does it have an objective and
    metrics. The parameters are available as attributes.

    Parameters
    ----------
    violations : tuple of str, default ()
        A message for each rule that the plan breaks.
    objective : float or None, default None
        The value of the plan, in the unit of its problem's objective.
    metrics : mapping of str to float, default {}
        Further figures of the plan, by name.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2", "single-channel")
    >>> verdict = optmesh.check(result)
    >>> verdict.ok, verdict.violations, verdict.objective == result.objective
    (True, (), True)
    """

    violations: tuple[str, ...] = ()
    objective: float | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def round_significant(value: float, digits: int = 10) -> float:
    """Round to some significant digits, so that 23.999999999999996 becomes 24."""
    return float(f"{value:.{digits}g}") + 0.0  # Adding zero turns -0.0 into 0.0.


def duplicates(items: Iterable[Hashable]) -> list[Any]:
    """List the items that occur more than once."""
    return [item for item, count in Counter(items).items() if count > 1]


def is_valid_amount(value: float) -> bool:
    """Return whether a number in a plan is neither negative nor absurdly large.

    Huge numbers could overflow and give NaN. Every comparison with NaN is false, so a test for a
    violated limit would then find nothing.
    """
    return 0 <= value < _HUGE_AMOUNT


def jain_index(values: Floats) -> float:
    """Return Jain's fairness index, ``sum(x) ** 2 / (n * sum(x ** 2))``.

    It is 1 if all n values are equal, also if they are all 0, and 1 / n if only one is above 0.
    """
    denominator = len(values) * (values**2).sum()
    if denominator == 0:
        return 1.0
    return round_significant(values.sum() ** 2 / denominator)
