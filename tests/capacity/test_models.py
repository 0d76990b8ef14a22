"""The routing LP, the fitness LP and the joint MILP agree with the problem's definition.

The definition is the independent LP in brute_force.py.
"""

import itertools
import random

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.formulations.capacity.routing import route
from optmesh.heuristics.capacity.local_search_moves import Neighbourhood
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import data_of
from optmesh.solving.models import export_model
from tests.capacity import brute_force
from tests.capacity.random_cases import (
    NETWORK_TYPES,
    SEEDS,
    assert_within_radio_limits,
    random_case,
)
from tests.support import CASES, chain_instance, with_changes


@settings(max_examples=150)
@given(SEEDS, NETWORK_TYPES)
def test_fitness_and_routing_model_equal_the_definition(seed, network_type):
    instance, assignment, value = random_case(seed, network_type)
    data = data_of(instance)
    fitness = Fitness(data, Clock())(assignment)
    plan = route(data, assignment, Clock())
    if value is None:
        assert (fitness, plan) == (INFEASIBLE, None)
    else:
        assert fitness == pytest.approx(value, rel=1e-6, abs=1e-7)
        assert optmesh.check(instance, plan).objective == pytest.approx(value, rel=1e-6, abs=1e-7)


@settings(max_examples=60)
@given(SEEDS, NETWORK_TYPES)
def test_the_joint_model_cuts_off_no_warm_start(seed, network_type):
    """Its big-Ms, cliques and channel order must leave every assignment its full value."""
    instance, assignment, value = random_case(seed, network_type, routers=9)
    data = data_of(instance)
    model = joint_model(data)
    warm_start(model, data, assignment)
    reordered = chosen_assignment(model).tuned
    # The warm start may only have relabelled the channels.
    assert sorted(map(tuple, reordered.T)) == sorted(map(tuple, assignment.tuned.T))
    for variable in [*model.tuned.values(), *model.gateway.values()]:
        variable.bounds = variable.value, variable.value
    found = solve_model(model, Clock()).objective
    if value is None:
        assert found is None
    else:
        assert found == pytest.approx(value, rel=1e-6, abs=1e-7)


def test_channel_order_excludes_one_of_two_symmetric_plans():
    # The gateway has one radio and ranks first, so the order puts it on the first channel, 36.
    model = joint_model(data_of(optmesh.Instance(**chain_instance(radios=1))))
    model.tuned["g", 40].bounds = 1, 1
    assert solve_model(model, Clock()).termination == "infeasible"


@settings(max_examples=40)
@given(SEEDS)
def test_conflicts_and_cliques_follow_the_definition(seed):
    document = brute_force.random_instance(seed, 1, routers=12)
    data = data_of(optmesh.Instance(**document))
    conflicts = brute_force.conflicts_of(document)
    assert set(zip(*data.conflicts.nonzero(), strict=True)) == conflicts
    for clique in Cliques(data.mesh.links_at, data.conflicts, Clock()).members:
        assert set(itertools.product(clique, repeat=2)) <= conflicts


@settings(max_examples=40)
@given(SEEDS, NETWORK_TYPES)
def test_the_moves_of_the_local_search_respect_the_limits(seed, network_type):
    instance, assignment, _ = random_case(seed, network_type)
    data = data_of(instance)
    rng = random.Random(seed)
    gateway_count = data.place_gateways or data.fixed_gateways.sum()
    for _ in range(50):
        load = np.where(data.live_links(assignment.tuned), 0.1, 0.0)
        neighbour = Neighbourhood(data, assignment, airtime=load, duals=load, rng=rng).propose()
        if neighbour is not None:
            assignment = neighbour
        assert_within_radio_limits(data, assignment.tuned)
        assert assignment.gateways.sum() == gateway_count


def test_a_user_can_extend_the_built_model():
    model = optmesh.build_model(optmesh.Instance(**chain_instance()))
    model.banned = pyo.Constraint(expr=model.tuned["g", 36] == 0)
    pyo.SolverFactory("highs").solve(model)
    # g is left with one channel, whose 12 Mb/s can all be used.
    assert pyo.value(model.objective) == pytest.approx(12)


def chain_with_awkward_names():
    """Return the two-channel chain, with ids and channels that look like the syntax of a file."""
    changes = {
        "network.nodes.1.id": "end: x >= 1",
        "network.nodes.2.id": "end; x <= 1",
        "network.links": None,
        "network.range_m": 250,
        "network.channels": ["5 GHz *", "5 GHz \\"],
    }
    return optmesh.Instance(**with_changes(chain_instance(), changes))


# The first two optima are those of tests/cases/expected.json. test_optima.py derives the third.
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (CASES / "capacity-3x3-place.json", 35.2),
        (CASES / "capacity-scatter-fair.json", 0.517666),
        (chain_with_awkward_names(), 22),
    ],
)
def test_an_exported_model_has_the_same_optimum(instance, optimum, ending, tmp_path):
    export_model(instance, tmp_path / f"model.{ending}")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(str(tmp_path / f"model.{ending}")) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk"])
def test_another_solver_can_be_named(solver):
    if not pyo.SolverFactory(solver).available(exception_flag=False):
        pytest.skip(f"{solver} is not installed")
    case = CASES / "capacity-3x3-total.json"  # Its optimum in expected.json is 32.
    result = optmesh.solve(case, "exact", solver=solver, warm_start=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(32))


def test_an_unknown_solver_is_refused():
    with pytest.raises(optmesh.InputError, match="did you mean 'gurobi'"):
        optmesh.solve("capacity-grid-2x2", "exact", solver="gurobbi")


def test_another_solver_is_refused_for_a_wide_range_of_amounts():
    wide = optmesh.Instance(**chain_instance(uplink_mbps=[0.001, 10], gateway_mbps=1e5))
    with pytest.raises(optmesh.InputError, match="default tolerances of other solvers"):
        optmesh.solve(wide, "exact", solver="appsi_highs")
