"""Every public name has a complete docstring whose example runs, and every key is described."""

import doctest
import inspect
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel

import optmesh
from optmesh.core.schemas import json_schema
from optmesh.solving.registry import all_methods

FUNCTIONS = [name for name in optmesh.__all__ if inspect.isfunction(getattr(optmesh, name))]


def parsed_docstring(name):
    return NumpyDocString(inspect.getdoc(getattr(optmesh, name)))


def parameters_of(public):
    if inspect.isclass(public) and issubclass(public, BaseModel):
        return list(public.model_fields)
    if inspect.isclass(public) and not inspect.isfunction(public.__init__):
        return []  # An exception that takes only its message.
    return list(inspect.signature(public).parameters)


@pytest.mark.parametrize("name", optmesh.__all__)
def test_every_parameter_is_described_in_order(name):
    entries = parsed_docstring(name)["Parameters"]
    described = [
        parameter.strip(" *\\")
        for entry in entries
        if entry.desc
        for parameter in entry.name.split(",")
    ]
    assert described == parameters_of(getattr(optmesh, name))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_raises(name):
    docstring = parsed_docstring(name)
    assert docstring["Raises"]
    if inspect.signature(getattr(optmesh, name)).return_annotation is not None:
        assert docstring["Returns"]


@pytest.mark.parametrize("name", optmesh.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    if name in ("simulate", "SimulationError") and not find_spec("ns"):
        pytest.skip("needs the extra ns3")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(getattr(optmesh, name)), globs={}, name=name, filename=None, lineno=0
    )
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example)
    plt.close("all")
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("file_format", ["instance", "result"])
def test_every_key_has_a_description_in_the_schema(file_format):
    schema = json_schema(file_format)
    undescribed = [
        f"{record['title']}.{key}"
        for record in [schema, *schema["$defs"].values()]
        for key, details in record["properties"].items()
        if not details.get("description")
    ]
    assert undescribed == []


def test_every_option_of_a_method_has_a_description():
    undescribed = [
        f"{method.kind} {method.name} {name}"
        for method in all_methods()
        for name, option in method.options.model_fields.items()
        if not option.description
    ]
    assert undescribed == []
