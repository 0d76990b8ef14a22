"""What the simulation declares about a kind. The declarations are in ``kinds/<kind>.py``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from optmesh.base.errors import InputError
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, find_declaration
from optmesh.readers.wording import join_phrases
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.routes import Hop, Route


@dataclass(frozen=True)
class PacketModel:
    """How the plans of a kind are turned into packet traffic.

    Attributes
    ----------
    routes
        ``routes(result)`` gives the traffic of the result's plan as routes.
    utilization
        ``utilization(result)`` gives for each hop of those routes the share of its capacity that
        is used, counting the link itself and all links that conflict with it.
    hardware
        ``hardware(results)`` gives the radios and cables for a sequence of plans of one network.
    has_demand
        ``has_demand(result.nodes)`` says for each router whether it asks for traffic. The Jain
        index is taken over those routers.
    """

    routes: Callable[[Result], Iterable[Route]]
    utilization: Callable[[Result], Mapping[Hop, float]]
    hardware: Callable[[Sequence[Result]], Hardware]
    has_demand: Callable[[pd.DataFrame], "pd.Series[bool]"]


@dataclass(frozen=True)
class SimulationKind:
    """What the simulation declares about a kind. A kind sets exactly one of the two attributes.

    Attributes
    ----------
    packet_model
        How the kind's plans are simulated.
    why_unsupported
        The reason why they cannot be simulated, as it appears in the error message.
    """

    packet_model: PacketModel | None = None
    why_unsupported: str | None = None


def simulation_kind(kind: str) -> SimulationKind:
    """Return the simulation's declaration of the kind with this name."""
    return find_declaration("optmesh.simulation.kinds.{kind}", kind, SimulationKind)


def packet_model_of(instance: Instance) -> PacketModel:
    """Return the packet model of an instance's kind, or raise ``InputError`` if it has none."""
    declaration = simulation_kind(instance.problem.kind)
    if declaration.packet_model is None:
        supported = join_phrases(kind for kind in PROBLEMS if simulation_kind(kind).packet_model)
        raise InputError(f"{declaration.why_unsupported}; only {supported} plans can be simulated")
    return declaration.packet_model


def has_share(nodes: pd.DataFrame) -> "pd.Series[bool]":
    """Serve as ``has_demand`` for a kind in which only a router with a demand has a share."""
    return nodes["share"].notna()


def explain_scheduled_kind(kind: str) -> str:
    """Return ``why_unsupported`` for a kind whose plans are schedules."""
    return (
        f"a {kind} plan is a schedule of time slots and transmit powers, which 802.11 radios "
        "cannot follow because they contend for the channel"
    )
