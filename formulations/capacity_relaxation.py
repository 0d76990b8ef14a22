"""A relaxation of the joint MILP whose size does not grow with the number of channels."""

from typing import Any

import pyomo.environ as pyo

from optmesh.clock import Clock
from optmesh.formulations.building import SKIP, Builder, Model
from optmesh.formulations.capacity_traffic import add_traffic
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import CapacityData


def relaxed_model(data: CapacityData, clock: Clock | None = None) -> Model:
    """The joint model's radio and clique rows, summed over the channels.

    Every plan keeps these rows, so the optimum is a bound. Radios are whole where their number
    is to be chosen, and so are gateways; otherwise this is a linear program.
    """
    mesh = data.mesh
    build = Builder("capacity_relaxation", clock)
    cliques = Cliques(mesh, data.conflicts, build.clock).members
    gateways = None if data.place_gateways else data.fixed_gateways
    add_traffic(build, data, range(len(mesh.links)), gateways)
    model = build.model
    most = dict(zip(mesh.ids, data.radios.tolist(), strict=True))
    model.airtime = pyo.Var(model.links, bounds=lambda _, *ends: (0, min(most[r] for r in ends)))
    model.radios = pyo.Var(
        model.routers,
        within=pyo.Integers if data.total_radios else pyo.Reals,
        bounds=lambda _, router: (1, most[router]),
    )
    airtime = list(model.airtime.values())

    @build.constraint(model.links)
    def carry(m: Model, source: str, target: str) -> Any:
        """A link's airtime, over all channels."""
        return m.airtime_needed[source, target] == m.airtime[source, target]

    @build.constraint(model.routers)
    def radio_time(m: Model, router: str) -> Any:
        """Each radio is busy at most all of the time."""
        return sum(airtime[link] for link in mesh.links_at[mesh.number[router]]) <= m.radios[router]

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most so many radios."""
        return sum(m.radios.values()) <= data.total_radios if data.total_radios else SKIP

    @build.constraint(range(len(cliques)))
    def clique_time(m: Model, clique: int) -> Any:
        """Links that all conflict share each channel's time."""
        return sum(airtime[link] for link in cliques[clique]) <= len(data.channels)

    return model
