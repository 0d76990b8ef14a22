"""Why a topology plan cannot be simulated."""

from optmesh.simulation.declaration import SimulationKind, explain_scheduled_kind

KIND = SimulationKind(why_unsupported=explain_scheduled_kind("topology"))
