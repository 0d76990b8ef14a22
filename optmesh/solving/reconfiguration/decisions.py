"""A user's own routes and channels, for ``evaluate``."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from optmesh.base.arrays import Bools2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import InputError, NotApplicableError
from optmesh.base.records import FAIL_FAST, FrozenMapping, Name
from optmesh.core.run import UNFINISHED, NoPlanError, Run
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.reconfiguration.linear import linear_model
from optmesh.formulations.reconfiguration.values import read_configuration
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.network.fields import Channel
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.checker import check_reconfiguration, structure_violations
from optmesh.problems.reconfiguration.data import (
    NO_CHANNEL,
    Configuration,
    ReconfigurationData,
    Route,
    data_of,
)
from optmesh.problems.reconfiguration.plan import LinkChannel, ReconfigurationPlan
from optmesh.solving.decisions import Decisions, is_table, rows_of
from optmesh.solving.reconfiguration.counting_bounds import term_lower_bounds


class ReconfigurationDecisions(Decisions):
    """The routes of a reconfiguration plan, with the channels of its routers, links or both."""

    routes: FrozenMapping[Name, tuple[Name, ...]] = Field(
        description="For each flow's target, the routers on its route, from a gateway on."
    )
    radios: FrozenMapping[Name, tuple[Channel, ...]] | None = Field(
        default=None,
        description="The channels of each router. By default a router has those of its links, and "
        "its spare radios stay on their previous channels.",
    )
    links: Annotated[tuple[LinkChannel, ...], FAIL_FAST] | None = Field(
        default=None,
        description="The channel of each link that carries traffic. By default the links get the "
        "best of the channels that their two ends share.",
    )

    @field_validator("links", mode="before")
    @classmethod
    def _read_table(cls, links: Any) -> Any:
        """Accept a DataFrame, such as ``result.links``."""
        return rows_of(links, LinkChannel) if is_table(links) else links

    def violations(self, instance: Instance) -> list[str]:
        """Say which of the checker's rules are broken, apart from the limits on the terms."""
        if self.radios is None and self.links is None:
            raise InputError("the routes need channels; give radios, links or both")
        data = data_of(instance)
        radios = self._radios_of_links() if self.radios is None else self.radios
        plan = ReconfigurationPlan(radios=radios, routes=self.routes, links=self.links or ())
        violations = structure_violations(data, plan)
        return violations or list(self._links_without_channel(data))

    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the plan, with the best channels for its links if those are still open."""
        data = data_of(instance)
        routes = self._numbered_routes(data)
        choices = self._channel_choices(data) & (data.loads(routes) > 0)[:, None]
        first_choices = np.where(choices.any(axis=1), choices.argmax(axis=1), NO_CHANNEL)
        plan = self._plan(data, Configuration(routes, first_choices.astype(np.int32)))
        exceeded_limits = check_reconfiguration(instance, plan).violations
        if not exceeded_limits:
            run.offer(plan)
        if choices.sum(axis=1).max(initial=0) > 1:
            self._offer_best_channels(data, routes, choices, run)
        elif exceeded_limits:
            raise NoPlanError(f"with these routes and channels, {exceeded_limits[0]}")

    def _offer_best_channels(
        self, data: ReconfigurationData, routes: list[Route], choices: Bools2, run: Run
    ) -> None:
        """Choose among the links' channels with the exact model, and offer that plan."""
        run.stage = "choosing the channels of the links"
        try:
            model = _model_on_routes(data, routes, choices, run.clock)
        except OutOfTimeError:
            run.notes.append(UNFINISHED)
            return
        except NotApplicableError:
            cause = "is required, because the network is too large to choose the links' channels"
            raise InputError(cause, ("links",)) from None
        outcome = solve_model(model, run.clock)
        run.note_failure(outcome.failure)
        if outcome.objective is not None:
            run.offer(self._plan(data, read_configuration(model, data)))
        if outcome.termination == "infeasible" and run.best is None:
            raise NoPlanError("with these routes and radios, no plan meets the limits")
        if outcome.termination == "stopped":
            run.notes.append(UNFINISHED)

    def _plan(self, data: ReconfigurationData, configuration: Configuration) -> ReconfigurationPlan:
        """Return the plan of a configuration, with everything that the user has stated."""
        stated = {name: value for name, value in self if value is not None}
        if self.radios is None:
            # An idle link may be listed too, and its ends then need its channel.
            listed = self._channel_choices(data)
            channels = np.where(listed.any(axis=1), listed.argmax(axis=1), NO_CHANNEL)
            configuration = configuration._replace(channels=channels.astype(np.int32))
        return plan_of(data, configuration).replace(**stated)

    def _radios_of_links(self) -> dict[str, tuple[Channel, ...]]:
        """Return the channels that the routers need for the listed links."""
        radios: dict[str, tuple[Channel, ...]] = {}
        for link in self.links or ():
            for router in link.source, link.target:
                if link.channel not in radios.setdefault(router, ()):
                    radios[router] += (link.channel,)
        return radios

    def _numbered_routes(self, data: ReconfigurationData) -> list[Route]:
        """Return the route of each active flow, as router numbers."""
        mesh = data.mesh
        return [
            tuple(mesh.router_number[router] for router in self.routes[mesh.ids[target]])
            for target in data.targets
        ]

    def _channel_choices(self, data: ReconfigurationData) -> Bools2:
        """Return, as links by channels, the channels that the decisions leave to each link."""
        choices = np.zeros((data.link_count, len(data.channels)), dtype=bool)
        if self.links is not None:
            for link in self.links:
                number = data.link_between(link.source, link.target)
                choices[number, data.channels.index(link.channel)] = True
            return choices
        assert self.radios is not None
        for number, ends in enumerate(data.mesh.links):
            for index, channel in enumerate(data.channels):
                choices[number, index] = all(channel in self.radios.get(end, ()) for end in ends)
        return choices

    def _links_without_channel(self, data: ReconfigurationData) -> Iterator[str]:
        is_loaded = data.loads(self._numbered_routes(data)) > 0
        lack = "no channel that both ends have" if self.links is None else "no channel in links"
        for link in np.flatnonzero(is_loaded & ~self._channel_choices(data).any(axis=1)):
            source, target = data.mesh.links[link]
            yield f"the link {source!r}–{target!r} has traffic but {lack}"


def _model_on_routes(
    data: ReconfigurationData, routes: list[Route], choices: Bools2, clock: Clock
) -> Model:
    """Build the linear model with fixed routes, in which each link takes one of its choices."""
    model = linear_model(data, data.goal, term_lower_bounds(data), math.inf, clock)
    model.channel_order.deactivate()  # The choices tell the channels apart.
    steps = {
        (data.mesh.ids[route[-1]], sender, receiver)
        for route in routes
        for sender, receiver in pairwise(data.ids_of(route))
    }
    for step, takes in model.takes.items():
        takes.fix(int(step in steps))
    for (a, b, channel), assigned in model.assigned.items():
        if not choices[data.link_between(a, b), data.channels.index(channel)]:
            assigned.fix(0)
    return model
