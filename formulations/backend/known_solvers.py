"""What optmesh knows about the solvers other than HiGHS: how to reach them and to limit them.

Pyomo's argument ``timelimit`` reaches only some solvers. Its interfaces to Gurobi, and its direct
ones to CPLEX, Xpress and MOSEK, drop it without a word. Those solvers get an option of their own.
"""

from collections.abc import Mapping
from importlib.util import find_spec
from shutil import which
from typing import NamedTuple

from optmesh.formulations.backend.highs import MIP_GAP, Option

INSTALL_SCIP = (
    'install SCIP with pip install "optmesh[scip]", or in a checkout with pip install ".[scip]"'
)


class Interface(NamedTuple):
    """One of Pyomo's ways to a solver.

    Attributes
    ----------
    package
        The Python package that the interface needs, or None if it runs a program.
    time_option
        The solver's option for a limit in seconds, or None if Pyomo passes ``timelimit`` on.
    options
        The other options. Most of them close the gap as far as HiGHS does.
    """

    package: str | None = None
    time_option: str | None = None
    options: Mapping[str, Option] = {}


_GUROBI = Interface("gurobipy", "TimeLimit", {"MIPGap": MIP_GAP})
_CPLEX = Interface("cplex", "timelimit", {"mip_tolerances_mipgap": MIP_GAP})
_XPRESS = Interface("xpress", "timelimit", {"miprelstop": MIP_GAP, "miprelcutoff": 0.0})
_MOSEK = Interface("mosek", "dparam.optimizer_max_time", {"dparam.mio_tol_rel_gap": MIP_GAP})
_SCIP = Interface(
    "pyscipopt",
    "limits/time",
    {
        "limits/gap": MIP_GAP,
        "display/verblevel": 0,
        # By default SCIP ignores a warm start that leaves out most of the variables.
        "heuristics/completesol/maxunknownrate": 1.0,
    },
)

_INTERFACES = {
    "appsi_cplex": _CPLEX,
    "appsi_gurobi": _GUROBI,
    "appsi_highs": Interface("highspy", None, {"mip_rel_gap": MIP_GAP}),
    "baron": Interface(time_option="MaxTime"),
    # The preprocessing of CBC 2.10 can cut off the optimum, and then reports a worse one as proven.
    "cbc": Interface(options={"preprocess": "off"}),
    "cplex": Interface(options=_CPLEX.options),
    "cplex_direct": _CPLEX,
    "cplex_persistent": _CPLEX,
    "cuopt": Interface(time_option="time_limit"),
    "gurobi": _GUROBI._replace(package=None),
    "gurobi_direct": _GUROBI,
    "gurobi_direct_minlp": _GUROBI,
    "gurobi_direct_v2": _GUROBI,
    "gurobi_persistent": _GUROBI,
    "gurobi_persistent_v2": _GUROBI,
    "mosek": _MOSEK,
    "mosek_direct": _MOSEK,
    "mosek_persistent": _MOSEK,
    "scip_direct": _SCIP,
    "scip_persistent": _SCIP,
    "xpress": _XPRESS,
    "xpress_direct": _XPRESS,
    "xpress_direct_v2": _XPRESS,
    "xpress_persistent": _XPRESS,
    "xpress_persistent_v2": _XPRESS,
}


def find_interface(name: str) -> tuple[str, Interface]:
    """Return Pyomo's name for the interface that serves a solver's name, and that interface.

    To Pyomo, "scip", "gurobi" and "cplex" are programs that read a file. Here they also stand for
    the solver's Python package. The program of CPLEX comes first, because the package on PyPI
    takes only small models.
    """
    has_direct_form = name in ("scip", "gurobi") or (name == "cplex" and not which("cplex"))
    if has_direct_form and has_package(_INTERFACES[f"{name}_direct"]):
        name = f"{name}_direct"
    return name, _INTERFACES.get(name, Interface())


def has_package(interface: Interface) -> bool:
    """Return whether an interface uses a Python package that is installed. It is not imported."""
    return interface.package is not None and find_spec(interface.package) is not None


def solves_nonlinear(name: str) -> bool:
    """Return whether a solver gets nonlinear models, for which it must prove a global bound."""
    return name in ("scip", "scip_direct", "scip_persistent")
