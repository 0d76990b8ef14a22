"""Plan wireless mesh networks. Every plan has passed a checker, and every bound is proven.

The names in `__all__` are the public API; docs/api.md describes them.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optmesh.checking import check, load_result
    from optmesh.comparing import compare
    from optmesh.errors import InputError, RejectedPlanError, SimulationError
    from optmesh.fronts import pareto
    from optmesh.importing import Imported, import_file
    from optmesh.instances.generators import generate
    from optmesh.instances.traffic import vary_traffic
    from optmesh.models import build_model
    from optmesh.network.model import Link, Network, Node
    from optmesh.problems.capacity.problem import CapacityProblem
    from optmesh.problems.instance import Instance
    from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
    from optmesh.problems.topology.problem import TopologyProblem
    from optmesh.problems.utility.problem import UtilityProblem
    from optmesh.problems.verdict import Verdict
    from optmesh.readers.frames import from_frames
    from optmesh.readers.graphs import from_networkx
    from optmesh.readers.instance_file import load
    from optmesh.registering import register
    from optmesh.replanning import replan
    from optmesh.report.exporting import export
    from optmesh.report.plots.network import plot_map
    from optmesh.report.plots.runs import plot_history, plot_schedule
    from optmesh.report.plots.studies import plot_gaps, plot_profile
    from optmesh.report.plots.tables import plot_comparison, plot_front, plot_intervals
    from optmesh.report.reporting import write_report
    from optmesh.rescheduling import reschedule
    from optmesh.result import Result
    from optmesh.simulation.simulating import simulate
    from optmesh.solving import solve
    from optmesh.studies.statistics import summarize
    from optmesh.studying import study

__version__ = "0.1.0"

__all__ = [
    "CapacityProblem",
    "Imported",
    "InputError",
    "Instance",
    "Link",
    "Network",
    "Node",
    "ReconfigurationProblem",
    "RejectedPlanError",
    "Result",
    "SimulationError",
    "TopologyProblem",
    "UtilityProblem",
    "Verdict",
    "build_model",
    "check",
    "compare",
    "export",
    "from_frames",
    "from_networkx",
    "generate",
    "import_file",
    "load",
    "load_result",
    "pareto",
    "plot_comparison",
    "plot_front",
    "plot_gaps",
    "plot_history",
    "plot_intervals",
    "plot_map",
    "plot_profile",
    "plot_schedule",
    "register",
    "replan",
    "reschedule",
    "simulate",
    "solve",
    "study",
    "summarize",
    "vary_traffic",
    "write_report",
]

# Imported on first use, so that the command starts without Pyomo and pandas.
_HOMES = {
    "CapacityProblem": "problems.capacity.problem",
    "Imported": "importing",
    "InputError": "errors",
    "Instance": "problems.instance",
    "Link": "network.model",
    "Network": "network.model",
    "Node": "network.model",
    "ReconfigurationProblem": "problems.reconfiguration.problem",
    "RejectedPlanError": "errors",
    "Result": "result",
    "SimulationError": "errors",
    "TopologyProblem": "problems.topology.problem",
    "UtilityProblem": "problems.utility.problem",
    "Verdict": "problems.verdict",
    "build_model": "models",
    "check": "checking",
    "compare": "comparing",
    "export": "report.exporting",
    "from_frames": "readers.frames",
    "from_networkx": "readers.graphs",
    "generate": "instances.generators",
    "import_file": "importing",
    "load": "readers.instance_file",
    "load_result": "checking",
    "pareto": "fronts",
    "plot_comparison": "report.plots.tables",
    "plot_front": "report.plots.tables",
    "plot_gaps": "report.plots.studies",
    "plot_history": "report.plots.runs",
    "plot_intervals": "report.plots.tables",
    "plot_map": "report.plots.network",
    "plot_profile": "report.plots.studies",
    "plot_schedule": "report.plots.runs",
    "register": "registering",
    "replan": "replanning",
    "reschedule": "rescheduling",
    "simulate": "simulation.simulating",
    "solve": "solving",
    "study": "studying",
    "summarize": "studies.statistics",
    "vary_traffic": "instances.traffic",
    "write_report": "report.reporting",
}

# Installed, formulations/, heuristics/ and instances/ lie inside this package. In a checkout
# they lie beside it.
if not Path(__path__[0], "formulations").is_dir():
    __path__.append(str(Path(__path__[0]).parent))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'optmesh' has no attribute {name!r}")
        return getattr(import_module(f"optmesh.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
