"""The docs' examples run, their links lead somewhere, and they name all that is public."""

import re
import runpy
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import nbformat
import pytest
import yaml
from nbclient import NotebookClient

import optmesh
from optmesh.core.schemas import json_schema
from optmesh.problems.kinds import kind_of
from optmesh.solving.registry import all_methods
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
NOTEBOOKS = sorted((ROOT / "docs" / "tutorials").glob("*.ipynb"))
# A fenced block: its language, its title if it stands for a file, and its contents.
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)


@pytest.mark.parametrize("page", [page for page in TEXT if re.search("```(python|sh)", TEXT[page])])
def test_the_examples_run(cli, page):
    """A block with a title is saved as that file. The others run in order, in one namespace."""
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
    blocks = BLOCK.findall(TEXT["README.md"])
    table = next(code for language, _, code in blocks if language == "text")
    printed = cli(*command.split()).out.split("\n\n")[0]

    def cells_without_seconds(text):
        return [line.split()[:-1] for line in text.splitlines()]

    assert cells_without_seconds(printed) == cells_without_seconds(table)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_tutorial_runs_and_draws_its_plots(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    plotting = [cell for cell in code_cells if "optmesh.plot_" in cell.source]
    assert plotting
    for cell in plotting:
        assert any("image/png" in output.get("data", {}) for output in cell.outputs)


def test_the_script_makes_every_picture_that_the_pages_show(tmp_path):
    runpy.run_path(str(ROOT / "docs" / "make_pictures.py"))["main"](tmp_path)
    shown = set(re.findall(r"images/([\w-]+\.png)\)", "".join(TEXT.values())))
    assert {path.name for path in tmp_path.iterdir()} == shown
    assert {path.name for path in (ROOT / "docs" / "images").iterdir()} == shown


def test_the_citation_has_the_version_and_the_papers_of_the_readme():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == optmesh.__version__
    readme = " ".join(TEXT["README.md"].split())
    assert [paper["title"] in readme for paper in citation["references"]] == [True] * 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", TEXT[page.name]):
        text = (page.parent / (target or page.name)).read_text("utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors, f"{target}#{anchor}"


def undocumented(names, text):
    return {name for name in names if not re.search(rf"[`.]{re.escape(name)}\b", text)}


def test_every_public_name_and_option_is_documented():
    assert undocumented(optmesh.__all__, TEXT["api.md"]) == set()
    assert sorted(re.findall(r"~optmesh\.(\w+)", TEXT["reference.md"])) == sorted(optmesh.__all__)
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


@pytest.mark.parametrize(
    ("kind", "study", "figures", "tables"),
    [
        ("capacity", "ga", 11, 1),
        ("utility", "jgrp", 6, 9),
        ("reconfiguration", "sa-jrca", 8, 2),
        ("topology", "fitc", 15, 3),
    ],
)
def test_each_figure_and_table_of_a_paper_is_listed(kind, study, figures, tables):
    rows = re.findall(r"^\| (Figure|Table) \w+ \|.*\| (.*) \|$", TEXT[f"{kind}-methods.md"], re.M)
    assert [sort for sort, _ in rows] == ["Figure"] * figures + ["Table"] * tables
    design = yaml.safe_load((ROOT / "instances" / f"{study}.yaml").read_text(encoding="utf-8"))
    named = {name for _, ours in rows for name in re.findall(r"(?:from|and) `([\w-]+)`", ours)}
    assert named - {"interference_range_m"} <= {each["name"] for each in design["experiments"]}
