"""Measure the size of reports, and how long they take to open in Chromium.

Run it as ``python -m benchmarks.report_opening PLAN.json ...``, with the results that
``optmesh plan`` has written. An HTML file is measured as it is. The figures are in
``docs/reports.md``.

The time runs from the start of the navigation until the browser has painted a frame with the
interactive map in view. The browser is already running, and every opening has an empty cache.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

import optmesh
from benchmarks.timing import print_table
from optmesh.report.page import Page

_REPETITIONS = 7
_SCREENS = {
    "desktop": {"viewport": {"width": 1200, "height": 900}},
    "phone": {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True},
}
# The second callback runs after the frame of the first has been painted.
_MILLISECONDS_UNTIL_PAINTED = """async () => {
    document.getElementById("explorer-map")?.scrollIntoView();
    await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return performance.now();
}"""


def time_opening(browser: Browser, path: Path, screen: str, *, has_map: bool) -> float:
    """Open a page in a new tab without a network, and return the seconds until it is painted."""
    with browser.new_page(offline=True, **_SCREENS[screen]) as page:
        page.goto(path.resolve().as_uri())
        seconds = page.evaluate(_MILLISECONDS_UNTIL_PAINTED) / 1000
        if has_map and not page.is_visible("#explorer-map canvas"):
            sys.exit(f"{path} shows no interactive map")
    return seconds


def measure(browser: Browser, report: Path, trivial: Path, screen: str) -> list[str]:
    """Return the cells of a row: the size, the median and the longest time, and the ratio."""
    report_times = []
    trivial_times = []
    # The two pages alternate, so that a change in the machine's load affects both alike.
    for _ in range(_REPETITIONS):
        report_times.append(time_opening(browser, report, screen, has_map=True))
        trivial_times.append(time_opening(browser, trivial, screen, has_map=False))
    return [
        f"{report.stat().st_size / 1e6:.2f} MB",
        f"{median(report_times):.2f} s",
        f"{max(report_times):.2f} s",
        f"{median(report_times) / median(trivial_times):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="results or their reports")
    paths = parser.parse_args().files
    program = shutil.which("chromium")
    if program is None:
        sys.exit("the program chromium is not installed")

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        trivial = Path(folder, "trivial.html")
        trivial.write_text(str(Page("An empty page")), encoding="utf-8")
        reports = {}
        for number, path in enumerate(paths):
            if path.suffix == ".html":
                reports[path] = path
            else:
                reports[path] = Path(folder, f"{number}.html")
                optmesh.write_report(path, reports[path])

        no_names = "--host-resolver-rules=MAP * ~NOTFOUND"
        browser = playwright.chromium.launch(executable_path=program, args=[no_names])
        print_table(
            ["Report", "Screen", "Size", "Median", "Longest", "Ratio to an empty page"],
            (
                [path, screen, *measure(browser, report, trivial, screen)]
                for path, report in reports.items()
                for screen in _SCREENS
            ),
        )


if __name__ == "__main__":
    main()
