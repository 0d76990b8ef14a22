"""The topology problem, as an instance file states it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.base.limits import MAX_FLOWS
from optmesh.base.records import FAIL_FAST, NUMERIC, Name, PositiveInt, Record
from optmesh.network.fields import max_items
from optmesh.network.model import Network, require_channel_labels, router_references

# Files state volumes in megabytes. The code works in megabits, because rates are in Mb/s.
MEGABITS_PER_MEGABYTE = 8


class Transfer(Record):
    """A demand: a volume of data to deliver from one router to another."""

    source: Name = Field(description="The id of the router at which the data starts.")
    target: Name = Field(description="The id of the router to which the data must be delivered.")
    megabytes: Annotated[
        float,
        Field(ge=0.001, le=1_000_000, description="The volume in megabytes, where 1 MB is 8 Mb."),
        NUMERIC,
    ]

    def model_post_init(self, _: Any) -> None:
        """Refuse a demand whose source is its target."""
        if self.source == self.target:
            raise InputError(f"goes from router {self.source!r} to itself")


class TopologyProblem(Record):
    """The problem of delivering data quickly in a mesh that must survive router failures.

    A plan gives each router its channels, such that the links whose ends share a channel stay
    connected after the loss of any K - 1 routers. It also routes the demands and schedules the
    transmissions. The objective is the total demand divided by the time that its delivery takes,
    in Mb/s. The network needs positions and a ``radio``.

    Parameters
    ----------
    kind : {"topology"}, default "topology"
        The name of this kind of problem.
    connectivity : int, default 2
        The required vertex connectivity K. It must be below the number of routers. The default is
        the value in most scenarios of Maleki and Mirjalily's paper.
    demands : sequence of dict
        The data to deliver, as 1 to 2,000 demands. Each has the router ids ``source`` and
        ``target``, and a volume ``megabytes`` between 0.001 and 1,000,000, where 1 MB is 8 Mb.

    Raises
    ------
    InputError
        If a value is missing or out of range, or a demand goes from a router to itself.

    Examples
    --------
    >>> import optmesh
    >>> network = optmesh.load("topology-random-7").network
    >>> first, second = network.nodes[:2]
    >>> demand = {"source": first.id, "target": second.id, "megabytes": 27}
    >>> problem = optmesh.TopologyProblem(connectivity=2, demands=[demand])
    >>> instance = optmesh.Instance(network=network, problem=problem)
    >>> optmesh.solve(instance, "fitc").status
    'feasible'
    """

    kind: Literal["topology"] = Field(
        default="topology", description="The kind of problem, which decides the other keys."
    )
    connectivity: PositiveInt = Field(
        default=2,
        description="The required vertex connectivity K: the network must stay connected after "
        "the loss of any K - 1 routers. It must be below the number of routers.",
    )
    demands: Annotated[
        tuple[Transfer, ...],
        Field(min_length=1, description="The volumes of data that a plan must deliver in full."),
        FAIL_FAST,
        max_items(MAX_FLOWS, "demands"),
    ]

    def _check_against(self, network: Network) -> None:
        """Raise InputError if this problem does not fit the network."""
        with error_context(None, "network"):
            require_channel_labels(network, self.kind)
            network.require_no_hardware(self.kind)
            network.require_radio(self.kind)
        network.require_routers(
            router_references(self.demands, ("problem", "demands"), "source", "target")
        )
        router_count = len(network.nodes)
        if self.connectivity >= router_count:
            raise InputError(
                f"must be below the number of routers, which is {router_count}, because every "
                f"router needs that many neighbours; it is {self.connectivity}",
                ("problem", "connectivity"),
            )
