"""Why a topology plan cannot be simulated."""

from optmesh.simulation.declaration import SimulationKind

KIND = SimulationKind(
    why_unsupported="a topology plan is a schedule of time slots and transmit powers, which 802.11 "
    "radios cannot follow because they contend for the channel"
)
