"""Sphinx's settings for the manual. docs/development.md says how to build it."""

import re

from sphinx.application import Sphinx

import optmesh

project = "optmesh"
author = "The optmesh developers"
copyright = f"2026 {author}"
release = optmesh.__version__

extensions = [
    "myst_nb",  # Markdown pages and notebooks.
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # The site carries its own copy of MathJax, so it needs no network.
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = f"optmesh {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # Links to headings then work as they do on a code host.

# The notebooks are stored without output, and are run for every build.
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # Seconds per cell. The first solve has to compile its kernels.

default_role = "code"
autodoc_typehints = "none"  # The docstrings give the types in words.
numpydoc_show_class_members = False


def show_file_names(app: Sphinx, page: str, source: list[str]) -> None:
    """Give a code block that stands for a file, such as ```yaml title="a.yaml", its caption."""
    titled_block = re.compile(r'^```(\w+) title="(.+)"$', re.MULTILINE)
    source[0] = titled_block.sub(r"```{code-block} \1\n:caption: \2\n", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", show_file_names)
