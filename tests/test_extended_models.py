"""The backend's ``solve_model`` on models with the things that a user may add.

The optima are worked out on paper, or follow from the optimum of the model before the change.
"""

import math
import random

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model

both_solvers = pytest.mark.parametrize("solver", ["highs", "scip"])


def small_model():
    """Maximise x + 2n with x + n <= 4.5. The optimum is 7.5, at x = 1.5 and n = 3."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.n = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    model.row = pyo.Constraint(expr=model.x + model.n <= 4.5)
    model.objective = pyo.Objective(expr=model.x + 2 * model.n, sense=pyo.maximize)
    return model


def assert_optimum(model, optimum, solver="highs"):
    outcome = solve_model(model, Clock(), solver)
    assert (outcome.termination, outcome.failure) == ("optimal", None)
    assert outcome.objective == pytest.approx(optimum, rel=1e-5, abs=1e-9)
    assert outcome.bound == pytest.approx(optimum, rel=2e-5, abs=1e-7)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert pyo.value(objective) == pytest.approx(outcome.objective, rel=1e-6, abs=1e-9)


def assert_refused(model, message, solver="highs"):
    with pytest.raises(optmesh.InputError, match=message):
        solve_model(model, Clock(), solver)


@both_solvers
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("upper", [None, 1e30])
def test_an_unbounded_objective_is_an_error_unless_the_model_is_infeasible(solver, domain, upper):
    model = small_model()
    model.bonus = pyo.Var(within=domain, bounds=(None, upper))
    model.floor = pyo.Constraint(expr=model.bonus >= model.x)
    model.objective.expr += 1e-9 * model.bonus
    assert_refused(model, "unbounded, because the variable bonus", solver)
    model.odd = pyo.Constraint(expr=2 * model.n == 3)
    assert solve_model(model, Clock(), solver).termination == "infeasible"


def test_there_must_be_one_active_objective():
    model = small_model()
    model.mine = pyo.Objective(expr=model.x, sense=pyo.maximize)
    assert_refused(model, r"several active objectives \(objective, mine\)")
    model.objective.deactivate()
    assert_optimum(model, 4.5)
    model.mine.deactivate()
    assert_refused(model, "no active objective")


@both_solvers
def test_a_constant_objective_asks_for_any_solution(solver):
    model = small_model()
    model.objective.expr = 5
    model.floor = pyo.Constraint(expr=model.n >= 2.5)
    outcome = solve_model(model, Clock(), solver)
    assert (outcome.objective, model.n.value) == (5, 3)
    assert outcome.bound == pytest.approx(5)


def add_sos(model):
    model.y = pyo.Var([1, 2], bounds=(0, 1))
    return pyo.SOSConstraint(var=model.y, sos=1)


def add_logic(model):
    model.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~model.flag)


def add_complementarity(model):
    return Complementarity(expr=complements(model.x >= 0, model.n >= 0))


@pytest.mark.parametrize("make", [add_sos, add_logic, add_complementarity])
def test_a_component_that_would_be_ignored_is_refused_by_name(make):
    model = small_model()
    model.part = pyo.Block()
    model.part.mine = make(model)
    assert_refused(model, f"the {model.part.mine.ctype.__name__} part.mine cannot be passed")
    model.part.mine.deactivate()
    assert_optimum(model, 7.5)


def test_a_disjunction_is_solved_once_it_is_transformed():
    model = small_model()
    model.either = Disjunction(expr=[[model.n <= 1], [model.x <= 0.25]])
    assert_refused(model, "the Disjunction either cannot be passed")
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert_optimum(model, 6.25)


def test_a_deactivated_block_counts_only_through_the_variables_that_are_used():
    model = small_model()
    model.off = pyo.Block()
    model.off.used = pyo.Var(bounds=(0, 1))
    model.off.unused = pyo.Var(bounds=(1, 0))
    model.off.row = pyo.Constraint(expr=model.n == 0)
    model.off.deactivate()
    model.cap = pyo.Constraint(expr=model.x <= model.off.used)
    assert_optimum(model, 7)


def test_a_variable_of_another_model_is_refused():
    model, other = small_model(), small_model()
    model.cap = pyo.Constraint(expr=other.x <= 1)
    assert_refused(model, "cap uses the variable x, which belongs to another model")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (4, "fixed at 4, above its upper bound of 3"),
        (-1, "fixed at -1, below its lower bound of 0"),
        (1.5, "fixed at 1.5, which is not in its domain"),
        (None, "fixed, but not at a number"),
        (math.nan, "fixed, but not at a number"),
    ],
)
def test_a_variable_that_is_fixed_at_an_impossible_value_is_refused(value, message):
    model = small_model()
    model.n.set_value(value, skip_validation=True)
    model.n.fixed = True
    assert_refused(model, f"the variable n is {message}")


@both_solvers
@pytest.mark.parametrize("fix_all", [False, True])
def test_a_row_that_has_become_constant_is_still_tested(solver, fix_all):
    model = small_model()
    model.x.fix(0.1)
    if fix_all:
        model.n.fix(3)
    model.rounded = pyo.Constraint(expr=3 * model.x == 0.3)  # This is not exact in binary.
    assert_optimum(model, 6.1, solver)
    model.x.fix(0.2)
    assert solve_model(model, Clock(), solver).termination == "infeasible"


@pytest.mark.parametrize("values", [[0, 2, 4], [0, 1, 5], [0.5, 1.5, 2.5]])
def test_a_domain_with_gaps_is_refused(values):
    model = small_model()
    model.choices = pyo.Set(initialize=values)
    model.x.domain = model.choices
    assert_refused(model, "the domain of the variable x is neither")


def test_a_range_of_integers_and_fractional_bounds_are_kept():
    model = small_model()
    model.x.domain = pyo.RangeSet(2, 9)
    assert_optimum(model, 6)
    model.n.setub(1.9)
    assert_optimum(model, 5)


def test_a_mutable_parameter_is_read_at_each_solve():
    model = small_model()
    model.limit = pyo.Param(mutable=True, within=pyo.Any)
    model.cap = pyo.Constraint(expr=model.limit * model.n <= 2)
    assert_refused(model, "cap cannot be evaluated")
    for limit, optimum in [(1, 6.5), (2, 5.5), (0, 7.5)]:
        model.limit = limit
        assert_optimum(model, optimum)
    model.limit = math.nan
    assert_refused(model, "cap has a coefficient that is infinite or not a number")


@both_solvers
@pytest.mark.parametrize("stale", [3, 7, 2.5, math.inf])
def test_a_stale_value_is_not_taken_for_a_solution(solver, stale):
    model = small_model()
    model.n.set_value(stale, skip_validation=True)
    model.cap = pyo.Constraint(expr=model.n <= 1)
    assert_optimum(model, 5.5, solver)


@both_solvers
@pytest.mark.parametrize("bound", [None, 1e15])
def test_a_linear_program_with_free_variables_has_a_bound(solver, bound):
    # The rows add up to 0.7 (a + b) <= 1.4 + 0.7, with weights that are not exact in binary.
    model = pyo.ConcreteModel()
    model.a = pyo.Var(bounds=(bound and -bound, bound))
    model.b = pyo.Var(bounds=(bound and -bound, bound))
    model.first = pyo.Constraint(expr=0.1 * model.a + 0.4 * model.b <= 1.4)
    model.second = pyo.Constraint(expr=0.6 * model.a + 0.3 * model.b <= 0.7)
    model.objective = pyo.Objective(expr=(model.a + model.b) / 3, sense=pyo.maximize)
    assert_optimum(model, 1, solver)


def grid_model():
    """Return the model of the 2×2 grid, and its optimum, which the model proves by itself."""
    model = optmesh.build_model("capacity-grid-2x2")
    return model, solve_model(model.clone(), Clock()).objective


@pytest.mark.parametrize("seed", range(40))
def test_the_units_and_bounds_of_a_users_variables_do_not_matter(seed):
    # A chain of variables copies the throughput in random units, and the last is the objective.
    rng = random.Random(seed)
    model, optimum = grid_model()
    model.copy = pyo.VarList()
    model.chain = pyo.ConstraintList()
    throughput = model.objective.expr
    previous = throughput
    for _ in range(rng.randint(1, 3)):
        unit = 10.0 ** rng.randint(-6, 9)
        copy = model.copy.add()
        copy.bounds = (rng.choice([None, 0, -1e12]), rng.choice([None, 1e12, 1e15, 1e19]))
        model.chain.add(copy <= unit * previous if seed % 2 else copy == unit * previous)
        previous = copy / unit
    share = rng.choice([0, 0.5])
    model.objective.expr = share * throughput + (1 - share) * previous
    assert_optimum(model, optimum, "scip" if seed % 5 == 0 else "highs")


@pytest.mark.parametrize("upper", [None, 1e6, 1e12])
def test_a_bound_of_a_built_in_variable_may_be_replaced_by_a_row(upper):
    model, optimum = grid_model()
    model.caps = pyo.ConstraintList()
    for served in model.served.values():
        model.caps.add(served <= served.ub)
        served.setub(upper)
    assert_optimum(model, optimum)


@both_solvers
@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9, 1e12])
def test_a_huge_penalty_does_not_hide_the_rest_of_the_objective(solver, penalty):
    model, optimum = grid_model()
    model.shortfall = pyo.Var(within=pyo.NonNegativeReals)
    model.wish = pyo.Constraint(expr=model.objective.expr + model.shortfall >= 1)
    model.objective.expr -= penalty * model.shortfall
    bounds = []
    outcome = solve_model(model, Clock(), solver, lambda progress: bounds.append(progress.bound))
    assert outcome.objective == pytest.approx(optimum)
    assert outcome.bound == pytest.approx(optimum, rel=1e-5)
    assert all(bound is None or bound >= optimum - 1e-6 for bound in bounds)


@both_solvers
@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e9, 1e12])
def test_a_big_m_gives_the_optimum(solver, big_m):
    # Throughput above 5 Mb/s needs a licence that costs 1.
    model, optimum = grid_model()
    model.licence = pyo.Var(within=pyo.Binary)
    model.needs = pyo.Constraint(expr=model.objective.expr <= 5 + big_m * model.licence)
    model.objective.expr -= model.licence
    assert optimum > 6
    assert_optimum(model, optimum - 1, solver)


def test_a_nonlinear_model_is_pointed_to_scip():
    model = small_model()
    model.area = pyo.Constraint(expr=model.x * model.n <= 3)
    assert_refused(model, r'area is not linear.*solver="scip".*optmesh\[scip\]')
    assert_optimum(model, 7, "scip")
    model.floor = pyo.Constraint(expr=model.x * model.n >= 6)
    assert solve_model(model, Clock(), "scip").termination == "infeasible"


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_scip_finds_the_global_optimum_of_a_model_with_rules_and_parameters(size):
    # x has a local maximum of 9 at 0, and the global one of 49 at 10.
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=lambda _: (0, 10), initialize=0)
    model.centre = pyo.Param(mutable=True, initialize=3)
    model.power = pyo.Var(initialize=2)
    model.power.fix()
    model.distance = pyo.Expression(rule=lambda m: m.x - m.centre)
    model.objective = pyo.Objective(expr=size * model.distance**model.power, sense=pyo.maximize)
    assert_optimum(model, 49 * size, "scip")


def test_scip_maximises_a_sum_of_logarithms():
    model = small_model()
    model.objective.expr = pyo.log(model.x) + pyo.log(model.n)
    assert_optimum(model, math.log(2.5 * 2), "scip")


def test_a_function_that_scip_lacks_is_refused_by_name():
    model = small_model()
    model.steps = pyo.Constraint(expr=pyo.floor(model.x) <= 1)
    assert_refused(model, "steps uses floor", "scip")


def test_an_unbounded_nonlinear_objective_is_an_error():
    model = small_model()
    model.bonus = pyo.Var(within=pyo.NonNegativeReals)
    model.objective.expr = model.x * model.n + model.bonus
    assert_refused(model, "the objective is unbounded", "scip")


def random_extension(seed, in_odd_units):
    """Extend the small model at random. Its optimum does not depend on ``in_odd_units``."""
    rng, unit_rng = random.Random(seed), random.Random(seed + 1)

    def draw_unit():
        return 10.0 ** unit_rng.randint(-6, 8) if in_odd_units else 1.0

    model = small_model()
    model.y = pyo.VarList()
    model.z = pyo.Var(range(2), within=pyo.Binary)
    model.mine = pyo.ConstraintList()
    amounts = [model.x, model.n, *model.z.values()]
    for _ in range(3):
        y, unit = model.y.add(), draw_unit()
        if in_odd_units:
            y.bounds = (unit_rng.choice([None, 0, -1e15]), unit_rng.choice([None, 1e15]))
        model.mine.add((0, y, rng.randint(1, 20) * unit))
        amounts.append(y / unit)
    for _ in range(4):
        total = sum(rng.randint(-5, 5) * amount for amount in rng.sample(amounts, 3)) + model.x / 7
        unit = draw_unit()
        model.mine.add(unit * total <= unit * rng.randint(-3, 10))
    model.objective.expr = sum(rng.randint(-5, 5) * amount for amount in amounts)
    return model


@pytest.mark.parametrize("seed", [*range(30), 115, 322, 365])
def test_a_random_extension_has_the_same_optimum_in_any_units(seed):
    plain = solve_model(random_extension(seed, in_odd_units=False), Clock())
    model = random_extension(seed, in_odd_units=True)
    if plain.termination == "infeasible":
        assert solve_model(model, Clock()).termination == "infeasible"
    else:
        assert_optimum(model, plain.objective)
