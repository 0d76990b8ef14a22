"""A reconfiguration plan as a result file states it."""

from typing import Annotated

from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, Record
from optmesh.network.model import Channel


class LinkChannel(Record):
    source: Name
    target: Name
    channel: Channel


class ReconfigurationPlan(Record):
    """The routers' channels, the flows' routes from a gateway, and the loaded links' channels."""

    radios: FrozenMapping[Name, tuple[Channel, ...]]
    routes: FrozenMapping[Name, tuple[Name, ...]]
    links: Annotated[tuple[LinkChannel, ...], FAIL_FAST]
