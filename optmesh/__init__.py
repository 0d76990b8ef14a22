"""Plan wireless mesh networks. Every plan has passed a checker, and every bound is proven.

The names in `__all__` are the public API; docs/api.md describes them.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optmesh.checking import check, load_result
    from optmesh.comparing import compare
    from optmesh.errors import InputError, RejectedPlanError
    from optmesh.fronts import pareto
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
    from optmesh.rescheduling import reschedule
    from optmesh.result import Result
    from optmesh.solving import solve

__version__ = "0.1.0"

__all__ = [
    "CapacityProblem",
    "InputError",
    "Instance",
    "Link",
    "Network",
    "Node",
    "ReconfigurationProblem",
    "RejectedPlanError",
    "Result",
    "TopologyProblem",
    "UtilityProblem",
    "Verdict",
    "build_model",
    "check",
    "compare",
    "from_frames",
    "from_networkx",
    "generate",
    "load",
    "load_result",
    "pareto",
    "register",
    "replan",
    "reschedule",
    "solve",
    "vary_traffic",
]

# Imported on first use, so that the command starts without Pyomo and pandas.
_HOMES = {
    "CapacityProblem": "problems.capacity.problem",
    "InputError": "errors",
    "Instance": "problems.instance",
    "Link": "network.model",
    "Network": "network.model",
    "Node": "network.model",
    "ReconfigurationProblem": "problems.reconfiguration.problem",
    "RejectedPlanError": "errors",
    "Result": "result",
    "TopologyProblem": "problems.topology.problem",
    "UtilityProblem": "problems.utility.problem",
    "Verdict": "problems.verdict",
    "build_model": "models",
    "check": "checking",
    "compare": "comparing",
    "from_frames": "readers.frames",
    "from_networkx": "readers.graphs",
    "generate": "instances.generators",
    "load": "readers.instance_file",
    "load_result": "checking",
    "pareto": "fronts",
    "register": "registering",
    "replan": "replanning",
    "reschedule": "rescheduling",
    "solve": "solving",
    "vary_traffic": "instances.traffic",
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
