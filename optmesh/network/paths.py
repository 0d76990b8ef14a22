"""Splitting a flow into paths."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from itertools import pairwise

# Less than this share of a supply is rounding noise.
_NOISE = 1e-10


def split_into_paths(
    flow: Mapping[tuple[int, int], float], supplies: Mapping[int, float], sinks: Container[int]
) -> Iterator[tuple[list[int], float]]:
    """Paths from the routers with a supply to the sinks, with their amounts.

    Loops are left out, and so is what rounding has stranded on the way. So the paths conserve
    traffic exactly, and put no more on any arc than the flow does.
    """
    left: dict[int, dict[int, float]] = defaultdict(dict)
    for (sender, receiver), amount in flow.items():
        if amount > 0:
            left[sender][receiver] = amount

    def drain(routers: list[int], most: float) -> float:
        amount = min([most, *(left[a][b] for a, b in pairwise(routers))])
        for a, b in pairwise(routers):
            left[a][b] -= amount
            if left[a][b] <= 0:
                del left[a][b]
        return amount

    for source, supply in supplies.items():
        path, due = [source], supply
        while due > _NOISE * supply:
            onward = left[path[-1]]
            if path[-1] in sinks:
                due -= (amount := drain(path, due))
                if amount > _NOISE * supply:
                    yield path, amount
                path = [source]
            elif not onward and len(path) == 1:
                break
            elif not onward:
                dead_end = path.pop()
                del left[path[-1]][dead_end]
            elif (step := max(onward, key=onward.__getitem__)) in path:
                drain([*path[path.index(step) :], step], float("inf"))
                del path[path.index(step) + 1 :]
            else:
                path.append(step)
