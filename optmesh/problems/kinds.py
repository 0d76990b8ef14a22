"""The kinds of problem, and how each layer finds what it needs to know about one.

The two unions below are the only list of the kinds. Every layer that treats kinds differently has
one module per kind, which holds that layer's declaration under the name ``KIND``:

=========================================  ===================================================
``optmesh/problems/<kind>/kind.py``        the sense, the checker and the tables
``optmesh/solving/<kind>/kind.py``         the methods and the Pyomo models
``optmesh/readers/kinds/<kind>.py``        how an imported map becomes an instance
``instances/kinds/<kind>.py``              the generator's defaults
``optmesh/report/kinds/<kind>.py``         the wording of summaries and reports
``optmesh/simulation/kinds/<kind>.py``     a plan's flows in ns-3, or why it cannot be simulated
=========================================  ===================================================

Shared code asks that declaration, and never tests a kind's name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.problems.tables import Columns
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.problems.utility.plan import UtilityPlan
from optmesh.problems.utility.problem import UtilityProblem
from optmesh.problems.verdict import Verdict

if TYPE_CHECKING:
    from optmesh.problems.instance import Instance

Problem = (
    CapacityProblem | UtilityProblem | ReconfigurationProblem | TopologyProblem | DeploymentProblem
)
Plan = CapacityPlan | UtilityPlan | ReconfigurationPlan | TopologyPlan | DeploymentPlan

# The class of each kind's problem, by the kind's name.
PROBLEMS: dict[str, type[Problem]] = {
    problem.model_fields["kind"].default: problem for problem in get_args(Problem)
}

# For a kind with a tie-break, two objectives within this relative gap are equally good.
TIE_GAP = 1e-6

Sense = Literal["max", "min"]
Declaration = TypeVar("Declaration")


def _no_proof(instance: "Instance") -> str | None:
    return None


def _no_condition(instance: "Instance") -> str | None:
    return None


def _never_noise(instance: "Instance", value: float) -> bool:
    return False


def _no_cautions(metrics: Mapping[str, float]) -> list[str]:
    return []


@dataclass(frozen=True)
class ProblemKind:
    """What the problems layer declares about a kind. None of it uses a solver.

    Attributes
    ----------
    sense
        Whether the objective is maximised or minimised.
    empty_plan
        A plan with nothing in it. A result without a plan gets the columns of its tables from it.
    check
        The checker: ``check(instance, plan)`` gives the verdict on a plan.
    tables
        By name, the functions ``table(instance, plan)`` behind ``result.nodes`` and its siblings.
    remarks
        ``remarks(instance)`` gives the notes that every result of the instance should carry.
    why_infeasible
        ``why_infeasible(instance)`` gives a proof in words that no plan exists, or None.
    cautions
        ``cautions(metrics)`` gives the notes that a plan with these metrics should carry.
    check_saved
        The checker by which a saved result is opened, if that is not ``check``. It leaves out the
        strict rules, which keep several tolerances from adding up. The plans that earlier releases
        have accepted and saved need not meet those.
    bound_condition
        ``bound_condition(instance)`` is None if the models cover every plan that the checker
        accepts. Otherwise it gives the words for the plans that they do cover, such as "with the
        same relays", and a result of the instance can have only a conditional bound.
    is_noise
        ``is_noise(instance, value)`` says whether an objective or a bound is so near to 0 that it
        can only be a rounding error. The limit follows the scale of the instance. A kind whose
        optimum is never 0 does not need this.
    tie_break
        ``tie_break(metrics)`` ranks plans whose objectives are within ``TIE_GAP`` of the best. A
        run keeps the lowest rank. It is None if the kind prefers no plan to an equal one.
    """

    sense: Sense
    empty_plan: Plan
    check: Callable[["Instance", Any], Verdict]
    tables: Mapping[str, Callable[["Instance", Any], Columns]]
    remarks: Callable[["Instance"], list[str]]
    why_infeasible: Callable[["Instance"], str | None] = _no_proof
    cautions: Callable[[Mapping[str, float]], list[str]] = _no_cautions
    check_saved: Callable[["Instance", Any], Verdict] | None = None
    bound_condition: Callable[["Instance"], str | None] = _no_condition
    is_noise: Callable[["Instance", float], bool] = _never_noise
    tie_break: Callable[[Mapping[str, float]], tuple[float, ...]] | None = None

    def read_plan(self, plan: object) -> Plan:
        """Return a plan of this kind, given either such a plan or a dict with its keys."""
        plan_class = type(self.empty_plan)
        if isinstance(plan, Mapping):
            return plan_class(**plan)
        if not isinstance(plan, plan_class):
            raise InputError(f"must be a plan of the instance's kind, not {quote_value(plan)}")
        return plan


def find_declaration(module: str, kind: str, expected: type[Declaration]) -> Declaration:
    """Import a layer's declaration of a kind.

    Parameters
    ----------
    module
        The name of the module that holds it, with ``{kind}`` in place of the kind's name.
    kind
        The kind's name.
    expected
        The class of that layer's declarations.

    Raises
    ------
    InputError
        If no kind has that name.
    """
    if not isinstance(kind, str) or kind not in PROBLEMS:
        raise InputError(describe_unknown("kind", kind, PROBLEMS))
    declaration = import_module(module.format(kind=kind)).KIND
    assert isinstance(declaration, expected)
    return declaration


@cache
def problem_kind(kind: str) -> ProblemKind:
    """Return the problems layer's declaration of the kind with this name."""
    return find_declaration("optmesh.problems.{kind}.kind", kind, ProblemKind)


def kind_of(instance: "Instance") -> ProblemKind:
    """Return the problems layer's declaration of an instance's kind."""
    return problem_kind(instance.problem.kind)
