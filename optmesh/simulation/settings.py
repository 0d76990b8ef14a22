"""The settings of a simulation, which ``simulate`` takes as arguments and a study as keys."""

from typing import Annotated, Literal

from pydantic import Field

from optmesh.base.records import NUMERIC, Flag, PositiveInt, Record

StandardName = Literal["802.11a", "802.11b"]

# A packet starts with 12 bytes that hold its flow and the time at which it was sent. The largest
# payload fills an IP packet of 1,500 bytes.
_MIN_PACKET_BYTES = 12
_MAX_PACKET_BYTES = 1472


class SimulationSettings(Record):
    """How plans are simulated packet by packet in ns-3."""

    seconds: Annotated[float, Field(ge=0.1, le=3600), NUMERIC] = Field(
        default=10, description="The simulated time for which each plan is measured, in seconds."
    )
    load: Annotated[float, Field(ge=0.001, le=1000), NUMERIC] = Field(
        default=1, description="The factor by which the planned rate of each flow is multiplied."
    )
    rts: Flag = Field(
        default=False, description="Whether each frame is preceded by an RTS/CTS handshake."
    )
    switch_ms: Annotated[float, Field(ge=0, le=3_600_000), NUMERIC] = Field(
        default=100,
        description="The time for which a radio is silent when it changes its channel, in "
        "milliseconds.",
    )
    standard: StandardName = Field(
        default="802.11a", description="The standard that the radios follow."
    )
    packet_bytes: Annotated[PositiveInt, Field(ge=_MIN_PACKET_BYTES, le=_MAX_PACKET_BYTES)] = Field(
        default=_MAX_PACKET_BYTES, description="The UDP payload of each packet, in bytes."
    )
    queue_packets: Annotated[PositiveInt, Field(le=10_000)] = Field(
        default=100, description="The number of frames that each radio can queue."
    )
    reroute_queued: Flag = Field(
        default=False,
        description="Whether a change of plan moves the queued packets to their flows' new routes, "
        "and drops those at a router that the new route does not pass.",
    )
