"""The routing LP, its fast form and the joint MILP say the same as the definition."""

import itertools
import random

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.base.clock import Clock
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.formulations.capacity.routing import route
from optmesh.heuristics.capacity.moves import Moves
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.solving.models import export_model
from tests.capacity import brute_force
from tests.support import CASES, chain, edited

seeds, types = st.integers(0, 10**6), st.integers(1, 4)


def drawn(seed, network_type, routers=7):
    """An instance, an assignment within its limits, and the reference value of that."""
    document = brute_force.random_instance(seed, network_type, routers, channels=3)
    instance, rng = optmesh.Instance(**document), np.random.default_rng(seed)
    data = data_of(instance)
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[np.arange(routers), rng.choice(3, routers, p=[0.8, 0.1, 0.1])] = True
    for router, channel in rng.integers([routers, 3], size=(2 * routers, 2)):
        if tuned[router].sum() < data.radios[router] and tuned.sum() < (data.total_radios or 99):
            tuned[router, channel] = True
    gateways = data.fixed_gateways | (rng.permutation(routers) < (data.place_gateways or 0))
    ids = data.mesh.ids
    radios = {router: np.flatnonzero(own).tolist() for router, own in zip(ids, tuned, strict=True)}
    value = brute_force.routing_value(document, radios, list(itertools.compress(ids, gateways)))
    return instance, Assignment(tuned, gateways), value


@settings(max_examples=150)
@given(seeds, types)
def test_fitness_and_routing_model_equal_the_definition(seed, network_type):
    instance, assignment, value = drawn(seed, network_type)
    data = data_of(instance)
    fitness, plan = Fitness(data, Clock())(assignment), route(data, assignment, Clock())
    if value is None:
        assert (fitness, plan) == (INFEASIBLE, None)
    else:
        assert fitness == pytest.approx(value, rel=1e-6, abs=1e-7)
        assert optmesh.check(instance, plan).objective == pytest.approx(value, rel=1e-6, abs=1e-7)


@settings(max_examples=60)
@given(seeds, types)
def test_the_joint_model_cuts_off_no_warm_start(seed, network_type):
    """Its big-Ms, cliques and channel order must leave every assignment its full value."""
    instance, assignment, value = drawn(seed, network_type, routers=9)
    data = data_of(instance)
    model = joint_model(data)
    warm_start(model, data, assignment)
    reordered = chosen_assignment(model, data).tuned
    assert sorted(map(tuple, reordered.T)) == sorted(map(tuple, assignment.tuned.T))
    for variable in [*model.tuned.values(), *model.gateway.values()]:
        variable.bounds = variable.value, variable.value
    found = solve_model(model, Clock()).objective
    assert found == (None if value is None else pytest.approx(value, rel=1e-6, abs=1e-7))


def test_channel_order_leaves_one_of_two_mirror_images():
    model = joint_model(data_of(optmesh.Instance(**chain(radios=1))))
    model.tuned["g", 40].bounds = 1, 1
    assert solve_model(model, Clock()).termination == "infeasible"


@settings(max_examples=40)
@given(seeds)
def test_conflicts_and_cliques_follow_the_definition(seed):
    document = brute_force.random_instance(seed, 1, routers=12)
    data, conflicts = data_of(optmesh.Instance(**document)), brute_force.conflicts_of(document)
    assert set(zip(*data.conflicts.nonzero(), strict=True)) == conflicts
    for clique in Cliques(data.mesh, data.conflicts, Clock()).members:
        assert set(itertools.product(clique, repeat=2)) <= conflicts


@settings(max_examples=40)
@given(seeds, types)
def test_moves_keep_the_limits(seed, network_type):
    instance, assignment, _ = drawn(seed, network_type)
    data, rng = data_of(instance), random.Random(seed)
    for _ in range(50):
        load = data.live_links(assignment.tuned) * 0.1
        assignment = Moves(data, assignment, load, load, rng).propose() or assignment
        radios = assignment.tuned.sum(axis=1)
        assert ((radios >= 1) & (radios <= data.radios)).all()
        assert radios.sum() <= (data.total_radios or 99)
        assert assignment.gateways.sum() == (data.place_gateways or data.fixed_gateways.sum())


def test_a_user_can_extend_the_built_model():
    model = optmesh.build_model(optmesh.Instance(**chain()))
    model.banned = pyo.Constraint(expr=model.tuned["g", 36] == 0)
    pyo.SolverFactory("highs").solve(model)
    # g is left with one channel, whose 12 Mb/s can all be used.
    assert pyo.value(model.objective) == pytest.approx(12)


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (CASES / "capacity-3x3-place.json", 35.2),
        (CASES / "capacity-scatter-fair.json", 0.517666),
        (
            optmesh.Instance(
                **edited(
                    chain(),
                    {
                        "network.nodes.1.id": "end: x >= 1",
                        "network.nodes.2.id": "end; x <= 1",
                        "network.links": None,
                        "network.range_m": 250,
                        "network.channels": ["5 GHz *", "5 GHz \\"],
                    },
                )
            ),
            22,
        ),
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
    case = CASES / "capacity-3x3-total.json"
    result = optmesh.solve(case, "exact", solver=solver, warm_start=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(32))


def test_an_unknown_solver_is_refused():
    with pytest.raises(optmesh.InputError, match="did you mean 'gurobi'"):
        optmesh.solve("capacity-grid-2x2", "exact", solver="gurobbi")


def test_another_solver_is_not_trusted_with_a_wide_spread():
    wide = optmesh.Instance(**chain(uplink_mbps=[0.001, 10], gateway_mbps=1e5))
    with pytest.raises(optmesh.InputError, match="default tolerances of other solvers"):
        optmesh.solve(wide, "exact", solver="appsi_highs")
