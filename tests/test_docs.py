"""The docs' examples run, their links lead somewhere, and they name all that is public."""

import re
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

import optmesh
from optmesh.core.schemas import json_schema
from optmesh.problems.kinds import kind_of
from optmesh.solving.registry import all_methods
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)


@pytest.mark.parametrize("page", [p for p in TEXT if re.search("```(python|sh)", TEXT[p])])
def test_the_examples_run(cli, page):
    if page == "simulation.md" and not find_spec("ns"):
        pytest.skip("needs the extra ns3")
    shutil.copy(SAMPLES / "meshviewer.json", ".")
    names, statuses = {}, []
    for language, title, code in BLOCK.findall(TEXT[page]):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), names)
        elif language == "sh":
            lines = re.findall(r"(?:^|\.venv/bin/)optmesh (.*)", code, re.M)
            statuses += [(line, cli(*shlex.split(line)).status) for line in lines]
    assert [line for line, status in statuses if status] == []


def test_the_readmes_table_is_what_its_command_prints(cli):
    (command,) = re.findall(r"\.venv/bin/optmesh (.*)", TEXT["README.md"])
    table = next(code for kind, _, code in BLOCK.findall(TEXT["README.md"]) if kind == "text")
    printed = cli(*command.split()).out.split("\n\n")[0]

    def names(text):
        return [line.split()[:2] for line in text.splitlines()]

    assert names(printed) == names(table)
    assert printed.split()[:10] == table.split()[:10]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", TEXT[page.name]):
        text = (page.parent / (target or page.name)).read_text("utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings)]


def undocumented(names, text):
    return {name for name in names if not re.search(rf"[`.]{re.escape(name)}\b", text)}


def test_every_public_name_and_option_is_documented():
    assert undocumented(optmesh.__all__, TEXT["api.md"]) == set()
    for method in all_methods():
        names = [method.name, *method.options.model_fields]
        assert undocumented(names, TEXT[f"{method.kind}-methods.md"]) == set()


def test_every_key_of_the_files_is_documented():
    schema = json_schema("result")
    keys = {key for part in [schema, *schema["$defs"].values()] for key in part["properties"]}
    assert {key for key in keys if not re.search(rf"\b{key}[`:]", TEXT["files.md"])} == set()


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("result-*.json")), ids=lambda p: p.name)
def test_every_column_is_documented(path):
    result = optmesh.load_result(path)
    tables = [getattr(result, name) for name in ("history", *kind_of(result.instance).tables)]
    columns = [
        re.sub("_to_.*", "_to_ID", name) for part in (*tables, result.metrics) for name in part
    ]
    pages = TEXT["results.md"] + TEXT[f"{result.instance.problem.kind}-methods.md"]
    assert undocumented(columns, pages) == set()
