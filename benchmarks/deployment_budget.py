"""Measure ``auto`` under a budget against a greedy buyer, for docs/deployment-methods.md.

Run it as ``python -m benchmarks.deployment_budget INSTANCE...``. Each instance gets the candidates
that ``optmesh plan --budget`` proposes, at the default prices.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import optmesh
from benchmarks.greedy_buyer import GreedyBuyer
from benchmarks.timing import print_table
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import build_plan, current_outcome
from optmesh.readers.candidates.propose import add_candidates

# These buy three radios or a cable, an uplink and a little more, and two uplinks and a little more.
_BUDGETS = (200, 600, 1000)
_SECONDS = 60
_SEED = 1000  # The methods were tuned on seeds below 100.


def with_budget(instance: optmesh.Instance, budget: float) -> optmesh.Instance:
    """Return an instance with another budget."""
    return instance.replace(problem=instance.problem.replace(budget=budget))


def measure_budgets(path: str) -> Iterator[list[str]]:
    """Yield a row for each budget."""
    imported = optmesh.Imported(instance=with_budget(optmesh.load(path), max(_BUDGETS)), summary="")
    offered = add_candidates(imported, propose=None, prices=None, candidates=None).instance
    data = data_of(offered)
    current = current_outcome(data).value
    buyer = GreedyBuyer(data, _SEED)
    for budget in _BUDGETS:
        instance = with_budget(offered, budget)
        greedy = optmesh.check(instance, build_plan(data, buyer.buy(budget)))
        assert not greedy.violations
        result = optmesh.solve(instance, time_limit=_SECONDS, seed=_SEED)
        values = (current, greedy.objective, result.objective, result.bound)
        yield [
            f"`{Path(path).stem}`",
            f"{len(data.prices)}",
            f"{budget:,}",
            *(f"{value:.4f}" for value in values),
            f"{result.gap:.2%}",
            f"{result.metrics['cost']:,.0f}",
        ]


def main() -> None:
    header = ["Network", "Candidates", "Budget", "Current", "Greedy", "`auto`", "Bound", "Gap"]
    print_table([*header, "Spent"], (row for path in sys.argv[1:] for row in measure_budgets(path)))


if __name__ == "__main__":
    main()
