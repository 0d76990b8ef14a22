"""How a study's file becomes a list of runs. No test in this file starts a run."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.experiments.studies.design import Design, TrafficSettings
from optmesh.experiments.studies.store import StoredRun
from optmesh.workflows.study import plan_study


def plan_table(*, quick=False, **design):
    """Return a table with the columns of each run that a design asks for."""
    _, runs = plan_study(design, quick=quick, progress=False)
    return pd.DataFrame([run.columns for run in runs])


def test_every_list_is_an_axis():
    instances = {
        "generate": {"layout": "random", "routers": [4, 6], "seed": [3, 4, 5]},
        "problem": {
            "uplink_mbps": [0, 2],  # This is a single range, and not an axis.
            "downlink_mbps": [[0, 5], [0, 9]],
            "interference": {"hops": [0, 1]},
        },
    }
    methods = [
        {"name": "ga", "options": {"mutation": ["0.1", 0.2]}},
        {"name": "exact", "seeds": [7]},
    ]
    settings = 2 * 2 * 2  # The routers, the downlink ranges and the hops have two values each.
    draws = 3

    runs = plan_table(instances=instances, methods=methods, seeds=2)
    runs_per_instance = 2 * 2 + 1  # Two variants of ga with two seeds each, and exact with one.
    assert len(runs) == settings * draws * runs_per_instance
    assert runs["label"].unique().tolist() == ["ga mutation=0.1", "ga mutation=0.2", "exact"]
    assert runs["instance"].iloc[-1] == "random-6 downlink_mbps=[0, 9] hops=1 #5"

    # A quick study has one draw, and one seed for each of the three variants.
    quick_runs = plan_table(quick=True, instances=instances, methods=methods, seeds=2)
    assert len(quick_runs) == settings * 3


def test_equal_draws_count_once():
    """The three draws of a grid are the same network, but those of a random layout differ."""
    runs = plan_table(instances={"generate": {"layout": ["grid", "random"]}}, methods="ga", draws=3)
    assert len(runs) == 1 + 3


def test_a_function_with_other_bound_values_is_another_run():
    def make_closure(value):
        return lambda instance: value

    def with_option(instance, value=1):
        return value

    def run_key_of(function):
        optmesh.register("capacity", "mine", function)
        return plan_table(instances="capacity-grid-2x2", methods="mine")["run"].item()

    functions = [
        make_closure(1),
        make_closure(2),
        partial(with_option, value=2),
        partial(with_option, value=3),
    ]
    keys = [run_key_of(function) for function in functions]
    assert len(set(keys)) == 4
    assert run_key_of(make_closure(1)) == keys[0]


def test_limits_are_inherited_and_methods_go_to_their_kinds():
    runs = plan_table(
        instances=["capacity-grid-2x2", "utility-random-10"],
        methods=["auto", "ga", {"name": "tdma", "work_limit": 3}],
        time_limit=9,
        experiments=[{"name": "a"}, {"name": "b", "time_limit": 5, "methods": "exact"}],
    )
    assert runs["method"].tolist() == ["auto", "ga", "auto", "tdma", "exact", "exact"]
    # tdma states a work limit, so it inherits no time limit.
    assert runs["time_limit"].fillna(0).tolist() == [9, 9, 9, 0, 5, 5]


@pytest.mark.parametrize(
    ("limits", "timeout"),
    [
        ({}, 1.5 * 10 + 10),  # The default time limit of auto is 10 s.
        ({"time_limit": 4, "work_limit": 3}, 1.5 * 4 + 10),
        ({"work_limit": 3}, 20 * 3 + 60),
        ({"time_limit": 4, "timeout": 7}, 7),
    ],
)
def test_the_timeout_follows_from_the_limits(limits, timeout):
    design = {"instances": "capacity-grid-2x2", "methods": "auto", **limits}
    _, (run,) = plan_study(design, quick=False, progress=False)
    assert run.job.effective_timeout == timeout


@pytest.mark.parametrize("record", [Design, TrafficSettings, StoredRun])
def test_every_key_has_a_description(record):
    schema = record.model_json_schema()
    for part in [schema, *schema.get("$defs", {}).values()]:
        properties = part["properties"]
        assert [key for key in properties if "description" not in properties[key]] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instances: capacity-grid-2x2", "s.yaml: methods: is required"),
        ("instance: a\nmethods: ga", "did you mean 'instances'?"),
        ("instances: gone.json\nmethods: ga", "gone.json"),
        ("instances: '*.json'\nmethods: ga", "instances[0]: no file matches"),
        ("instances: capacity-grid-2x2\nmethods: [ga, gs]", "methods[1]: unknown capacity method"),
        ("instances: {generate: {router: 4}}\nmethods: ga", "did you mean 'routers'?"),
        ("instances: {generate: {routers: [4, 0]}}\nmethods: ga", "instances[0].routers: must be"),
        ("instances: {generate: {routers: []}}\nmethods: ga", "routers: is an empty list"),
        ("instances: {generate: {}}\nmethods: {name: ga, options: {mutation: 2}}", "ga.mutation"),
        ("instances: {generate: {}, traffic: {}}\nmethods: ga", "needs a reconfiguration instance"),
        ("instances: {generate: {}}\nmethods: ga\ndraws: 9999\nseeds: 999", "limit of 1,000,000"),
        ("experiments: [{name: ../x}]", "experiments[0].name"),
        ("instances: {generate: {}}\nmethods: ga\ntables: [{rows: ruoters}]", "mean 'routers'?"),
        ("format_version: 9", "upgrade optmesh"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(cli, text, cause):
    Path("s.yaml").write_text(text)
    ran = cli("study", "s.yaml", "--out", "out")
    assert ran.status == 2
    assert cause in ran.err
    assert not Path("out").exists()
