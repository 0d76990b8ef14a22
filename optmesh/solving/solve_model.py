"""Solving a user's model from ``build_model``, and making a checked result of its solution."""

from pkgutil import resolve_name

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.core.result import Result
from optmesh.core.run import Run
from optmesh.formulations.backend.external_solver import HIGHS, require_solver
from optmesh.formulations.builder import Model
from optmesh.problems.instance import Instance
from optmesh.solving.method import Method
from optmesh.solving.model_origin import origin_of
from optmesh.solving.model_solver import ModelSolver
from optmesh.solving.registry import find_form, solving_kind
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.solving.strategy import SolverOptions


class _ModelOptions(SolverOptions):
    """What the result records about the model and its solver."""

    form: str = Field(description="The form of the model.")


def solve_model(
    model: Model, *, time_limit: float | None = None, solver: str = HIGHS, progress: bool = False
) -> Result:
    """Solve a model from ``build_model``, with whatever you have added to it, and check the plan.

    You may add variables and constraints, fix variables, and replace the objective. The plan has
    the model's own channels, routes and traffic, so it satisfies your constraints. The model's
    variables hold the solution afterwards.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from ``build_model``, or a clone of one.
    time_limit : float or None, default None
        The time limit in seconds. By default it is 60.
    solver : str, default "highs"
        The name of the solver. A nonlinear model needs ``"scip"``. The linear programs that
        generate link sets or break ties are always solved by HiGHS.
    progress : bool, default False
        Whether to show the progress on stderr.

    Returns
    -------
    Result
        The checked plan, with the method ``"model"``. Its ``objective`` is always the instance's,
        and the metrics ``model_objective`` and ``model_bound`` are those of the model itself. Only
        an unchanged exact model gives a ``bound``, or the status ``"optimal"`` or ``"infeasible"``.
        A bound that rests on your constraints or decisions is the ``conditional_bound``.

    Raises
    ------
    InputError
        If the model is not from ``build_model``, its solutions are not plans, it is unbounded, or
        the solver cannot be used for it.
    RejectedPlanError
        If the solution fails the checker, because a rule of the problem was taken out of the model.

    Examples
    --------
    >>> import optmesh
    >>> import pyomo.environ as pyo
    >>> model = optmesh.build_model("capacity-grid-3x3")
    >>> model.school = pyo.Constraint(expr=model.served["downlink", "n9"] >= 3)
    >>> result = optmesh.solve_model(model)
    >>> result.nodes.set_index("router").loc["n9", "downlink_mbps"].item() >= 3
    True
    >>> result.status, result.bound, result.conditional_gap
    ('feasible', None, 0.0)
    """
    settings = RunSettings(time_limit=time_limit)
    with error_context(None, "solver"):
        require_solver(solver)
    origin = origin_of(model)
    kind = origin.instance.problem.kind
    _, form = find_form(kind, origin.form)
    if not form.gives_plan:
        cause = f"has the form {origin.form}, whose solution is no plan; solve it with Pyomo itself"
        raise InputError(cause, ("model",))
    solver_class: type[ModelSolver] = resolve_name(solving_kind(kind).model_solver)

    def solve(instance: Instance, options: _ModelOptions, run: Run) -> None:
        solver_class(model, origin, options.solver, run).solve()

    method = Method(kind=kind, name="model", target=solve, summary="", options_class=_ModelOptions)
    options = {"form": origin.form, "solver": solver}
    return solve_with(origin.instance, method, options, settings, progress)
