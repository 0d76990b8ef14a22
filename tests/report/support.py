"""Sample results and helpers that the tests of the report share."""

from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.support import SAMPLES

RESULT_FILES = sorted(SAMPLES.glob("result-*.json"))
PLAN_FILES = [path for path in RESULT_FILES if "infeasible" not in path.name]

# Names that would be taken for something else if they were not escaped.
HTML_NAME = '</svg><script>alert("x")</script>'
FORMULA_NAME = "=1+1;@SUM(A1)"
MATHEMATICS_NAME = r"_$\frac{$ & 屋上"
AWKWARD_NAMES = [HTML_NAME, FORMULA_NAME, MATHEMATICS_NAME]

for_each_result_file = pytest.mark.parametrize("path", RESULT_FILES, ids=lambda path: path.name)
for_each_plan_file = pytest.mark.parametrize("path", PLAN_FILES, ids=lambda path: path.name)


class ParsedPage(HTMLParser):
    """The tags, attributes and pieces of text of an HTML file, each in the order of the page."""

    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.attributes = []
        self.texts = []
        self._is_in_code = False
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._is_in_code = tag in ("script", "style")

    def handle_endtag(self, tag):
        self._is_in_code = False

    def handle_data(self, data):
        if not self._is_in_code:
            self.texts.append(data)


def new_axes():
    """Return the axes of a figure that pyplot does not keep open."""
    return Figure((10, 7.5), layout="constrained").add_subplot()
