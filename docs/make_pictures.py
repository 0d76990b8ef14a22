"""Draw the pictures of the manual.

Run ``python docs/make_pictures.py`` to replace those in ``docs/images``, or name another folder to
write them there. The runs have work limits, so their plans are the same each time.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

import optmesh
from optmesh.network.interference import Interference, conflicting_links, find_conflicts
from optmesh.network.mesh import mesh_of

_DOTS_PER_INCH = 110


def draw_conflicts() -> Axes:
    """Draw one link of a grid, and the links that conflict with it within one hop."""
    mesh = mesh_of(optmesh.load("capacity-grid-6x6").network)
    chosen, _ = mesh.arcs["n15", "n16"]
    conflicts = find_conflicts(mesh, Interference(hops=1))
    conflicting = set(conflicting_links(conflicts, chosen).tolist()) - {chosen}
    others = set(range(len(mesh.links))) - conflicting - {chosen}
    near = mesh.hops_from(mesh.ends[chosen]).min(axis=0) <= 1

    _, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")

    def draw_links(links: set[int], label: str, color: str, width: float, style: str) -> None:
        segments = [mesh.positions[mesh.ends[link]] for link in sorted(links)]
        ax.add_collection(
            LineCollection(segments, label=label, color=color, linewidth=width, linestyle=style)
        )

    draw_links({chosen}, "The link", "#D55E00", 7, "solid")
    draw_links(conflicting, "Links that conflict with it", "#0072B2", 2.5, "solid")
    draw_links(others, "Links that can send at the same time", "#999999", 1, "dashed")
    near_label = "Routers within one hop of its ends"
    ax.scatter(*mesh.positions[near].T, color="black", zorder=3, label=near_label)
    far = mesh.positions[~near]
    ax.scatter(*far.T, color="white", edgecolor="black", zorder=3, label="Other routers")
    ax.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def draw_village() -> Axes:
    return optmesh.plot_map(optmesh.solve("deployment-village", work_limit=2))


def draw_schedule() -> Axes:
    return optmesh.plot_schedule(optmesh.solve("utility-random-15", "exact", work_limit=10))


def draw_convergence() -> Axes:
    return optmesh.plot_history(optmesh.solve("reconfiguration-grid-7x7", work_limit=2))


def draw_pareto_front() -> Axes:
    return optmesh.plot_front(optmesh.pareto("reconfiguration-grid-3x3"))


PICTURES: dict[str, Callable[[], Axes]] = {
    "conflicts.png": draw_conflicts,
    "convergence.png": draw_convergence,
    "pareto-front.png": draw_pareto_front,
    "schedule.png": draw_schedule,
    "village.png": draw_village,
}


def main(folder: Path) -> None:
    for name, draw in PICTURES.items():
        draw()
        plt.savefig(folder / name, dpi=_DOTS_PER_INCH, bbox_inches="tight")
        plt.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images")
