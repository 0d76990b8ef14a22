"""The messages that say how far the plans of an instance fall short of its lower demands.

In each, ``met`` is the share of its lower demands that every router gets in the best plan found.
"""

import math

from optmesh.core.result import OPTIMAL_GAP


def describe_proven_shortfall(met: float, bound: float) -> str:
    """Explain an infeasible instance in which no plan can meet more than the share ``bound``."""
    if bound - met <= OPTIMAL_GAP * bound:
        finding = f"the best plan gives every router {_percent(met)} of them"
    else:
        finding = (
            f"a plan gives every router {_percent(met)} of them, "
            f"and no plan gives more than {bound:.2%}"
        )
    advice = "reduce them, or add radios, channels or gateways"
    return f"the lower demands cannot be met: {finding}; {advice}"


def describe_shortfall_without_bound(met: float) -> str:
    """Explain an infeasible instance for which no bound on the share is known."""
    return f"the lower demands cannot be met; the best plan found meets {_percent(met)} of them"


def describe_unproven_shortfall(met: float) -> str:
    """Explain that the time ran out with neither a plan nor a proof that there is none."""
    return (
        f"the best plan found in the time meets {_percent(met)} of the lower demands, and it is "
        "not proven that they cannot be met; allow more time, or reduce the lower demands"
    )


def _percent(share: float) -> str:
    """Format a share, rounded down to 0.01%, so that demands scaled by it can be met."""
    # The small addition keeps a share such as 0.49999999999 from being shown as 49.99%.
    hundredths = math.floor(share * 10_000 + 1e-6)
    return f"{hundredths / 100:g}%"
