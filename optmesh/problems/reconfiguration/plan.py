"""A reconfiguration plan as a result file states it."""

from typing import Annotated

from optmesh.network.model import Channel
from optmesh.records import FAIL_FAST, Frozen, Name, Record


class LinkChannel(Record):
    source: Name
    target: Name
    channel: Channel


class ReconfigurationPlan(Record):
    """The routers' channels, the flows' routes from a gateway, and the loaded links' channels."""

    radios: Frozen[Name, tuple[Channel, ...]]
    routes: Frozen[Name, tuple[Name, ...]]
    links: Annotated[tuple[LinkChannel, ...], FAIL_FAST]
