"""The steps of a roll-out, which takes a mesh from its current channels to those of a plan."""

from typing import NamedTuple


class Step(NamedTuple):
    """The retuning of one radio. The plan's purchases are installed before the first step.

    Attributes
    ----------
    stage
        The number of the step's stage, counted from 1. Every router that can reach a gateway at the
        start of a stage can do so again at its end.
    router, interface
        The ids of the router and of its radio.
    from_channel, to_channel
        The 802.11 numbers of the current and the planned channel.
    needs_visit
        Whether the router cannot be reached from a gateway when its turn comes.
    needs_purchases
        Whether the router is reached with the help of something that the plan buys.
    """

    stage: int
    router: str
    interface: str
    from_channel: int
    to_channel: int
    needs_visit: bool = False
    needs_purchases: bool = False


class Rollout(NamedTuple):
    """The steps in their order, and the routers that each stage puts at risk.

    Attributes
    ----------
    steps
        A step for each radio that leaves its current channel.
    peers
        For each stage, the ids of its routers and of their neighbours on the old channels, as far
        as they should be connected after it. If all of them are, the stage has cut nobody off.
    """

    steps: tuple[Step, ...]
    peers: tuple[tuple[str, ...], ...]
