"""A user's own channels and purchases, for ``evaluate`` and for a user's method."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, field_validator

from optmesh.base.errors import MAX_VIOLATIONS_SHOWN, join_names, raise_if_rejected, require_columns
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.deployment.checker import decision_violations, setup_violations
from optmesh.problems.deployment.data import DeploymentData, data_of
from optmesh.problems.deployment.outcome import build_plan, outcome_of
from optmesh.problems.deployment.plan import DeploymentPlan, InterfaceChannels, Purchases
from optmesh.problems.deployment.setup import channels_by_name, current_setup, read_setup
from optmesh.problems.instance import Instance
from optmesh.solving.decisions import Decisions, is_table


class DeploymentDecisions(Decisions):
    """The channels and purchases of a deployment plan. The routes and shares follow from them."""

    channels: InterfaceChannels = Field(
        description="The channel of each interface, by the ids of its router and of the interface. "
        "An interface that is not listed keeps its current channel."
    )
    purchases: Purchases = Field(
        default=(), description="The interfaces, links and uplinks to buy."
    )

    @field_validator("channels", mode="before")
    @classmethod
    def _read_table(cls, channels: Any) -> Any:
        """Accept a DataFrame with a row for each interface, such as ``result.interfaces``."""
        if not is_table(channels):
            return channels
        columns = ["router", "interface", "channel"]
        require_columns(channels.columns, *columns)
        by_router: dict[str, dict[str, Any]] = {}
        for router, interface, channel in channels[columns].dropna().itertuples(index=False):
            by_router.setdefault(router, {})[interface] = channel
        return by_router

    def violations(self, instance: Instance) -> list[str]:
        """Say where the decisions name something unknown, or a channel that is not allowed."""
        data = data_of(instance)
        return list(decision_violations(data, self._all_channels(data), self.purchases))

    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the routes and the best shares that follow from the decisions."""
        data = data_of(instance)
        setup = read_setup(data, self._all_channels(data), self.purchases)
        violations = list(setup_violations(data, setup))
        if violations:
            raise NoPlanError(join_names(violations, at_most=MAX_VIOLATIONS_SHOWN))
        run.offer(build_plan(data, outcome_of(data, setup)))

    def _all_channels(self, data: DeploymentData) -> Mapping[str, Mapping[str, int]]:
        channels = channels_by_name(data, current_setup(data))
        for router, by_interface in self.channels.items():
            channels.setdefault(router, {}).update(by_interface)
        return channels


def complete_plan(instance: Instance, plan: DeploymentPlan, run: Run) -> None:
    """Offer the plan that follows from the channels and purchases of a user's method."""
    decisions = DeploymentDecisions.from_plan(dict(plan))
    raise_if_rejected(decisions.violations(instance))
    decisions.offer_best_plan(instance, run)
