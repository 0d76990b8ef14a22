"""What ``solve_model`` claims for a model that the user has changed in one way or another."""

import pyomo.environ as pyo
import pytest

import optmesh
from tests.support import assert_proves, chain_instance, with_changes

# In the line g–a–b, a gets its full 20 Mb/s. That leaves 4 of the two channels' 24 Mb/s of airtime,
# from which b gets 2 Mb/s over its two hops.
CHAIN = optmesh.Instance(**chain_instance())
OPTIMUM = 22


def add_row(model):
    model.cap = pyo.Constraint(expr=model.throughput <= 5)


def add_row_in_a_block(model):
    model.mine = pyo.Block()
    model.mine.capacity = pyo.Constraint(expr=model.throughput <= 5)


def add_variable(model):
    model.steps = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, 2))
    model.whole = pyo.Constraint(expr=model.throughput == 2.5 * model.steps)


def fix_variables(model):
    for way in model.ways:
        model.served[way, "a"].fix(2)
        model.served[way, "b"].fix(0.5)


def lower_the_bounds(model):
    for way in model.ways:
        model.served[way, "a"].setub(2)
        model.served[way, "b"].setub(0.5)


def rewrite_a_row(model):
    model.radio_limit["g"].set_value(model.throughput <= 5)


@pytest.mark.parametrize(
    "change",
    [add_row, add_row_in_a_block, add_variable, fix_variables, lower_the_bounds, rewrite_a_row],
)
@pytest.mark.parametrize("copy", [None, pyo.ConcreteModel.clone])
def test_the_bound_of_a_changed_model_is_never_the_instances(change, copy, tmp_path):
    model = optmesh.build_model(CHAIN)
    change(model)
    result = optmesh.solve_model(copy(model) if copy else model)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.history["bound"].isna().all()
    assert (result.objective, result.conditional_bound) == pytest.approx((5, 5))
    assert result.condition == "that satisfy the model's constraints"
    result.save(tmp_path / "result.json")
    assert optmesh.load_result(tmp_path / "result.json") == result


def test_a_changed_expression_counts_as_a_change():
    model = optmesh.build_model(CHAIN)
    needed = model.airtime_needed["g", "a"]
    needed.set_value(2 * needed.expr)
    result = optmesh.solve_model(model)
    assert result.objective < OPTIMUM
    assert (result.status, result.bound) == ("feasible", None)


def test_a_model_is_exact_again_once_its_changes_are_undone():
    model = optmesh.build_model(CHAIN)
    add_row(model)
    model.tuned["b", 36].fix(0)
    assert optmesh.solve_model(model).bound is None
    model.cap.deactivate()
    model.tuned["b", 36].unfix()
    assert_proves(optmesh.solve_model(model), OPTIMUM)


def test_symmetry_breaking_and_copying_leave_a_model_exact():
    model = optmesh.build_model(CHAIN)
    model.channel_order.activate()
    model.spare = pyo.Expression(expr=24 - model.throughput)
    assert_proves(optmesh.solve_model(model.clone()), OPTIMUM)
    assert model.served["uplink", "a"].value is None  # The clone has its own variables.
    assert_proves(optmesh.solve_model(model), OPTIMUM)
    assert pyo.value(model.spare) == pytest.approx(2)


def test_a_deleted_constraint_counts_as_a_change():
    model = optmesh.build_model(CHAIN)
    model.del_component("clique_time")
    result = optmesh.solve_model(model)
    assert (result.bound, result.conditional_bound) == (None, pytest.approx(OPTIMUM))


def test_a_parameter_may_change_between_solves():
    model = optmesh.build_model(CHAIN)
    model.most = pyo.Param(initialize=5, mutable=True)
    model.cap = pyo.Constraint(expr=model.throughput <= model.most)
    assert optmesh.solve_model(model).objective == pytest.approx(5)
    model.most = 7
    assert optmesh.solve_model(model).objective == pytest.approx(7)


