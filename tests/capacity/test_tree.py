"""The branch and bound over gateways and channels proves only what is true, wherever it stops.

The tree starts from no plan at all, so that it has to find the optimum itself. A plan from the
search would hide a bound that is too low.
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest.mock import Mock

import pytest

import optmesh
from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError, WorkMeter
from optmesh.core.run import Run
from optmesh.formulations.backend.highs import Highs
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.capacity.joint import joint_model
from optmesh.formulations.capacity.node_program import NodeProgram
from optmesh.heuristics.capacity.common import common_channel_assignment, route_and_offer
from optmesh.heuristics.capacity.search import Search
from optmesh.problems.capacity.data import data_of
from optmesh.solving.capacity import (
    branching,
    channel_tree,
    gap_closer,
    gateway_tree,
    optimizer,
    plan_router,
)
from optmesh.solving.capacity.bounds import RelaxationBounds
from optmesh.solving.capacity.symmetry import find_symmetries
from optmesh.solving.strategy import Strategy
from tests.capacity import brute_force
from tests.support import assert_proves, chain_instance, with_changes


def start_tree(instance):
    """Return a new run, and a tree that reports to it."""
    run = Run(instance, seed=0, clock=Clock())

    def offer(assignment):
        route_and_offer(data_of(instance), assignment, run)

    return run, gateway_tree.GatewayTree(instance, run, offer, Mock(Search), Clock())


def open_instance(**problem):
    """Return a small instance whose gap the relaxations leave open."""
    problem |= {"objective": "fair", "interference": {"hops": 1}}
    return optmesh.generate("grid", routers=6, channels=2, problem=problem)


def joint_optimum(instance):
    return solve_model(joint_model(data_of(instance)), Clock()).objective


def break_tree(monkeypatch):
    """Make the tree fail whenever it is to work, and return the mock that counts those calls."""
    work = Mock(side_effect=SolverFailedError("no LP"))
    monkeypatch.setattr(gateway_tree.GatewayTree, "work", work)
    return work


def use_short_turns(monkeypatch):
    """Make even a tiny instance need several stages, in which both searches take part."""
    monkeypatch.setattr(channel_tree, "_LONG_TURN_SOLVES", 3)
    monkeypatch.setattr(channel_tree, "_SHORT_TURN_SOLVES", 1)


def clock_that_stops_after(tests):
    calls = itertools.count()
    return Clock(stopped=lambda: next(calls) >= tests)


def assert_tree_proves(instance, optimum):
    """Stop the tree ever later and resume it, until it ends. All its bounds must hold."""
    run, tree = start_tree(instance)
    for attempt in itertools.count():
        with suppress(OutOfTimeError):
            tree.work(clock_that_stops_after(3**attempt))
            break
    assert not run.notes  # The run has withdrawn no bound.
    assert min(step["bound"] for step in run.steps if step["bound"] is not None) >= optimum - 1e-7
    assert run.bound == pytest.approx(optimum, rel=2e-6, abs=1e-7)
    assert (run.objective or 0) == pytest.approx(optimum, rel=2e-6, abs=1e-7)


@pytest.mark.parametrize("network_type", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(20, 28))
def test_the_tree_agrees_with_brute_force(seed, network_type, monkeypatch):
    if seed % 2:
        use_short_turns(monkeypatch)
    document = brute_force.random_instance(seed, network_type, routers=4, channels=2)
    if seed >= 24:
        document = brute_force.with_hardware(document, 4 * seed + network_type)
    # For an infeasible instance, the tree must find no plan.
    assert_tree_proves(optmesh.Instance(**document), brute_force.optimum(document) or 0)


@pytest.mark.parametrize("network_type", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_tree_agrees_with_the_joint_model_on_larger_networks(seed, network_type, monkeypatch):
    use_short_turns(monkeypatch)
    document = brute_force.random_instance(seed, network_type, routers=6, channels=3)
    document["problem"] |= {"uplink_mbps": [0.1 * (seed % 2), 5], "downlink_mbps": [0, 10]}
    if seed >= 2:
        document = brute_force.with_hardware(document, 4 * seed + network_type)
    instance = optmesh.Instance(**document)
    joint = solve_model(joint_model(data_of(instance)), Clock())
    assert_tree_proves(instance, joint.objective or 0)


@pytest.mark.parametrize("seed", range(6))
def test_branching_on_groups_loses_no_plan(seed, monkeypatch):
    monkeypatch.setattr(gateway_tree, "_DENSE_LINKS_PER_ROUTER", 0)  # The groups lead.
    document = brute_force.random_instance(seed, 1 + seed % 2, routers=9, channels=2)
    document["problem"] |= {
        "interference": {"hops": seed % 3 // 2},
        "uplink_mbps": [0, 10],
        "downlink_mbps": [0, 10],
        "gateway_mbps": 100,
    }
    instance = optmesh.Instance(**document)
    assert len(NodeProgram(instance, Clock()).groups.members) > 0
    assert_tree_proves(instance, solve_model(joint_model(data_of(instance)), Clock()).objective)


def test_a_router_without_a_live_link_limits_nobody():
    # In g - a - b - c - h, the routers a and c each get 12 Mb/s from their gateway on one channel.
    # b wants nothing. A live link of b on that channel would conflict with both busy links.
    document = chain_instance(5, radios=1, uplink_mbps=[0, 10], downlink_mbps=[0, 10])
    document["problem"]["interference"] = {"hops": 1}
    nodes = document["network"]["nodes"]
    nodes[4]["gateway"] = True
    nodes[2].update(uplink_mbps=[0, 0], downlink_mbps=[0, 0])
    for router in 0, 1, 3, 4:
        nodes[router]["allowed_channels"] = [36]
    assert_tree_proves(optmesh.Instance(**document), 24)
    nodes[2]["allowed_channels"] = [36]
    assert_tree_proves(optmesh.Instance(**document), 12)


@pytest.mark.parametrize("gateways", [1, 2, 3])
def test_no_placement_is_lost_to_symmetry(gateways):
    problem = {"place_gateways": gateways, "total_radios": 8, "interference": {"hops": 0}}
    instance = optmesh.generate("grid", routers=6, channels=2, problem=problem)
    assert len(find_symmetries(data_of(instance), Clock())) == 4
    assert_tree_proves(instance, solve_model(joint_model(data_of(instance)), Clock()).objective)


@pytest.mark.parametrize(
    "changes",
    [
        {"network.nodes.0.radios": 1},
        {"network.nodes.0.uplink_mbps": [0.2, 9]},
        {"network.nodes.0.downlink_mbps": [0.1, 10]},
        {"network.nodes.0.gateway_mbps": 50},
        {"network.nodes.0.gateway_mbps": {"up": 40, "down": 60}},
        {"network.nodes.0.allowed_channels": [36, 40]},
        {"network.nodes.0.fixed_channels": [36]},
        {"network.links.0.rate_mbps": 6},
        {"network.links.0.reverse_rate_mbps": 6},
        {"network.links.0.wired": True},
    ],
    ids=str,
)
def test_any_difference_between_the_ends_of_a_chain_breaks_its_symmetry(changes):
    document = chain_instance(3, channels=3, place_gateways=1)
    symmetries = find_symmetries(data_of(optmesh.Instance(**document)), Clock())
    assert symmetries.tolist() == [[0, 1, 2], [2, 1, 0]]
    changed = optmesh.Instance(**with_changes(document, changes))
    assert find_symmetries(data_of(changed), Clock()).tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("positions", "count"), [([0, 100, 200, 300, 400], 2), ([0, 100, 200, 500, 600], 1)]
)
def test_a_symmetry_must_keep_the_conflicts(positions, count):
    document = chain_instance(5, place_gateways=1, interference={"range_m": 150})
    for node, x in zip(document["network"]["nodes"], positions, strict=True):
        node.update(x=x, y=0)
    assert len(find_symmetries(data_of(optmesh.Instance(**document)), Clock())) == count


def test_a_failure_of_the_solver_proves_nothing(monkeypatch):
    run, tree = start_tree(optmesh.Instance(**chain_instance()))
    monkeypatch.setattr(Highs, "resume", lambda *_, **__: "stopped")
    with pytest.raises(SolverFailedError):
        tree.work(Clock())
    assert run.bound == 24  # The counting bound: two radios of 12 Mb/s.


def test_a_node_without_a_split_is_not_dropped(monkeypatch):
    instance = open_instance()
    run, tree = start_tree(instance)
    monkeypatch.setattr(branching, "_highest", lambda *_: [])
    with pytest.raises(SolverFailedError, match="too inexact to branch on"):
        tree.work(Clock())
    assert run.bound >= joint_optimum(instance) - 1e-7


def test_the_milp_takes_over_if_the_tree_fails(monkeypatch):
    work = break_tree(monkeypatch)
    milp = Mock(wraps=joint_model)
    monkeypatch.setattr(gap_closer, "joint_model", milp)
    result = optmesh.solve(open_instance(), "exact", cores=1)
    assert (work.call_count, milp.call_count) == (1, 1)
    assert_proves(result, joint_optimum(open_instance()))
    assert not result.notes


@pytest.mark.parametrize("cores", [1, 2])
def test_exact_ends_with_a_note_if_the_tree_and_the_milp_give_up(cores, monkeypatch):
    break_tree(monkeypatch)
    monkeypatch.setattr(gap_closer, "joint_model", Mock(side_effect=OutOfTimeError))
    run = Run(open_instance(), seed=0, clock=Clock(60), cores=cores)
    optimizer.Optimizer(open_instance(), run, Strategy(exact=True)).optimize()
    assert run.notes == ["optmesh's own branch and bound failed: no LP"]
    assert run.clock.progress < 1 / 2  # The search has not gone on until its deadline.


def test_amounts_that_are_far_apart_go_straight_to_the_milp(monkeypatch):
    work = break_tree(monkeypatch)
    instance = open_instance(gateway_mbps=1e6)
    assert_proves(optmesh.solve(instance, "exact", cores=1), joint_optimum(instance))
    work.assert_not_called()


@pytest.mark.parametrize(("build_work", "pooled_work"), [(0.5, 1), (5, 10)])
def test_a_slow_build_is_charged_and_leaves_the_relaxation_its_time(
    build_work, pooled_work, monkeypatch
):
    times = []
    monkeypatch.setattr(gap_closer.GapCloser, "_tree_build_seconds", lambda _: build_work)
    monkeypatch.setattr(
        RelaxationBounds, "solve_pooled", lambda _, clock: times.append(clock.remaining)
    )
    monkeypatch.setattr(gap_closer, "joint_model", Mock(side_effect=OutOfTimeError))
    break_tree(monkeypatch)
    run = Run(open_instance(), seed=0, clock=Clock(10, meter=WorkMeter()))
    optimizer.Optimizer(open_instance(), run, Strategy())._gap_closer._tighten_bound(run.clock)
    assert times == pytest.approx([pooled_work])
    assert run.clock.elapsed == pytest.approx(build_work, abs=0.01)


def test_another_thread_does_not_draw_from_the_generator_of_the_run():
    data = data_of(open_instance())
    run = Run(open_instance(), seed=0, clock=Clock())
    search = Search(data, run)
    state = run.rng.bit_generator.state
    with ThreadPoolExecutor() as pool:
        pool.submit(search.try_gateways, data.fixed_gateways, 0.001, Clock()).result()
    assert search.best is not None
    assert run.rng.bit_generator.state == state


def test_a_plan_that_arrives_during_a_routing_is_still_routed_in_the_end(monkeypatch):
    data = data_of(open_instance())
    run = Run(open_instance(), seed=0, clock=Clock())
    plans = plan_router.PlanRouter(data, run)

    def route_while_the_search_offers(*arguments):
        plan = route_and_offer(*arguments)
        Search(data, run).try_gateways(data.fixed_gateways, 0.001, Clock())
        assert run.best[0] is not plan
        return plan

    monkeypatch.setattr(plan_router, "route_and_offer", route_while_the_search_offers)
    plans.route_and_offer(common_channel_assignment(data, data.fixed_gateways))
    routing = Mock(wraps=route_and_offer)
    monkeypatch.setattr(plan_router, "route_and_offer", routing)
    plans.reroute_best_plan()
    routing.assert_called_once()


def test_two_threads_share_the_tree():
    instance = optmesh.load("capacity-grid-3x3-place")
    run, tree = start_tree(instance)
    run.run_in_parallel(tree.work, tree.work, Clock())
    assert not run.notes
    assert (run.objective, run.bound) == pytest.approx((34.4, 34.4), rel=2e-6)
