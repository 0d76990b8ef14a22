"""A user's own link sets, for ``evaluate``."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from optmesh.base.clock import OutOfTimeError
from optmesh.base.errors import InputError, quote_value, require_columns
from optmesh.base.records import FAIL_FAST, Name, Number, Record
from optmesh.core.run import UNFINISHED, Run
from optmesh.formulations.backend.solve import solve_lexicographic
from optmesh.formulations.linksets.members import numbered_members
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.utility.master_model import initial_tangents
from optmesh.formulations.utility.open_master import OpenMaster, open_master_model
from optmesh.heuristics.utility.plans import FlowSolution, plan_from_solution
from optmesh.network.signals import SinrModel
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import Transmission, basic_violations, link_set_violations
from optmesh.problems.utility.data import UtilityData, data_of
from optmesh.problems.utility.plan import TimeShare
from optmesh.solving.decisions import Decisions, is_table, rows_of

_MEMBER_KEYS = ("source", "target", "rate_mbps")


class ChosenTransmission(Record):
    """A member of a link set, whose power may be left open."""

    source: Name = Field(description="The id of the router that sends.")
    target: Name = Field(description="The id of the router that receives.")
    rate_mbps: Number = Field(description="The data rate in Mb/s, from the radios' rates.")
    power_dbm: Number | None = Field(
        default=None, description="The power with which the source sends, in dBm."
    )


def _as_transmissions(link_set: Any) -> Any:
    """Accept an entry of a plan's schedule, and its transmissions, as a link set."""
    if isinstance(link_set, TimeShare):
        link_set = link_set.transmissions
    elif isinstance(link_set, Mapping) and "transmissions" in link_set:
        link_set = link_set["transmissions"]
    if not isinstance(link_set, list | tuple):
        return link_set
    return [_as_keys(transmission) for transmission in link_set]


def _as_keys(transmission: Any) -> Any:
    """Accept a plan's transmission, and a source, target and rate as in a model's ``members``."""
    if isinstance(transmission, Transmission):
        return transmission.to_dict()
    if isinstance(transmission, list | tuple):
        if len(transmission) != len(_MEMBER_KEYS):
            raise InputError(
                f"needs a source, a target and a rate, not {quote_value(transmission)}"
            )
        return dict(zip(_MEMBER_KEYS, transmission, strict=True))
    return transmission


ChosenLinkSet = Annotated[tuple[ChosenTransmission, ...], BeforeValidator(_as_transmissions)]


class UtilityDecisions(Decisions):
    """The link sets of a utility plan. The best time shares, routes and rates follow from them."""

    link_sets: Annotated[tuple[ChosenLinkSet, ...], FAIL_FAST] = Field(
        description="The link sets that may share the time, each as a list of transmissions."
    )

    @field_validator("link_sets", mode="before")
    @classmethod
    def _read_table(cls, link_sets: Any) -> Any:
        """Accept a DataFrame with a row for each transmission, such as ``result.schedule``."""
        if not is_table(link_sets):
            return link_sets
        require_columns(link_sets.columns, "link_set")
        return [rows_of(rows, ChosenTransmission) for _, rows in link_sets.groupby("link_set")]

    @classmethod
    def from_plan(cls, plan: Mapping[str, Any]) -> Self:
        """Return the link sets of a plan's schedule."""
        return cls.from_keywords({"link_sets": plan.get("link_sets", plan.get("schedule"))})

    def violations(self, instance: Instance) -> Iterator[str]:
        """Say which link sets cannot send at once."""
        pool = LinkSetPool(data_of(instance).signals)
        for index, chosen in enumerate(self.link_sets):
            for fault in _link_set_faults(pool, chosen):
                yield f"in link_sets[{index}], {fault}"

    def offer_best_plan(self, instance: Instance, run: Run) -> None:
        """Offer the best time shares, routes and rates over these link sets."""
        data = data_of(instance)
        link_sets = [_numbered(data.signals, chosen) for chosen in self.link_sets]
        pool = LinkSetPool(data.signals, link_sets)
        solution = FlowSolution(shares={}, arc_traffic={}, sender_rates=np.zeros(0))
        if len(data.senders) > 0:
            run.stage = "scheduling"
            solution = _best_solution(data, pool, run)
        run.offer(plan_from_solution(data, pool, solution))
        if run.objective == 0 and not np.isinf(data.airtime_per_mbps[data.sources]).any():
            run.notes.append(
                "the objective is 0, because the link sets give some source no path to a gateway"
            )


def _best_solution(data: UtilityData, pool: LinkSetPool, run: Run) -> FlowSolution:
    """Solve the master over a pool, with ever more tangents until they are exact."""
    clock = run.finishing_clock()
    model = open_master_model(data, pool, initial_tangents(data), clock)
    master = OpenMaster(model, data)
    if solve_lexicographic(model, [], clock) != "optimal":
        raise OutOfTimeError
    try:
        while master.add_tangents() > 0:
            if solve_lexicographic(model, [], clock) != "optimal":
                raise OutOfTimeError
    except OutOfTimeError:
        run.notes.append(UNFINISHED)
    arc_number = {name: arc for arc, name in enumerate(data.signals.arc_ids)}
    return FlowSolution(
        shares=master.shares(),
        arc_traffic={arc_number[name]: flow.value for name, flow in model.flow.items()},
        sender_rates=np.array([sent.value for sent in model.sent.values()]),
    )


def _link_set_faults(pool: LinkSetPool, chosen: tuple[ChosenTransmission, ...]) -> list[str]:
    """Check a link set at its powers if it states them, and otherwise at the best powers."""
    signals = pool.signals
    has_power = [each.power_dbm is not None for each in chosen]
    if any(has_power) and not all(has_power):
        return ["only some transmissions have a power_dbm; give it for all of them, or for none"]
    full_power = {"power_dbm": signals.radio.max_power_dbm}
    transmissions = [Transmission(**(full_power | each.to_dict())) for each in chosen]
    find_faults = link_set_violations if any(has_power) else basic_violations
    faults = list(find_faults(signals, transmissions))
    if faults:
        return faults

    for transmission in transmissions:
        # A transmission that fails alone at full power has no arc or level.
        faults += link_set_violations(signals, [transmission.replace(**full_power)])
        if transmission.rate_mbps not in signals.rates:
            faults.append(
                f"the rate {transmission.rate_mbps:g} Mb/s is of no use, because a higher rate "
                "needs no more SINR; give that rate"
            )
    if not faults and chosen and pool.least_powers(_numbered(signals, chosen)) is None:
        faults.append("no powers let these transmissions succeed at once")
    return faults


def _numbered(signals: SinrModel, chosen: tuple[ChosenTransmission, ...]) -> LinkSet:
    members = [(each.source, each.target, each.rate_mbps) for each in chosen]
    return numbered_members(signals, members)