def test_an_objective_of_the_users_is_kept_apart_from_the_instances():
    model = optmesh.build_model(CHAIN)
    model.objective.deactivate()
    model.fewest_radios = pyo.Objective(expr=sum(model.tuned.values()))
    result = optmesh.solve_model(model)
    assert (result.metrics["model_objective"], result.metrics["model_bound"]) == (3, 3)
    assert result.metrics["radios_used"] == 3
    # On the one channel, b takes 2 * 0.4 of the 12 Mb/s of airtime, and a takes the rest.
    assert result.objective == pytest.approx(11.6)
    assert (result.status, result.bound, result.conditional_bound) == ("feasible", None, None)
    assert "an objective of its own" in result.notes[-1]


def test_a_reversed_objective_gives_no_bound():
    model = optmesh.build_model(CHAIN)
    model.objective.sense = pyo.minimize
    result = optmesh.solve_model(model)
    assert result.objective == pytest.approx(0.8)
    assert (result.bound, result.conditional_bound) == (None, None)


def test_only_the_exact_model_proves_an_instance_infeasible():
    model = optmesh.build_model(CHAIN)
    model.greedy = pyo.Constraint(expr=model.throughput >= OPTIMUM + 1)
    result = optmesh.solve_model(model)
    assert result.status == "no_solution"
    assert result.reason == "there are no plans that satisfy the model's constraints"

    needy = with_changes(chain_instance(), {"problem.downlink_mbps": [9, 10]})
    assert_proves(optmesh.solve_model(optmesh.build_model(optmesh.Instance(**needy))), None)


def test_a_bound_on_the_share_variable_is_not_passed_off_as_one_on_the_plans():
    model = optmesh.build_model(optmesh.Instance(**chain_instance(objective="fair")))
    model.modest = pyo.Constraint(expr=model.share <= 0.01)
    result = optmesh.solve_model(model)
    assert result.objective > 0.01  # The lower demands alone give a share of 0.02.
    assert result.conditional_bound is None
    assert "no bound is given" in result.notes[-1]


def lift_the_airtime(model):
    for name in "radio_time", "clique_time", "contention":
        model.component(name).deactivate()
    model.tuned["a", 40].fix(0)


def lift_the_conservation(model):
    model.conservation.deactivate()


def relax_a_radio(model):
    model.tuned["b", 36].domain = pyo.UnitInterval
    model.half = pyo.Constraint(expr=model.tuned["b", 36] == 0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lift_the_airtime, "the checker rejects a plan"),
        (lift_the_conservation, "of its traffic is not conserved"),
        (relax_a_radio, r"tuned\[b,36\] is 0.5"),
    ],
)
def test_a_solution_that_breaks_a_rule_is_rejected_and_not_repaired(change, message):
    model = optmesh.build_model(CHAIN)
    change(model)
    with pytest.raises(optmesh.RejectedPlanError, match=message):
        optmesh.solve_model(model)


def test_a_run_without_time_has_no_plan_and_no_false_claim():
    result = optmesh.solve_model(optmesh.build_model("capacity-grid-4x4"), time_limit=1e-6)
    assert (result.status, result.bound) == ("no_solution", None)


def test_what_is_not_a_model_of_a_plan_is_refused():
    with pytest.raises(optmesh.InputError, match="from build_model, not another Pyomo model"):
        optmesh.solve_model(pyo.ConcreteModel())
    with pytest.raises(optmesh.InputError, match="from build_model, not 'capacity-grid-2x2'"):
        optmesh.solve_model("capacity-grid-2x2")
    with pytest.raises(optmesh.InputError, match="pricing, whose solution is no plan"):
        optmesh.solve_model(optmesh.build_model("utility-random-10", "pricing"))
    model = optmesh.build_model(CHAIN)
    with pytest.raises(optmesh.InputError, match=r"^solver: unknown solver 'hihgs'"):
        optmesh.solve_model(model, solver="hihgs")
    model.del_component("airtime")
    with pytest.raises(optmesh.InputError, match="airtime was deleted or renamed"):
        optmesh.solve_model(model)
