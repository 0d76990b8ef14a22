"""The solver-free checker of a roll-out. docs/roll-out.md states the same rules.

It replays the steps one by one, and shares no code with the search that has ordered them.
"""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.rollout_steps import Step
from optmesh.problems.deployment.routing import distances_to_gateways
from optmesh.problems.deployment.setup import (
    Setup,
    changed_interfaces,
    channels_before_changes,
    current_setup,
    existing_links,
    gateways_of,
)
from optmesh.problems.verdict import duplicates


def rollout_violations(data: DeploymentData, planned: Setup, steps: Sequence[Step]) -> list[str]:
    """Return a message for every breach of the rules by the steps that lead to a valid plan."""
    # The replay makes sense only if the steps are the plan's changes.
    violations = [*_change_violations(data, planned, steps), *_grouping_violations(steps)]
    return violations or list(_reach_violations(data, planned, steps))


def _change_violations(
    data: DeploymentData, planned: Setup, steps: Sequence[Step]
) -> Iterator[str]:
    """The steps make each change of the plan once, and no other."""
    numbers = data.channel_number.tolist()
    expected = Counter(
        (
            data.ids[data.router_of[radio]],
            data.interface_ids[radio],
            numbers[data.current[radio]],
            numbers[planned.channels[radio]],
        )
        for radio in np.flatnonzero(changed_interfaces(data, planned)).tolist()
    )
    stated = Counter(
        (step.router, step.interface, step.from_channel, step.to_channel) for step in steps
    )
    for changes, subject in (expected - stated, "no step"), (stated - expected, "a surplus step"):
        for router, interface, old, new in changes:
            radio = f"interface {interface!r} of router {router!r}"
            yield f"{subject} moves {radio} from channel {old} to {new}"


def _grouping_violations(steps: Sequence[Step]) -> Iterator[str]:
    """The stages are numbered in order, and each router has one turn, within one stage."""
    stages = [stage for stage, _ in groupby(step.stage for step in steps)]
    if stages != list(range(1, len(stages) + 1)):
        yield "the stages are not numbered 1, 2, 3 and so on"
    turns = [router for (router, _), _ in groupby((step.router, step.stage) for step in steps)]
    for router in duplicates(turns):
        yield f"the steps of router {router!r} do not follow each other within one stage"


def _reach_violations(data: DeploymentData, planned: Setup, steps: Sequence[Step]) -> Iterator[str]:
    """Each router can be reached in its turn, and no stage leaves a router cut off.

    Only a router that is cut off at present may need the purchases or a visit.
    """
    with_purchases = _Network(data, planned)
    without_purchases = _Network(data, current_setup(data))
    at_first = channels_before_changes(data, planned).tolist()
    channels = list(at_first)
    for stage, numbered_steps in groupby(enumerate(steps, start=1), lambda pair: pair[1].stage):
        before_stage = list(channels)
        touched: set[int] = set()
        for number, step in numbered_steps:
            router = data.router_number[step.router]
            subject = f"at step {number}, router {step.router!r}"
            if not (step.needs_visit or step.needs_purchases):
                if not without_purchases.reaches_gateway(router, channels):
                    yield f"{subject} cannot be reached from a gateway"
            elif without_purchases.reaches_gateway(router, at_first):
                yield f"{subject} needs a visit or a purchase, although it is connected at present"
            elif not step.needs_visit and not with_purchases.reaches_gateway(router, channels):
                yield f"{subject} cannot be reached from a gateway, even with the purchases"
            radio = data.interface_number[step.router, step.interface]
            channels[radio] = int(planned.channels[radio])
            touched.update([router], (neighbour for _, neighbour in data.links_at[router]))
        # Any part that a stage cuts off holds an end of a link that the stage has taken down.
        for router in sorted(touched):
            is_cut_off = not with_purchases.reaches_gateway(router, channels)
            if is_cut_off and with_purchases.reaches_gateway(router, before_stage):
                yield f"stage {stage} leaves router {data.ids[router]!r} cut off"


class _Network:
    """The links and gateways that exist with the purchases of a setup."""

    def __init__(self, data: DeploymentData, setup: Setup) -> None:
        exists = existing_links(data, setup)
        gateways = gateways_of(data, setup)
        self._links_at = data.links_at
        self._radios = data.link_interfaces.tolist()
        self._exists = exists.tolist()
        self._is_gateway = gateways.tolist()
        # This only steers the search towards a gateway, so that it ends soon.
        self._distance = distances_to_gateways(data, exists, gateways).tolist()

    def reaches_gateway(self, start: int, channels: Sequence[int]) -> bool:
        """Return whether live links lead from a router to a gateway, on these channels."""
        seen = {start}
        queue = [(0.0, start)]
        while queue:
            _, router = heapq.heappop(queue)
            if self._is_gateway[router]:
                return True
            for link, neighbour in self._links_at[router]:
                if neighbour in seen or not self._exists[link]:
                    continue
                one, other = self._radios[link]
                if one == NONE or channels[one] == channels[other]:
                    seen.add(neighbour)
                    heapq.heappush(queue, (self._distance[neighbour], neighbour))
        return False
