"""Decisions in files and keywords: the commands evaluate and export, and their refusals."""

import json
from pathlib import Path

import highspy
import pytest

import optmesh
from tests.support import SAMPLES, chain_instance, write_document

# In the line g–a–b on one channel, b takes 2 * 0.4 of the 12 Mb/s of airtime, and a takes the rest.
ONE_CHANNEL = {"g": [36], "a": [36], "b": [36]}
VALUE = 11.6


@pytest.fixture
def chain(cli):
    return write_document("chain.json", chain_instance())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mine.json", json.dumps({"radios": ONE_CHANNEL})),
        ("mine.yaml", "radios: {g: [36], a: [36], b: [36]}\ngateways: [g]"),
        ("mine.csv", "router;channels\ng;36\na;ch 36\nb;36"),
    ],
)
def test_the_command_scores_a_file_of_decisions(cli, chain, name, text):
    Path(name).write_text(text)
    status, out, _ = cli("evaluate", chain, name, "--out", "result.json")
    assert status == 0
    assert "11.6" in out
    result = optmesh.load_result("result.json")
    assert (result.method, result.objective, result.bound) == ("evaluate", VALUE, None)


def test_a_table_may_name_the_gateways(cli):
    # With the gateway in the middle, each neighbour is one hop away, and they share the 12 Mb/s.
    instance = write_document("place.json", chain_instance(place_gateways=1))
    Path("mine.csv").write_text("router,channels,gateway\ng,36,no\na,36,yes\nb,36,no")
    assert cli("evaluate", instance, "mine.csv", "--out", "result.json").status == 0
    result = optmesh.load_result("result.json")
    assert (result.plan.gateways, result.objective) == (("a",), 12)


@pytest.mark.parametrize("kind", ["capacity", "utility", "reconfiguration", "topology"])
def test_the_decisions_of_a_result_or_a_plan_give_at_least_its_value(cli, kind):
    path = SAMPLES / f"result-v1-{kind}.json"
    saved = optmesh.load_result(path)
    saved.instance.save("instance.json")
    plan = saved.plan.to_dict()
    without_traffic = {key: value for key, value in plan.items() if "traffic" not in key}
    for source in path, write_document("plan.json", without_traffic):
        assert cli("evaluate", "instance.json", source, "--out", "result.json").status == 0
        gain = optmesh.load_result("result.json").objective / saved.objective - 1
        assert (gain if saved.sense == "max" else -gain) > -1e-6


def test_decisions_without_a_plan_end_with_status_1(cli, chain):
    write_document("apart.json", {"radios": ONE_CHANNEL | {"b": [40]}})
    status, out, _ = cli("evaluate", chain, "apart.json")
    assert status == 1
    assert "cannot carry the lower demands" in out


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({}, "radios: is required but missing"),
        ({"radio": ONE_CHANNEL}, "unknown key 'radio'; did you mean 'radios'?"),
        ({"radios": ONE_CHANNEL | {"a": 36}}, "radios.a: must be a list"),
        ({"radios": ONE_CHANNEL | {"c": [36]}}, "the plan names the unknown router 'c'"),
        ({"radios": ONE_CHANNEL | {"a": [36, 11]}}, "router 'a' has the unknown channel 11"),
        ({"radios": {"g": [36], "a": [36]}}, "router 'b' has no channel"),
        ({"radios": ONE_CHANNEL, "gateways": ["a"]}, "the gateways must be those of the instance"),
        (chain_instance(), "is an instance, not a file of decisions"),
    ],
)
def test_a_bad_file_of_decisions_is_named_with_its_fault(cli, chain, document, message):
    write_document("mine.json", document)
    status, _, err = cli("evaluate", chain, "mine.json")
    assert status == 2
    assert err.startswith(f"optmesh: error: mine.json: {message}")


def test_decisions_for_another_kind_are_refused(cli, chain):
    status, _, err = cli("evaluate", chain, SAMPLES / "result-v1-utility.json")
    assert status == 2
    assert "is a utility result, but the instance is a capacity one" in err
    Path("mine.csv").write_text("router,channels\nn1,36")
    assert "give them as JSON or YAML" in cli("evaluate", "utility-random-10", "mine.csv").err
    with pytest.raises(optmesh.InputError, match="unknown key 'routes'"):
        optmesh.evaluate(chain, radios=ONE_CHANNEL, routes={})


def test_build_model_refuses_decisions_that_are_missing_or_of_no_use(chain):
    with pytest.raises(optmesh.InputError, match="radios: is required"):
        optmesh.build_model(chain, "fitness")
    with pytest.raises(optmesh.InputError, match="choose the form fitness or fitness-per-router"):
        optmesh.build_model(chain, radios=ONE_CHANNEL)
    placing = optmesh.Instance(**chain_instance(place_gateways=1))
    with pytest.raises(optmesh.InputError, match="gateways: is required"):
        optmesh.build_model(placing, "fitness", radios=ONE_CHANNEL)


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("form", ["fitness", "fitness-per-router"])
def test_an_exported_fitness_lp_has_the_value_of_its_channels(cli, chain, form, ending, caplog):
    write_document("mine.json", {"radios": ONE_CHANNEL})
    out = f"model.{ending}"
    assert (
        cli("export", chain, "--form", form, "--decisions", "mine.json", "--out", out).status == 0
    )
    assert not caplog.records
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(out)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(VALUE)


def test_export_says_when_decisions_are_missing_or_of_no_use(cli, chain):
    write_document("mine.json", {"radios": ONE_CHANNEL})
    assert "give --decisions" in cli("export", chain, "--form", "fitness", "--out", "a.lp").err
    for out, message in ("a.lp", "choose the form fitness"), ("a.csv", "applies only to a model"):
        assert message in cli("export", chain, "--decisions", "mine.json", "--out", out).err
