"""``auto`` starts no step that has no time left, or that would only repeat another."""

from types import SimpleNamespace

import pytest

import optmesh
from optmesh.base.clock import Clock, WorkMeter
from optmesh.heuristics.topology.slot_search import search_slots
from optmesh.solving.topology import bounds, optimizer
from optmesh.solving.topology.column_generation import ColumnGeneration


def note_column_generations(monkeypatch, module):
    """Return a list that gets the keyword arguments of each column generation of a module."""
    started = []

    def note_and_start(*arguments, **keywords):
        started.append(keywords)
        return ColumnGeneration(*arguments, **keywords)

    monkeypatch.setattr(module, "ColumnGeneration", note_and_start)
    return started


def test_no_lp_follows_a_slot_search_that_ends_after_the_deadline(monkeypatch):
    started = note_column_generations(monkeypatch, optimizer)
    started_before_deadline = []

    def search_and_overrun(data, throughput, rng, clock, tuned):
        found = search_slots(data, throughput, rng, clock, tuned)
        assert found is not None
        clock.spend(1.0)
        started_before_deadline.extend(started)
        return found

    monkeypatch.setattr(optimizer, "search_slots", search_and_overrun)
    instance = optmesh.generate(kind="topology", routers=40, channels=4, radios=2, flows=15)
    optmesh.solve(instance, work_limit=0.4)
    assert len(started) == len(started_before_deadline)


@pytest.mark.parametrize(
    ("seconds", "expected"), [(0.4, 0), (1, 0.52), (4, 2.6), (8, 6.08), (100, 80)]
)
def test_a_slot_search_leaves_time_for_its_plan(seconds, expected):
    """The plan is estimated at 1.92 s. From 20% to 35% are kept back, but at least 0.48 s."""
    search = object.__new__(optimizer.Optimizer)
    search._data = SimpleNamespace(router_count=400, channel_count=12)
    assert search._seconds_for_slots(Clock(seconds, meter=WorkMeter())) == pytest.approx(expected)


@pytest.mark.parametrize(("sources", "expected"), [(18, [True, False]), (36, [False])])
def test_the_endpoint_relaxation_is_skipped_if_it_limits_every_arc(monkeypatch, sources, expected):
    started = note_column_generations(monkeypatch, bounds)
    instance = optmesh.generate(kind="topology", routers=36, channels=2, radios=1, spacing_m=130)
    ids = [node.id for node in instance.network.nodes]
    demands = [{"source": ids[n], "target": ids[n - 1], "megabytes": 1} for n in range(sources)]
    instance = instance.replace(problem=instance.problem.replace(demands=demands))
    optmesh.solve(instance, work_limit=0.2)
    assert [keywords["limited_arcs"] is not None for keywords in started] == expected
